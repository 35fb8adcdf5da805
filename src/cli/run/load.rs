//! Telling what kind of program a file is, and putting it into a machine.

use std::error::Error;

use super::{Args, address_of, value_of};
use crate::cli::{Failure, console, files};
use crate::harness::cpu::Register;
use crate::harness::image::{
    FileKind, HunkProgram, Image, SidTune, TosProgram, XexBlock, XexProgram,
};
use crate::harness::machine::{Machine, MachineKind};

/// Where 68000 code goes that has no address of its own.
const DEFAULT_68000_ORIGIN: u32 = 0x1_0000;

/// A machine that is ready to run, and the program in it.
pub(super) struct Loaded {
    pub machine: Machine,
    pub image: Image,
    /// What must still be loaded, and called, before the start.
    pub blocks: Vec<XexBlock>,
    pub start: Start,
}

#[derive(Clone, Copy)]
pub(super) enum Start {
    /// Where its loader has left the program counter.
    AsLoaded,
    /// As a subroutine.
    Call(u32),
    /// As a subroutine, at the address that Atari DOS finds in RUNAD.
    Runad,
    /// At an INITAD routine, and then at RUNAD if a routine has set that.
    Initad(u32),
}

/// The kind of file, which is `None` for a raw binary, and the machine for it.
fn identify(args: &Args, file: &[u8]) -> Result<(Option<FileKind>, MachineKind), String> {
    let known = match args.machine {
        Some(machine) => FileKind::for_cpu(file, machine.cpu()),
        None => FileKind::of(file),
    };
    let kind = known.filter(|&kind| args.origin.is_none() || kind == FileKind::Elf);
    let usual = MachineKind::for_cpu(FileKind::Prg.cpu());
    let machine = args.machine.or(kind.and_then(MachineKind::for_file));
    let machine = machine.unwrap_or(usual);
    let overruled = known.filter(|&it| kind.is_none() && it.is_certain(file));
    let foreign = FileKind::foreign(file, machine.cpu()).map(String::from);
    match foreign.or(overruled.map(|kind| kind.to_string())) {
        Some(what) if args.origin.is_none() => {
            return Err(format!(
                "it is {what}, and no program; --origin would take it as a raw binary"
            ));
        }
        Some(what) => console::warn(format!(
            "{} is {what}, and --origin takes it as a raw binary",
            args.program.display()
        )),
        None => {}
    }
    let is_named = |names: &[&str]| {
        names
            .iter()
            .any(|name| files::has_extension(&args.program, name))
    };
    let kind = match (kind, machine.loads(FileKind::Prg)) {
        _ if file.is_empty() => return Err("the file is empty".into()),
        (Some(FileKind::Elf), true) => {
            return Err(format!("machine {machine} cannot run an ELF file"));
        }
        (Some(kind), _) if !machine.loads(kind) => {
            // The ST's programs are called .prg too.
            let is_namesake = kind == FileKind::Prg && machine.loads(FileKind::Tos);
            let hint = if is_namesake {
                "; a TOS program starts with $601a"
            } else {
                ""
            };
            return Err(format!(
                "it is {kind}, which machine {machine} cannot run{hint}"
            ));
        }
        (None, _) if args.origin.is_some() => None,
        (None | Some(FileKind::Prg), true) if is_named(&["bin", "raw"]) => {
            return Err("a raw binary needs --origin".into());
        }
        (None, true) => Some(FileKind::Prg),
        (None, _) if is_named(&["prg", "tos", "ttp"]) => {
            return Err(
                "it does not start with $601a, as a TOS program does; a raw binary needs --origin"
                    .into(),
            );
        }
        (kind, _) => kind,
    };
    if args.name.is_some() && !matches!(kind, Some(FileKind::D64 | FileKind::T64)) {
        return Err("--name chooses a program in a .d64 or .t64, and it is neither".into());
    }
    Ok((kind, machine))
}

