//! Telling what kind of program a file is, and putting it into a machine.

use super::{Args, address_of, value_of};
use crate::cli::{Failure, files};
use crate::harness::Cpu;
use crate::harness::cpu::Register;
use crate::harness::image::{Image, TosProgram};
use crate::harness::machine::{Machine, MachineKind};

/// Where 68000 code goes that has no address of its own.
const DEFAULT_68000_ORIGIN: u32 = 0x1_0000;
#[derive(Clone, Copy, PartialEq, Eq)]
enum FileKind {
    Prg,
    Tos,
    Elf,
    Raw,
}

/// A machine that is ready to run, and the program in it.
pub(super) struct Loaded {
    pub machine: Machine,
    pub image: Image,
    /// The address to call, for a program that is only a subroutine.
    pub call: Option<u32>,
}

fn identify(args: &Args, file: &[u8]) -> (FileKind, MachineKind) {
    let by_magic = match file {
        [0x7f, b'E', b'L', b'F', ..] => Some((FileKind::Elf, MachineKind::M68000)),
        [0x60, 0x1a, ..] if args.origin.is_none() => Some((FileKind::Tos, MachineKind::St)),
        _ => None,
    };
    let kind = args
        .machine
        .or(by_magic.map(|(_, kind)| kind))
        .unwrap_or(MachineKind::C64);
    let file_kind = match by_magic {
        Some((FileKind::Elf, _)) => FileKind::Elf,
        Some((file_kind, _)) if kind.cpu() == Cpu::M68000 => file_kind,
        _ if kind.cpu() == Cpu::Mos6502 && args.origin.is_none() => FileKind::Prg,
        _ => FileKind::Raw,
    };
    (file_kind, kind)
}

pub(super) fn load(args: &Args) -> Result<Loaded, Failure> {
    let path = &args.program;
    let bad = |cause: &dyn std::fmt::Display| Failure::in_file(path, cause);
    let file = files::read(path, files::MAX_FILE_BYTES)?;
    let (file_kind, kind) = identify(args, &file);
    let has_extension = |names: &[&str]| names.iter().any(|name| files::has_extension(path, name));
    let origin = args
        .origin
        .as_ref()
        .map(|text| value_of("--origin", text, &Image::default()))
        .transpose()?;

    let mut machine = Machine::with_seed(kind, args.seed);
    if let Some(folder) = &args.roms {
        machine.boot_roms(folder).map_err(Failure::bad_input)?;
    }
    let mut image = match file_kind {
        _ if file.is_empty() => return Err(bad(&"the file is empty")),
        FileKind::Elf if kind.cpu() != Cpu::M68000 => {
            return Err(bad(&format!("machine {kind} cannot run an ELF file")));
        }
        FileKind::Prg if has_extension(&["bin", "raw"]) => {
            return Err(bad(&"a raw binary needs --origin"));
        }
        FileKind::Raw if origin.is_none() && has_extension(&["prg", "tos", "ttp"]) => {
            return Err(bad(
                &"it does not start with $601a, as a TOS program does; a raw binary needs --origin",
            ));
        }
        FileKind::Prg => Image::from_prg(&file).map_err(|error| bad(&error))?,
        FileKind::Elf => Image::from_elf(&file, origin.unwrap_or(DEFAULT_68000_ORIGIN))
            .map_err(|error| bad(&error))?,
        FileKind::Raw => Image::raw(origin.unwrap_or(DEFAULT_68000_ORIGIN), file),
        FileKind::Tos => {
            let program = TosProgram::parse(&file).map_err(|error| bad(&error))?;
            let loaded = match files::is_accessory(path) {
                true => machine.load_accessory(&program),
                false => machine.load_tos(&program),
            };
            loaded.map_err(|error| bad(&error))?
        }
    };
    if let Some(labels) = &args.labels {
        image = image.with_symbols(files::read_labels(labels)?);
    }
    let entry = match &args.entry {
        Some(text) => address_of("--entry", text, &machine, &image)?,
        None if file_kind == FileKind::Prg
            && image.entry().is_none()
            && image.origin() == 0x801 =>
        {
            return Err(bad(
                &"its BASIC has no SYS with a plain number: give --entry",
            ));
        }
        None => image.entry().unwrap_or(image.origin()),
    };
    let (loaded, call) = match file_kind {
        FileKind::Prg => (machine.load_prg(&image, entry), None),
        FileKind::Tos => (machine.set(Register::Pc, entry), None),
        FileKind::Raw => (machine.load_image(&image), Some(entry)),
        FileKind::Elf => {
            let mut bss = image.reserved().iter();
            let cleared =
                bss.try_for_each(|range| machine.load(range.first(), &vec![0; range.size()]));
            (cleared.and(machine.load_image(&image)), Some(entry))
        }
    };
    loaded.map_err(|error| bad(&error))?;
    Ok(Loaded {
        machine,
        image,
        call,
    })
}
