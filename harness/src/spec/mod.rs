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

mod binary;
mod blocks;
pub(crate) mod buffers;
mod built;
mod built_in;
pub(crate) mod case;
mod check;
mod command;
pub(crate) mod document;
mod files;
pub(crate) mod finds;
mod formats;
mod golden;
pub(crate) mod junit;
pub(crate) mod keys;
mod layout;
pub(crate) mod packer;
pub(crate) mod program;
mod results;
mod run;
mod shapes;
pub(crate) mod surroundings;
mod value;

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use case::Case;
use document::Document;
pub use formats::{Depacker, DepackerRequest, Formats};
use golden::Goldens;
use keys::Test;
use packer::Packer;
use program::Program;
pub use results::{CaseResult, Cycles, Drift, Input, Results, TestError, TestResult};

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
    /// List a test or an input that cannot be run in [`Results::errors`], and go on with the others.
    pub keep_going: bool,
    /// What the key `format` may name. The harness itself knows no format.
    pub formats: Option<&'a dyn Formats>,
    /// Texts that stand in for source files.
    pub(crate) edited: &'a [(PathBuf, String)],
}

/// A spec that has been read and checked.
#[derive(Debug)]
pub struct Spec {
    pub(crate) document: Document,
    pub(crate) tests: Vec<Test>,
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

    /// The files whose change calls for another run: [`files`](Self::files), but for the binaries
    /// and listings that a `build` writes.
    pub fn watched(&self) -> Vec<PathBuf> {
        let with_build = self.tests.iter().filter(|test| test.build.is_some());
        let built: Vec<_> = with_build
            .flat_map(|test| test.binaries(&self.document))
            .collect();
        let mut files = self.files();
        files.retain(|file| !built.contains(file));
        files
    }

    /// Builds and runs the tests, in parallel, and compares with the goldens if there are any.
    pub fn run(&self, options: &Options<'_>) -> Result<Results, Error> {
        let goldens = Goldens::read(&self.document)?;
        let built = self.build(options)?;
        let is_complete = built.chosen().count() + built.errors.len() == self.tests.len();
        let chosen: Vec<_> = built.chosen().collect();
        let runs = chosen
            .par_iter()
            .map(|program| run_test(program, &built.programs, options));
        let (mut tests, errors): (Vec<_>, Vec<_>) = runs.unzip();
        let mut notes = built.notes();
        notes.extend(finds::unused(&self.document, &self.tests));
        let errors = built.errors.into_iter().chain(errors.into_iter().flatten());
        let errors = self.in_order(errors.collect(), options)?;
        tests.retain(|test| !test.cases.is_empty());
        let mut results = Results {
            tests,
            errors,
            notes,
        };
        let on_goldens = match options.bless {
            true => goldens.bless(&results, is_complete)?,
            false => goldens.compare(&mut results, is_complete),
        };
        results.notes.extend(on_goldens);
        Ok(results)
    }

    /// The errors in the spec's order, or else the first of them as the run's own.
    pub(crate) fn in_order(
        &self,
        mut errors: Vec<SetupError>,
        options: &Options,
    ) -> Result<Vec<TestError>, Error> {
        errors.sort_by_key(|error| self.tests.iter().position(|test| test.name() == error.test));
        if !options.keep_going && !errors.is_empty() {
            return Err(*errors.remove(0).error);
        }
        let listed = |SetupError { test, input, error }| TestError {
            test,
            input,
            message: error.to_string(),
        };
        Ok(errors.into_iter().map(listed).collect())
    }
}

/// What kept a test, or one of its inputs, from running.
pub(crate) struct SetupError {
    test: String,
    input: Option<String>,
    error: Box<Error>,
}

impl SetupError {
    pub fn new(test: &Test, error: Error) -> Self {
        Self {
            test: test.name().to_owned(),
            input: None,
            error: error.into(),
        }
    }

    /// The same for one input alone.
    fn on(mut self, input: String) -> Self {
        self.input = Some(input);
        self
    }
}

/// Runs a depacker on each of its inputs, and then on its finds.
fn run_inputs(
    program: &Program,
    all: &[Program],
    options: &Options,
) -> Result<Vec<Result<CaseResult, SetupError>>, Error> {
    let Program { document, test, .. } = program;
    let paths = test.input_paths(document)?;
    let packer = Packer::of(document, test, options)?;
    let run = |path: &PathBuf| {
        let saves_it = |other: &&Program| other.test.saved(document).as_ref() == Some(path);
        let mut input = packer.read(document, test, path.clone(), None, options)?;
        let fitted = program.fitted_to(&input, options)?;
        input.program = all.iter().find(saves_it).map(|other| other.image.clone());
        let case = Case::new(fitted.as_ref().unwrap_or(program), Some(input))?;
        let mut result = case.run(options)?;
        result.image = fitted.map(|own| own.image);
        Ok(result)
    };
    let runs = paths.par_iter().map(|path| {
        run(path).map_err(|error| SetupError::new(test, error).on(document.relative_name(path)))
    });
    let mut runs: Vec<_> = runs.collect();
    let example = runs.iter().flatten().find_map(|case| case.input.as_ref());
    runs.extend(finds::replay(program, &packer, example, options));
    Ok(runs)
}

fn run_test(
    program: &Program,
    all: &[Program],
    options: &Options,
) -> (TestResult, Vec<SetupError>) {
    let test = program.test;
    let runs = match &test.inputs {
        None => Case::new(program, None).and_then(|case| Ok(vec![Ok(case.run(options)?)])),
        Some(_) => run_inputs(program, all, options),
    };
    let (mut cases, mut errors) = (Vec::new(), Vec::new());
    for run in runs.unwrap_or_else(|error| vec![Err(SetupError::new(test, error))]) {
        match run {
            Ok(case) => cases.push(case),
            Err(error) => errors.push(error),
        }
    }
    let mut result = TestResult {
        name: test.name().to_owned(),
        machine: test.machine.0,
        format: test.format.as_ref().map(|name| name.get_ref().clone()),
        stub: test.stub.as_ref().map(|kind| kind.get_ref().clone()),
        image: program.image.clone(),
        cases,
    };
    if options.profile && result.image.lines().next().is_none() {
        let executed: Vec<_> = result.profile().addresses().collect();
        result.image = result.image.disassembled(result.machine.cpu(), executed);
    }
    (result, errors)
}
