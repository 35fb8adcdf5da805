//! `crunchlab stub`.

use std::path::PathBuf;

use serde_json::json;

use super::args::{self, number, one_of};
use super::input::PackedFiles;
use super::pack::check_owners;
use super::{Failure, Outcome, Verdict, console, files};
use crate::formats::ice::Dialect;
use crate::harness::machine::MachineKind;
use crate::harness::toolchain::Choice;
use crate::text::grouped;
use crate::{Format, StubKind, StubOptions, verify};

/// Generate a depacker, as source or as bytes
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  crunchlab stub --format ice --stub fast --in-place -o unice.s
  crunchlab stub --format zx0 --machine st -o unzx0.s
  crunchlab stub level.mix --origin 0x4000 -o unmix.bin")]
pub(super) struct Args {
    /// A packed file to fit the depacker to: its model for mix, its dialect and picture mode for ice
    packed: Option<PathBuf>,
    /// The file to write: bytes if it ends in .bin, else source; - for standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The format [default: the packed file's]
    #[arg(long, required_unless_present = "packed", value_parser = one_of(Format::all()))]
    format: Option<Format>,
    /// The machine, which chooses the processor [default: the packed file's, or c64, and st for ice]
    #[arg(long, value_parser = one_of(MachineKind::ALL.iter().copied()))]
    machine: Option<MachineKind>,
    /// The fewest bytes, or the fewest cycles
    #[arg(long, default_value_t, value_parser = one_of(StubKind::ALL))]
    stub: StubKind,
    /// Write the output over the packed data
    #[arg(long)]
    in_place: bool,
    /// In place: the bytes that keep the output from reaching unread input [ice: 120]
    #[arg(long, value_name = "BYTES", requires = "in_place", value_parser = number::<usize>)]
    gap: Option<usize>,
    /// The address of the code, where it is not position independent
    #[arg(long, value_name = "ADDR", value_parser = number::<u32>)]
    origin: Option<u32>,
    /// ice: include the picture transform
    #[arg(long)]
    picture: bool,
    /// ice: the dialect to read [default: the packed file's, or v2]
    #[arg(long, value_parser = one_of(Dialect::ALL))]
    dialect: Option<Dialect>,
    /// ca65 and vasm (external), the embedded one (builtin), or the first of those that is there
    #[arg(long, default_value_t, value_parser = args::assembler())]
    assembler: Choice,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    files::check_json(args.json, &args.output)?;
    let read = |path| PackedFiles::read(path, args.format);
    let input = args.packed.as_deref().map(read).transpose()?;
    let packed = input.as_ref().map(|input| &input.packed);
    let format = args.format.or(packed.map(|packed| packed.format()));
    let owners = [
        ("--picture", args.picture, Format::Ice),
        ("--dialect", args.dialect.is_some(), Format::Ice),
    ];
    check_owners(format, &owners)?;
    let format = format.ok_or_else(|| Failure::bad_input("give --format or a packed file"))?;
    verify::machine_for(format, None, args.machine)?;
    let options = StubOptions {
        cpu: args.machine.map(|machine| machine.cpu()),
        kind: args.stub,
        in_place: args.in_place,
        gap: args.gap,
        origin: args.origin,
        picture: args.picture,
        dialect: args.dialect,
    };
    let stub =
        crate::stub(format, &options, packed, args.assembler).map_err(|error| match &input {
            Some(input) => input.blame(error),
            None => error.into(),
        })?;

    let content = match files::has_extension(&args.output, "bin") {
        true => stub.image.bytes(),
        false => stub.source.into_bytes(),
    };
    files::write(
        &args.output,
        &content,
        input.as_ref().map_or(&[], |input| &input.paths),
    )?;
    let (label, size, assembler) = (options.label(), stub.image.size(), stub.assembler);
    if args.json {
        console::print_json(&json!({
            "output": args.output.to_string_lossy(),
            "format": format.to_string(),
            "stub": args.stub.to_string(),
            "in_place": args.in_place,
            "assembler": assembler.to_string(),
            "origin": stub.image.origin(),
            "stub_bytes": size,
        }))?;
    } else if !files::is_stdout(&args.output) {
        let (output, size) = (args.output.display(), grouped(size));
        console::print(format_args!(
            "{output}: {format} {label}, {size} bytes, assembled by {assembler}"
        ))?;
    }
    Ok(Verdict::Passed)
}
