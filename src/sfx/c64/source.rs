//! The source of a self-extractor, and the file that it assembles to.

use std::ops::Range;

use minijinja::value::merge_maps;
use minijinja::{Value, context};

use super::Entry;
use super::layout::{Boot, Home, Layout, Needs, STACK_PAGE_TOP, StreamPlace};
use super::loan::Loan;
use super::program::{BASIC_START, MEMORY_END};
use super::request::Request;
use super::start::Bank;
use crate::Error;
use crate::formats::frame6502::cores::Payload;
use crate::formats::frame6502::{
    self, Frame, SHARED, Shape, Tables, Variable, lay_out, move_into_zero_page,
};
use crate::harness::Cpu;
use crate::harness::image::Image;
use crate::harness::toolchain::{Choice, Source};
use crate::template::{asm, render};

/// The zero page before this holds the port, `SYS` and its digits.
const FIRST_VARIABLE: usize = 7;

/// A payload in a layout.
pub(super) struct Arrangement<'a> {
    pub(super) request: &'a Request<'a>,
    pub(super) payload: &'a Payload,
    pub(super) layout: &'a Layout,
}

impl<'a> Arrangement<'a> {
    pub(super) fn new(request: &'a Request, payload: &'a Payload, layout: &'a Layout) -> Self {
        Self {
            request,
            payload,
            layout,
        }
    }

    /// The stream's bytes that follow the code in the file, and those that lie inside it.
    pub(super) fn stream(&self) -> (&[u8], &[u8]) {
        let tail = match self.layout.boot {
            Boot::Careful { tail, .. } => tail,
            Boot::Tight { .. } | Boot::Lean { .. } => 0,
        };
        let bytes = &self.payload.stream.bytes;
        bytes.split_at(bytes.len() - tail)
    }

    /// The .prg file.
    pub(super) fn file(&self, image: &Image) -> Vec<u8> {
        [
            &(BASIC_START as u16).to_le_bytes(),
            &image.bytes()[..],
            self.stream().0,
        ]
        .concat()
    }

    pub(super) fn assemble(&self, choice: Choice) -> Result<Image, Error> {
        let assemble = |core_in_file, choice| {
            let source = Source::text(Cpu::Mos6502, "sfx.s", &self.source(core_in_file)?);
            Ok(source.origin(BASIC_START as u32).assemble(choice)?)
        };
        match self.layout.boot {
            // `.org` takes only a number, so a draft must find where the core is moved from.
            Boot::Tight {
                shift: Some(_),
                home: Home::File | Home::HiddenFile,
                ..
            } => assemble(
                symbol(&assemble(BASIC_START, Choice::Builtin)?, "core_in_file")?,
                choice,
            ),
            _ => assemble(BASIC_START, choice),
        }
    }

