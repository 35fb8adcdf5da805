//! Runs a self-extractor on the `c64` machine, as after LOAD and RUN, with every guard on.

use std::collections::BTreeSet;
use std::ops::Range;

use super::layout::{Boot, addresses};
use super::pointers::{END_POINTERS, SYS_ADDRESS};
use super::program::BASIC_START;
use super::request::Request;
use super::source::{Arrangement, symbol};
use crate::Error;
use crate::formats::frame6502::routine::cycle_limit;
use crate::harness::cpu::Register;
use crate::harness::guard::{Contract, Direction};
use crate::harness::image::Image;
use crate::harness::machine::{Machine, MachineKind};
use crate::harness::{AddressRange, Cpu};
use crate::sfx::check::{Built, Check, Details, failed, regions};

const STACK: Range<usize> = 0x0100..0x0200;
/// The zero page, the stack, and the KERNAL's workspace and vectors.
const SYSTEM: Range<usize> = 0..0x0400;
const BORDER: u32 = 0xd020;

/// The memory that the layout gives to each part, by name.
struct Parts {
    named: Vec<(&'static str, Range<usize>)>,
    stream: Range<usize>,
    /// What only the boot code writes, and what it reads without needing it.
    boot_writes: Vec<Range<usize>>,
    boot_reads: Range<usize>,
}

impl Parts {
    fn of(arrangement: &Arrangement, image: &Image) -> Result<Self, Error> {
        let (payload, layout) = (arrangement.payload, arrangement.layout);
        let at = |name| symbol(image, name);
        let page = |page: usize, count: usize| addresses(&(page..page + count));
        let (core, stream) = (at("next_packet")?, at("stream")?);
        let stream = stream..stream + arrangement.stream().0.len();
        let tables = payload.core.tables;
        let mut named = vec![
            ("variables", 1..at("variables_end")?),
            ("boot code", BASIC_START..at("core_in_file")?),
            (
                "depacker",
                core..core + at("stream_in_file")? - at("core_in_file")?,
            ),
            ("tables", page(layout.table_page, tables.shape.span())),
        ];
        named.extend(tables.curve.then(|| ("curve", page(layout.curve_page, 1))));
        let (boot_writes, boot_reads) = match &layout.boot {
            Boot::Tight {
                fill,
                shift: Some(shift),
                ..
            } => (
                vec![page(0, 1), addresses(fill), page(1 + shift, fill.len())],
                page(1, fill.len()),
            ),
            Boot::Tight { fill, .. } => (vec![page(0, 1), addresses(fill)], page(8, 2)),
            Boot::Lean { stream } => {
                let moved = addresses(&stream.clone().unwrap_or(0..0));
                let read = BASIC_START..(at("stream_in_file")? + moved.len()).max(0x0a00);
                (vec![page(0, 1), moved], read)
            }
            // It saves the zero page, whatever that holds.
            Boot::Careful { .. } => (vec![page(0, 2), stream.clone()], page(0, 1)),
        };
        Ok(Self {
            named,
            stream,
            boot_writes,
            boot_reads,
        })
    }
}

fn allowing<'a>(
    contract: Contract,
    ranges: impl IntoIterator<Item = &'a Range<usize>>,
) -> Contract {
    ranges.into_iter().fold(contract, |contract, range| {
        contract.writable(range.start as u32, range.len())
    })
}

/// Assembles `arrangement` for good, and runs it.
pub(super) fn run(arrangement: &Arrangement, count_cycles: bool) -> Result<Built, Error> {
    let (request, payload) = (arrangement.request, arrangement.payload);
    let (program, options) = (request.program, request.options);
    let image = arrangement.assemble(options.assembler)?;
    let file = arrangement.file(&image);
    let loaded = Image::from_prg(&file).map_err(failed)?;
    let boot = loaded.entry().ok_or_else(|| failed("it has no SYS line"))?;
    let mut before = Machine::new(MachineKind::C64);
    before.load_prg(&loaded, boot)?;

    let parts = Parts::of(arrangement, &image)?;
    let base = Contract::new(Cpu::Mos6502, "self-extractor").clobbers_all();
    let base = allowing(base, parts.named.iter().map(|(_, range)| range));
    let booting = allowing(base.clone(), &parts.boot_writes)
        .readable(parts.boot_reads.start as u32, parts.boot_reads.len());
    // A core may fetch what the last offset would copy before it knows whether that is wanted.
    let peek =
        |contract: Contract, gap: &Range<usize>| contract.readable(gap.start as u32, gap.len());
    let (stream, stream_bytes) = (parts.stream.start as u32, parts.stream.len());
    let unpacking = allowing(program.gaps().iter().fold(base, peek), &program.segments)
        .writable(BORDER, options.flash.into())
        .stream(stream, stream_bytes, Direction::Forward);

    let at = |name| symbol(&image, name).map(|address| Some(address as u32));
    let limit = cycle_limit(program.memory.len());
    let mut check = Check::new(before.clone(), &image, options.assembler, count_cycles)?;
    check.run(&booting, at("next_packet")?, limit)?;
    check.run(&unpacking, at("start_program")?, limit)?;
    let unpacked = unpacked(request, &before)?;
    compare(request, &unpacked, &check)?;
    let overwrites = overwritten(
        request,
        &check.machine,
        BASIC_START..BASIC_START + loaded.size(),
    )?;
    check.run(
        &unpacking,
        request.start.entry.address().map(u32::from),
        limit,
    )?;

    let warning = match options.bare {
        true => check.run_on_beside(unpacked)?,
        false => None,
    };

    let segments = program.segments.iter();
    let named = parts.named.into_iter().chain([("stream", parts.stream)]);
    let named = named.chain(segments.clone().map(|it| ("program", it.clone())));
    Ok(Built {
        bytes: file,
        format: payload.format,
        packed_bytes: payload.stream.bytes.len(),
        run: check.figures,
        details: Details {
            model: payload.recipe.model(),
            notes: request.start.notes.clone(),
            warning,
            overwrites,
            raw: segments.flat_map(|it| program.bytes(it)).copied().collect(),
            segments: program.ranges(),
            packets: program.spread(payload.stream.packets.clone()),
            depacker: image,
            memory: regions(named.map(|(name, range)| (name, range.start as u32, range.len()))),
            ..Details::default()
        },
    })
}

