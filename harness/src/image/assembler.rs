//! What made an image.

use std::fmt;

/// An assembler that the harness can drive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Assembler {
    /// ca65 and ld65, from cc65.
    Ca65,
    /// vasm with Motorola syntax, native or as WebAssembly.
    Vasm,
    /// The embedded rsasm.
    Builtin,
    /// ACME.
    Acme,
    /// 64tass.
    Tass64,
    /// dasm.
    Dasm,
}

impl Assembler {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ca65 => "ca65",
            Self::Vasm => "vasm",
            Self::Builtin => "rsasm",
            Self::Acme => "acme",
            Self::Tass64 => "64tass",
            Self::Dasm => "dasm",
        }
    }
}

impl fmt::Display for Assembler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