    /// The most that `payload` needs in any layout.
    pub(super) fn needs(request: &Request, payload: &'a Payload) -> Result<Needs<'a>, Error> {
        // This layout has the longest way out.
        let boot = Boot::Careful {
            code: None,
            is_hidden: false,
            stream: StreamPlace::AsLoaded,
            tail: 0,
        };
        let layout = Layout {
            boot,
            table_page: 2,
            curve_page: 2,
            bank: Bank::ALL_RAM,
        };
        let image = Arrangement::new(request, payload, &layout).assemble(Choice::Builtin)?;
        Ok(Needs {
            tables: payload.core.tables,
            code_bytes: symbol(&image, "stream_in_file")? - symbol(&image, "core_in_file")?,
            variable_bytes: symbol(&image, "variables_end")? - FIRST_VARIABLE,
            stream_bytes: payload.stream.bytes.len(),
            progress: &payload.stream.progress,
        })
    }

    /// For each variable that a new segment sets, its values: the last segment's first.
    fn segment_tables(&self) -> Vec<Value> {
        let segments = self.request.program.packed_segments();
        let core = &self.payload.core;
        let values = |segment: &Range<usize>| {
            let start = segment.start - core.target_bias;
            [start, start >> 8, segment.end, segment.end >> 8].map(|value| value & 0xff)
        };
        let rows: Vec<_> = segments[1..].iter().rev().map(values).collect();
        let variables = [core.target_low, "target+1", "end_low", "end_high"];
        let used = if core.counts_bytes { 4 } else { 2 };
        let table = |column: usize| {
            let bytes: Vec<_> = rows.iter().map(|row| row[column]).collect();
            context! { variable => variables[column], bytes }
        };
        (0..used).filter(|_| !rows.is_empty()).map(table).collect()
    }

    fn piece(&self, piece: &str) -> Result<String, Error> {
        let start = self.request.start;
        let values = context! {
            piece,
            shows_io => self.layout.bank.shows_io(),
            loan => self.request.program.loan.as_ref().map(Loan::values),
            segment_tables => self.segment_tables(),
            tail => self.stream().1.iter().map(|&byte| u32::from(byte)).collect::<Vec<_>>(),
            keeps_system => start.keeps_system,
            bank => start.bank.0,
            bank_before => if start.keeps_system { Bank::USUAL.0 } else { self.layout.bank.0 },
            interrupts => start.interrupts,
            clears_flags => start.clears_flags,
            entry => start.entry.address(),
        };
        Ok(render(&[asm!("6502/sfx/pieces.s")], values)?
            .trim_end()
            .to_owned())
    }

    /// The core, with its ways on and out, and its data.
    fn core(&self) -> Result<String, Error> {
        let program = self.request.program;
        let mut finish = match self.layout.home() {
            Home::HiddenFile => "        jmp leave".into(),
            _ => self.piece("start")?,
        };
        let mut after_core = self.piece("data")?;
        if let Some(loan) = &program.loan {
            finish = format!("{}\n{finish}", self.piece("spread")?);
            if !loan.fits_inside_a_core() {
                after_core = format!("{finish}\n{after_core}");
                finish = "        jmp spread_next".into();
            }
        }
        let segments = program.packed_segments();
        if segments.len() > 1 {
            finish = format!("{}\n{finish}", self.piece("next segment")?);
        }
        let frame = Frame {
            table_page: Some(self.layout.table_page as u8),
            each_packet: if self.request.options.flash {
                self.piece("flash")?
            } else {
                String::new()
            },
            has_tail: !self.stream().1.is_empty(),
            finish,
            finish_needs_y: self.request.start.keeps_system && segments.len() == 1,
            in_zero_page: self.layout.home() == Home::ZeroPage,
            may_wrap: segments.last().is_some_and(|last| last.end == MEMORY_END),
        };
        Ok(
            format!("{}\n{}", self.payload.core.render(frame)?, after_core)
                .trim_end()
                .to_owned(),
        )
    }

    /// The variables, led by three that end the BASIC program: a 0, any byte, and a 0.
    fn variables(&self) -> Vec<Variable> {
        let mut rest = self.payload.core.variables.clone();
        let later_segments = self.request.program.segments.len() - 1;
        if later_segments > 0 {
            rest.push(Variable::byte("segments_left").starting(later_segments));
        }
        let mut take = |rank: &dyn Fn(&Variable) -> u8| {
            let place = (0..rest.len())
                .min_by_key(|&place| rank(&rest[place]))
                .unwrap_or(0);
            Variable {
                home: frame6502::Home::Own,
                ..rest.remove(place)
            }
        };
        let can_be_zero =
            |variable: &Variable| match (variable.size, variable.start.as_deref(), variable.home) {
                (1, Some("0"), _) => 0,
                (1, None, frame6502::Home::Own) => 1,
                (1, None, _) => 2,
                _ => 3,
            };
        let first = [
            take(&can_be_zero).starting(0),
            take(&|variable| u8::from(variable.name != "bit_buffer")),
            take(&can_be_zero).starting(0),
        ];
        first.into_iter().chain(rest).collect()
    }

    /// The values that only one kind of boot code has.
    fn boot(&self, core_in_file: usize) -> Value {
        match self.layout.boot.clone() {
            Boot::Tight { home, fill, shift } => context! {
                boot => "6502/sfx/tight.s",
                fill_first => fill.start,
                fill_last => fill.end - 1,
                shift,
                stream => format!("stream_in_file + {} * 256", shift.unwrap_or(0)),
                core_address => shift.filter(|_| home != Home::ZeroPage).map(|shift| format!("${:04x}", core_in_file + shift * 256)),
            },
            Boot::Lean { stream } => context! {
                boot => "6502/sfx/lean.s",
                moved_pages => stream.as_ref().map(Range::len),
                stream_end => stream.as_ref().map(|pages| pages.end),
                stream => stream.map_or("stream_in_file".into(), |pages| format!("${:04x}", pages.start * 256)),
                core_address => (),
            },
            Boot::Careful { code, stream, .. } => context! {
                boot => "6502/sfx/careful.s",
                pointers => self.request.start.pointers.clone(),
                keeps_system => self.request.start.keeps_system,
                table_pages => self.payload.core.tables.shape.span(),
                stack_top => (self.payload.core.tables.shape == Shape::HalfPage).then_some(STACK_PAGE_TOP & 0xff),
                core_address => code.map(|address| format!("${address:04x}")),
                stream_follows => stream == StreamPlace::BehindCode,
                stream_address => match stream {
                    StreamPlace::At(address) => Some(format!("${address:04x}")),
                    _ => None,
                },
                stream => match (stream, code) {
                    (StreamPlace::At(address), _) => format!("${address:04x}"),
                    (StreamPlace::BehindCode, Some(code)) => format!("${code:04x} + (stream_in_file - core_in_file)"),
                    _ => "stream_in_file".into(),
                },
            },
        }
    }

    fn summary(&self) -> String {
        let start = self.request.start;
        let how = match start.entry {
            Entry::Address(address) => format!("jumps to ${address:04x}"),
            Entry::Basic => "runs the BASIC program".into(),
        };
        let interrupts = if start.interrupts { "on" } else { "off" };
        format!(
            "{how}, with $01 = ${:02x} and interrupts {interrupts}.",
            start.bank.0
        )
    }

    fn source(&self, core_in_file: usize) -> Result<String, Error> {
        let mut variables = self.variables();
        let (mut low_code, core) = match self.layout.home() {
            Home::File => (String::new(), self.core()?),
            Home::HiddenFile => (format!("leave:\n{}", self.piece("start")?), self.core()?),
            Home::ZeroPage => {
                let (code, housed) = move_into_zero_page(&self.core()?, &variables);
                variables.retain(|variable| !housed.contains(&variable.name));
                (code, String::new())
            }
        };
        // Careful boot code may have to put the zero page back, so its way out cannot lie there.
        let is_careful = matches!(self.layout.boot, Boot::Careful { .. });
        let stack_code = if is_careful {
            std::mem::take(&mut low_code)
        } else {
            String::new()
        };
        let (set_variables, set_bytes) = lay_out(variables.iter().filter(|it| it.start.is_some()));
        let mut unset: Vec<_> = variables.iter().filter(|it| it.start.is_none()).collect();
        let over_sys: Vec<_> = unset
            .extract_if(.., |it| it.size == 1)
            .take(FIRST_VARIABLE - 2)
            .collect();
        let ((sys_variables, _), (unset_variables, unset_bytes)) =
            (lay_out(over_sys), lay_out(unset));
        let (layout, stream) = (self.layout, &self.payload.stream);
        let tables = self.payload.core.tables;
        let first = &self.request.program.packed_segments()[0];
        let values = context! {
            format => self.payload.format.to_string(),
            summary => self.summary(),
            moved_stack_top => self.request.start.stack_top,
            tables => layout.table_page * 256,
            has_tables => tables != Tables::NONE,
            fill => tables.fill,
            has_curve => tables.curve,
            curve => layout.curve_page * 256,
            bank => layout.bank.0,
            stream_bytes => self.stream().0.len(),
            first_target => first.start - self.payload.core.target_bias,
            first_end => first.end & 0xffff,
            first_state => stream.state,
            first_bits => stream.bit_buffer,
            set_variables,
            set_end => FIRST_VARIABLE + set_bytes,
            sys_variables,
            unset_variables,
            unset_bytes,
            low_code,
            stack_code,
            core,
        };
        let templates = [
            asm!("6502/sfx/file.s"),
            asm!("6502/sfx/tight.s"),
            asm!("6502/sfx/lean.s"),
            asm!("6502/sfx/careful.s"),
            SHARED,
        ];
        render(&templates, merge_maps([values, self.boot(core_in_file)]))
    }
}

pub(super) fn symbol(image: &Image, name: &str) -> Result<usize, Error> {
    let missing = || Error::CheckFailed(format!("the self-extractor has no symbol `{name}`"));
    Ok(image.symbol(name).ok_or_else(missing)? as usize)
}
