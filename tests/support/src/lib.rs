//! What the tests and benchmarks of both crates share.

#[cfg(feature = "formats")]
pub mod c64_corpus;
pub mod data;
pub mod drafts;
pub mod forms;
pub mod hunk_program;
pub mod manifest;
pub mod manual;
#[cfg(feature = "formats")]
pub mod packing;
pub mod planted;
pub mod project;
pub mod rare_bugs;
pub mod snippet;
pub mod tos_program;
#[cfg(feature = "formats")]
pub mod zx0_peers;

use std::time::Duration;

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run, and no regression files.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1990),
        failure_persistence: None,
        max_shrink_iters: 32,
        ..Config::default()
    }
}

/// `CRUNCHLAB_STRESS_SECONDS=300` gives each depacker of ours a long attack, in place of its few runs.
pub fn stress_time() -> Option<Duration> {
    let seconds = std::env::var("CRUNCHLAB_STRESS_SECONDS").ok()?;
    Some(Duration::from_secs(seconds.parse().unwrap()))
}

/// The budget of `stress`, as flags.
pub fn stress_flags(runs: u32) -> String {
    stress_time().map_or(format!("--runs {runs}"), |time| {
        format!("--seconds {}", time.as_secs())
    })
}
