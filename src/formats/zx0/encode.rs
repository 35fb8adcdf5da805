//! Writes steps as a stream.

use super::codes::Step;
use super::parse::shortest;
use crate::Profile;

/// The high part of an offset that ends the stream.
pub(super) const END_MARK: usize = 256;

/// Bytes and bits in one stream: a byte of bits lies where a depacker first needs one of them.
#[derive(Default)]
pub(super) struct Writer {
    pub(super) bytes: Vec<u8>,
    /// The byte that takes the next bit, and the bit: 0 if it is full.
    bits_at: usize,
    mask: u8,
    /// Whether the next bit goes in the last byte, which is an offset's low part.
    shares_byte: bool,
}

impl Writer {
    pub(super) fn bit(&mut self, bit: bool) {
        if std::mem::take(&mut self.shares_byte) {
            let last = self.bytes.len() - 1;
            self.bytes[last] |= u8::from(bit);
            return;
        }
        if self.mask == 0 {
            (self.bits_at, self.mask) = (self.bytes.len(), 0x80);
            self.bytes.push(0);
        }
        self.bytes[self.bits_at] |= if bit { self.mask } else { 0 };
        self.mask >>= 1;
    }

    /// A 0 before each digit below the leading one, and a 1 at the end.
    fn gamma(&mut self, value: usize, inverted: bool) {
        for place in (0..value.ilog2()).rev() {
            self.bit(false);
            self.bit((value >> place & 1 == 1) != inverted);
        }
        self.bit(true);
    }

    /// Writes `step`, which yields the start of `raw`, and the kind of the one after it.
    pub(super) fn step(&mut self, step: Step, raw: &[u8], next: Option<&Step>) {
        match step {
            Step::Literals(length) => {
                self.gamma(length, false);
                self.bytes.extend(&raw[..length]);
            }
            Step::Repeat(length) => self.gamma(length, false),
            Step::Match { offset, length } => {
                self.gamma(offset.div_ceil(128), true);
                self.bytes.push((offset as u8).wrapping_neg() << 1);
                self.shares_byte = true;
                self.gamma(length - 1, false);
            }
        }
        self.bit(matches!(next, None | Some(Step::Match { .. })));
    }

    pub(super) fn end(&mut self, mark: usize) {
        self.gamma(mark, true);
    }
}

pub(super) fn pack(raw: &[u8], profile: Profile) -> Vec<u8> {
    let whole = 0..raw.len();
    let steps = shortest(raw, &[whole], profile, |search| search).concat();
    let (mut writer, mut position) = (Writer::default(), 0);
    for (index, &step) in steps.iter().enumerate() {
        writer.step(step, &raw[position..], steps.get(index + 1));
        position += step.length();
    }
    writer.end(END_MARK);
    writer.bytes
}
