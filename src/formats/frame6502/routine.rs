//! A core framed as a subroutine, and its call on a machine.

use minijinja::value::merge_maps;
use minijinja::{Value, context};

use super::{Core, Frame, SHARED, lay_out};
use crate::formats::{Assembled, Call, Depacker};
use crate::harness::Cpu;
use crate::harness::cpu::Register;
use crate::harness::guard::{Contract, Direction};
use crate::template::{Template, asm, render};
use crate::{Error, StubKind, StubOptions};

/// The lowest address that a C64 can spare, which leaves the most room for the data.
pub(crate) const DEFAULT_ORIGIN: u32 = 0x0400;
/// No routine is longer.
const CODE_ROOM: u32 = 0x0200;
/// BASIC's part of the zero page: the KERNAL's interrupt leaves it alone.
pub(crate) const ZERO_PAGE: u32 = 0x02;
const MEMORY_END: usize = 0x1_0000;
const BASIC_ROM: usize = 0xa000;

/// What a header says of a depacker that works upward.
pub(crate) const IN_PLACE: &str = "the packed file may overlap the output, if it ends at least `crunchlab info`'s margin beyond it";

/// The bytes that the default layout takes besides tables and data.
pub(crate) const FIXED_BYTES: usize = (DEFAULT_ORIGIN + CODE_ROOM) as usize;

/// Each of `kinds`, copying and in place. The code is the same both ways; the layout differs.
pub(crate) fn variants(kinds: &[StubKind]) -> Vec<StubOptions> {
    let both = |&kind| {
        [false, true].map(|in_place| StubOptions {
            kind,
            in_place,
            ..StubOptions::default()
        })
    };
    kinds.iter().flat_map(both).collect()
}

/// Frames `core`. `opening` takes the caller's arguments and sets the variables; `contract` has the
/// format's own title, notes and arguments.
pub(crate) fn generate(
    core: &Core,
    opening: Template,
    contract: Contract,
    options: &StubOptions,
) -> Result<Depacker, Error> {
    let origin = options.origin.unwrap_or(DEFAULT_ORIGIN);
    let tables = origin.saturating_add(CODE_ROOM + 0xff) & !0xff;
    let table_bytes = (core.tables.shape.span() + usize::from(core.tables.curve)) * 256;
    if origin < 0x200 || tables as usize + table_bytes > MEMORY_END {
        return Err(Error::DoesNotFit(format!(
            "a depacker at ${origin:04x} and its {table_bytes} bytes of tables must lie within $0200-$ffff"
        )));
    }
    // `target` comes first, so that callers find it at the same place in every depacker.
    let mut variables: Vec<_> = core.variables.iter().collect();
    variables.sort_by_key(|variable| variable.name != "target");
    let (variables, zero_page_bytes) = lay_out(variables);
    let frame = Frame {
        finish: "        rts".into(),
        may_wrap: true,
        ..Frame::default()
    };
    let values: Value = context! {
        variables,
        zero_page_bytes,
        zero_page => ZERO_PAGE,
        tables,
        table_pages => core.tables.shape.span(),
        fill => core.tables.fill,
        has_curve => core.tables.curve,
        opening => opening.name,
        core => core.render(frame)?,
    };
    let templates = [asm!("6502/frame/routine.s"), opening, SHARED];
    let source = render(&templates, merge_maps([values, core.values.clone()]))?;
    let contract = contract
        .note("Call", "jsr depack, with the output's address in `target`")
        .note("In place", IN_PLACE)
        .note(
            "Memory",
            "tables, stream and output must show as RAM; decimal mode off",
        )
        .clobbers(Register::general(Cpu::Mos6502).iter().copied())
        .zero_page(ZERO_PAGE, zero_page_bytes)
        .work("tables, page-aligned", tables, table_bytes)
        .stack(core.stack_bytes)
        .self_modifying();
    Ok(Depacker {
        source,
        origin,
        contract,
    })
}

/// The [`call`] of a framed core. A and X get the file's address plus `skipped`.
pub(crate) fn calls(
    assembled: &Assembled<'_>,
    margin: usize,
    skipped: usize,
) -> Result<Vec<Call>, Error> {
    let (mut call, input) = call(assembled, margin)?;
    let [low, high, ..] = (input + skipped as u32).to_le_bytes();
    call.registers
        .extend([(Register::A, low.into()), (Register::X, high.into())]);
    Ok(vec![call])
}

pub(crate) fn symbol(assembled: &Assembled<'_>, name: &str) -> Result<u32, Error> {
    let missing = || Error::CheckFailed(format!("the depacker has no symbol `{name}`"));
    assembled.image.symbol(name).ok_or_else(missing)
}

/// Lays out one call: the output, then the packed file, whose address is also returned. Where both do
/// not fit, or the options ask for it, they overlap as far as `margin` allows.
pub(crate) fn call(assembled: &Assembled<'_>, margin: usize) -> Result<(Call, u32), Error> {
    let origin = assembled.image.origin() as usize;
    let tables_end = match assembled.image.symbol("tables_end") {
        Some(end) => end as usize,
        None => origin + assembled.image.size(),
    };
    let (low, high) = (DEFAULT_ORIGIN as usize..origin, tables_end..MEMORY_END);
    let free = if low.len() > high.len() { low } else { high };
    let (file, raw_bytes) = (assembled.packed.bytes(), assembled.raw.len());
    let overlaps = assembled.options.in_place || raw_bytes + file.len() > free.len();
    let gap = if overlaps {
        assembled.options.gap.unwrap_or(margin)
    } else {
        file.len()
    };
    let needed = raw_bytes.saturating_add(gap).max(file.len());
    if needed > free.len() {
        return Err(Error::DoesNotFit(format!(
            "{raw_bytes} bytes of output and a margin of {gap} need {needed}, but only {} are free beside the depacker and its tables: {} bytes short",
            free.len(),
            needed - free.len()
        )));
    }
    let end = free.start + needed;
    let (output, input) = ((end - gap - raw_bytes) as u32, (end - file.len()) as u32);
    let mut loads = vec![
        (input, file.to_vec()),
        (
            symbol(assembled, "target")?,
            output.to_le_bytes()[..2].to_vec(),
        ),
    ];
    let mut registers = Vec::new();
    if let Some((switch, all_ram)) = assembled.machine.ram_switch()
        && end.max(tables_end) > BASIC_ROM
    {
        loads.push((switch, vec![all_ram]));
        registers.push((Register::InterruptDisable, 1));
    }
    let contract = assembled
        .contract
        .clone()
        .stream(input, file.len(), Direction::Forward);
    let call = Call {
        loads,
        registers,
        entry: symbol(assembled, "depack")?,
        contract: contract.output(output, raw_bytes),
        cycle_limit: cycle_limit(raw_bytes),
        output,
        expected: 0..raw_bytes,
        results: Vec::new(),
        restored: Vec::new(),
        refusal: None,
    };
    Ok((call, input))
}

/// More than any core needs: a byte takes at most some 30 decisions, each under 2,000 cycles.
pub(crate) fn cycle_limit(raw_bytes: usize) -> u64 {
    10_000_000 + 30_000 * raw_bytes as u64
}
