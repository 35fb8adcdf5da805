//! The geometry of a 1541 disk, its D64 image, and how a set divides it.

use std::ops::RangeInclusive;

use crate::{Error, Format};

pub(super) const SECTOR_BYTES: usize = 256;
/// The tracks in each file of a set. The fifth is for 40-track disks.
pub(super) const PARTS: [RangeInclusive<u8>; 5] = [1..=8, 9..=16, 17..=25, 26..=35, 36..=40];

pub(super) fn sectors(track: u8) -> u8 {
    match track {
        ..=17 => 21,
        18..=24 => 19,
        25..=30 => 18,
        31.. => 17,
    }
}

/// Where a sector is in a D64.
pub(super) fn offset(track: u8, sector: u8) -> usize {
    let before: usize = (1..track).map(|track| usize::from(sectors(track))).sum();
    (before + usize::from(sector)) * SECTOR_BYTES
}

/// The size of a D64 without error bytes.
pub(super) fn image_bytes(tracks: u8) -> usize {
    offset(tracks + 1, 0)
}

/// A D64 image, taken apart.
pub(super) struct Disk<'a> {
    pub tracks: u8,
    pub sectors: &'a [u8],
    /// One for each sector, or none.
    error_codes: &'a [u8],
}

impl<'a> Disk<'a> {
    /// Only the size tells a D64's shape. Other track counts than a set can hold are found too.
    pub fn from_image(image: &'a [u8]) -> Option<Self> {
        (1..=42).find_map(|tracks| {
            let (sectors, error_codes) = image.split_at_checked(image_bytes(tracks))?;
            let fits = [0, sectors.len() / SECTOR_BYTES].contains(&error_codes.len());
            fits.then_some(Self {
                tracks,
                sectors,
                error_codes,
            })
        })
    }

    /// Its first 35 or 40 tracks, if the others are blank. Error codes there do not count, since
    /// they only say that those were never formatted.
    fn without_blank_tracks(self) -> Option<Self> {
        let tracks = if self.tracks < 40 { 35 } else { 40 };
        let (sectors, extra) = self.sectors.split_at_checked(image_bytes(tracks))?;
        // A drive formats a sector with one byte of its own, and then ones.
        let is_blank = |sector: &[u8]| match sector {
            [0x4b | 0, rest @ ..] if rest.iter().all(|&byte| byte == 1) => true,
            _ => sector.iter().all(|&byte| byte == sector[0]),
        };
        extra.chunks(SECTOR_BYTES).all(is_blank).then_some(Self {
            tracks,
            sectors,
            ..self
        })
    }

    /// The disk in `image`, if a set can hold all that it says.
    pub fn to_pack(image: &'a [u8]) -> Result<Self, Error> {
        let refuse = |cause| Error::Inexpressible {
            format: Format::ZipCode,
            cause,
        };
        let disk = Self::from_image(image).filter(|disk| disk.tracks >= 35);
        let disk = disk.ok_or_else(|| {
            refuse(format!(
                "a D64 image of 35 or 40 tracks has 174848 or 196608 bytes, or with error bytes \
                 175531 or 197376, and this has {}",
                image.len()
            ))
        })?;
        let tracks = disk.tracks;
        let disk = disk.without_blank_tracks().ok_or_else(|| {
            refuse(format!(
                "the image has {tracks} tracks, a set holds 35 or 40, and the extra ones are not blank"
            ))
        })?;
        let places = (1..=disk.tracks)
            .flat_map(|track| (0..sectors(track)).map(move |sector| (track, sector)));
        // Codes 0 and 1 both mean that the sector read well.
        let mut errors = places.zip(disk.error_codes).filter(|&(_, &code)| code > 1);
        match errors.next() {
            None => Ok(disk),
            Some(((track, sector), code)) => Err(refuse(format!(
                "a set has no place for error bytes, and track {track} sector {sector} has error \
                 code {code} (sectors with errors: {})",
                errors.count() + 1
            ))),
        }
    }
}
