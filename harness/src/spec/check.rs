//! Holds a finished run to what its test expects.

use super::CaseResult;
use super::blocks::Placed;
use super::case::Case;
use super::keys::Test;
use super::value::Count;
use crate::AddressRange;
use crate::guard::Guard;
use crate::machine::{Machine, Outcome};
use crate::mismatch;
use crate::text::grouped;

/// What is wrong with a run from `start` to `end`, budgets aside, each as text for people.
pub(crate) fn failures(
    case: &Case,
    start: &Machine,
    end: &Machine,
    outcome: &Outcome,
) -> Vec<String> {
    let image = &case.program.image;
    // After a crash the output is unfinished, but a wrong byte in it is often nearer to the cause.
    if !outcome.ok() {
        let cause = outcome.describe(Some(image));
        let wrong_so_far = case.layout.expectations.iter().find_map(|block| {
            mismatch::describe_so_far(end, block.range.first(), &block.bytes, Some(image))
        });
        return [cause]
            .into_iter()
            .chain(wrong_so_far.map(|text| format!("by then there was a {text}")))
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
    failures.extend(wrong_text(case, end));
    failures
}

/// The budgets that `result` is over. Cycles count only if it `has_finished`.
pub(crate) fn budgets(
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
    let (address, body) = match (input.load_address(), &input.raw[..]) {
        (Some(address), body) => (address, body),
        (None, [low, high, body @ ..]) => (u16::from_le_bytes([*low, *high]).into(), body),
        (None, _) => return None,
    };
    let own_place = AddressRange::with_len(address, body.len())?;
    let stray_write = outcome
        .violation()
        .filter(|violation| violation.guard == Guard::Write);
    let holds = |at: u32, bytes: &[u8]| machine.read(at, bytes.len()).is_ok_and(|it| it == bytes);
    let writes_there = match stray_write.and_then(|violation| violation.address) {
        Some(at) if at == own_place.first() => holds(at, &body[..1]),
        Some(at) if at == own_place.last() => holds(at, &body[body.len() - 1..]),
        _ => false,
    };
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
    // In a run of one byte or of two, an output that merely ends early looks the same.
    let lacks_address =
        input.skipped.is_empty() && !input.raw.starts_with(body) && holds(output.first(), body);
    lacks_address.then(|| {
        "help: the output is the input without its first 2 bytes: add `input_skip = 2`".to_owned()
    })
}

/// Whether a run that ended as planned has left all that is expected.
pub(crate) fn has_result(case: &Case, machine: &Machine) -> bool {
    let registers = machine.registers();
    let holds = |block: &Placed| {
        let found = machine.read(block.range.first(), block.range.size());
        found.is_ok_and(|found| found == block.bytes) && lucky_byte(case, machine, block).is_none()
    };
    case.layout.expectations.iter().all(holds)
        && (case.expected_registers.iter())
            .all(|&(register, value)| registers.get(register) == Some(value))
        && wrong_text(case, machine).is_none()
}

fn wrong_text(case: &Case, machine: &Machine) -> Option<String> {
    let (expected, printed) = (
        case.program.test.expect_text.as_ref()?,
        machine.console_text(),
    );
    let is_wrong = printed.trim_end() != expected.replace("\r\n", "\n").trim_end();
    is_wrong.then(|| format!("it printed {printed:?}; expected {expected:?}"))
}

fn wrong_memory(case: &Case, machine: &Machine) -> impl Iterator<Item = String> {
    let image = Some(&case.program.image);
    case.layout.expectations.iter().filter_map(move |block| {
        match mismatch::describe(machine, block.range.first(), &block.bytes, image) {
            Ok(None) => lucky_byte(case, machine, block).map(|lucky| {
                format!("${lucky:04x} is right only by chance: no instruction wrote it")
            }),
            Ok(mismatch) => mismatch,
            Err(error) => Some(error.to_string()),
        }
    })
}

/// One forgotten byte in 256 happens to match the noise that memory starts with.
fn lucky_byte(case: &Case, machine: &Machine, block: &Placed) -> Option<u32> {
    let is_noise = |&address: &u32| {
        let loads = case.layout.loads.iter().map(|load| load.range);
        let declared = case
            .program
            .image
            .reserved()
            .iter()
            .chain(&case.layout.readable);
        let mut given = loads.chain(case.program.ranges()).chain(declared.copied());
        let kind = machine.kind();
        // No system has set the zero page of the plain 6502.
        let is_all_noise = kind.description().is_generic && kind.cpu().description().has_zero_page;
        (kind.free_ram().contains(address) || is_all_noise)
            && !given.any(|range| range.contains(address))
    };
    (block.range.first()..=block.range.last())
        .filter(|&address| !machine.was_written(address))
        .find(is_noise)
}
