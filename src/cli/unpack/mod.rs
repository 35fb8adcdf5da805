//! `crunchlab unpack`.

mod c64;

use std::path::PathBuf;

use serde_json::json;

use super::args::{number, one_of};
use super::input::{Input, kind_of, not_packed};
use super::{Failure, Outcome, Verdict, console, files};
use crate::Format;
use crate::harness::image::FileKind;
use crate::text::grouped;

/// Unpack a file of any format, or any packer's C64 self-extractor
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  crunchlab unpack music.ice -o music.sndh
  crunchlab unpack crunched.prg -o plain.prg
  crunchlab unpack '1!game' -o game.d64")]
pub(super) struct Args {
    /// A packed file, a program packed by Pack-Ice, a C64 self-extractor, or any part of a ZipCode set
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The format, for a ZX0 file whose name does not end in .zx0 [default: by its magic]
    #[arg(long, value_parser = one_of(Format::all()))]
    format: Option<Format>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,

    /// The program to take from a .d64 or .t64 [default: the first]
    #[arg(long, help_heading = "C64 self-extractors")]
    name: Option<String>,
    /// Where the self-extractor starts [default: its SYS address, or its first byte]
    #[arg(long, value_name = "ADDR", value_parser = number::<u16>, help_heading = "C64 self-extractors")]
    entry: Option<u16>,
}

pub(super) fn run(args: Args) -> Outcome {
    files::check_json(args.json, &args.output)?;
    let has_c64_flags = args.name.is_some() || args.entry.is_some();
    let input = match Input::read_as(&args.input, args.format)? {
        Input::Packed(_) if has_c64_flags => {
            let cause = "--name and --entry apply only to a C64 self-extractor";
            return Err(Failure::in_file(&args.input, cause));
        }
        Input::Packed(input) => input,
        Input::Plain(file) => {
            let kind = kind_of(&args.input, &file).filter(|&kind| kind != FileKind::Sid);
            let is_for_c64 = kind.is_some_and(|kind| kind.cpu() == FileKind::Prg.cpu());
            return match is_for_c64 || has_c64_flags {
                true => c64::run(&args, &file),
                false => Err(not_packed(&args.input, &file)),
            };
        }
    };
    let raw = input.unpack()?;
    files::write(&args.output, &raw, &input.paths)?;
    let (format, packed_bytes) = (input.packed.format(), input.packed.size());
    if args.json {
        console::print_json(&json!({
            "input": args.input.to_string_lossy(),
            "output": args.output.to_string_lossy(),
            "format": format.to_string(),
            "raw_bytes": raw.len(),
            "packed_bytes": packed_bytes,
        }))?;
    } else if !files::is_stdout(&args.output) {
        let (output, from, to) = (
            args.output.display(),
            grouped(packed_bytes),
            grouped(raw.len()),
        );
        console::print(format_args!(
            "{output}: {to} bytes, from {from} of {format}"
        ))?;
    }
    Ok(Verdict::Passed)
}
