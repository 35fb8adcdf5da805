//! The packets of a stream, and the bits that each takes.

use crate::formats::{Packet, PacketKind};

/// The furthest that a match reaches.
pub(super) const MAX_OFFSET: usize = 255 * 128;

/// The highest count that a depacker with a 16-bit loop can copy, as the usual one for the 68000 has.
pub(super) const MAX_SHORT_COUNT: usize = 0xffff;

/// One step of the output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    /// So many bytes, spelled out.
    Literals(usize),
    /// A copy at the offset of the last one. It can only follow literals.
    Repeat(usize),
    /// A copy of at least two bytes.
    Match { offset: usize, length: usize },
}

impl Step {
    pub(crate) fn length(self) -> usize {
        match self {
            Self::Literals(length) | Self::Repeat(length) | Self::Match { length, .. } => length,
        }
    }

    /// With the bit that says which kind it is.
    pub(crate) fn bits(self) -> u32 {
        1 + match self {
            Self::Literals(length) => gamma_bits(length) + 8 * length as u32,
            Self::Repeat(length) => gamma_bits(length),
            Self::Match { offset, length } => offset_bits(offset) + gamma_bits(length - 1),
        }
    }
}

/// The length of the Elias gamma code for `value`, which is at least 1.
pub(super) fn gamma_bits(value: usize) -> u32 {
    2 * value.ilog2() + 1
}

pub(super) fn offset_bits(offset: usize) -> u32 {
    gamma_bits(offset.div_ceil(128)) + 7
}

/// The steps as the report shows them.
pub(crate) fn packets(steps: &[Step]) -> Vec<Packet> {
    let (mut start, mut last_offset) = (0, 1);
    let packet = |&step: &Step| {
        let kind = match step {
            Step::Literals(_) => PacketKind::Literal,
            Step::Repeat(_) => PacketKind::copy(last_offset, true),
            Step::Match { offset, .. } => {
                last_offset = offset;
                PacketKind::copy(offset, false)
            }
        };
        start += step.length();
        kind.at(start - step.length(), step.length(), step.bits().into())
    };
    steps.iter().map(packet).collect()
}
