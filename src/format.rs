//! The formats, and how hard to try.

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
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Apv2 => "apv2",
            Self::Mix => "mix",
            Self::Ice => "ice",
            Self::ZipCode => "zipcode",
        })
    }
}

/// How much time an encoder spends on a smaller result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Profile {
    /// For the edit-and-run loop.
    Instant,
    /// Nearly the smallest, in seconds.
    Balanced,
    /// The smallest that we can find.
    #[default]
    Optimal,
}
