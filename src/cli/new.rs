//! `crunchlab new`.

use std::fs;
use std::path::{Path, PathBuf};

use super::args::one_of;
use super::spec_args::DEFAULT_SPEC;
use super::{Failure, Outcome, Verdict, console, files};
use crate::harness::machine::MachineKind;
use crate::harness::toolchain::Choice;
use crate::{Format, StubOptions};

/// Start a project: a tiny intro, a depacker to edit, and a spec that tests both
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  crunchlab new demo --machine c64 && crunchlab test demo")]
pub(super) struct Args {
    /// The folder to write to; no file in it is overwritten
    dir: PathBuf,
    /// The computer that the intro is for
    #[arg(long, value_parser = one_of([MachineKind::C64, MachineKind::St, MachineKind::Amiga]))]
    machine: MachineKind,
}

pub(super) fn run(args: Args) -> Outcome {
    let (format, intro, spec) = match args.machine {
        MachineKind::St => (
            Format::Ice,
            include_str!("../../examples/st/intro.s"),
            include_str!("../../examples/st/crunchlab.toml"),
        ),
        MachineKind::Amiga => (
            Format::Zx0,
            include_str!("../../examples/amiga/intro.s"),
            include_str!("../../examples/amiga/crunchlab.toml"),
        ),
        _ => (
            Format::Apv2,
            include_str!("../../examples/c64/intro.s"),
            include_str!("../../examples/c64/crunchlab.toml"),
        ),
    };
    let options = StubOptions {
        cpu: Some(args.machine.cpu()),
        ..StubOptions::default()
    };
    let depacker = crate::stub(format, &options, None, Choice::Builtin)?.source;
    let contents = [intro, &depacker, spec];
    let paths = ["intro.s", "depack.s", DEFAULT_SPEC].map(|name| args.dir.join(name));

    // The spec's first run writes the program.
    let built = args.dir.join(match args.machine {
        MachineKind::Amiga => "intro.exe",
        _ => "intro.prg",
    });
    let mut claimed = paths.iter().chain([&built]);
    if let Some(taken) = claimed.find(|path| path.symlink_metadata().is_ok()) {
        return Err(Failure::in_file(
            taken,
            "it exists already: choose another folder",
        ));
    }
    fs::create_dir_all(&args.dir)
        .map_err(|error| Failure::in_file(&args.dir, format!("cannot make the folder: {error}")))?;
    let outputs = paths
        .iter()
        .map(PathBuf::as_path)
        .zip(contents.map(str::as_bytes));
    files::write_all(&outputs.collect::<Vec<(&Path, _)>>(), &[])?;
    console::print(format_args!(
        "{}: wrote intro.s, depack.s ({format}) and {DEFAULT_SPEC}\nRun `crunchlab test` there.",
        args.dir.display()
    ))?;
    Ok(Verdict::Passed)
}
