//! ZipCode disk sets, in the four- and five-file form. Pack a D64 image with [`crate::pack`], and
//! get it back with [`crate::unpack`].

pub(crate) mod codec;
mod decode;
mod depacker;
mod disk;
mod encode;
mod names;

/// The load address of a part that has the disk ID before its records.
const ADDRESS_WITH_ID: [u8; 2] = 0x03fe_u16.to_le_bytes();
/// The load address of the other parts.
const ADDRESS: [u8; 2] = 0x0400_u16.to_le_bytes();

/// How a sector is stored: the top two bits of its record, above the track.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Method {
    Raw = 0x00,
    Fill = 0x40,
    RunLength = 0x80,
}

impl Method {
    const MASK: u8 = 0xc0;

    fn of_record(first_byte: u8) -> Option<Self> {
        [Self::Raw, Self::Fill, Self::RunLength]
            .into_iter()
            .find(|&method| method as u8 == first_byte & Self::MASK)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Raw => "raw",
            Self::Fill => "fill",
            Self::RunLength => "run-length",
        }
    }
}
