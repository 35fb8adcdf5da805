//! Images, the embedded assembler, specs, and the commands `test`, `new` and `setup`.

mod builtin;
mod checks;
mod forms;
mod goldens;
mod guards;
mod images;
#[path = "../../examples/library/depacker.rs"]
mod library_example;
mod new;
mod outputs;
#[cfg(unix)]
mod packers;
mod planted;
mod project;
mod saved_forms;
mod spec_errors;
#[cfg(unix)]
mod tools;
#[cfg(unix)]
mod tutorial;
mod watch;
mod zx0_examples;

/// The same cases on every run, and no regression files.
fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(6502),
        failure_persistence: None,
        ..Default::default()
    }
}
