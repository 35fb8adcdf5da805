//! Version 2 of the packed file. Numbers are big-endian and aligned, for the depacker to read.

use super::counts::{Context, Counts};
use super::{MAX_RAW_BYTES, Model};
use crate::formats::header::Reader;
use crate::formats::mix::container::{MAGIC, VERSION_68000};
use crate::{Error, Format};

/// Where the depacker finds the size of what the stream decodes to.
pub(super) const PAYLOAD_FIELD: usize = 6;
/// Data without repeats grows by a padding byte and two fields.
pub(super) const MOST_GROWTH: usize = 9;

pub(super) struct Header {
    /// The size of what the stream decodes to. With counts, that lacks its long repeats.
    pub payload_bytes: usize,
    pub raw_bytes: usize,
    pub model: Model,
}

impl Header {
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = [&MAGIC[..], &[VERSION_68000, 0]].concat();
        bytes.extend((self.payload_bytes as u32).to_be_bytes());
        if let Model::Counts(counts) = &self.model {
            bytes[5] = counts.contexts() as u8;
            bytes.extend((self.raw_bytes as u32).to_be_bytes());
            bytes.extend(counts.modulus.to_be_bytes());
            bytes.push(counts.spacing);
            bytes.extend(counts.bases);
            bytes.extend(counts.masks);
            bytes.extend(counts.distances);
            let contexts = counts.lists.iter().flatten();
            bytes.extend(contexts.flat_map(|it| it.word().to_be_bytes()));
        }
        bytes
    }

    /// Also returns the offset of the stream.
    pub fn parse(file: &[u8]) -> Result<(Self, usize), Error> {
        let mut reader = Reader::new(Format::Mix, file, MAGIC)?;
        let [_, contexts] = reader.bytes()?;
        let growth = if contexts > 0 { MOST_GROWTH } else { 0 };
        let payload_bytes = reader.size(u32::from_be_bytes, MAX_RAW_BYTES + growth)?;
        let mut header = Self {
            payload_bytes,
            raw_bytes: payload_bytes,
            model: Model::Matches,
        };
        if contexts > 0 {
            header.raw_bytes = reader.size(u32::from_be_bytes, MAX_RAW_BYTES)?;
            header.model = Model::Counts(read_counts(&mut reader, contexts)?);
        }
        if payload_bytes > header.raw_bytes + growth {
            let raw_bytes = header.raw_bytes;
            let cause =
                format!("{raw_bytes} bytes cannot come from {payload_bytes} without repeats");
            return Err(Format::Mix.damaged(PAYLOAD_FIELD, cause));
        }
        Ok((header, reader.offset))
    }
}

fn read_counts(reader: &mut Reader<'_>, contexts: u8) -> Result<Counts, Error> {
    let start = reader.offset;
    let modulus = u16::from_be_bytes(reader.bytes()?);
    let ([spacing], bases, masks) = (reader.bytes()?, reader.bytes()?, reader.bytes()?);
    let distances = reader.bytes()?;
    let mut list = || {
        let words = (0..contexts).map(|_| reader.bytes().map(u16::from_be_bytes));
        words
            .map(|word| word.map(Context::from_word))
            .collect::<Result<_, _>>()
    };
    let counts = Counts {
        lists: [list()?, list()?],
        masks,
        distances,
        bases,
        modulus,
        spacing,
    };
    match counts.is_valid() {
        true => Ok(counts),
        false => Err(Format::Mix.damaged(
            start,
            "its model is not one that a depacker can be made for",
        )),
    }
}
