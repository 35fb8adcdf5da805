//! What LZ formats share: packets, a match finder, a parser and a binary coder.

mod chains;
mod matches;
mod pages;
mod parser;
mod polish;
mod progress;
pub(crate) mod rabs;
mod source;

pub(crate) use chains::{Chains, common_length};
pub(crate) use matches::Matches;
pub(crate) use pages::{FlatPages, Memory, SharedPages};
pub(crate) use parser::{CostModel, Effort, parse};
pub(crate) use polish::{Follower, Polisher};
pub(crate) use progress::Progress;
pub(crate) use source::Source;

/// The most that 16-bit offsets and lengths can describe.
pub(crate) const MAX_RAW_BYTES: usize = 0x1_0000;

/// One step of the output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Packet {
    /// The next byte, spelled out.
    Literal,
    /// A copy from `offset` bytes back. It may overlap itself.
    Match { offset: u16, length: u16 },
    /// A jump over the gap between two segments.
    Skip { length: u16 },
}

impl Packet {
    /// How far it moves the write position.
    pub(crate) fn length(self) -> usize {
        match self {
            Self::Literal => 1,
            Self::Match { length, .. } | Self::Skip { length } => length.into(),
        }
    }
}

/// Each packet with the position at which it starts.
pub(crate) fn positioned(packets: &[Packet]) -> impl Iterator<Item = (usize, Packet)> + '_ {
    packets.iter().scan(0, |next, &packet| {
        let position = *next;
        *next += packet.length();
        Some((position, packet))
    })
}
