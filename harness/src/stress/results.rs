//! What a search found.

use std::path::PathBuf;

use super::unreached::Unreached;
use crate::spec::TestError;
use crate::spec::junit::{self, Entry};

/// The results of a spec.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Results {
    /// The tests that were attacked, in the spec's order.
    pub tests: Vec<TestResult>,
    /// What could not be run, if [`keep_going`](crate::spec::Options::keep_going) was set.
    pub errors: Vec<TestError>,
    /// What the user should know of the spec as a whole, such as which tests were left out.
    pub notes: Vec<String>,
}

impl Results {
    /// Whether every test was attacked, and is [`ok`](TestResult::ok).
    pub fn ok(&self) -> bool {
        self.errors.is_empty() && self.tests.iter().all(TestResult::ok)
    }

    /// JUnit XML with a case for each test.
    pub fn junit(&self) -> String {
        let cases = self.tests.iter().map(|test| {
            let text = test
                .failure
                .as_ref()
                .map(|find| format!("{}\ninput: {}", find.message, find.input.display()))
                .or(test.inconclusive.clone());

            Entry::new(&test.name, &format!("{}: stress", test.name), text)
                .with_notes(&[&self.notes[..], &test.notes].concat())
                .with_figures([
                    ("runs", test.runs),
                    ("branches", test.branches as u64),
                    ("branches_covered", test.branches_covered as u64),
                ])
        });
        junit::report(cases.chain(self.errors.iter().map(Entry::of_error)))
    }
}

/// The results of one `[[test]]`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TestResult {
    /// Its `name`.
    pub name: String,
    /// How often the depacker was run, the cutting down of a find aside.
    pub runs: u64,
    /// On how many inputs.
    pub inputs: u64,
    /// The size of the largest.
    pub largest_input: usize,
    /// How many more inputs the packer refused, or crashed or hung on.
    pub packer_errors: u64,
    /// What went wrong with the first of those.
    pub first_packer_error: Option<String>,
    /// The file in which the smallest of those is saved.
    pub packer_input: Option<PathBuf>,
    /// In place: how many runs were on an input that needs a larger margin than the spec gives.
    pub short_of_margin: u64,
    /// The directions of the depacker's conditional branches: two for each.
    pub branches: usize,
    /// How many of them a run took.
    pub branches_covered: usize,
    /// The directions and the code that no run reached, by address.
    pub unreached: Vec<Unreached>,
    /// The first failure, cut down.
    pub failure: Option<Find>,
    /// Why the search shows too little to call the depacker sound, though it found no failure.
    pub inconclusive: Option<String>,
    /// What was not tried or could not be judged, as sentences. `inconclusive` is the last.
    pub notes: Vec<String>,
}

impl TestResult {
    /// Whether enough was tried, and nothing failed.
    pub fn ok(&self) -> bool {
        self.failure.is_none() && self.inconclusive.is_none()
    }
}

/// An input on which a depacker fails.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Find {
    /// The file: a saved find, or one of the test's own inputs.
    pub input: PathBuf,
    /// The size of the output that it should give.
    pub raw_bytes: usize,
    /// What went wrong, and where the data lay, as text for people.
    pub message: String,
}
