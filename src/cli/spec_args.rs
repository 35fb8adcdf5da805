//! What the commands that run a spec share.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::spec_formats::Ours;
use super::{Failure, Verdict, args, console, files};
use crate::harness::spec::{self, Options, Spec, TestError};
use crate::harness::toolchain::Choice;

pub(super) const DEFAULT_SPEC: &str = "crunchlab.toml";

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct SpecArgs {
    /// The spec, or a folder with a crunchlab.toml [default: crunchlab.toml]
    spec: Option<PathBuf>,
    /// Take only the tests with this in their name
    #[arg(short, long, value_name = "TEXT")]
    filter: Option<String>,
    /// The assembler for every test in ca65's or vasm's syntax, whatever the spec says
    #[arg(long, value_parser = args::assembler())]
    assembler: Option<Choice>,
    /// Print the results as JSON
    #[arg(long)]
    pub json: bool,
}

impl SpecArgs {
    pub fn path(&self) -> Result<PathBuf, Failure> {
        match &self.spec {
            Some(folder) if folder.is_dir() => Ok(folder.join(DEFAULT_SPEC)),
            Some(file) => Ok(file.clone()),
            None if Path::new(DEFAULT_SPEC).exists() => Ok(DEFAULT_SPEC.into()),
            None => Err(Failure::bad_input(format!(
                "there is no {DEFAULT_SPEC} here: name a spec, or start one with `crunchlab new`"
            ))),
        }
    }

    pub fn load(&self, junit: Option<&Path>) -> Result<Spec, Failure> {
        let path = self.path()?;
        Spec::load(&path).map_err(|error| refuse(&error, junit, &[path]))
    }

    pub fn options(&self) -> Options<'static> {
        let mut options = Options::default();
        options.filter.clone_from(&self.filter);
        options.assembler = self.assembler;
        options.keep_going = true;
        options.formats = Some(&Ours);
        options
    }
}

/// The failure for a spec that cannot be run at all. An earlier run's JUnit file must not outlive it.
pub(super) fn refuse(error: &spec::Error, junit: Option<&Path>, inputs: &[PathBuf]) -> Failure {
    // With the spec unread, its inputs are unknown, so only what is plainly a report is replaced.
    let is_report = |path: &&Path| fs::read(path).map_or(true, |old| old.starts_with(b"<?xml"));
    if let Some(path) = junit
        .filter(|path| !files::is_stdout(path))
        .filter(is_report)
        && let Err(failure) = files::write(path, error.junit().as_bytes(), inputs)
    {
        failure.show();
    }
    Failure::bad_input(error)
}

/// Shows the notes and the errors, and gives the verdict on a run in which all else was `ok` or not.
pub(super) fn conclude(notes: &[String], errors: &[TestError], ok: bool) -> Verdict {
    notes.iter().for_each(console::note);
    // One slip in a spec often stops each input in the same words.
    let mut shown = BTreeSet::new();
    for error in errors.iter().filter(|error| shown.insert(&error.message)) {
        Failure::bad_input(&error.message).show();
    }
    if errors.is_empty() {
        Verdict::from_ok(ok)
    } else {
        Verdict::Incomplete
    }
}

pub(super) fn errors_as_json(errors: &[TestError]) -> serde_json::Value {
    let each = |error: &TestError| serde_json::json!({ "test": error.test, "input": error.input, "message": error.message });
    errors.iter().map(each).collect()
}
