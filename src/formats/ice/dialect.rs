//! What sets the dialects of Pack-Ice apart.

use super::Dialect;
use super::codes::{self, Code};

impl Dialect {
    pub(crate) const ALL: [Self; 4] = [Self::V0, Self::V1Long, Self::V1Byte, Self::V2];

    pub(super) fn magic(self) -> [u8; 4] {
        match self {
            Self::V2 => *b"ICE!",
            _ => *b"Ice!",
        }
    }

    /// Code bits are stored in units of this many bytes, between the literal bytes.
    pub(super) fn unit_bytes(self) -> usize {
        match self {
            Self::V0 | Self::V1Long => 4,
            Self::V1Byte | Self::V2 => 1,
        }
    }

    /// With the 8-bit unit came byte runs, for offset value 0, and pictures of any size.
    pub(super) fn has_byte_units(self) -> bool {
        self.unit_bytes() == 1
    }

    pub(super) fn literal_counts(self) -> &'static Code {
        match self {
            Self::V0 => &codes::V0_LITERAL_COUNT,
            _ => &codes::LITERAL_COUNT,
        }
    }

    /// How far above a match its source lies.
    pub(super) fn distance(self, value: usize, length: usize) -> usize {
        match (self.has_byte_units(), value) {
            (true, 0) => 1,
            (true, _) => value + length - 1,
            (false, _) => value + length,
        }
    }

    /// The inverse of [`Self::distance`].
    pub(super) fn offset_value(self, distance: usize, length: usize) -> usize {
        (distance + usize::from(self.has_byte_units())).saturating_sub(length)
    }
}
