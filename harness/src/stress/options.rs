//! How a search is steered, and what it tells while it runs.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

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
    pub(crate) keeps_samples: bool,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self {
            budget: Budget::Time(Duration::from_secs(10)),
            seed: 0,
            progress: None,
            cancel: None,
            keeps_samples: false,
        }
    }
}

/// How far a search has got.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The test's name.
    pub test: &'a str,
    /// The runs so far.
    pub runs: u64,
    /// The share of the budget that is spent, from 0 to 1.
    pub done: f64,
    /// While a find is being cut down, its size.
    pub cutting_down: Option<usize>,
}
