//! Holds a finished run to what its test expects.

use super::CaseResult;
use super::case::Case;
use super::keys::Test;
use super::value::Count;
use crate::AddressRange;
use crate::guard::Guard;
use crate::machine::{Machine, MachineKind, Outcome};
use crate::mismatch;
use crate::text::grouped;

/// What is wrong with a run from `start` to `end`, budgets aside, each as text for people.
pub(super) fn failures(
    case: &Case,
    start: &Machine,
    end: &Machine,
    outcome: &Outcome,
) -> Vec<String> {
    let (test, image) = (case.program.test, &case.program.image);
    // After a crash, memory and cycles are wrong as a matter of course.
    if !outcome.ok() {
        let cause = outcome.describe(Some(image));
        return [cause]
            .into_iter()
            .chain(load_address_hint(case, end, outcome))
            .collect();
    }
    let mut failures: Vec<_> = wrong_memory(case, end).collect();
    if !failures.is_empty() {
        failures.extend(load_address_hint(case, end, outcome));
    }
    for &(register, expected) in &case.expected_registers {
        let found = outcome.registers.get(register).unwrap_or_default();
        if found != expected {
            let origin = match start.last_change(&case.plan(), register) {
                Some(pc) => format!(
                    "last changed at {}",
                    end.instruction_at(pc).describe(Some(image))
                ),
                None => "no instruction changed it".to_owned(),
            };
            let title = register.title();
            failures.push(format!(
                "{title} is ${found:02x}; expected ${expected:02x}\n  {origin}"
            ));
        }
    }
    if let Some(expected) = &test.expect_text {
        let printed = end.console_text();
        if printed.trim_end() != expected.replace("\r\n", "\n").trim_end() {
            failures.push(format!("it printed {printed:?}; expected {expected:?}"));
        }
    }
    failures
}

/// The budgets that `result` is over. Cycles count only if it `has_finished`.
pub(super) fn budgets(
    test: &Test,
    result: &CaseResult,
    has_finished: bool,
) -> impl Iterator<Item = String> + use<> {
    let budgets = [
        ("max_bytes", test.max_bytes, result.bytes as u64, "bytes"),
        ("max_cycles", test.max_cycles, result.cycles, "cycles"),
        (
            "max_elapsed_cycles",
            test.max_elapsed_cycles,
            result.elapsed_cycles,
            "elapsed cycles",
        ),
    ];
    let budgets = budgets.into_iter().take(if has_finished { 3 } else { 1 });
    budgets.filter_map(|(key, budget, used, unit)| {
        let Count(budget) = budget.filter(|budget| used > budget.0)?;
        let [used, over, budget] = [used, used - budget, budget].map(grouped);
        Some(format!("{used} {unit} is {over} over `{key}`, {budget}"))
    })
}

/// Packers for the C64 drop a file's load address, and some make the depacker write there.
fn load_address_hint(case: &Case, machine: &Machine, outcome: &Outcome) -> Option<String> {
    let (input, output) = (
        case.input.as_ref()?,
        case.layout.expectations.first()?.range,
    );
    let (address, body) = match input.load_address() {
        Some(address) => (address, &input.raw[..]),
        None => input
            .raw
            .split_first_chunk()
            .map(|(word, body)| (u16::from_le_bytes(*word).into(), body))?,
    };
    let own_place = AddressRange::with_len(address, body.len())?;
    let stray_write = outcome
        .violation()
        .filter(|violation| violation.guard == Guard::Write);
    let writes_there = stray_write
        .and_then(|violation| violation.address)
        .is_some_and(|at| {
            let ends = [
                (own_place.first(), body[0]),
                (own_place.last(), body[body.len() - 1]),
            ];
            ends.iter().any(|&(end, byte)| {
                at == end && machine.read(at, 1).is_ok_and(|found| found == [byte])
            })
        });
    let skip = if input.skipped.is_empty() {
        "`input_skip = 2` and "
    } else {
        ""
    };
    if writes_there {
        return Some(format!(
            "help: that is where the input's load address puts it: add {skip}`output_at = \"load_address\"`"
        ));
    }
    let lacks_address = input.skipped.is_empty()
        && machine
            .read(output.first(), body.len())
            .is_ok_and(|found| found == body);
    lacks_address.then(|| {
        "help: the output is the input without its first 2 bytes: add `input_skip = 2`".to_owned()
    })
}

fn wrong_memory(case: &Case, machine: &Machine) -> impl Iterator<Item = String> {
    let image = &case.program.image;
    let loads = case.layout.loads.iter().map(|load| load.range);
    let given = loads
        .chain(case.program.ranges())
        .chain(image.reserved().iter().copied());
    let given: Vec<_> = given.chain(case.layout.readable.iter().copied()).collect();
    let kind = machine.kind();
    let is_noise = move |address: &u32| {
        (kind.free_ram().contains(*address) || kind == MachineKind::Mos6502)
            && !given.iter().any(|range| range.contains(*address))
    };
    let written = machine.written();
    case.layout.expectations.iter().filter_map(move |expected| {
        let range = expected.range;
        match mismatch::describe(machine, range.first(), &expected.bytes, Some(image)) {
            Ok(None) => {}
            Ok(mismatch) => return mismatch,
            Err(error) => return Some(error.to_string()),
        }
        // One forgotten byte in 256 happens to match the noise that memory starts with.
        let is_written = |address: &u32| {
            let after = written.partition_point(|range| range.first() <= *address);
            written[..after]
                .last()
                .is_some_and(|range| range.contains(*address))
        };
        let mut unwritten = (range.first()..=range.last()).filter(|a| !is_written(a));
        let lucky = unwritten.find(&is_noise)?;
        Some(format!(
            "${lucky:04x} is right only by chance: no instruction wrote it"
        ))
    })
}