pub(super) fn load(args: &Args) -> Result<Loaded, Failure> {
    let path = &args.program;
    let bad = |cause: &dyn std::fmt::Display| Failure::in_file(path, cause);
    let file = files::read(path, files::MAX_FILE_BYTES)?;
    let (file_kind, kind) = identify(args, &file).map_err(|cause| bad(&cause))?;
    let origin = args
        .origin
        .as_ref()
        .map(|text| value_of("--origin", text, &Image::default()));
    let origin = origin.transpose()?.unwrap_or(DEFAULT_68000_ORIGIN);

    let mut machine = Machine::with_seed(kind, args.seed);
    if let Some(folder) = &args.roms {
        machine.boot_roms(folder).map_err(Failure::bad_input)?;
    }
    let (mut blocks, mut starts_by_initad) = (Vec::new(), false);
    let open = || -> Result<Image, Box<dyn Error>> {
        Ok(match file_kind {
            None => Image::raw(origin, file),
            Some(FileKind::Elf) => Image::from_elf(&file, origin)?,
            Some(FileKind::Xex) => {
                let program = XexProgram::parse(&file)?;
                let image = program.image();
                starts_by_initad = program.starts_by_initad();
                blocks = match args.entry {
                    Some(_) => program.blocks,
                    None => program.before_entry().blocks,
                };
                image
            }
            Some(FileKind::Sid) if args.entry.is_none() => {
                let init = SidTune::parse(&file)?.init;
                let need = "it is a C64 tune (.sid), which needs --entry";
                return Err(format!("{need}: its init routine is at ${init:04x}").into());
            }
            Some(FileKind::Tos) if files::is_accessory(path) => {
                machine.load_accessory(&TosProgram::parse(&file)?)?
            }
            Some(FileKind::Tos) => machine.load_tos(&TosProgram::parse(&file)?)?,
            Some(FileKind::Hunk) => {
                let image = machine.load_hunks(&HunkProgram::parse(&file)?)?;
                image.find_sources(&[path.parent().unwrap_or(".".as_ref())])
            }
            Some(kind) => kind.c64_image(&file, args.name.as_deref())?,
        })
    };
    let mut image = open().map_err(|error| bad(&error))?;
    if let Some(labels) = &args.labels {
        let folders = [labels.parent(), path.parent()].map(|folder| folder.unwrap_or(".".as_ref()));
        let described =
            image.with_debug_file(&files::read(labels, files::MAX_FILE_BYTES)?, &folders);
        image = described.map_err(|error| Failure::in_file(labels, error))?;
    }
    image
        .check_processor(kind.cpu())
        .map_err(|cause| bad(&cause))?;
    image.doubts().iter().for_each(console::warn);
    let given = args
        .entry
        .as_ref()
        .map(|text| address_of("--entry", text, &machine, &image));
    let given = given.transpose()?;
    let entry = given.or(image.entry()).unwrap_or(image.origin());
    let (loaded, start) = match file_kind {
        Some(FileKind::Tos | FileKind::Hunk) => (machine.set(Register::Pc, entry), Start::AsLoaded),
        Some(FileKind::Xex) if given.is_some() => (Ok(()), Start::Call(entry)),
        Some(FileKind::Xex) if starts_by_initad => (Ok(()), Start::Initad(entry)),
        Some(FileKind::Xex) => (Ok(()), Start::Runad),
        None | Some(FileKind::Elf) => {
            let mut bss = image
                .reserved()
                .iter()
                .filter(|_| file_kind == Some(FileKind::Elf));
            let cleared =
                bss.try_for_each(|range| machine.load(range.first(), &vec![0; range.size()]));
            (cleared.and(machine.load_image(&image)), Start::Call(entry))
        }
        Some(_) if given.is_none() && needs_basic(args, &image).map_err(|cause| bad(&cause))? => {
            (machine.load_basic(&image), Start::AsLoaded)
        }
        Some(_) => (machine.load_prg(&image, entry), Start::AsLoaded),
    };
    loaded.map_err(|error| bad(&error))?;
    Ok(Loaded {
        machine,
        image,
        blocks,
        start,
    })
}

/// Whether a C64 program must be started by RUN, and not by a jump.
fn needs_basic(args: &Args, image: &Image) -> Result<bool, String> {
    let is_inside = |entry: u32| entry.wrapping_sub(image.origin()) < image.size() as u32;
    match image.entry() {
        Some(entry) if is_inside(entry) => Ok(false),
        None if !image.starts_with_basic() && image.origin() != 0x801 => Ok(false),
        _ if args.roms.is_some() => Ok(true),
        Some(entry) => Err(format!("its SYS goes to ${entry:04x}, outside the program: give --entry if that is meant")),
        None => Err("its first statement is no SYS with a plain number: give --entry to skip its BASIC, or --roms to run it".into()),
    }
}
