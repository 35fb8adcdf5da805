//! The native decoder. It reads the stream, and writes the output, from the top down.

use super::codes::{self, Code};
use super::container::{self, Container};
use super::{Dialect, picture};
use crate::formats::{Packet, PacketKind};
use crate::{Error, Format};

/// Everything that decoding tells about a file.
#[derive(Debug)]
pub(super) struct Decoded {
    pub container: Container,
    pub raw: Vec<u8>,
    /// How many bytes at the end went through the picture transform.
    pub picture_bytes: Option<usize>,
    /// How far above the packed file the output must start, to be depacked in place.
    pub margin: usize,
}

/// Decodes `file` in whichever dialect uses up its stream exactly.
pub(super) fn decode(file: &[u8]) -> Result<Decoded, Error> {
    let mut errors = Vec::new();
    for container in container::candidates(file)? {
        match decode_as(file, container, |_| ()) {
            Ok(decoded) => return Ok(decoded),
            Err(error) => errors.push(error),
        }
    }
    // The reading that got furthest down was in the right dialect.
    let furthest = errors.into_iter().min_by_key(|error| match error {
        Error::Damaged { offset, .. } => *offset,
        _ => 0,
    });
    Err(furthest.expect("there is a candidate, or else an error above"))
}

/// The packets of `file`. The bit of an empty literal run counts toward the match after it.
pub(super) fn packets(file: &[u8]) -> Result<Vec<Packet>, Error> {
    let mut packets = Vec::new();
    decode_as(file, decode(file)?.container, |packet| packets.push(packet))?;
    Ok(packets)
}

fn decode_as(
    file: &[u8],
    container: Container,
    mut on_packet: impl FnMut(Packet),
) -> Result<Decoded, Error> {
    container.check_size()?;
    let dialect = container.dialect;
    let mut reader = Reader::new(file, &container)?;
    let mut raw = vec![0; container.raw_bytes];
    let mut missing = raw.len();
    let mut margin = 0;
    let mut bits_before = reader.bits_left();
    let mut finish_packet = |reader: &Reader, start, length, kind: PacketKind| {
        margin = margin.max((reader.position - container.extent.start).saturating_sub(start));
        if length > 0 {
            let bits = (bits_before - reader.bits_left()) as f64;
            bits_before = reader.bits_left();
            on_packet(kind.at(start, length, bits));
        }
    };
    loop {
        let count = reader.value(dialect.literal_counts())?;
        missing = reader.make_room(missing, count, "literal run")?;
        raw[missing..][..count].copy_from_slice(reader.bytes(count)?);
        finish_packet(&reader, missing, count, PacketKind::Literal);
        if missing == 0 {
            break;
        }

        let length = reader.value(&codes::LENGTH)?;
        let distance = dialect.distance(reader.value(codes::offsets(length))?, length);
        if missing + distance > raw.len() {
            return Err(reader.damaged("a match copies from beyond the end of the output"));
        }
        missing = reader.make_room(missing, length, "match")?;
        for index in (missing..missing + length).rev() {
            raw[index] = raw[index + distance];
        }
        let offset = distance as isize;
        finish_packet(&reader, missing, length, PacketKind::Match { offset });
    }

    let picture_bytes = reader.trailer(dialect)?;
    if reader.bits_left() > 0 {
        let left = reader.bits_left();
        return Err(reader.damaged(format!("{left} bits are left after the last byte")));
    }
    if let Some(bytes) = picture_bytes {
        let start = reader.make_room(raw.len(), bytes, "picture")?;
        picture::to_planes(&mut raw[start..]);
    }
    Ok(Decoded {
        container,
        raw,
        picture_bytes,
        margin,
    })
}

struct Reader<'a> {
    file: &'a [u8],
    /// The offset of the stream's lowest byte.
    floor: usize,
    /// The offset of the last byte taken.
    position: usize,
    unit_bytes: usize,
    /// The unread bits of the current unit are its low `unit_bits`.
    unit: u64,
    unit_bits: usize,
}

impl<'a> Reader<'a> {
    fn new(file: &'a [u8], container: &Container) -> Result<Self, Error> {
        let mut reader = Self {
            file,
            floor: container.stream.start,
            position: container.stream.end,
            unit_bytes: container.dialect.unit_bytes(),
            unit: 0,
            unit_bits: 0,
        };
        reader.fetch_unit()?;
        if reader.unit == 0 {
            return Err(reader.damaged("the first bit unit has no anchor bit"));
        }
        let padding = reader.unit.trailing_zeros() as usize + 1;
        reader.unit >>= padding;
        reader.unit_bits -= padding;
        Ok(reader)
    }

    fn damaged(&self, cause: impl Into<String>) -> Error {
        Format::Ice.damaged(self.position, cause)
    }

    /// Where `length` bytes start that end at `end`.
    fn make_room(&self, end: usize, length: usize, what: &str) -> Result<usize, Error> {
        end.checked_sub(length).ok_or_else(|| {
            self.damaged(format!(
                "a {what} of {length} bytes, where the output has room for {end}"
            ))
        })
    }

    fn bits_left(&self) -> usize {
        self.unit_bits + 8 * (self.position - self.floor)
    }

    fn bytes(&mut self, count: usize) -> Result<&'a [u8], Error> {
        if self.position - self.floor < count {
            return Err(self.damaged("the stream ends before the output is complete"));
        }
        self.position -= count;
        Ok(&self.file[self.position..][..count])
    }

    fn fetch_unit(&mut self) -> Result<(), Error> {
        let bytes = self.bytes(self.unit_bytes)?;
        self.unit = bytes
            .iter()
            .fold(0, |unit, &byte| unit << 8 | u64::from(byte));
        self.unit_bits = 8 * self.unit_bytes;
        Ok(())
    }

    fn bits(&mut self, count: usize) -> Result<usize, Error> {
        let mut value = 0;
        for _ in 0..count {
            // Never earlier: literal bytes may come first.
            if self.unit_bits == 0 {
                self.fetch_unit()?;
            }
            self.unit_bits -= 1;
            value = value << 1 | (self.unit >> self.unit_bits & 1) as usize;
        }
        Ok(value)
    }

    fn value(&mut self, code: &Code) -> Result<usize, Error> {
        let (mut prefix, mut prefix_bits) = (0, 0);
        loop {
            let mut rows = code.0.iter();
            let row = rows.find(|row| (row.prefix, row.prefix_bits) == (prefix, prefix_bits));
            let width = row.map_or(1, |row| row.extra_bits);
            let bits = self.bits(width)?;
            if let Some(row) = row.filter(|row| row.first + bits <= row.last) {
                return Ok(row.first + bits);
            }
            prefix = prefix << width | bits;
            prefix_bits += width;
        }
    }

    /// The picture's size. Only the number of bits left tells the trailer's forms apart.
    fn trailer(&mut self, dialect: Dialect) -> Result<Option<usize>, Error> {
        if dialect == Dialect::V0 || !self.optional_flag()? {
            return Ok(None);
        }
        if dialect.has_byte_units() && self.optional_flag()? {
            return Ok(Some((self.bits(16)? + 1) * picture::BLOCK_BYTES));
        }
        Ok(Some(picture::SCREEN_BYTES))
    }

    fn optional_flag(&mut self) -> Result<bool, Error> {
        Ok(self.bits_left() > 0 && self.bits(1)? == 1)
    }
}
