//! The cases that `stress` has collected, and the stress test that an unproved edit must survive.

use std::time::Duration;

use rayon::prelude::*;

use super::suite::{Build, Suite};
use crate::shrink::analysis::Profile;
use crate::shrink::model::Isa;
use crate::spec::case::Case;
use crate::spec::program::Program;
use crate::stress::subject::Subject;
use crate::stress::{self, Budget, Specimen};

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
    cases: Vec<Vec<Specimen>>,
    pub has_failures: bool,
    /// Whether they come from enough inputs to tell what is constant. A slow packer gives too few.
    pub is_rich: bool,
}

fn case<'a>(program: &'a Program<'a>, specimen: &Specimen) -> Option<Case<'a>> {
    Case::generated(
        program,
        (*specimen.input).clone(),
        specimen.surroundings,
        None,
    )
    .ok()
}

/// The shortest cases, up to `cycles` in all, and the longest one that takes no more than that again.
fn affordable(specimens: &[Specimen], cycles: u64) -> Vec<&Specimen> {
    let mut spent = 0;
    let count = specimens.iter().take_while(|specimen| {
        spent += specimen.cycles + 20_000;
        spent <= cycles
    });
    let (cheap, costly) = specimens.split_at(count.count());
    cheap
        .iter()
        .chain(costly.iter().rfind(|specimen| specimen.cycles <= cycles))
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
        (options.budget, options.keeps_specimens) =
            (Budget::Time(time / stressed.len().max(1) as u32), true);
        let (mut runs, mut weakness) = (0, None);
        for (program, specimens) in stressed {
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
            if let Some(culprit) = cache.culprit {
                specimens.insert(0, culprit.specimen);
                self.has_failures = true;
                return StressOutcome::Failed;
            }
            if specimens.is_empty() {
                self.is_rich &= cache.tally.inputs >= FEWEST_INPUTS;
                *specimens = cache.specimens;
                specimens.sort_by_key(|specimen| specimen.cycles);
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
        programs
            .iter()
            .zip(&self.cases)
            .all(|(program, specimens)| {
                affordable(specimens, CHECKED_CYCLES)
                    .par_iter()
                    .all(|specimen| {
                        case(program, specimen).is_none_or(|case| {
                            case.glance(case.generous_cycles() + 4 * specimen.cycles, None)
                                .is_ok_and(|glance| glance.passed)
                        })
                    })
            })
    }

    /// What the cases of some `tests` show of their image.
    pub fn profile(&self, isa: &Isa, programs: &[Program], tests: &[usize]) -> Option<Profile> {
        let mut profile = Profile::default();
        for &test_cases in tests {
            let (program, specimens) = (&programs[test_cases], &self.cases[test_cases]);
            for case in affordable(specimens, WATCHED_CYCLES)
                .into_iter()
                .filter_map(|specimen| case(program, specimen))
            {
                profile.begin_case();
                case.watch(|registers| profile.record(isa, registers))
                    .ok()?;
            }
        }
        Some(profile)
    }
}
