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
mod tally;
mod thresholds;
mod unreached;
mod worker;

use crate::spec::program::Program;
use crate::spec::{self, Error, SetupError, Spec, finds};
pub use options::{Budget, Options, Progress};
pub use results::{Find, Results, TestResult};
pub(crate) use search::search;
use subject::Subject;
pub use unreached::{Missed, Unreached};
use worker::FailingInput;
pub(crate) use worker::Sample;

/// Attacks each test of `spec` that has `inputs`, and saves what it finds beside the spec.
pub fn run(spec: &Spec, how: &spec::Options<'_>, options: &Options<'_>) -> Result<Results, Error> {
    let mut built = spec.build(how)?;
    let (mut tests, mut errors) = (Vec::new(), std::mem::take(&mut built.errors));
    let mut notes = finds::unused(&spec.document, &spec.tests);
    for program in built.chosen() {
        if program.test.inputs.is_none() {
            notes.push(format!(
                "`{}` has no `inputs`, so it was not stressed",
                program.test.name
            ));
            continue;
        }
        match attack(program, how, options) {
            Ok(result) => tests.push(result),
            Err(error) => errors.push(SetupError::new(program.test, error)),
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

fn attack(program: &Program, how: &spec::Options, options: &Options) -> Result<TestResult, Error> {
    let subject = Subject::new(program, how)?;
    let searched = search(&subject, options);
    let mut failure = match searched.failing_input {
        Some(failing_input) => Some(cut_down_and_save(&subject, failing_input, options)?),
        None => subject.known_failure.clone(),
    };
    if let Some(find) = &mut failure
        && let Some(hint) = subject.one_size_hint(find)
    {
        find.message += &format!("\n{hint}");
    }

    let (tally, shortfall) = (searched.tally, searched.shortfall);
    let mut notes = subject.notes.clone();
    notes.extend(searched.size_note.into_iter().chain(tally.notes()));
    let mut packer_input = None;
    // A packer that is merely slower than the budget allows has no fault to look into, and nor has
    // a format that says why it cannot hold an input.
    let is_outside = program.test.packer.is_some();
    if let Some(failed) = tally
        .packer_failure
        .filter(|it| is_outside && !it.was_hurried || shortfall.is_some())
    {
        let (file, model) = (subject.file(&failed.raw), &subject.inputs[0].path);
        packer_input = finds::save_input(program, &file, model, "packer")
            .inspect(|path| {
                notes.push(format!("the packer's input is saved as {}", path.display()))
            })
            .inspect_err(|error| notes.push(error.to_string()))
            .ok();
    }
    notes.extend(shortfall.clone());

    let code = subject.instructions(&searched.steps);
    let (branches, unreached) = unreached::list(program, code, &searched.steps);
    let missed_directions = unreached.iter().map(|each| each.directions).sum::<usize>();
    Ok(TestResult {
        name: program.test.name().to_owned(),
        runs: tally.runs,
        inputs: tally.inputs,
        largest_input: tally.largest_input,
        packer_errors: tally.packer_errors,
        first_packer_error: tally.first_packer_error,
        packer_input,
        short_of_margin: tally.short_of_margin,
        branches,
        branches_covered: branches - missed_directions,
        unreached,
        failure,
        inconclusive: shortfall,
        notes,
    })
}

fn cut_down_and_save(
    subject: &Subject,
    failing_input: FailingInput,
    options: &Options,
) -> Result<Find, Error> {
    let failing_input = cut_down::smallest(subject, failing_input, options);
    let file = subject.file(&failing_input.recipe.bytes());
    let model = &subject.inputs[0].path;
    Ok(Find {
        input: finds::save(
            subject.program,
            &file,
            model,
            failing_input.sample.surroundings,
        )?,
        raw_bytes: failing_input.recipe.len(),
        message: failing_input.message,
    })
}
