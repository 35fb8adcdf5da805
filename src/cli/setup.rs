//! `crunchlab setup`.

use super::{Failure, Outcome};

/// Fetch the external assemblers
#[derive(clap::Args)]
#[command(after_help = "Example:\n  crunchlab setup")]
pub(super) struct Args {}

pub(super) fn run(_args: Args) -> Outcome {
    Err(Failure::bad_input("`setup` is not written yet"))
}
