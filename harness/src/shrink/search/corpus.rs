//! The cases that `stress` has collected, and the stress test that an unproved edit must survive.

use std::time::Duration;

use rayon::prelude::*;

use super::suite::{Build, Suite};
use crate::shrink::analysis::Profile;
use crate::shrink::model::Isa;
use crate::spec::case::Case;
use crate::spec::program::Program;
use crate::stress::subject::Subject;
use crate::stress::{self, Budget, Sample};

/// What checking one edit, and watching the states, may cost in elapsed cycles.
const CHECKED_CYCLES: u64 = 150_000_000;
const WATCHED_CYCLES: u64 = 20_000_000;
const FEWEST_INPUTS: u64 = 200;

pub enum StressOutcome {
    /// With the number of runs.
    Survived(u64),
    /// The failure is now among the cases.
    Failed,
    /// It has no verdict: why, for the user.
    TooWeak(String),
}

pub struct Corpus {
    /// For each test. The cases that failed come first, then the cheapest.
    cases: Vec<Vec<Sample>>,
    pub has_failures: bool,
    /// Whether they come from enough inputs to tell what is constant. A slow packer gives too few.
    pub is_rich: bool,
}

fn case<'a>(program: &'a Program<'a>, sample: &Sample) -> Option<Case<'a>> {
    Case::generated(program, (*sample.input).clone(), sample.surroundings, None).ok()
}

/// The shortest cases, up to `cycles` in all, and the longest one that takes no more than that again.
fn affordable(samples: &[Sample], cycles: u64) -> Vec<&Sample> {
    let mut spent = 0;
    let count = samples.iter().take_while(|sample| {
        spent += sample.cycles + 20_000;
        spent <= cycles
    });
    let (cheap, costly) = samples.split_at(count.count());
    cheap
        .iter()
        .chain(costly.iter().rfind(|sample| sample.cycles <= cycles))
        .collect()
}

impl Corpus {
    pub fn new(suite: &Suite) -> Self {
        Self {
            cases: suite.tests.iter().map(|_| Vec::new()).collect(),
            has_failures: false,
            is_rich: true,
        }
    }

    /// Stresses each test that has inputs, for `time` in all, and keeps the cases that did something new.
    pub fn stress(
        &mut self,
        suite: &Suite,
        build: &Build,
        time: Duration,
        mut options: stress::Options,
    ) -> StressOutcome {
        let stressed: Vec<_> = build
            .programs
            .iter()
            .zip(&mut self.cases)
            .filter(|(program, _)| program.test.inputs.is_some())
            .collect();
        (options.budget, options.keeps_samples) =
            (Budget::Time(time / stressed.len().max(1) as u32), true);
        let (mut runs, mut weakness) = (0, None);
        for (program, samples) in stressed {
            let subject = match Subject::new(program, suite.how) {
                Ok(subject) if subject.known_failure.is_none() => subject,
                _ => {
                    return StressOutcome::TooWeak(format!(
                        "`{}` cannot be stressed",
                        program.test.name
                    ));
                }
            };
            let cache = stress::search(&subject, &options);
            if let Some(failing_input) = cache.failing_input {
                samples.insert(0, failing_input.sample);
                self.has_failures = true;
                return StressOutcome::Failed;
            }
            if samples.is_empty() {
                self.is_rich &= cache.tally.inputs >= FEWEST_INPUTS;
                *samples = cache.samples;
                samples.sort_by_key(|sample| sample.cycles);
            }
            runs += cache.tally.runs;
            weakness = weakness.or((!cache.is_thorough).then(|| {
                format!(
                    "stress did not get far enough with `{}`; give it more seconds",
                    program.test.name
                )
            }));
        }
        weakness.map_or(StressOutcome::Survived(runs), StressOutcome::TooWeak)
    }

    pub fn is_passed_by(&self, programs: &[Program]) -> bool {
        programs.iter().zip(&self.cases).all(|(program, samples)| {
            affordable(samples, CHECKED_CYCLES)
                .par_iter()
                .all(|sample| {
                    case(program, sample).is_none_or(|case| {
                        case.quick_run(case.generous_cycles() + 4 * sample.cycles, None)
                            .is_ok_and(|quick| quick.passed)
                    })
                })
        })
    }

    /// What the cases of some `tests` show of their image.
    pub fn profile(&self, isa: &Isa, programs: &[Program], tests: &[usize]) -> Option<Profile> {
        let mut profile = Profile::default();
        for &test_cases in tests {
            let (program, samples) = (&programs[test_cases], &self.cases[test_cases]);
            for case in affordable(samples, WATCHED_CYCLES)
                .into_iter()
                .filter_map(|sample| case(program, sample))
            {
                profile.begin_case();
                case.watch(|registers| profile.record(isa, registers))
                    .ok()?;
            }
        }
        Some(profile)
    }
}
