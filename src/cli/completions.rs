//! `crunchlab completions`.

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, Outcome, Verdict, console};

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  crunchlab completions bash > ~/.local/share/bash-completion/completions/crunchlab
  crunchlab completions fish > ~/.config/fish/completions/crunchlab.fish")]
pub(super) struct Args {
    /// The shell
    shell: Shell,
}

pub(super) fn run(args: Args) -> Outcome {
    // Buffered, because the generators panic on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "crunchlab", &mut script);
    console::print_bytes(&script)?;
    Ok(Verdict::Passed)
}
