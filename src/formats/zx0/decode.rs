//! The native decoder.

use super::MAX_RAW_BYTES;
use super::codes::Step;
use super::encode::END_MARK;
use crate::lz::Progress;
use crate::{Error, Format};

pub(super) struct Decoded {
    pub(super) raw: Vec<u8>,
    pub(super) steps: Vec<Step>,
    /// Up to and with the end mark.
    pub(super) stream_bytes: usize,
    /// How far past the end of the output the file must end, to be depacked in place.
    pub(super) margin: usize,
}

struct Reader<'a> {
    file: &'a [u8],
    position: usize,
    /// The unread bits, then a 1 that marks their end.
    bits: u8,
}

impl<'a> Reader<'a> {
    fn damage(&self, cause: impl Into<String>) -> Error {
        Format::Zx0.damaged(self.position, cause)
    }

    fn bytes(&mut self, count: usize) -> Result<&'a [u8], Error> {
        let bytes = self.file[self.position..].get(..count);
        self.position = (self.position + count).min(self.file.len());
        bytes.ok_or_else(|| self.damage("the file ends before the stream's end mark"))
    }

    fn bit(&mut self) -> Result<bool, Error> {
        let (byte, mark) = match self.bits {
            0x80 => (self.bytes(1)?[0], 1),
            bits => (bits, 0),
        };
        self.bits = byte << 1 | mark;
        Ok(byte >= 0x80)
    }

    /// An Elias gamma code whose first bit is `ends`.
    fn resume_gamma(&mut self, mut ends: bool, inverted: bool) -> Result<usize, Error> {
        let mut value = 1;
        while !ends {
            value = value << 1 | usize::from(self.bit()? != inverted);
            if value > MAX_RAW_BYTES {
                return Err(self.damage(format!("a number is larger than {MAX_RAW_BYTES}")));
            }
            ends = self.bit()?;
        }
        Ok(value)
    }

    fn gamma(&mut self, inverted: bool) -> Result<usize, Error> {
        let ends = self.bit()?;
        self.resume_gamma(ends, inverted)
    }

    /// The step after `last`, up to its literals. `None` at the end.
    fn step(&mut self, last: Option<Step>) -> Result<Option<Step>, Error> {
        if last.is_none() || !self.bit()? {
            let length = self.gamma(false)?;
            return Ok(Some(match last {
                Some(Step::Literals(_)) => Step::Repeat(length),
                _ => Step::Literals(length),
            }));
        }
        match self.gamma(true)? {
            END_MARK => Ok(None),
            high @ ..END_MARK => {
                let low = self.bytes(1)?[0];
                Ok(Some(Step::Match {
                    offset: high * 128 - usize::from(low >> 1),
                    length: self.resume_gamma(low & 1 == 1, false)? + 1,
                }))
            }
            high => Err(self.damage(format!("an offset's high part is {high}, above {END_MARK}"))),
        }
    }
}

pub(super) fn decode(file: &[u8]) -> Result<Decoded, Error> {
    let mut reader = Reader {
        file,
        position: 0,
        bits: 0x80,
    };
    let (mut raw, mut steps, mut progress) = (Vec::new(), Vec::new(), Vec::new());
    let mut last_offset = 1;
    while let Some(step) = reader.step(steps.last().copied())? {
        let (start, end) = (raw.len(), raw.len() + step.length());
        if end > MAX_RAW_BYTES {
            return Err(reader.damage(format!("it unpacks to more than {MAX_RAW_BYTES} bytes")));
        }
        if let Step::Match { offset, .. } = step {
            last_offset = offset;
        }
        if let Step::Literals(length) = step {
            raw.extend(reader.bytes(length)?);
        } else if last_offset > start {
            return Err(reader.damage(format!(
                "a match at position {start} copies from {last_offset} bytes back. Only version 2 is read, forward and with no prefix"
            )));
        }
        // What a match has copied so far repeats too, so each round can take twice as much.
        while raw.len() < end {
            let from = start - last_offset;
            raw.extend_from_within(from..raw.len().min(from + end - raw.len()));
        }
        steps.push(step);
        progress.push(Progress {
            written: end,
            read: reader.position,
        });
    }
    let lowest_end = Progress::lowest_start(&progress, file.len()) + file.len() as isize;
    Ok(Decoded {
        margin: (lowest_end as usize).saturating_sub(raw.len()),
        raw,
        steps,
        stream_bytes: reader.position,
    })
}
