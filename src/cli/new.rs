//! `crunchlab new`.

use super::{Failure, Outcome};

/// Start a project
#[derive(clap::Args)]
#[command(after_help = "Example:\n  crunchlab new")]
pub(super) struct Args {}

pub(super) fn run(_args: Args) -> Outcome {
    Err(Failure::bad_input("`new` is not written yet"))
}
