//! `sfx` for the Amiga, and for the Atari ST in any format but Pack-Ice.

use super::summary::{Needs, Summary};
use super::{Args, Built};
use crate::Format;
use crate::cli::failure::About;
use crate::cli::{Failure, console};
use crate::harness::AddressRange;
use crate::harness::image::Symbol;
use crate::report::{Listing, Section, Stream};
use crate::sfx::m68000::{self, Options};

fn options(args: &Args) -> Options {
    let usual = Options::default();
    Options {
        format: args.format(),
        profile: args.profile,
        bare: args.bare,
        flash: args.flash,
        max_seconds: args.max_seconds,
        memory_bytes: args.memory.unwrap_or(usual.memory_bytes),
        accessory: args.is_accessory(),
        assembler: args.assembler,
        count_cycles: args.report.is_some(),
    }
}

/// The bytes and seconds of `file` as ZX0.
pub(super) fn with_zx0(args: &Args, file: &[u8]) -> Option<(usize, f64)> {
    let options = Options {
        format: Some(Format::Zx0),
        count_cycles: false,
        ..options(args)
    };
    let built = m68000::build(file, &options).ok()?;
    Some((
        built.bytes.len(),
        built.machine.seconds(built.elapsed_cycles),
    ))
}

pub(super) fn build(
    args: &Args,
    program: &str,
    file: &[u8],
    labels: &[Symbol],
) -> Result<Built, Failure> {
    args.refuse_c64_flags(program)?;
    args.refuse_flags(
        &format!("{program} without Pack-Ice"),
        &[("--stub", args.stub.is_some())],
    )?;
    let spinner = console::progress("searching", None);
    let built = m68000::build(file, &options(args)).about(&args.inputs[0])?;
    drop(spinner);

    let mut summary = Summary {
        output: args.output.display().to_string(),
        machine: built.machine.to_string(),
        format: built.format.to_string(),
        assembler: built.assembler.to_string(),
        raw_bytes: file.len(),
        packed_bytes: built.packed_bytes,
        stub_bytes: built.bytes.len() - built.packed_bytes,
        total_bytes: built.bytes.len(),
        cycles: built.cycles,
        elapsed_cycles: built.elapsed_cycles,
        seconds: built.machine.seconds(built.elapsed_cycles),
        needs: Some(Needs {
            memory_bytes: built.memory_bytes,
            model: built.model,
        }),
        notes: built.notes,
        ..Summary::default()
    };
    summary.quicker = args.quicker(&summary, || with_zx0(args, file));
    let details = built.details;
    let section = built.profile.map(|profile| {
        // A label file counts from the program's first byte, and replaces its own symbols.
        let mut symbols = labels.to_vec();
        symbols
            .iter_mut()
            .for_each(|label| label.value = label.value.saturating_add(details.entry));
        let symbols = if symbols.is_empty() {
            details.symbols
        } else {
            symbols
        };
        let whole = AddressRange::with_len(0, details.raw.len());
        let code: Vec<_> = [&built.loader]
            .into_iter()
            .chain(&details.second_stage)
            .collect();
        Section {
            listing: Some(Listing::new(&code, &profile)),
            stream: Some(
                Stream::new(details.raw, details.packets).placed(whole.as_slice(), &symbols),
            ),
            memory: details.memory,
            ..Section::default()
        }
    });
    Ok(Built {
        bytes: built.bytes,
        summary,
        section,
    })
}
