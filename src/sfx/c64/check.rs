//! Runs a self-extractor on the `c64` machine, as after LOAD and RUN, with every guard on.

use std::collections::BTreeSet;
use std::ops::Range;

use super::Request;
use super::layout::{Boot, addresses};
use super::source::{Arrangement, symbol};
use super::start::BASIC_START;
use crate::Error;
use crate::formats::frame6502::routine::cycle_limit;
use crate::harness::cpu::Register;
use crate::harness::guard::{Contract, Direction};
use crate::harness::image::Image;
use crate::harness::machine::{Machine, MachineKind, Run};
use crate::harness::profile::Profile;
use crate::harness::{AddressRange, Cpu, mismatch};
use crate::report::Region;

const STACK: Range<usize> = 0x0100..0x0200;
/// The zero page, the stack, and the KERNAL's workspace and vectors.
const SYSTEM: Range<usize> = 0..0x0400;
const BORDER: u32 = 0xd020;

/// What a sound run showed.
#[derive(Default)]
pub(super) struct Checked {
    pub(super) cycles: u64,
    pub(super) elapsed_cycles: u64,
    pub(super) overwrites: Vec<AddressRange>,
    pub(super) memory: Vec<Region>,
    pub(super) profile: Option<Profile>,
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::CheckFailed(format!(
        "the self-extractor failed its run, and was not written: {cause}"
    ))
}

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
        let Arrangement {
            payload, layout, ..
        } = arrangement;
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

/// Runs `file`, which `image` is the start of.
pub(super) fn run(
    arrangement: &Arrangement,
    image: &Image,
    file: &[u8],
    profile: bool,
) -> Result<Checked, Error> {
    let request = arrangement.request;
    let loaded = Image::from_prg(file).map_err(failed)?;
    let mut machine = Machine::new(MachineKind::C64);
    machine.load_prg(
        &loaded,
        loaded.entry().ok_or_else(|| failed("it has no SYS line"))?,
    )?;
    let before = machine.clone();

    let parts = Parts::of(arrangement, image)?;
    let base = Contract::new(Cpu::Mos6502, "self-extractor").clobbers_all();
    let base = allowing(base, parts.named.iter().map(|(_, range)| range));
    let booting = allowing(base.clone(), &parts.boot_writes)
        .readable(parts.boot_reads.start as u32, parts.boot_reads.len());
    // mix fetches what the last offset would copy before it knows whether that is wanted.
    let peeking = request
        .program
        .gaps()
        .into_iter()
        .fold(base, |contract, gap| {
            contract.readable(gap.start as u32, gap.len())
        });
    let unpacking = allowing(peeking, &request.program.segments)
        .writable(BORDER, request.options.flash.into())
        .stream(
            parts.stream.start as u32,
            parts.stream.len(),
            Direction::Forward,
        );

    let mut checked = Checked::default();
    let mut go = |machine: &mut Machine, contract: &Contract, until: Option<usize>| {
        let run = Run::new()
            .contract(contract)
            .limit(cycle_limit(request.program.memory.len()));
        let run = if profile { run.profile() } else { run };
        let outcome = machine.run(match until {
            Some(address) => run.until(address as u32),
            None => run,
        })?;
        outcome.check(image).map_err(failed)?;
        checked.cycles += outcome.cycles;
        checked.elapsed_cycles += outcome.elapsed_cycles;
        if let Some(counts) = &outcome.profile {
            checked.profile.get_or_insert_default().merge(counts);
        }
        Ok::<_, Error>(())
    };
    go(&mut machine, &booting, Some(symbol(image, "next_packet")?))?;
    go(
        &mut machine,
        &unpacking,
        Some(symbol(image, "start_program")?),
    )?;
    compare(request, &before, &machine, image)?;
    let overwrites = overwritten(request, &machine, BASIC_START..BASIC_START + loaded.size())?;
    go(
        &mut machine,
        &unpacking,
        request.start.entry.address().map(usize::from),
    )?;

    let program = request
        .program
        .segments
        .iter()
        .map(|segment| ("program", segment.clone()));
    let regions = parts
        .named
        .into_iter()
        .chain([("stream", parts.stream)])
        .chain(program);
    let region = |(name, range): (&str, Range<usize>)| {
        Some(Region::new(
            name,
            AddressRange::with_len(range.start as u32, range.len())?,
        ))
    };
    Ok(Checked {
        overwrites,
        memory: regions.filter_map(region).collect(),
        ..checked
    })
}

/// Holds the machine, one instruction before the program starts, to what was promised.
fn compare(
    request: &Request,
    before: &Machine,
    machine: &Machine,
    image: &Image,
) -> Result<(), Error> {
    let Request { program, start, .. } = request;
    let mut expected: Vec<_> = program
        .segments
        .iter()
        .map(|it| (it.start, program.bytes(it).to_vec()))
        .collect();
    expected.push((1, vec![start.bank.0]));
    if start.keeps_system {
        let mut system = before.read(0, SYSTEM.end)?;
        let stack_in_use = STACK.start + before.get(Register::Sp)? as usize + 1;
        for &(address, value) in &start.pointers {
            system[usize::from(address)] = value;
        }
        let kept = (2..STACK.start)
            .chain(stack_in_use..SYSTEM.end)
            .filter(|&it| program.segment_at(it).is_none());
        expected.extend(kept.map(|address| (address, vec![system[address]])));
        if machine.get(Register::Sp)? != before.get(Register::Sp)? {
            return Err(failed("the stack pointer has changed"));
        }
    }
    for (address, bytes) in expected {
        if let Some(difference) = mismatch::describe(machine, address as u32, &bytes, Some(image))?
        {
            return Err(failed(difference));
        }
    }
    if (machine.get(Register::InterruptDisable)? == 0) != start.interrupts {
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
