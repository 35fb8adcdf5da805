//! `sfx` for the Atari ST and the Amiga.

use super::Args;
use super::summary::Summary;
use crate::cli::failure::About;
use crate::cli::{Failure, console, files};
use crate::harness::image::{HunkProgram, TosProgram};
use crate::sfx::m68000::{self, M68000, is_amiga_program};
use crate::sfx::tos::{self, WholeFile};
use crate::sfx::{Built, Plan};
use crate::text::grouped;

/// Fewer zeros than this after a program only fill up a block of its linker or of a transfer.
const PADDING_BYTES: usize = 128;

/// Whether `file` is for one of these. A C64 program that loads at $1a60 starts as a TOS program
/// does, and is told apart by the options that it needs.
pub(super) fn is_meant(args: &Args, file: &[u8]) -> bool {
    let is_tos = tos::is_program(file) && (args.entry.is_none() || TosProgram::parse(file).is_ok());
    is_tos || is_amiga_program(file)
}

pub(super) fn build(args: &Args, file: &[u8]) -> Result<(Built, Summary), Failure> {
    let (path, is_tos) = (&args.inputs[0], !is_amiga_program(file));
    let program = if is_tos {
        "a TOS program"
    } else {
        "an Amiga program"
    };
    let for_c64 = [
        ("--entry", args.entry.is_some()),
        ("--name", args.name.is_some()),
        ("--bank", args.bank.is_some()),
        ("--interrupts", args.interrupts.is_some()),
    ];
    args.refuse_flags(program, &for_c64)?;

    // Pack-Ice is the default on the ST, unless an option asks for more than it has. With only a
    // limit on the time, it is one of the formats that compete.
    let beyond_ice = [
        ("--bare", args.bare),
        ("--flash", args.flash),
        ("--memory", args.memory.is_some()),
    ];
    let may_be_ice = is_tos && !beyond_ice.iter().any(|&(_, is_given)| is_given);
    let is_default = may_be_ice && (args.max_seconds.is_none() || args.stub.is_some());
    let format = args.format().or(is_default.then_some(tos::FORMAT));
    if is_tos && format == Some(tos::FORMAT) {
        args.refuse_flags("Pack-Ice; try --format mix", &beyond_ice)?;
    } else {
        let program = format!("{program} without Pack-Ice");
        args.refuse_flags(&program, &[("--stub", args.stub.is_some())])?;
    }

    let usual = m68000::Options::default();
    let options = m68000::Options {
        format,
        profile: args.profile,
        bare: args.bare,
        flash: args.flash,
        max_seconds: args.max_seconds,
        memory_bytes: args.memory.unwrap_or(usual.memory_bytes),
        accessory: files::is_accessory(path) || files::is_accessory(&args.output),
        assembler: args.assembler,
        count_cycles: args.report.is_some(),
    };
    let ice_options = tos::Options {
        stub: args.stub.unwrap_or_default(),
        assembler: args.assembler,
        profile: options.count_cycles,
        accessory: options.accessory,
    };
    let _spinner = console::progress("packing", None);
    let plan = M68000::new(file, &options).about(path)?;
    let ice = may_be_ice.then(|| WholeFile::new(file, &ice_options));
    let ice = ice.transpose().about(path)?;
    let mut plans: Vec<&dyn Plan> = vec![&plan];
    plans.extend(ice.as_ref().map(|ice| ice as &dyn Plan));
    let (built, mut summary) = args.choose(&plans, format)?;
    summary.raw_bytes = file.len();
    let appended_bytes = match is_tos {
        true => TosProgram::parse(file).map(|it| it.appended_bytes),
        false => HunkProgram::parse(file).map(|it| it.appended_bytes),
    };
    let appended = &file[file.len() - appended_bytes.unwrap_or(0)..];
    if appended.len() >= PADDING_BYTES || appended.iter().any(|&byte| byte != 0) {
        summary.warnings.push(format!(
            "{} has {} bytes appended after the program. If it reads them from its own file, it will not find them in the packed one",
            path.display(),
            grouped(appended.len())
        ));
    }
    Ok((built, summary))
}
