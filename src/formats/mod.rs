//! The formats: a folder for each, the traits that they implement, and their list.

mod apv2;
mod codec;
mod depackers;
mod description;
pub(crate) mod frame6502;
pub(crate) mod frame68000;
pub mod ice;
mod mix;
mod options;
mod output;
mod packed;
mod packet;
pub(crate) mod zipcode;
mod zx0;

use std::fmt;

use crate::Error;
use crate::harness::Cpu;
pub(crate) use codec::Codec;
pub(crate) use depackers::{Assembled, Call, Depacker, Depackers};
pub(crate) use description::Description;
pub use options::{PackOptions, PictureMode, Profile, StubKind, StubOptions};
use output::Output;
pub use packed::{Packed, pack, unpack};
pub(crate) use packet::{Packet, PacketKind};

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

/// Every format with its name and its codec, in the order in which files are recognised.
const FORMATS: &[(Format, &str, &dyn Codec)] = &[
    (Format::Apv2, "apv2", &apv2::codec::Apv2),
    (Format::Mix, "mix", &mix::codec::Mix),
    (Format::Ice, "ice", &ice::codec::Ice),
    (Format::ZipCode, "zipcode", &zipcode::codec::ZipCode),
    (Format::Zx0, "zx0", &zx0::codec::Zx0),
];

impl Format {
    /// The one that unpacks soonest, which is shown beside a slow self-extractor.
    pub(crate) const QUICKEST: Self = Self::Zx0;
    /// The one that most often gives the smallest self-extractor. It is tried first, and wins a tie.
    pub(crate) const SMALLEST: Self = Self::Mix;

    /// Every format.
    pub fn all() -> impl Iterator<Item = Self> {
        FORMATS.iter().map(|&(format, ..)| format)
    }

    pub(crate) fn codec(self) -> &'static dyn Codec {
        self.entry().2
    }

    /// Its depackers for `cpu`, or else its default ones.
    pub(crate) fn depackers(self, cpu: Option<Cpu>) -> Result<&'static dyn Depackers, Error> {
        let all = self.codec().depackers();
        let Some(cpu) = cpu else {
            return Ok(all[0]);
        };
        let found = all.iter().find(|depackers| depackers.cpu() == cpu);
        let lack = || Error::Unsupported(format!("{self} has no depacker for the {cpu}"));
        found.copied().ok_or_else(lack)
    }

    /// Every depacker, for every processor, that can be generated without a packed file.
    #[cfg(test)]
    pub(crate) fn variants(self) -> Vec<StubOptions> {
        let all = self.codec().depackers().iter();
        all.flat_map(|depackers| depackers.variants()).collect()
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
