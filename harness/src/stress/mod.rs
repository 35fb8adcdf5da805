//! Looks for the input, and the place in memory, at which a depacker fails.
//!
//! This is `crunchlab stress` as a library. It knows no format: it makes raw inputs, has the test's
//! own packer pack them, and is guided by what the emulated code does with them.
//!
//! ```no_run
//! use crunchlab_harness::spec::{self, Spec};
//! use crunchlab_harness::stress::{self, Budget};
//!
//! let mut options = stress::Options::default();
//! options.budget = Budget::Runs(10_000);
//! let results = stress::run(&Spec::load("crunchlab.toml")?, &spec::Options::default(), &options)?;
//! assert!(results.ok());
//! # Ok::<(), spec::Error>(())
//! ```

mod attempt;
mod cut_down;
mod families;
mod mutate;
mod recipe;
mod results;
mod schedule;
mod search;
pub(crate) mod subject;
mod thresholds;
mod unreached;

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::spec::program::Program;
use crate::spec::{self, Error, Hindrance, Spec, finds};
pub use results::{Find, Progress, Results, TestResult};
pub(crate) use search::{Specimen, search};
use subject::Subject;
pub use unreached::{Missed, Unreached};

/// How long each test is attacked. The cutting down of a find is not counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Budget {
    /// For so long. How far that gets depends on the computer.
    Time(Duration),
    /// For so many runs. With the same seed, every computer makes the same ones.
    Runs(u64),
}

/// How to search.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Options<'a> {
    /// By default, ten seconds.
    pub budget: Budget,
    /// Another seed gives other inputs.
    pub seed: u64,
    /// Told of each input that has been tried.
    pub progress: Option<&'a dyn Fn(Progress<'_>)>,
    /// Ends the search early once it is set.
    pub cancel: Option<&'a AtomicBool>,
    /// Whether the runs that did something new are handed back.
    pub(crate) keeps_specimens: bool,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self {
            budget: Budget::Time(Duration::from_secs(10)),
            seed: 0,
            progress: None,
            cancel: None,
            keeps_specimens: false,
        }
    }
}

/// Attacks each test of `spec` that has `inputs`, and saves what it finds beside the spec.
pub fn run(spec: &Spec, how: &spec::Options<'_>, options: &Options<'_>) -> Result<Results, Error> {
    let mut built = spec.build(how)?;
    let (mut errors, mut notes) = (std::mem::take(&mut built.errors), built.notes());
    let mut tests = Vec::new();
    for program in built
        .chosen()
        .filter(|program| program.test.inputs.is_some())
    {
        match attack(program, how, options, &mut notes) {
            Ok(result) => tests.push(result),
            Err(error) => errors.push(Hindrance::new(program.test, error)),
        }
    }
    if tests.is_empty() && errors.is_empty() {
        return Err(spec
            .document
            .error_in_file("there is no test with `inputs` to stress"));
    }
    Ok(Results {
        tests,
        errors: spec.in_order(errors, how)?,
        notes,
    })
}

fn attack(
    program: &Program,
    how: &spec::Options,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<TestResult, Error> {
    let subject = Subject::new(program, how)?;
    notes.extend(
        subject
            .notes
            .iter()
            .map(|note| format!("`{}` {note}", program.test.name)),
    );
    let mut searched = search(&subject, options);
    let failure = match (&subject.known_failure, searched.culprit.take()) {
        (Some(known), _) => Some(known.clone()),
        (None, None) => None,
        (None, Some(culprit)) => {
            let culprit = cut_down::smallest(&subject, culprit, options);
            let file = subject.file(&culprit.recipe.bytes());
            Some(Find {
                input: finds::save(
                    program,
                    &file,
                    &subject.inputs[0].path,
                    culprit.specimen.surroundings,
                )?,
                raw_bytes: culprit.recipe.len(),
                message: culprit.message,
            })
        }
    };
    let (branches, unreached) = unreached::list(&subject, &searched.steps);
    let missed_directions = unreached.iter().map(|each| each.directions).sum::<usize>();
    Ok(TestResult {
        name: program.test.name.get_ref().clone(),
        runs: searched.tally.runs,
        inputs: searched.tally.inputs,
        largest_input: searched.tally.largest_input,
        packer_errors: searched.tally.packer_errors,
        first_packer_error: searched.tally.first_packer_error,
        short_of_margin: searched.tally.short_of_margin,
        branches,
        branches_covered: branches - missed_directions,
        unreached,
        failure,
    })
}
