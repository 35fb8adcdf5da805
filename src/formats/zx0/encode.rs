//! Writes steps as a stream.

use super::codes::{MAX_SHORT_COUNT, Step};
use super::parse::{Search, parse};
use crate::Profile;
use crate::lz::Progress;

/// The high part of an offset that ends the stream.
pub(super) const END_MARK: usize = 256;

/// Bytes and bits in one stream: a byte of bits lies where a depacker first needs one of them.
#[derive(Default)]
pub(super) struct Writer {
    pub(super) bytes: Vec<u8>,
    pub(super) progress: Vec<Progress>,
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

    /// A digit of an Elias gamma code, after the bit that says that there is one.
    pub(super) fn digit(&mut self, digit: bool) {
        self.bit(false);
        self.bit(digit);
    }

    fn gamma(&mut self, value: usize, inverted: bool) {
        for place in (0..value.ilog2()).rev() {
            self.digit((value >> place & 1 == 1) != inverted);
        }
        self.bit(true);
    }

    /// Writes `step`, which yields the start of `raw`, and the kind of the one after it.
    fn step(&mut self, step: Step, raw: &[u8], next: Option<&Step>) {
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

    /// Writes `steps`, which yield `raw` from `position` on, up to where the end mark's code begins.
    pub(super) fn steps(&mut self, steps: &[Step], raw: &[u8], mut position: usize) {
        for (index, &step) in steps.iter().enumerate() {
            self.step(step, &raw[position..], steps.get(index + 1));
            position += step.length();
            self.progress.push(Progress {
                written: position,
                read: self.bytes.len(),
            });
        }
    }
}

/// Which counts a stream may hold.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Counts {
    /// Up to [`MAX_SHORT_COUNT`], which every depacker reads.
    Short,
    /// Any, as the format allows and its original packer writes.
    Any,
}

/// A deeper search can be misled, so the cheaper profiles' are made too.
pub(super) fn pack(raw: &[u8], profile: Profile, counts: Counts) -> Vec<u8> {
    let pack_at = |profile| {
        let (mut writer, whole) = (Writer::default(), 0..raw.len());
        let mut steps = parse(raw, &[whole], Search::new(profile, raw.len())).concat();
        if counts == Counts::Short {
            steps = shortened(&steps, raw);
        }
        writer.steps(&steps, raw, 0);
        writer.gamma(END_MARK, true);
        writer.bytes
    };
    let streams = profile.and_cheaper().map(pack_at);
    streams.min_by_key(Vec::len).unwrap_or_default()
}

/// `steps` with each long one in parts. Literals can only be parted where a byte repeats at the last
/// offset, and stay whole if none does.
fn shortened(steps: &[Step], raw: &[u8]) -> Vec<Step> {
    let (mut parts, mut end, mut offset) = (Vec::new(), 0, 1);
    for mut step in steps.iter().copied() {
        end += step.length();
        if let Step::Match { offset: new, .. } = step {
            offset = new;
        }
        while step.length() > MAX_SHORT_COUNT {
            // A match takes two bytes at least, and literals one more than the repeat between them.
            let (start, most) = (end - step.length(), MAX_SHORT_COUNT.min(step.length() - 2));
            let copy = |length| Step::Match { offset, length };
            if let Step::Literals(length) = step {
                let repeats = |&count: &usize| raw[start + count] == raw[start + count - offset];
                let Some(count) = (1..=most).rev().find(repeats) else {
                    break;
                };
                parts.extend([Step::Literals(count), Step::Repeat(1)]);
                step = Step::Literals(length - count - 1);
            } else {
                parts.push(match step {
                    Step::Repeat(_) => Step::Repeat(most),
                    _ => copy(most),
                });
                step = copy(step.length() - most);
            }
        }
        parts.push(step);
    }
    parts
}
