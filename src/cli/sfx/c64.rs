//! `sfx` for the C64.

use super::summary::{C64Start, Summary};
use super::{Args, Built};
use crate::Format;
use crate::cli::args::number;
use crate::cli::input::{c64_program, self_extracted};
use crate::cli::{Failure, console};
use crate::harness::image::{FileKind, Symbol};
use crate::harness::machine::MachineKind;
use crate::report::{Listing, Section, Stream};
use crate::sfx::c64::{self, Entry, Observer, Options};

fn entry(text: &str, symbols: &[Symbol]) -> Result<Entry, Failure> {
    let refuse = |cause| Failure::bad_input(format!("--entry {text}: {cause}"));
    if let Some(symbol) = symbols.iter().find(|symbol| symbol.name == text) {
        return symbol
            .value
            .try_into()
            .map(Entry::Address)
            .map_err(|_| refuse("it is too large".into()));
    }
    match text.chars().next() {
        _ if text.eq_ignore_ascii_case("basic") => Ok(Entry::Basic),
        Some('$' | '0'..='9') | None => number(text).map(Entry::Address).map_err(refuse),
        Some(_) if symbols.is_empty() => Err(refuse(
            "a symbol needs --labels; a hex address starts with $ or 0x".into(),
        )),
        Some(_) => Err(refuse("the label file has no such symbol".into())),
    }
}

fn is_disk_or_tape(file: &[u8]) -> bool {
    matches!(FileKind::of(file), Some(FileKind::D64 | FileKind::T64))
}

pub(super) fn build(args: &Args, files: &[Vec<u8>], symbols: &[Symbol]) -> Result<Built, Failure> {
    args.refuse_flags("a C64 program", &[("--stub", args.stub.is_some())])?;
    let images = (args.inputs.iter().zip(files))
        .map(|(path, file)| {
            c64_program(
                path,
                file,
                args.name.as_deref().filter(|_| is_disk_or_tape(file)),
            )
        })
        .collect::<Result<Vec<_>, _>>()?;
    if args.name.is_some() && !files.iter().any(|file| is_disk_or_tape(file)) {
        return Err(Failure::bad_input(
            "--name chooses a program in a .d64 or .t64, and no input is one",
        ));
    }
    let mut warnings = Vec::new();
    for (path, image) in args.inputs.iter().zip(&images) {
        if image.starts_with_basic() && self_extracted(image).is_some() {
            let warning = format!(
                "{} is already packed: `crunchlab unpack` gives the program inside, which packs better",
                path.display()
            );
            console::warn(&warning);
            warnings.push(warning);
        }
    }
    let options = Options {
        entry: args
            .entry
            .as_deref()
            .map(|text| entry(text, symbols))
            .transpose()?,
        format: args.format(),
        profile: args.profile,
        bare: args.bare,
        bank: args.bank,
        interrupts: args.interrupts.as_deref().map(|state| state == "on"),
        flash: args.flash,
        max_seconds: args.max_seconds,
        assembler: args.assembler,
    };
    let bar = console::progress("searching", Some(1000));
    let observer = Observer {
        progress: &|done| bar.inc(done),
        profile: args.report.is_some(),
    };
    let built = c64::build_observed(&images, &options, &observer).map_err(|error| {
        let names: Vec<_> = args
            .inputs
            .iter()
            .map(|path| path.display().to_string())
            .collect();
        Failure::from(error).about(names.join(", ").as_ref())
    })?;

    let details = built.details;
    let mut summary = Summary {
        output: args.output.display().to_string(),
        machine: MachineKind::C64.to_string(),
        format: built.format.to_string(),
        assembler: built.assembler.to_string(),
        raw_bytes: details.raw.len(),
        packed_bytes: built.packed_bytes,
        stub_bytes: built.bytes.len() - built.packed_bytes,
        total_bytes: built.bytes.len(),
        cycles: built.cycles,
        elapsed_cycles: built.elapsed_cycles,
        seconds: MachineKind::C64.seconds(built.elapsed_cycles),
        c64: Some(C64Start {
            entry: built.entry.address(),
            bank: built.bank,
            interrupts: built.interrupts,
            overwrites: built.overwrites.iter().map(ToString::to_string).collect(),
            model: details.model,
        }),
        notes: built.notes,
        warnings,
        ..Summary::default()
    };
    summary.quicker = args.quicker(&summary, || {
        let options = Options {
            format: Some(Format::Zx0),
            ..options
        };
        let quick = c64::build(&images, &options).ok()?;
        Some((
            quick.bytes.len(),
            MachineKind::C64.seconds(quick.elapsed_cycles),
        ))
    });
    let section = details.profile.map(|profile| Section {
        stream: Some(Stream::new(details.raw, details.packets).placed(&details.segments, symbols)),
        listing: Some(Listing::new(&[&details.depacker], &profile)),
        memory: details.memory,
        ..Section::default()
    });
    Ok(Built {
        bytes: built.bytes,
        summary,
        section,
    })
}
