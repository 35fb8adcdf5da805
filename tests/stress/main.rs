//! `crunchlab stress`.

mod behaviour;
mod ours;
mod rare_bugs;
mod tools;
mod verdicts;
mod zipcode;

use test_support::project::{Project, Ran};

/// Runs `stress --json` with the embedded assembler.
fn stress(project: &Project, flags: &str) -> Ran {
    let fixed = "stress --json --assembler builtin".split(' ');
    Ran::of(
        project
            .command_with_tools(&[])
            .args(fixed.chain(flags.split(' ')))
            .env("CRUNCHLAB_CACHE", project.path(".cache")),
    )
}
