//! `unpack` for a C64 self-extractor.

use serde_json::json;

use super::Args;
use crate::cli::info::segments;
use crate::cli::input::{c64_program, self_extracted};
use crate::cli::sfx::c64_start;
use crate::cli::{Failure, Outcome, Verdict, console, files};
use crate::harness::image::Image;
use crate::harness::machine::{Extracted, NotExtracted};
use crate::text::grouped;

pub(super) fn run(args: &Args, file: &[u8]) -> Outcome {
    let inputs = std::slice::from_ref(&args.input);
    files::check_output(&args.output, inputs)?;
    let packed = c64_program(&args.input, file, args.name.as_deref())?;
    let spinner = console::progress("running", None);
    let program = Extracted::by_running(&packed, args.entry.map(u32::from)).map_err(|error| {
        let cause = match error {
            NotExtracted::NoStart => format!("{error}: if it is a self-extractor, give --entry"),
            _ => format!("not a packed file, or no self-extractor that runs without ROMs: {error}"),
        };
        Failure::in_file(&args.input, cause)
    })?;
    let (image, entry) = (&program.image, program.entry);
    let (bank, interrupts) = (program.bank, program.interrupts);
    let prg = [&(image.origin() as u16).to_le_bytes()[..], &image.bytes()].concat();
    let is_packed_again = Image::from_prg(&prg)
        .is_ok_and(|it| it.starts_with_basic() && self_extracted(&it).is_some());
    drop(spinner);
    files::write(&args.output, &prg, inputs)?;

    if program.is_only_moved {
        console::warn("the program was only moved into place, so it may not have been packed");
    }
    if is_packed_again {
        console::warn("the result is a self-extractor too: unpack it again");
    }
    let packed_bytes = packed.size() + 2;
    let (output, from, to) = (
        args.output.display(),
        grouped(packed_bytes),
        grouped(prg.len()),
    );
    let text = format!(
        "{output}: {to} bytes, from {from} of a C64 self-extractor\n  holds   {}\n  starts  {}",
        segments(image).join(", "),
        c64_start(entry, bank, interrupts),
    );
    if args.json {
        console::print_json(&json!({
            "input": args.input.to_string_lossy(),
            "output": args.output.to_string_lossy(),
            "format": "c64-sfx",
            "raw_bytes": prg.len(),
            "packed_bytes": packed_bytes,
            "segments": segments(image),
            "entry": entry,
            "bank": bank,
            "interrupts": interrupts,
            "cycles": program.cycles,
        }))?;
    } else if files::is_stdout(&args.output) {
        console::note(text);
    } else {
        console::print(text)?;
    }
    Ok(Verdict::Passed)
}
