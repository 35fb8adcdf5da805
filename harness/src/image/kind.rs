//! Tells a program file by its content. Every command asks here.

use std::fmt;

use super::{Image, ImageError, SidTune, StoredProgram, TosProgram, XexProgram};
use super::{commodore, foreign, sid};
use crate::Cpu;

/// A kind of file that holds a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FileKind {
    /// A C64 program. Only one that starts with BASIC can be told by its content.
    Prg,
    /// A C64 program in PC64's container.
    P00,
    /// A C64 tape.
    T64,
    /// A C64 disk.
    D64,
    /// A C64 cartridge, which no command can use.
    Cartridge,
    /// An Atari 8-bit executable.
    Xex,
    /// An Atari ST program.
    Tos,
    /// An ELF object or executable.
    Elf,
    /// An Amiga executable.
    Hunk,
    /// A C64 tune, as PSID or RSID.
    Sid,
}

impl FileKind {
    /// What `file` is, damaged or not, if its content says so.
    pub fn of(file: &[u8]) -> Option<Self> {
        let opens = |text: &str| {
            file.get(..text.len())
                .is_some_and(|own| own.eq_ignore_ascii_case(text.as_bytes()))
        };
        Some(match file {
            _ if opens("C64File\0") => Self::P00,
            _ if opens("C64 CARTRIDGE") => Self::Cartridge,
            _ if opens("C64S tape") || opens("C64 tape") => Self::T64,
            _ if sid::is_sid(file) => Self::Sid,
            _ if commodore::d64_sectors(file).is_some() && !is_68000(file) => Self::D64,
            [0x7f, b'E', b'L', b'F', ..] => Self::Elf,
            [0x60, 0x1a, ..] => Self::Tos,
            [0, 0, 0x03, 0xf3, ..] => Self::Hunk,
            // A .prg at $ffff would hold one byte.
            [0xff, 0xff, _, _, ..] => Self::Xex,
            _ if Image::from_prg(file).is_ok_and(|image| image.starts_with_basic()) => Self::Prg,
            _ => return None,
        })
    }

    /// Like [`of`](Self::of), for a file that is to run on `cpu`. A .prg or a raw binary may begin
    /// with any bytes, so another processor's short signature counts only if the rest fits too.
    pub fn for_cpu(file: &[u8], cpu: Cpu) -> Option<Self> {
        Self::of(file).filter(|kind| cpu.runs_code_for(kind.cpu()) || kind.is_certain(file))
    }

    /// Whether more than the first bytes of `file` show it to be of this kind, which [`of`](Self::of) gave.
    pub fn is_certain(self, file: &[u8]) -> bool {
        match self {
            Self::Prg => Image::from_prg(file).is_ok_and(|image| image.sys_call().is_some()),
            Self::Xex => XexProgram::parse(file).is_ok(),
            Self::Tos => TosProgram::parse(file).is_ok_and(|program| !program.text.is_empty()),
            _ => true,
        }
    }

