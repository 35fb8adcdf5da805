//! mix for the 68000, version 2 of the container. It has two kinds of model on one range coder:
//! [`Counts`] mixes contexts, and is the smaller; `matches` is an LZ, and some ten times as fast.
//! docs/formats/mix-68000.md describes both.

mod container;
mod cores;
mod counts;
mod depacker;
mod file;
mod matches;
mod parse;
mod range;
mod repeats;
mod routine;
mod search;
#[cfg(test)]
mod tests;

use crate::Profile;
use crate::formats::Packet;
pub(super) use cores::M68000;
use counts::{Counts, LEAST_TABLE_BYTES, ample_cycles};
use depacker::Setting;
pub(super) use file::{decode, describe, pack, pack_like};
use repeats::Repeats;
pub(super) use routine::Routine;
use search::{AMPLE_TABLE_BYTES, Goal, Surroundings, outline, search};

/// The largest input.
pub(crate) const MAX_RAW_BYTES: usize = 1 << 20;
/// What unpacking with counts may take, unless the user says otherwise: 40 seconds of an ST.
pub(crate) const USUAL_CYCLES: u64 = 320_000_000;

/// How a stream is coded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Model {
    Counts(Counts),
    Matches,
}

impl Model {
    /// The zeroed memory that its decoder needs.
    pub fn table_bytes(&self) -> usize {
        match self {
            Self::Counts(counts) => counts.table_bytes(),
            Self::Matches => matches::TABLE_BYTES,
        }
    }

    /// The zeros that its decoder must find before the payload, in whole longs.
    pub fn lead_bytes(&self) -> usize {
        match self {
            Self::Counts(counts) => {
                usize::from(counts.distances[counts::REACH - 1]).next_multiple_of(4)
            }
            Self::Matches => 0,
        }
    }

    /// The stream of `payload`, and where its bits went. The profile decides only how matches are chosen.
    pub fn encode(&self, payload: &[u8], profile: Profile) -> (Vec<u8>, Vec<Packet>) {
        let mut encoder = range::Encoder::default();
        let packets = match self {
            Self::Counts(counts) => counts.encode(payload, &mut encoder),
            Self::Matches => {
                matches::encode(payload, &parse::parse(payload, profile), &mut encoder)
            }
        };
        (encoder.finish(), packets)
    }
}

/// Whether matches, which come to `hasty_bytes` at `instant`, might get below `rival_bytes` with
/// a careful parse. That takes long, and seldom gains 7%.
pub(crate) fn matches_may_win(hasty_bytes: usize, rival_bytes: usize) -> bool {
    hasty_bytes - hasty_bytes / 14 < rival_bytes
}

impl std::fmt::Display for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Counts(counts) => counts.fmt(f),
            Self::Matches => f.write_str("matches"),
        }
    }
}
