//! The calls of a depacker, and the checks after each.

use crate::Error;
use crate::formats::{Assembled, Call};
use crate::harness::guard::Guard;
use crate::harness::machine::{Machine, Outcome, Run};
use crate::harness::mismatch;
use crate::harness::profile::Profile;
use crate::report::Region;

/// The sum of the calls, up to the first that failed.
#[derive(Default)]
pub(super) struct Runs {
    pub cycles: u64,
    pub elapsed_cycles: u64,
    pub profile: Option<Profile>,
    pub memory: Vec<Region>,
    pub failure: Option<String>,
    /// Whether the failure is that the output overtook the input.
    pub overtook: bool,
}

pub(super) fn run(assembled: &Assembled<'_>, profile: bool) -> Result<Runs, Error> {
    let (format, cpu) = (assembled.packed.format(), assembled.machine.cpu());
    let calls = format.depackers(Some(cpu))?.calls(assembled)?;
    let mut runs = Runs::default();
    if let Some(first) = calls.first() {
        runs.memory = Region::all_in(&first.contract);
    }
    for (index, call) in calls.iter().enumerate() {
        let (outcome, failure) = run_one(assembled, call, index as u64, profile)?;
        runs.cycles += outcome.cycles;
        runs.elapsed_cycles += outcome.elapsed_cycles;
        if let Some(counts) = &outcome.profile {
            runs.profile.get_or_insert_default().merge(counts);
        }
        if let Some(failure) = failure {
            let guard = outcome.violation().map(|violation| violation.guard);
            runs.overtook = guard == Some(Guard::Overtake) || refused(call, &outcome);
            runs.failure = Some(match calls.len() {
                1 => failure,
                count => format!("call {} of {count}: {failure}", index + 1),
            });
            return Ok(runs);
        }
    }
    // A format that left part of the data out would pass unchecked.
    let compared = calls.iter().try_fold(0, |end, call| {
        (call.expected.start == end).then_some(call.expected.end)
    });
    if compared != Some(assembled.raw.len()) {
        runs.failure = Some("the calls do not cover the data from its start to its end".into());
    }
    Ok(runs)
}

fn run_one(
    assembled: &Assembled<'_>,
    call: &Call,
    seed: u64,
    profile: bool,
) -> Result<(Outcome, Option<String>), Error> {
    let mut machine = Machine::with_seed(assembled.machine, seed);
    machine.load_image(assembled.image)?;
    for (address, bytes) in &call.loads {
        machine.load(*address, bytes)?;
    }
    for &(register, value) in &call.registers {
        machine.set(register, value)?;
    }
    let output = assembled.raw[call.expected.clone()].to_vec();
    let mut expectations = vec![("the output", call.output, output)];
    for &(address, length) in &call.restored {
        expectations.push(("borrowed memory", address, machine.read(address, length)?));
    }

    let run = Run::new().contract(&call.contract).limit(call.cycle_limit);
    let outcome = machine.call(call.entry, if profile { run.profile() } else { run })?;
    if !outcome.ok() {
        let failure = outcome.describe(Some(assembled.image));
        return Ok((outcome, Some(failure)));
    }
    if refused(call, &outcome) {
        let failure = "the depacker's own check found that the output overtakes the input: the gap is too small";
        return Ok((outcome, Some(failure.into())));
    }
    for (what, address, expected) in expectations {
        if let Some(failure) =
            mismatch::describe(&machine, address, &expected, Some(assembled.image))?
        {
            return Ok((outcome, Some(format!("in {what}, {failure}"))));
        }
    }
    for &(register, expected) in &call.results {
        let found = machine.get(register)?;
        if found != expected {
            let failure =
                format!("{register} is ${found:x} on return, and should be ${expected:x}");
            return Ok((outcome, Some(failure)));
        }
    }
    Ok((outcome, None))
}

fn refused(call: &Call, outcome: &Outcome) -> bool {
    let is_given = |(register, value)| outcome.registers.get(register) == Some(value);
    outcome.ok() && call.refusal.is_some_and(is_given)
}