    /// What `file` is, in words that follow "it is", if it is of none of these kinds and plainly no
    /// .prg or raw code for `cpu` either: "a ZIP archive", "a NES cartridge (.nes)" or "text".
    pub fn foreign(file: &[u8], cpu: Cpu) -> Option<&'static str> {
        // This one is code for the ST, which begins with a branch to its first routine.
        let is_sndh = file.get(12..16) == Some(b"SNDH") && !cpu.runs_code_for(Self::Tos.cpu());
        let name = foreign::name(file).or(is_sndh.then_some("an Atari ST tune (.sndh)"));
        name.filter(|_| !Self::of(file).is_some_and(|it| it.is_certain(file)))
    }

    /// The processor that such a program is for.
    pub fn cpu(self) -> Cpu {
        match self {
            Self::Tos | Self::Elf | Self::Hunk => Cpu::M68000,
            _ => Cpu::Mos6502,
        }
    }

    /// Its usual extension, which is also its name in JSON.
    pub fn name(self) -> &'static str {
        [
            "prg", "p00", "t64", "d64", "crt", "xex", "tos", "elf", "hunk", "sid",
        ][self as usize]
    }

    /// The programs in a .p00, .t64 or .d64, in the order of its directory. Other kinds hold none.
    pub fn programs(self, file: &[u8]) -> Result<Vec<StoredProgram>, ImageError> {
        match (self, commodore::d64_sectors(file)) {
            (Self::P00, _) => commodore::read_p00(file),
            (Self::T64, _) => commodore::read_t64(file),
            (Self::D64, Some(disk)) => commodore::read_d64(disk),
            _ => Ok(Vec::new()),
        }
    }

    /// The bytes of the .prg file that `file` is or holds: the one with this `name`, or else the
    /// first, as `LOAD"*"` takes it. A tune loses its header. The error is a sentence for people.
    pub fn c64_program(self, file: &[u8], name: Option<&str>) -> Result<Vec<u8>, String> {
        self.choose(file, name)?
            .prg
            .map_err(|error| error.to_string())
    }

    /// [`c64_program`](Self::c64_program) as an image, with any [`doubts`](Image::doubts) about its size.
    pub fn c64_image(self, file: &[u8], name: Option<&str>) -> Result<Image, String> {
        let StoredProgram { prg, doubt, .. } = self.choose(file, name)?;
        let image = prg.and_then(|prg| Image::from_prg(&prg));
        let mut image = image.map_err(|error| error.to_string())?;
        image.doubts.extend(doubt);
        Ok(image)
    }

    fn choose(self, file: &[u8], name: Option<&str>) -> Result<StoredProgram, String> {
        let nameless = |prg| Ok(StoredProgram::new(&[], Ok(prg)));
        let not_for_c64 =
            |what: &dyn fmt::Display| format!("it is {what}, and no program that a C64 can load");
        match (self, name) {
            (Self::P00 | Self::T64 | Self::D64, _) => {}
            (Self::Prg, None) => {
                return match Self::foreign(file, self.cpu()) {
                    Some(what) => Err(not_for_c64(&what)),
                    None => nameless(file.to_vec()),
                };
            }
            (Self::Sid, None) => {
                let tune = SidTune::parse(file).map_err(|error| error.to_string())?;
                return nameless(tune.image.to_prg());
            }
            (Self::Prg | Self::Sid, Some(_)) => {
                return Err("it is one program, and no disk or tape to choose from".into());
            }
            _ => return Err(not_for_c64(&self)),
        }
        let programs = self.programs(file).map_err(|error| error.to_string())?;
        let is_meant = |program: &&StoredProgram| {
            name.is_none_or(|name| program.name.eq_ignore_ascii_case(name))
        };
        match (programs.iter().find(is_meant), name) {
            (Some(program), _) => Ok(program.clone()),
            (None, Some(name)) if !programs.is_empty() => {
                let names: Vec<_> = programs
                    .iter()
                    .map(|program| format!("\"{}\"", program.name))
                    .collect();
                Err(format!(
                    "it holds no program \"{name}\", only {}",
                    names.join(", ")
                ))
            }
            (None, _) => Err(format!("it is {self} that holds no program")),
        }
    }
}

fn is_68000(file: &[u8]) -> bool {
    file.starts_with(b"\x7fELF")
        || file.starts_with(&[0, 0, 0x03, 0xf3])
        || TosProgram::parse(file).is_ok()
}

/// With its article, as in "it is a C64 disk (.d64)".
impl fmt::Display for FileKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Prg => "a C64 program (.prg)",
            Self::P00 => "a C64 program in a PC64 file (.p00)",
            Self::T64 => "a C64 tape (.t64)",
            Self::D64 => "a C64 disk (.d64)",
            Self::Cartridge => "a C64 cartridge (.crt)",
            Self::Xex => "an Atari 8-bit executable (.xex)",
            Self::Tos => "a TOS program",
            Self::Elf => "an ELF file",
            Self::Hunk => "an Amiga executable",
            Self::Sid => "a C64 tune (.sid)",
        })
    }
}
