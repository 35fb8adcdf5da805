//! crunchlab's container for apv2: `APV2`, the unpacked size, the first state, the stream.

use super::model::FLOOR;
use crate::formats::header::Reader;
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
        let mut reader = Reader::new(Format::Apv2, file, MAGIC)?;
        let raw_bytes = reader.size(u32::from_le_bytes, MAX_RAW_BYTES)?;
        let state = u16::from_le_bytes(reader.bytes()?);
        if state < FLOOR {
            let cause = format!("the first state, ${state:04x}, is below $8000");
            return Err(Format::Apv2.damaged(8, cause));
        }
        Ok(Self { raw_bytes, state })
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let size = (self.raw_bytes as u32).to_le_bytes();
        [&MAGIC[..], &size, &self.state.to_le_bytes()].concat()
    }
}
