//! The encoder. It writes the stream upward, which is the decoder's order reversed.

use std::borrow::Cow;

use super::codes::{self, Code};
use super::picture::{self, BLOCK_BYTES, SCREEN_BYTES};
use super::{Dialect, container, parse};
use crate::{Error, PackOptions, PictureMode};

/// The smallest file for `raw` with these options.
pub(super) fn pack(raw: &[u8], options: &PackOptions) -> Result<Vec<u8>, Error> {
    let dialect = options.dialect.unwrap_or_default();
    let plain = || encode(raw, dialect, None);
    let area = picture_area(raw.len(), dialect, options.picture_bytes);
    match (options.picture, area) {
        (PictureMode::Off, _) => plain(),
        (PictureMode::Auto, Err(_)) if options.picture_bytes.is_none() => plain(),
        (_, Err(cause)) => Err(Error::Unsupported(cause)),
        (PictureMode::On, Ok(area)) => encode(raw, dialect, Some(area)),
        (PictureMode::Auto, Ok(area)) => {
            match rayon::join(plain, || encode(raw, dialect, Some(area))) {
                (Ok(plain), Ok(picture)) if picture.len() < plain.len() => Ok(picture),
                (plain, picture) => plain.or(picture),
            }
        }
    }
}

/// The size of the picture: as asked, or else a screen, or as much of one as there is.
fn picture_area(raw_bytes: usize, dialect: Dialect, asked: Option<usize>) -> Result<usize, String> {
    let sized = dialect.has_byte_units();
    let whole_blocks = (raw_bytes / BLOCK_BYTES).max(1) * BLOCK_BYTES;
    let area = asked.unwrap_or(if sized {
        SCREEN_BYTES.min(whole_blocks)
    } else {
        SCREEN_BYTES
    });
    if dialect == Dialect::V0 {
        Err("dialect v0 has no picture mode".into())
    } else if !sized && area != SCREEN_BYTES {
        Err(format!(
            "in dialect {dialect} a picture is always {SCREEN_BYTES} bytes"
        ))
    } else if !(1..=picture::MAX_BYTES).contains(&area) || !area.is_multiple_of(BLOCK_BYTES) {
        Err(format!(
            "a picture is a multiple of {BLOCK_BYTES} bytes, from {BLOCK_BYTES} to {}, which {area} is not",
            picture::MAX_BYTES
        ))
    } else if area > raw_bytes {
        Err(format!(
            "a picture of {area} bytes is larger than the input's {raw_bytes}"
        ))
    } else {
        Ok(area)
    }
}

fn encode(raw: &[u8], dialect: Dialect, picture_bytes: Option<usize>) -> Result<Vec<u8>, Error> {
    let mut data = Cow::from(raw);
    if let Some(bytes) = picture_bytes {
        picture::to_pixels(&mut data.to_mut()[raw.len() - bytes..]);
    }
    let mut writer = Writer::new(dialect);
    match picture_bytes {
        None if dialect == Dialect::V0 => {}
        None => writer.bits(0, 1),
        Some(_) if !dialect.has_byte_units() => writer.bits(1, 1),
        // Depackers with and without the size field both take this form.
        Some(SCREEN_BYTES) => writer.bits(0b10, 2),
        Some(bytes) => writer.bits(0b11 << 16 | (bytes / BLOCK_BYTES - 1), 18),
    }
    let mut position = 0;
    for found in parse::shortest(&data, dialect)? {
        writer.literals(&data[position..found.start]);
        let value = dialect.offset_value(found.distance, found.length);
        writer.value(codes::offsets(found.length), value);
        writer.value(&codes::LENGTH, found.length);
        position = found.start + found.length;
    }
    writer.literals(&data[position..]);
    Ok(container::frame(dialect, &writer.finish(), raw.len()))
}

struct Writer {
    dialect: Dialect,
    stream: Vec<u8>,
    /// Bits enter at the top.
    unit: u32,
    unit_bits: usize,
}

impl Writer {
    fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            stream: Vec::new(),
            unit: 0,
            unit_bits: 0,
        }
    }

    fn bits(&mut self, value: usize, count: usize) {
        for bit in 0..count {
            self.unit = self.unit >> 1 | ((value >> bit) as u32) << 31;
            self.unit_bits += 1;
            if self.unit_bits == 8 * self.dialect.unit_bytes() {
                self.flush();
            }
        }
    }

    fn flush(&mut self) {
        self.stream
            .extend(&self.unit.to_be_bytes()[..self.dialect.unit_bytes()]);
        (self.unit, self.unit_bits) = (0, 0);
    }

    fn value(&mut self, code: &Code, value: usize) {
        let row = code.row(value);
        self.bits(value - row.first, row.extra_bits);
        self.bits(row.prefix, row.prefix_bits);
    }

    fn literals(&mut self, bytes: &[u8]) {
        self.stream.extend(bytes);
        self.value(self.dialect.literal_counts(), bytes.len());
    }

    /// Ends with the unit that the decoder takes first: the pending bits above an anchor bit.
    fn finish(mut self) -> Vec<u8> {
        self.unit |= 1 << (31 - self.unit_bits);
        self.flush();
        self.stream
    }
}
