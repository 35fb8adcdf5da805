//! An outside command that a spec names. It runs in the spec's folder, with no shell.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::Error;
use super::document::Document;
use super::keys::Test;
use crate::process::{self, Limits};

/// Enough of a failed tool's output to hold its errors.
const SHOWN_LINES: usize = 20;
const SHOWN_BYTES: usize = 4000;

pub(crate) struct OutsideCommand<'a> {
    pub program: PathBuf,
    pub words: &'a [String],
    pub folder: PathBuf,
}

impl<'a> OutsideCommand<'a> {
    /// `role` is what an error calls it.
    pub fn find(document: &Document, words: &'a [String], role: &str) -> Result<Self, String> {
        let folder = std::path::absolute(Path::new(".").join(document.folder()));
        let folder = folder.map_err(|error| error.to_string())?;
        let name = &words[0];
        let program = which::which_in(name, std::env::var_os("PATH"), &folder).map_err(|_| {
            let hint = match name.contains(' ') {
                true => "; there is no shell, so give each argument as a string of its own",
                false => "",
            };
            format!("the {role} `{name}` is not installed, or not executable{hint}")
        })?;
        Ok(Self {
            program,
            words,
            folder,
        })
    }

    /// The command, with each argument as `fill` makes it.
    pub fn prepare(&self, fill: impl Fn(&str) -> String) -> Command {
        let mut command = Command::new(&self.program);
        command.args(self.words[1..].iter().map(|word| fill(word)));
        command.current_dir(&self.folder);
        command
    }
}

/// Runs the test's `build`, if it has one.
pub(crate) fn build(document: &Document, test: &Test) -> Result<(), Error> {
    let Some(words) = &test.build else {
        return Ok(());
    };
    let command = OutsideCommand::find(document, words.get_ref(), "build command");
    let command = command.map_err(|cause| document.error(words, cause))?;
    let blame = |cause| document.error(words, format!("`{}` {cause}", command.words[0]));
    let run = process::run(
        command.prepare(str::to_owned),
        Stdio::null(),
        Limits::time(test.timeout()),
    );
    let run = run.map_err(blame)?;
    let Some(failure) = &run.failure else {
        return Ok(());
    };
    Err(blame(format!("{failure}:\n{}", last_lines(&run.output()))))
}

pub(super) fn last_lines(output: &str) -> String {
    let output = output.trim();
    let end = &output[output.ceil_char_boundary(output.len().saturating_sub(SHOWN_BYTES))..];
    let lines: Vec<_> = end.lines().collect();
    lines[lines.len().saturating_sub(SHOWN_LINES)..].join("\n")
}
