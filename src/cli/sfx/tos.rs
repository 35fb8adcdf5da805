//! `sfx` for the Atari ST, with Pack-Ice.

use super::summary::Summary;
use super::{Args, Built, m68000};
use crate::Format;
use crate::cli::failure::About;
use crate::cli::{Failure, console};
use crate::harness::AddressRange;
use crate::harness::image::{Symbol, TosProgram};
use crate::harness::machine::MachineKind;
use crate::report::{Listing, Section, Stream};
use crate::sfx::tos::{self, Options};

const HEADER_BYTES: u32 = 28;

/// Whether `file` is a TOS program. A C64 program that loads at $1a60 starts with the same bytes,
/// and is told apart by the options that it needs.
pub(super) fn is_meant(args: &Args, file: &[u8]) -> bool {
    match args.format() {
        Some(Format::Ice) => true,
        _ => tos::is_program(file) && (args.entry.is_none() || TosProgram::parse(file).is_ok()),
    }
}

/// Pack-Ice is the default, unless an option asks for more than it has. With only a limit on the
/// time, it is one of the formats that compete.
pub(super) fn build(args: &Args, file: &[u8], symbols: &[Symbol]) -> Result<Built, Failure> {
    args.refuse_c64_flags("a TOS program")?;
    let is_beyond_ice = args.bare || args.flash || args.memory.is_some();
    let others = || m68000::build(args, "a TOS program", file, symbols);
    match args.format() {
        Some(Format::Ice) => with_ice(args, file, symbols),
        Some(_) => others(),
        None if is_beyond_ice => others(),
        None if args.max_seconds.is_none() || args.stub.is_some() => with_ice(args, file, symbols),
        None => match (others(), with_ice(args, file, symbols)) {
            (Ok(other), Ok(ice)) if ice.bytes.len() < other.bytes.len() => Ok(ice),
            (Ok(other), _) => Ok(other),
            (Err(_), ice) => ice,
        },
    }
}

fn with_ice(args: &Args, file: &[u8], symbols: &[Symbol]) -> Result<Built, Failure> {
    let path = &args.inputs[0];
    args.refuse_flags(
        "Pack-Ice; try --format mix",
        &[
            ("--bare", args.bare),
            ("--flash", args.flash),
            ("--memory", args.memory.is_some()),
        ],
    )?;
    let options = Options {
        stub: args.stub.unwrap_or_default(),
        assembler: args.assembler,
        profile: args.report.is_some(),
        accessory: args.is_accessory(),
    };
    let spinner = console::progress("packing", None);
    let built = tos::build(file, &options).about(path)?;
    drop(spinner);
    let seconds = MachineKind::St.seconds(built.elapsed_cycles);
    if let Some(limit) = args.max_seconds.filter(|&limit| seconds > limit) {
        let hint = if args.stub.is_none() {
            ": try --stub fast"
        } else {
            ""
        };
        return Err(Failure::check(format!(
            "it takes {seconds:.2} seconds to unpack, and the limit is {limit}{hint}"
        ))
        .about(path));
    }

    let mut summary = Summary {
        output: args.output.display().to_string(),
        machine: MachineKind::St.to_string(),
        format: Format::Ice.to_string(),
        assembler: built.assembler.to_string(),
        raw_bytes: file.len(),
        packed_bytes: built.packed_bytes,
        stub_bytes: built.stub_bytes,
        total_bytes: built.bytes.len(),
        cycles: built.cycles,
        elapsed_cycles: built.elapsed_cycles,
        seconds,
        ..Summary::default()
    };
    summary.quicker = args.quicker(&summary, || m68000::with_zx0(args, file));
    // The file is packed whole, so that its text, where symbols count from, follows the header.
    let whole = AddressRange::with_len(0, file.len());
    let in_file = |symbol: &Symbol| {
        let mut moved = symbol.clone();
        moved.value = symbol.value.saturating_add(HEADER_BYTES);
        moved
    };
    let symbols: &Vec<_> = &symbols.iter().map(in_file).collect();
    let section = match &built.profile {
        Some(profile) => Some(Section {
            stream: Some(
                Stream::of(&built.packed)
                    .about(path)?
                    .placed(whole.as_slice(), symbols),
            ),
            listing: Some(Listing::new(&[&built.loader], profile)),
            ..Section::default()
        }),
        None => None,
    };
    Ok(Built {
        bytes: built.bytes,
        summary,
        section,
    })
}