/// A machine that is about to start the program as it is, with the `$01` and the interrupt flag that
/// were asked for. `packed` has loaded the self-extractor.
fn unpacked(request: &Request, packed: &Machine) -> Result<Machine, Error> {
    let Request { program, start, .. } = request;
    let mut machine = program.loaded(start.entry.address().unwrap_or_default())?;
    // The self-extractor's own LOAD and SYS have set these. `pointers` says which it sets again.
    let is_moved = program.segment_at(BASIC_START).is_none();
    let left = END_POINTERS
        .into_iter()
        .filter(|_| is_moved)
        .chain([SYS_ADDRESS]);
    for pointer in left.map(u32::from).filter(|_| start.keeps_system) {
        machine.load(pointer, &packed.read(pointer, 2)?)?;
    }
    // The machine has no BASIC, so it knows of those that LOAD sets, and of no others.
    for &(address, value) in start.pointers.iter().skip(2 * END_POINTERS.len()) {
        machine.load(address.into(), &[value])?;
    }
    machine.load(1, &[start.bank.0])?;
    let interrupts = request
        .options
        .interrupts
        .unwrap_or(start.may_have_interrupts);
    machine.set(Register::InterruptDisable, (!interrupts).into())?;
    Ok(machine)
}

/// Compares the machine, one instruction before the program starts, with `unpacked`.
fn compare(request: &Request, unpacked: &Machine, check: &Check) -> Result<(), Error> {
    let Request { program, start, .. } = request;
    for segment in &program.segments {
        check.expect_bytes(segment.start as u32, program.bytes(segment))?;
    }
    check.expect_bytes(1, &[start.bank.0])?;
    if start.keeps_system {
        let stack_in_use = STACK.start + unpacked.get(Register::Sp)? as usize + 1;
        check.expect_memory(unpacked, 0, STACK.start)?;
        check.expect_memory(unpacked, stack_in_use as u32, SYSTEM.end - stack_in_use)?;
        check.expect_registers(unpacked, Register::general(Cpu::Mos6502))?;
        check.expect_registers(unpacked, &[Register::Sp, Register::Decimal])?;
    }
    if start.clears_flags {
        check.expect_registers(unpacked, &[Register::Status])?;
    }
    if (check.machine.get(Register::InterruptDisable)? == 0) != start.interrupts {
        return Err(failed("the interrupt flag is wrong"));
    }
    Ok(())
}

/// What was loaded or written, and is neither the program, nor put back, nor free stack.
fn overwritten(
    request: &Request,
    machine: &Machine,
    file: Range<usize>,
) -> Result<Vec<AddressRange>, Error> {
    let spared = if request.start.keeps_system {
        0..STACK.end
    } else {
        0..2
    };
    let stack_top = STACK.start + machine.get(Register::Sp)? as usize;
    let pushed = stack_top.saturating_sub(8)..stack_top + 1;
    let counts = |&address: &usize| {
        !spared.contains(&address)
            && !pushed.contains(&address)
            && request.program.segment_at(address).is_none()
    };
    let written = machine
        .written()
        .into_iter()
        .flat_map(|range| range.first() as usize..=range.last() as usize);
    let all: BTreeSet<usize> = written.chain(file).filter(counts).collect();
    let all: Vec<usize> = all.into_iter().collect();
    let runs = all.chunk_by(|a, b| a + 1 == *b);
    Ok(runs
        .filter_map(|run| AddressRange::with_len(run[0] as u32, run.len()))
        .collect())
}
