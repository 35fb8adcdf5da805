//! `crunchlab new`.

use std::fs;
use std::path::{Path, PathBuf};

use super::args::one_of;
use super::spec_args::DEFAULT_SPEC;
use super::{Failure, Outcome, Verdict, console, files};
use crate::harness::machine::MachineKind;
use crate::harness::toolchain::Choice;
use crate::{Format, StubOptions};

/// The intro and the spec in a folder of `examples/`.
macro_rules! example {
    ($folder:literal) => {
        [
            include_str!(concat!("../../examples/", $folder, "/intro.s")),
            include_str!(concat!("../../examples/", $folder, "/crunchlab.toml")),
        ]
    };
}

/// For each machine: the depacker's format, the example, and the program that its spec writes.
const STARTERS: [(MachineKind, Format, [&str; 2], &str); 3] = [
    (MachineKind::C64, Format::Apv2, example!("c64"), "intro.prg"),
    (MachineKind::St, Format::Ice, example!("st"), "intro.prg"),
    (
        MachineKind::Amiga,
        Format::Zx0,
        example!("amiga"),
        "intro.exe",
    ),
];

/// Start a project: a tiny intro, a depacker to edit, and a spec that tests both
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  crunchlab new demo --machine c64 && crunchlab test demo")]
pub(super) struct Args {
    /// The folder to write to; no file in it is overwritten
    dir: PathBuf,
    /// The computer that the intro is for
    #[arg(long, value_parser = one_of(STARTERS.map(|(machine, ..)| machine)))]
    machine: MachineKind,
}

pub(super) fn run(args: Args) -> Outcome {
    let found = STARTERS
        .iter()
        .find(|(machine, ..)| *machine == args.machine);
    let &(_, format, [intro, spec], program) = found.expect("the flag takes only these machines");
    let options = StubOptions {
        cpu: Some(args.machine.cpu()),
        ..StubOptions::default()
    };
    let depacker = crate::stub(format, &options, None, Choice::Builtin)?.source;
    let contents = [intro, &depacker, spec];
    let paths = ["intro.s", "depack.s", DEFAULT_SPEC].map(|name| args.dir.join(name));

    // The spec's first run writes the program.
    let built = args.dir.join(program);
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
