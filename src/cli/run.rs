//! `crunchlab run`.

use super::{Failure, Outcome};

/// Run a program on an emulated machine
#[derive(clap::Args)]
#[command(after_help = "Example:\n  crunchlab run")]
pub(super) struct Args {}

pub(super) fn run(_args: Args) -> Outcome {
    Err(Failure::bad_input("`run` is not written yet"))
}
