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
mod calibrate;
mod cut_down;
mod families;
mod mutate;
mod options;
mod recipe;
mod results;
mod schedule;
mod search;
pub(crate) mod subject;
mod thresholds;
mod unreached;

use crate::spec::program::Program;
use crate::spec::{self, Error, Hindrance, Spec, finds};
pub use options::{Budget, Options, Progress};
pub use results::{Find, Results, TestResult};
pub(crate) use search::{Specimen, search};
use subject::Subject;
pub use unreached::{Missed, Unreached};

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
    let (branches, unreached) = unreached::list(
        program,
        subject.instructions(&searched.steps),
        &searched.steps,
    );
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
