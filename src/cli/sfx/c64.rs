//! `sfx` for the C64.

use super::Args;
use super::summary::{C64Start, Summary};
use crate::Packed;
use crate::cli::args::number;
use crate::cli::input::{c64_program, self_extracted};
use crate::cli::{Failure, console};
use crate::harness::image::{FileKind, Image, Symbol};
use crate::sfx::Built;
use crate::sfx::c64::{C64, Entry, Options};

fn entry(text: &str, symbols: &[Symbol]) -> Result<Entry, Failure> {
    let refuse = |cause| Failure::bad_input(format!("--entry {text}: {cause}"));
    let labels = Image::default().with_symbols(symbols.to_vec());
    if let Some(value) = labels
        .lookup(text)
        .map_err(|cause| refuse(cause.to_string()))?
    {
        let address = value
            .try_into()
            .map_err(|_| refuse("it is too large".into()));
        return address.map(Entry::Address);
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

pub(super) fn build(
    args: &Args,
    files: &[Vec<u8>],
    symbols: &[Symbol],
) -> Result<(Built, Summary), Failure> {
    let others = [
        ("--memory", args.memory.is_some()),
        ("--stub", args.stub.is_some()),
    ];
    args.refuse_flags("a C64 program", &others)?;
    let mut images = Vec::new();
    for (path, file) in args.inputs.iter().zip(files) {
        if let Some(packed) = Packed::recognise(file) {
            let cause = format!(
                "it is packed as {}, and has no address to load at",
                packed.format()
            );
            return Err(Failure::in_file(path, cause));
        }
        let name = args.name.as_deref().filter(|_| is_disk_or_tape(file));
        images.push(c64_program(path, file, name)?);
    }
    let is_tune = |file: &Vec<u8>| FileKind::of(file) == Some(FileKind::Sid);
    if args.entry.is_none() && files.iter().all(is_tune) {
        let cause =
            "a tune does not start by itself: add the program that plays it, or give --entry";
        return Err(Failure::in_file(&args.inputs[0], cause));
    }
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
            warnings.push(warning);
        }
    }
    let entry = args.entry.as_deref().map(|text| entry(text, symbols));
    let options = Options {
        entry: entry.transpose()?,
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
    let progress = |done| bar.inc(done);
    let plan = C64::new(&images, &options, &progress, args.report.is_some());
    let plan = plan.map_err(|error| args.blame(error))?;
    let (built, mut summary) = args.choose(&[&plan], options.format)?;
    summary.raw_bytes = built.details.raw.len();
    summary.warnings.extend(warnings);
    summary.c64 = Some(C64Start {
        entry: plan.start.entry.address(),
        bank: plan.start.bank.0,
        interrupts: plan.start.interrupts,
        overwrites: built
            .details
            .overwrites
            .iter()
            .map(ToString::to_string)
            .collect(),
    });
    Ok((built, summary))
}
