//! The names of the formats. `formats` has what each does.

use std::fmt;

/// A compression format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Admiral P4kbar V2, for the 6502.
    Apv2,
    /// crunchlab's own format, for the 6502.
    Mix,
    /// Pack-Ice, for the 68000.
    Ice,
    /// ZipCode disk sets, for the 6502.
    ZipCode,
    /// ZX0, version 2, for both processors.
    Zx0,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}
