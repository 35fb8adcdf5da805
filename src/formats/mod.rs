//! The formats: a folder for each, the traits that they implement, and their list.

mod apv2;
mod codec;
mod depackers;
mod description;
pub(crate) mod frame6502;
pub(crate) mod frame68000;
mod header;
pub mod ice;
mod mix;
mod options;
mod output;
mod packed;
mod packet;
pub(crate) mod zipcode;
mod zx0;

use crate::harness::Cpu;
use crate::{Error, Format};
pub(crate) use codec::Codec;
pub(crate) use depackers::{Assembled, Call, Depacker, Depackers};
pub(crate) use description::Description;
pub use options::{PackOptions, PictureMode, Profile, StubKind, StubOptions};
use output::Output;
pub use packed::{Packed, pack, unpack};
pub(crate) use packet::{Packet, PacketKind};

/// Every format with its codec, in the order in which files are recognised.
const FORMATS: &[(Format, &dyn Codec)] = &[
    (Format::Apv2, &apv2::codec::Apv2),
    (Format::Mix, &mix::codec::Mix),
    (Format::Ice, &ice::codec::Ice),
    (Format::ZipCode, &zipcode::codec::ZipCode),
    (Format::Zx0, &zx0::codec::Zx0),
];

impl Format {
    /// The one that unpacks soonest, which is shown beside a slow self-extractor.
    pub(crate) const QUICKEST: Self = Self::Zx0;
    /// The one that most often gives the smallest self-extractor. It is tried first, and wins a tie.
    pub(crate) const SMALLEST: Self = Self::Mix;

    /// Every format.
    pub fn all() -> impl Iterator<Item = Self> {
        FORMATS.iter().map(|&(format, _)| format)
    }

    pub(crate) fn codec(self) -> &'static dyn Codec {
        let entry = FORMATS.iter().find(|entry| entry.0 == self);
        entry.expect("every format is listed").1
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
}
