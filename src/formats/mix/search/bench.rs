//! Parses and scores drafts.

use super::schedule::Schedule;
use super::{BYTE, Draft};
use crate::formats::mix::encode::{Encoder, Input};
use crate::formats::mix::expense::Census;
use crate::formats::mix::model::Model;
use crate::lz::rabs::BIT;
use crate::lz::{Effort, Follower, Matches, Polisher};

/// Candidates of this many ranks are found.
pub(super) const RANKS: usize = 8;
/// Up to this much work for a narrow parse, as in most 4k intros, an input gets a profile's whole effort.
const FULL_EFFORT_WORK: usize = 90_000;

/// Half the width of the range of tolls that pay on most data, and so its middle too.
pub(super) const USUAL_TOLLS: [i32; 2] = [BIT as i32, BIT as i32 * 5 / 8];

/// What every step of the search works on.
#[derive(Clone, Copy)]
pub(super) struct Bench<'a> {
    pub(super) input: &'a Input<'a>,
    pub(super) matches: &'a Matches,
    max_cycles: Option<u64>,
    /// How many times more than usual a parse takes, and so how many times less of it is done.
    pub(super) load: usize,
}

impl<'a> Bench<'a> {
    pub(super) fn new(input: &'a Input, matches: &'a Matches, max_cycles: Option<u64>) -> Self {
        let load = matches.parse_work(64).div_ceil(FULL_EFFORT_WORK);
        Self {
            input,
            matches,
            max_cycles,
            load,
        }
    }

    /// What comes on top of a stream that costs `cost`.
    pub(super) fn surcharge(&self, model: &Model, census: Census, cost: u64) -> u64 {
        let cycles = model.cycles(census, cost / u64::from(BIT));
        // A hundredth over the limit weighs like a hundredth of the stream.
        let fine = self.max_cycles.map_or(0, |limit| {
            cycles.saturating_sub(limit) * cost / limit.max(1)
        });
        model.total_bytes() as u64 * BYTE + fine
    }

    pub(super) fn parse(&self, model: &Model, arrivals: usize, tolls: [i32; 2]) -> Draft {
        let arrivals = arrivals.div_ceil(self.load).max(2);
        let effort = Effort {
            arrivals,
            twins: arrivals.div_ceil(8),
            explorers: arrivals.div_ceil(4),
            thorough: 0,
            ranks: arrivals.min(RANKS) as u8,
            take_at_once: 32 * arrivals.min(8),
            tolls,
        };
        let encoder = Encoder::new(model, self.input);
        let packets = encoder.parse(self.matches, effort);
        let cost = encoder.price_of(&packets);
        let score = cost + self.surcharge(model, Census::of(&packets), cost);
        Draft {
            model: model.clone(),
            packets,
            tolls,
            score,
        }
    }

    /// Parses `draft` again with other tolls.
    pub(super) fn reparse(
        &self,
        draft: &Draft,
        arrivals: usize,
        random: &mut fastrand::Rng,
    ) -> Draft {
        let tolls = [0, 1].map(|kind| {
            let spread = USUAL_TOLLS[kind];
            (draft.tolls[kind] + spread) / 2 + random.i32(-spread..=spread)
        });
        self.parse(&draft.model, arrivals, tolls)
    }

    /// One sweep of the polisher.
    pub(super) fn polish(&self, draft: &mut Draft, stretch: usize, tries: u64) {
        let model = &draft.model;
        let polisher = Polisher {
            matches: self.matches,
            model: &Encoder::new(model, self.input),
            spacing: self.load,
            effort: |random| {
                let tolls = [-2..5, -1..3]
                    .map(|bits| random.i32(bits.start * BIT as i32..bits.end * BIT as i32));
                Effort {
                    arrivals: 3,
                    twins: 1,
                    explorers: 1,
                    thorough: 0,
                    ranks: random.u8(1..4),
                    take_at_once: 64,
                    tolls,
                }
            },
            score: &|packets, cost| cost + self.surcharge(model, Census::of(packets), cost),
        };
        draft.score = polisher.sweep(&mut draft.packets, stretch, tries);
    }

    /// New packets for `draft`, if they look as good as its own with `left` generations to go.
    pub(super) fn renew(
        &self,
        draft: Draft,
        schedule: &Schedule,
        left: u64,
        random: &mut fastrand::Rng,
    ) -> Draft {
        let mut changed = draft.clone();
        // Whether long matches pay can only be seen by parsing both ways.
        changed.model.long_matches ^= random.u8(..3) == 0 && self.input.source.len() > 255;
        let start = if changed.model.is_valid() {
            &changed
        } else {
            &draft
        };
        let parsed = self.reparse(start, schedule.arrivals[0], random);
        // The old packets have had the model fitted to them, so new ones get a start.
        let handicap = 12 * BYTE * (left - 1) / schedule.generations();
        if parsed.score < draft.score + handicap {
            parsed
        } else {
            draft
        }
    }
}
