//! Which assembler runs, and where it is installed.

use std::path::PathBuf;
use std::str::FromStr;
use std::{env, fmt};

use super::{Assembler, Error};
use crate::Cpu;
use crate::store::{cache_dir, setting};
use crate::syntax::Syntax;

impl Assembler {
    /// Where it is installed: the path in a variable such as `CRUNCHLAB_CA65`, else on the
    /// `PATH`, else where [`install_vasm`](super::install_vasm) puts it. The embedded one has none.
    pub fn location(self) -> Result<Option<PathBuf>, Error> {
        match self {
            Self::Ca65 => ld65().and_then(|_| ca65()).map(Some),
            Self::Vasm => vasm().map(Some),
            Self::Builtin => Ok(None),
            Self::Acme => acme().map(Some),
            Self::Tass64 => tass64().map(Some),
            Self::Dasm => dasm().map(Some),
        }
    }
}

/// Which kind of assembler to use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Choice {
    /// ca65 or vasm if it is installed, else the embedded one.
    #[default]
    Auto,
    /// ca65 or vasm.
    External,
    /// The embedded one.
    Builtin,
}

impl Choice {
    /// The assembler that this choice means for `cpu` on this computer.
    pub fn resolve(self, cpu: Cpu) -> Result<Assembler, Error> {
        if self == Self::Builtin {
            return Ok(Assembler::Builtin);
        }
        let external = match Syntax::usual(cpu) {
            Syntax::Vasm => Assembler::Vasm,
            _ => Assembler::Ca65,
        };
        match external.location() {
            Err(Error::Missing { .. }) if self == Self::Auto => Ok(Assembler::Builtin),
            found => found.map(|_| external),
        }
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::External => "external",
            Self::Builtin => "builtin",
        })
    }
}

impl FromStr for Choice {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        [Self::Auto, Self::External, Self::Builtin]
            .into_iter()
            .find(|choice| choice.to_string() == name)
            .ok_or_else(|| format!("`{name}` is not auto, external or builtin"))
    }
}

const GET_CC65: &str = "install cc65 (`apt install cc65`, `brew install cc65`, or from \
     https://cc65.github.io), or set CRUNCHLAB_CA65";
const GET_VASM: &str = "run `crunchlab setup`, put vasmm68k_mot on the PATH, or set CRUNCHLAB_VASM";

const GET_ACME: &str = "`apt install acme`, `brew install acme`, or get it from \
     https://sourceforge.net/projects/acme-crossass and put it on the PATH or in CRUNCHLAB_ACME";
const GET_64TASS: &str = "`apt install 64tass`, `brew install tass64`, or get it from \
     https://sourceforge.net/projects/tass64 and put it on the PATH or in CRUNCHLAB_64TASS";
const GET_DASM: &str = "`apt install dasm`, `brew install dasm`, or get it from \
     https://dasm-assembler.github.io and put it on the PATH or in CRUNCHLAB_DASM";

pub(super) fn acme() -> Result<PathBuf, Error> {
    find("acme", "CRUNCHLAB_ACME", None, GET_ACME)
}

pub(super) fn tass64() -> Result<PathBuf, Error> {
    find("64tass", "CRUNCHLAB_64TASS", None, GET_64TASS)
}

pub(super) fn dasm() -> Result<PathBuf, Error> {
    find("dasm", "CRUNCHLAB_DASM", None, GET_DASM)
}

pub(super) fn ca65() -> Result<PathBuf, Error> {
    find("ca65", "CRUNCHLAB_CA65", None, GET_CC65)
}

pub(super) fn ld65() -> Result<PathBuf, Error> {
    let name = format!("ld65{}", env::consts::EXE_SUFFIX);
    let beside_ca65 = ca65()?.with_file_name(name);
    find("ld65", "CRUNCHLAB_LD65", Some(beside_ca65), GET_CC65)
}

pub(super) fn vasm() -> Result<PathBuf, Error> {
    find("vasmm68k_mot", "CRUNCHLAB_VASM", cached_vasm(), GET_VASM)
}

pub(super) fn cached_vasm() -> Option<PathBuf> {
    Some(cache_dir()?.join("vasmm68k_mot.wasm"))
}

fn find(
    tool: &'static str,
    variable: &'static str,
    fallback: Option<PathBuf>,
    advice: &'static str,
) -> Result<PathBuf, Error> {
    match setting(variable) {
        // The tool runs in another folder.
        Some(path) if path.is_file() => std::path::absolute(&path).map_err(Error::file(path)),
        // A wrong setting must not quietly change the assembler.
        Some(path) => Err(Error::Tool {
            tool: variable,
            cause: format!("names {}, which is not a file", path.display()),
        }),
        None => (which::which(tool).ok())
            .or(fallback.filter(|path| path.is_file()))
            .ok_or(Error::Missing { tool, advice }),
    }
}
