//! The command line: one file for each command, and what they share.

mod args;
mod comparison;
mod completions;
mod console;
mod failure;
mod files;
mod info;
mod input;
mod interrupt;
mod new;
mod pack;
mod run;
mod setup;
mod sfx;
mod shrink;
mod spec_args;
mod spec_formats;
mod stress;
mod stub;
mod test;
mod unpack;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use failure::{Failure, Outcome, Verdict};

/// Packers for 6502 and 68000 demos, with generated depackers verified cycle by cycle
#[derive(Parser)]
#[command(
    name = "crunchlab",
    version,
    after_help = "\
Examples:
  crunchlab verify data.bin
  crunchlab sfx intro.prg -o small.prg

Exit status: 0 if all is well, 1 if a check failed, 2 for bad usage or bad input."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Verify(verify::Args),
    Pack(pack::Args),
    Unpack(unpack::Args),
    Info(info::Args),
    Stub(stub::Args),
    Sfx(sfx::Args),
    Run(run::Args),
    Test(test::Args),
    Stress(stress::Args),
    Shrink(shrink::Args),
    New(new::Args),
    Setup(setup::Args),
    Completions(completions::Args),
}

impl Command {
    fn run(self) -> Outcome {
        match self {
            Self::Verify(args) => verify::run(args),
            Self::Pack(args) => pack::run(args),
            Self::Unpack(args) => unpack::run(args),
            Self::Info(args) => info::run(args),
            Self::Stub(args) => stub::run(args),
            Self::Sfx(args) => sfx::run(args),
            Self::Run(args) => run::run(args),
            Self::Test(args) => test::run(args),
            Self::Stress(args) => stress::run(args),
            Self::Shrink(args) => shrink::run(args),
            Self::New(args) => new::run(args),
            Self::Setup(args) => setup::run(args),
            Self::Completions(args) => completions::run(args),
        }
    }
}

/// The `crunchlab` command. It is public for the binary's sake only.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let _scratch = interrupt::clean_up_on_exit();
    match cli.command.run() {
        Ok(verdict) => ExitCode::from(verdict as u8),
        Err(failure) => {
            failure.show();
            failure.exit_code()
        }
    }
}
