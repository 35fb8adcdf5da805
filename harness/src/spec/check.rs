//! Holds a finished run to what its test expects.

use super::CaseResult;
use super::case::Case;
use super::value::Count;
use crate::machine::{Machine, MachineKind, Outcome};
use crate::mismatch;
use crate::text::grouped;

/// Everything that is wrong, each as text for people.
pub(super) fn failures(
    case: &Case,
    machine: &Machine,
    outcome: &Outcome,
    result: &CaseResult,
) -> Vec<String> {
    let (test, image) = (case.program.test, &case.program.image);
    let mut budgets = vec![("max_bytes", test.max_bytes, result.bytes as u64, "bytes")];
    let mut failures = Vec::new();
    // After a crash, memory and cycles are wrong as a matter of course.
    if outcome.ok() {
        failures.extend(wrong_memory(case, machine));
        for &(register, expected) in &case.expected_registers {
            let found = outcome.registers.get(register).unwrap_or_default();
            if found != expected {
                let title = register.title();
                failures.push(format!("{title} is ${found:02x}; expected ${expected:02x}"));
            }
        }
        let elapsed = (test.max_elapsed_cycles, result.elapsed_cycles);
        budgets.push(("max_cycles", test.max_cycles, result.cycles, "cycles"));
        budgets.push(("max_elapsed_cycles", elapsed.0, elapsed.1, "elapsed cycles"));
    } else {
        failures.push(outcome.describe(Some(image)));
    }
    for (key, budget, used, unit) in budgets {
        if let Some(Count(budget)) = budget.filter(|budget| used > budget.0) {
            let [used, over, budget] = [used, used - budget, budget].map(grouped);
            failures.push(format!("{used} {unit} is {over} over `{key}`, {budget}"));
        }
    }
    failures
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
