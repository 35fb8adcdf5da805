//! The calls of a depacker, and the checks after each.

use crate::Error;
use crate::codec::{Job, Stage};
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

pub(super) fn run(job: &Job<'_>, profile: bool) -> Result<Runs, Error> {
    let stages = job.packed.format().codec().stage(job)?;
    let mut runs = Runs::default();
    if let Some(first) = stages.first() {
        runs.memory = Region::all_in(&first.contract);
    }
    for (index, stage) in stages.iter().enumerate() {
        let (outcome, failure) = call(job, stage, index as u64, profile)?;
        runs.cycles += outcome.cycles;
        runs.elapsed_cycles += outcome.elapsed_cycles;
        if let Some(counts) = &outcome.profile {
            runs.profile.get_or_insert_default().merge(counts);
        }
        if let Some(failure) = failure {
            let guard = outcome.violation().map(|violation| violation.guard);
            runs.overtook = guard == Some(Guard::Overtake) || refused(stage, &outcome);
            runs.failure = Some(match stages.len() {
                1 => failure,
                calls => format!("call {} of {calls}: {failure}", index + 1),
            });
            return Ok(runs);
        }
    }
    // A format that left part of the data out would pass unchecked.
    let compared = stages.iter().try_fold(0, |end, stage| {
        (stage.expected.start == end).then_some(stage.expected.end)
    });
    if compared != Some(job.raw.len()) {
        runs.failure = Some("the calls do not cover the data from its start to its end".into());
    }
    Ok(runs)
}

fn call(
    job: &Job<'_>,
    stage: &Stage,
    seed: u64,
    profile: bool,
) -> Result<(Outcome, Option<String>), Error> {
    let mut machine = Machine::with_seed(job.machine, seed);
    machine.load_image(job.image)?;
    for (address, bytes) in &stage.loads {
        machine.load(*address, bytes)?;
    }
    for &(register, value) in &stage.registers {
        machine.set(register, value)?;
    }
    let mut expectations = vec![(
        "the output",
        stage.output,
        job.raw[stage.expected.clone()].to_vec(),
    )];
    for &(address, length) in &stage.restored {
        expectations.push(("borrowed memory", address, machine.read(address, length)?));
    }

    let run = Run::new()
        .contract(&stage.contract)
        .limit(stage.cycle_limit);
    let outcome = machine.call(stage.entry, if profile { run.profile() } else { run })?;
    if !outcome.ok() {
        let failure = outcome.describe(Some(job.image));
        return Ok((outcome, Some(failure)));
    }
    if refused(stage, &outcome) {
        let failure = "the depacker's own check found that the output overtakes the input: the gap is too small";
        return Ok((outcome, Some(failure.into())));
    }
    for (what, address, expected) in expectations {
        if let Some(failure) = mismatch::describe(&machine, address, &expected, Some(job.image))? {
            return Ok((outcome, Some(format!("in {what}, {failure}"))));
        }
    }
    for &(register, expected) in &stage.results {
        let found = machine.get(register)?;
        if found != expected {
            return Ok((
                outcome,
                Some(format!(
                    "{register} is ${found:x} on return, and should be ${expected:x}"
                )),
            ));
        }
    }
    Ok((outcome, None))
}

fn refused(stage: &Stage, outcome: &Outcome) -> bool {
    let is_given = |(register, value)| outcome.registers.get(register) == Some(value);
    outcome.ok() && stage.refusal.is_some_and(is_given)
}
