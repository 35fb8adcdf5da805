//! `crunchlab shrink`.

mod drafts;
mod patches;
mod proofs;
mod random;
mod rules;
mod traps;

use serde_json::Value;
use test_support::project::{Project, Ran};

/// Runs `shrink --write` with the embedded assembler, and returns its first test's results.
#[track_caller]
fn shrink(project: &Project, flags: &str) -> Value {
    let fixed = "shrink --json --write --assembler builtin".split(' ');
    let mut command = project.command_with_tools(&[]);
    command
        .args(fixed.chain(flags.split_whitespace()))
        .env("CRUNCHLAB_CACHE", project.path(".cache"));
    Ran::of(&mut command).expect(0, &[]).json()["tests"][0].clone()
}

fn saved(test: &Value) -> u64 {
    test["bytes_before"].as_u64().unwrap() - test["bytes_after"].as_u64().unwrap()
}
