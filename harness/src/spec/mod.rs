//! Test specs: TOML files that say how to build, call and check a routine.
//!
//! This is `crunchlab test` as a library; the manual's page on specs lists the keys.
//!
//! ```no_run
//! use crunchlab_harness::spec::{Options, Spec};
//!
//! let results = Spec::load("crunchlab.toml")?.run(&Options::default())?;
//! assert!(results.ok());
//! # Ok::<(), crunchlab_harness::spec::Error>(())
//! ```

mod case;
mod check;
mod document;
mod golden;
mod junit;
mod keys;
mod layout;
mod packer;
mod program;
mod results;
mod value;

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use case::Case;
use document::Document;
use golden::Goldens;
use keys::Test;
pub use packer::Formats;
use program::Program;
pub use results::{CaseResult, Cycles, Drift, Input, Results, TestResult};

use crate::toolchain::{self, Choice, Message};

/// Why tests could not be run. A test that runs and fails is no error: see [`Results`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A spec or a golden file is wrong, or something that it names is.
    #[error("{0}")]
    Invalid(Message),
    /// A test's source cannot be built.
    #[error(transparent)]
    Build(#[from] toolchain::Error),
}

/// How to run a spec.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options<'a> {
    /// Only the tests with this in their name.
    pub filter: Option<String>,
    /// Record the figures of the cases that pass as their goldens, instead of comparing.
    pub bless: bool,
    /// Fill in [`CaseResult::profile`].
    pub profile: bool,
    /// Overrides each test's `assembler`.
    pub assembler: Option<Choice>,
    /// Pack every input again, whatever the cache holds.
    pub repack: bool,
    /// What the key `format` may name. The harness itself knows no format.
    pub formats: Option<&'a dyn Formats>,
}

/// A spec that has been read and checked.
#[derive(Debug)]
pub struct Spec {
    document: Document,
    tests: Vec<Test>,
}

impl Spec {
    /// Reads a spec. The files that it names are not looked at until it runs.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let document = Document::read(path.as_ref())?;
        let tests = keys::parse(&document)?;
        Ok(Self { document, tests })
    }

    /// The files that a run would read now, included ones too, whether or not they exist. Those
    /// that it saves itself are left out.
    pub fn files(&self) -> Vec<PathBuf> {
        let document = &self.document;
        let mut files = vec![document.path().to_owned(), Goldens::path(document)];
        for test in &self.tests {
            files.extend(test.files(document));
        }
        let saved: Vec<_> = self.tests.iter().flat_map(|t| t.saved(document)).collect();
        files.retain(|file| !saved.contains(file));
        files.sort();
        files.dedup();
        files
    }

    /// Builds and runs the tests, in parallel, and compares with the goldens if there are any.
    pub fn run(&self, options: &Options<'_>) -> Result<Results, Error> {
        let document = &self.document;
        let filter = options.filter.as_deref().unwrap_or_default();
        let is_chosen = |test: &Test| test.name.get_ref().contains(filter);
        if !self.tests.iter().any(is_chosen) {
            return Err(document.error_in_file(format!("no test has `{filter}` in its name")));
        }
        let goldens = Goldens::read(document)?;

        // What one test saves may be another's input, so all are built before any runs.
        let tests = self.tests.par_iter();
        let needed = tests.filter(|test| is_chosen(test) || test.save.is_some());
        let programs = in_order(needed.map(|test| Program::build(document, test, options)))?;
        programs.iter().try_for_each(Program::save)?;
        let chosen = programs
            .par_iter()
            .filter(|program| is_chosen(program.test));
        let mut tests = in_order(chosen.map(|program| run_test(program, &programs, options)))?;

        let is_complete = tests.len() == self.tests.len();
        let notes = match options.bless {
            true => goldens.bless(&tests, is_complete)?,
            false => goldens.compare(&mut tests, is_complete),
        };
        Ok(Results { tests, notes })
    }
}

fn run_test(program: &Program, all: &[Program], options: &Options) -> Result<TestResult, Error> {
    let Program { document, test, .. } = program;
    let cases = match &test.inputs {
        None => vec![Case::new(program, None)?.run(options)?],
        Some(_) => in_order(test.input_paths(document)?.into_par_iter().map(|path| {
            let saves_it = |other: &&Program| other.test.saved(document).as_ref() == Some(&path);
            let source = all.iter().find(saves_it);
            let mut input = packer::pack(document, test, path, options)?;
            input.program = source.map(|source| source.image.clone());
            Case::new(program, Some(input))?.run(options)
        }))?,
    };
    Ok(TestResult {
        name: test.name.get_ref().clone(),
        machine: test.machine.0,
        format: test.format.as_ref().map(|name| name.get_ref().clone()),
        image: program.image.clone(),
        cases,
    })
}

/// Collects results so that the error is the first in the spec, not the first in time.
fn in_order<T: Send>(
    results: impl ParallelIterator<Item = Result<T, Error>>,
) -> Result<Vec<T>, Error> {
    results.collect::<Vec<_>>().into_iter().collect()
}
