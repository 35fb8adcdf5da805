//! crunchlab's container for apv2: `APV2`, the unpacked size, the first state, the stream.

use super::model::FLOOR;
use crate::lz::MAX_RAW_BYTES;
use crate::{Error, Format};

pub(super) const MAGIC: &[u8; 4] = b"APV2";
pub(super) const HEADER_BYTES: usize = 10;

pub(super) struct Header {
    pub(super) raw_bytes: usize,
    pub(super) state: u16,
}

impl Header {
    pub(super) fn parse(file: &[u8]) -> Result<Self, Error> {
        let Some(&[ref magic @ .., s0, s1, s2, s3, low, high]) = file.first_chunk::<HEADER_BYTES>()
        else {
            return Err(Format::Apv2.damaged(file.len(), "the file ends inside its header"));
        };
        if magic != MAGIC {
            return Err(Format::Apv2.damaged(0, "it does not start with `APV2`"));
        }
        let raw_bytes = u32::from_le_bytes([s0, s1, s2, s3]) as usize;
        if !(1..=MAX_RAW_BYTES).contains(&raw_bytes) {
            let cause =
                format!("its size is given as {raw_bytes}, and must be 1 to {MAX_RAW_BYTES}");
            return Err(Format::Apv2.damaged(4, cause));
        }
        let state = u16::from_le_bytes([low, high]);
        if state < FLOOR {
            return Err(
                Format::Apv2.damaged(8, format!("the first state, ${state:04x}, is below $8000"))
            );
        }
        Ok(Self { raw_bytes, state })
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        [
            &MAGIC[..],
            &(self.raw_bytes as u32).to_le_bytes(),
            &self.state.to_le_bytes(),
        ]
        .concat()
    }
}
