//! `crunchlab test`.

use super::{Failure, Outcome};

/// Test your own routines against a spec
#[derive(clap::Args)]
#[command(after_help = "Example:\n  crunchlab test")]
pub(super) struct Args {}

pub(super) fn run(_args: Args) -> Outcome {
    Err(Failure::bad_input("`test` is not written yet"))
}
