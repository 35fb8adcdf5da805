//! What a search saved.

use std::path::PathBuf;

use crate::spec::TestError;

/// The results of a spec.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Results {
    /// The tests whose source was searched.
    pub tests: Vec<TestResult>,
    /// The files that the edits change. None has been written.
    pub files: Vec<EditedFile>,
    /// What could not be searched, if [`keep_going`](crate::spec::Options::keep_going) was set.
    pub errors: Vec<TestError>,
    /// What the user should know, such as the lines that were left alone.
    pub notes: Vec<String>,
}

/// The results of one `[[test]]`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TestResult {
    /// Its `name`.
    pub name: String,
    /// The size of its routine as it was.
    pub bytes_before: usize,
    /// The size with every edit.
    pub bytes_after: usize,
    /// In the order in which they were made. A later one may rest on an earlier one.
    pub edits: Vec<Edit>,
    /// The runs of `stress` that the result survived, if any edit is not proved.
    pub runs: Option<u64>,
}

/// One change to the source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Edit {
    /// The file.
    pub file: PathBuf,
    /// The first line that it changes, by its number before any edit.
    pub line: u32,
    /// The lines that go.
    pub old: String,
    /// The lines that come.
    pub new: String,
    /// The bytes that it saves.
    pub bytes: usize,
    /// The cycles that it adds to the mean of the test's cases; negative if it saves some.
    pub cycles: i64,
    /// Whether static analysis shows it to be right, given `assumes`. Otherwise it only held in testing.
    pub proved: bool,
    /// What it rests on.
    pub evidence: Evidence,
    /// The name of its rule, or of several joined by `+`. The solver's is `peephole`.
    pub rule: String,
    /// What must be true for it to be right, and was not shown, in sentences.
    pub assumes: Vec<String>,
    /// Whether the tests ran every instruction that it changes.
    pub is_tested: bool,
    /// Why it is right, in words.
    pub reason: String,
}

/// What an edit rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Evidence {
    /// A SAT solver has shown the new instructions to be equivalent to the old ones.
    Solver,
    /// Static analysis has shown that the conditions of a named rule hold.
    Rule,
    /// It held in every run of a stress test.
    Runs,
}

impl Evidence {
    /// `solver`, `rule` or `runs`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Solver => "solver",
            Self::Rule => "rule",
            Self::Runs => "runs",
        }
    }
}

/// A source file with its edits.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EditedFile {
    /// The file.
    pub path: PathBuf,
    /// What it should hold, in its own encoding and with its own line ends.
    pub bytes: Vec<u8>,
    /// The change as a unified diff, for reading.
    pub patch: String,
    /// The same in the file's own encoding, for `patch` and `git apply`.
    pub patch_bytes: Vec<u8>,
}

/// How far a search has got.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The test's name.
    pub test: &'a str,
    /// The bytes saved so far.
    pub saved: usize,
    /// The share of the time that is spent, from 0 to 1.
    pub done: f64,
}
