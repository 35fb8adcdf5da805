//! `crunchlab sfx`.

use super::{Failure, Outcome};

/// Make a self-extracting program
#[derive(clap::Args)]
#[command(after_help = "Example:\n  crunchlab sfx")]
pub(super) struct Args {}

pub(super) fn run(_args: Args) -> Outcome {
    Err(Failure::bad_input("`sfx` is not written yet"))
}
