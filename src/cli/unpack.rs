//! `crunchlab unpack`.

use std::path::PathBuf;

use serde_json::json;

use super::input::PackedFiles;
use super::{Outcome, Verdict, console, files};
use crate::text::grouped;

/// Unpack a file of any format
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  crunchlab unpack music.ice -o music.sndh
  crunchlab unpack '1!game' -o game.d64")]
pub(super) struct Args {
    /// A packed file, a program packed by Pack-Ice, or any part of a ZipCode set
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    files::check_json(args.json, &args.output)?;
    let input = PackedFiles::read(&args.input)?;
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
