//! Packed data, and the way into it and out of it.

use crate::harness::Cpu;
use crate::{Error, Format, PackOptions};

/// Packed data as it is stored: one file, or the files of a ZipCode set in order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Packed {
    format: Format,
    parts: Vec<Vec<u8>>,
}

impl Packed {
    /// Takes `parts` to be the files of `format`. Damage shows when they are unpacked.
    pub fn new(format: Format, parts: Vec<Vec<u8>>) -> Self {
        Self { format, parts }
    }

    /// The packed file that `bytes` are, going by their magic.
    pub fn recognise(bytes: &[u8]) -> Option<Self> {
        let format = Format::all().find(|format| format.codec().recognise("", bytes))?;
        Some(Self::new(format, vec![bytes.to_vec()]))
    }

    /// The format.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The content of each file.
    pub fn parts(&self) -> &[Vec<u8>] {
        &self.parts
    }

    /// The content of the first file, which is the only one in all formats but ZipCode.
    pub fn bytes(&self) -> &[u8] {
        self.parts.first().map_or(&[], Vec::as_slice)
    }

    /// The number of bytes in all files together.
    pub fn size(&self) -> usize {
        self.parts.iter().map(Vec::len).sum()
    }
}

/// Packs `raw` as it is; for ZipCode it must be a D64 image.
///
/// # Errors
///
/// If `raw` is empty, too large for the format, or something that the format cannot express.
pub fn pack(raw: &[u8], format: Format, options: &PackOptions) -> Result<Packed, Error> {
    check_size(raw, format, options.cpu)?;
    Ok(Packed::new(format, format.codec().pack(raw, options)?))
}

impl Packed {
    /// `raw` as a test for this file's own depacker, if [`pack`] would not make a fair one.
    pub(crate) fn pack_like(&self, raw: &[u8]) -> Option<Result<Vec<u8>, Error>> {
        let codec = self.format.codec();
        match check_size(raw, self.format, codec.packed_for(self)) {
            Ok(()) => codec.pack_like(raw, self),
            Err(error) => Some(Err(error)),
        }
    }
}

fn check_size(raw: &[u8], format: Format, cpu: Option<Cpu>) -> Result<(), Error> {
    match raw.len() {
        0 => Err(Error::Empty),
        size => format.check_size(size, format.codec().max_raw_bytes(cpu)),
    }
}

/// Unpacks with the native decoder.
///
/// # Errors
///
/// If the data is damaged, or claims a size past the format's limit.
pub fn unpack(packed: &Packed) -> Result<Vec<u8>, Error> {
    packed.format.codec().unpack(packed)
}
