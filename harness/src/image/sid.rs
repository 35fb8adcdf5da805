//! C64 tunes: the PSID and RSID files of Michael Schwendt, Simon White and Dag Lem.

use super::{Image, ImageError};

const KIND: &str = ".sid file";
/// Where the header of version 1 ends, and later ones have their flags.
const FLAGS: usize = 0x76;
/// The flag of a tune that is only notes, for a player that the file does not hold.
const NEEDS_PLAYER: u16 = 1;

/// A C64 tune with its player.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SidTune {
    /// What loads, without the header.
    pub image: Image,
    /// The routine that starts the song whose number, from 0, is in A.
    pub init: u16,
    /// The routine to call in each frame, unless the tune has an interrupt of its own.
    pub play: Option<u16>,
}

impl SidTune {
    /// Reads a PSID or RSID file, whose tune must end within the C64's 64 KiB.
    pub fn parse(file: &[u8]) -> Result<Self, ImageError> {
        if !is_sid(file) {
            let cause = "it does not start with PSID or RSID and a version";
            return Err(ImageError::at_byte(KIND, 0, cause));
        }
        let cut_short = || ImageError::at_byte(KIND, file.len(), "it ends before its tune begins");
        let word = |at: usize| {
            let bytes = file.get(at..).and_then(<[u8]>::first_chunk);
            Ok(u16::from_be_bytes(*bytes.ok_or_else(cut_short)?))
        };
        let (version, data_offset) = (word(4)?, usize::from(word(6)?));
        if data_offset < FLAGS {
            return Err(ImageError::at_byte(
                KIND,
                6,
                "its tune begins in its header",
            ));
        }
        if version > 1 && word(FLAGS)? & NEEDS_PLAYER != 0 {
            let cause = "it holds notes for Compute!'s Sidplayer, and no code";
            return Err(ImageError::at_byte(KIND, FLAGS, cause).unsupported());
        }
        // Without a load address in the header, the data begins with one, as a .prg does.
        let (address, bytes) = match (word(8)?, file.get(data_offset..)) {
            (0, Some([low, high, bytes @ ..])) => (u16::from_le_bytes([*low, *high]), bytes),
            (address @ 1.., Some(bytes)) => (address, bytes),
            _ => return Err(cut_short()),
        };
        if bytes.is_empty() {
            return Err(cut_short());
        }
        if usize::from(address) + bytes.len() > 0x1_0000 {
            let size = bytes.len();
            let cause = format!("its {size} bytes load at ${address:04x} and run past $ffff");
            return Err(ImageError::at_byte(KIND, data_offset, cause));
        }
        let routine = |at| word(at).map(|address| (address != 0).then_some(address));
        Ok(Self {
            image: Image::raw(address.into(), bytes),
            init: routine(10)?.unwrap_or(address),
            play: routine(12)?,
        })
    }
}

pub(super) fn is_sid(file: &[u8]) -> bool {
    matches!(file, [b'P' | b'R', b'S', b'I', b'D', 0, 1..=255, ..])
}
