//! The formats, and how hard to try.

use std::fmt;

use crate::codec::Codec;
use crate::{apv2, ice, mix, zipcode};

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

/// Every format with its name and its codec, in the order in which files are recognised.
const FORMATS: &[(Format, &str, &dyn Codec)] = &[
    (Format::Apv2, "apv2", &apv2::codec::Apv2),
    (Format::Mix, "mix", &mix::codec::Mix),
    (Format::Ice, "ice", &ice::codec::Ice),
    (Format::ZipCode, "zipcode", &zipcode::codec::ZipCode),
];

impl Format {
    /// Every format.
    pub fn all() -> impl Iterator<Item = Self> {
        FORMATS.iter().map(|&(format, ..)| format)
    }

    pub(crate) fn codec(self) -> &'static dyn Codec {
        self.entry().2
    }

    fn entry(self) -> &'static (Self, &'static str, &'static dyn Codec) {
        FORMATS
            .iter()
            .find(|entry| entry.0 == self)
            .expect("every format is listed")
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.entry().1)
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

impl Profile {
    pub(crate) const ALL: [Self; 3] = [Self::Instant, Self::Balanced, Self::Optimal];
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Instant => "instant",
            Self::Balanced => "balanced",
            Self::Optimal => "optimal",
        })
    }
}
