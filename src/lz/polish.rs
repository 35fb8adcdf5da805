//! Improves a parse a stretch at a time.
//!
//! The parser prices a packet by the past alone. Here a stretch is parsed again with random tolls,
//! and kept only if the whole stream gets cheaper, with all that it teaches later packets.

use rayon::prelude::*;

use super::{CostModel, Effort, Matches, Packet, parse};

/// Each try follows the rest of the stream, so a sweep's time grows with the square of the number
/// of packets. Past this many, stretches are spread out to keep it level.
const FULL_EFFORT_PACKETS: usize = 4500;

/// A model that can also follow a single path, quickly and on any thread.
pub(crate) trait Follower: CostModel + Sized + Sync {
    type Flat: Clone + Sync;

    fn start(&self) -> Self::Flat;
    fn share(&self, state: &Self::Flat) -> Self::State;
    /// Like [`CostModel::advance`].
    fn advance_flat(&self, state: &mut Self::Flat, position: usize, packet: Packet) -> u32;

    /// Learns from `packets`, moves `position` past them, and returns their price.
    fn follow(&self, state: &mut Self::Flat, position: &mut usize, packets: &[Packet]) -> u64 {
        let mut cost = 0;
        for &packet in packets {
            cost += u64::from(self.advance_flat(state, *position, packet));
            *position += packet.length();
        }
        cost
    }

    /// A parse of all the source.
    fn parse(&self, matches: &Matches, effort: Effort) -> Vec<Packet> {
        let whole = 0..matches.source.len();
        parse(matches, self, effort, whole, self.share(&self.start()))
    }

    /// The price of a whole stream.
    fn price_of(&self, packets: &[Packet]) -> u64 {
        self.follow(&mut self.start(), &mut 0, packets)
    }
}

pub(crate) struct Polisher<'a, M> {
    pub(crate) matches: &'a Matches,
    pub(crate) model: &'a M,
    /// Only one stretch in this many is tried.
    pub(crate) spacing: usize,
    /// Draws the search of one try.
    pub(crate) effort: fn(&mut fastrand::Rng) -> Effort,
    /// What is to be made small, given all packets and their price.
    pub(crate) score: &'a (dyn Fn(&[Packet], u64) -> u64 + Sync),
}

impl<M: Follower> Polisher<'_, M> {
    /// Goes through `packets` from their start, `stretch` at a time. Returns their score.
    pub(crate) fn sweep(&self, packets: &mut Vec<Packet>, stretch: usize, tries: u64) -> u64 {
        let model = self.model;
        let spread =
            stretch as u64 * (packets.len() as u64).pow(2) / FULL_EFFORT_PACKETS.pow(2) as u64;
        let stride = (stretch * self.spacing).max(spread as usize);
        let mut score = (self.score)(packets, model.price_of(packets));
        let (mut state, mut position, mut cost_so_far, mut done) = (model.start(), 0, 0, 0);
        while done < packets.len() {
            let attempt = |number: u64| {
                let mut random = fastrand::Rng::with_seed(
                    (position as u64) << 32 | (stretch as u64) << 16 | number,
                );
                let end =
                    (done + stretch + random.u32(..=stretch as u32) as usize).min(packets.len());
                let old = &packets[done..end];
                let range =
                    position..position + old.iter().map(|packet| packet.length()).sum::<usize>();
                let effort = (self.effort)(&mut random);
                let new = parse(self.matches, model, effort, range, model.share(&state));
                if new == old {
                    return None;
                }
                let whole = [&packets[..done], &new, &packets[end..]].concat();
                let rest = model.follow(&mut state.clone(), &mut { position }, &whole[done..]);
                Some(((self.score)(&whole, cost_so_far + rest), whole))
            };
            let attempts: Vec<_> = (0..tries).into_par_iter().filter_map(attempt).collect();
            let best = attempts.into_iter().min_by_key(|&(score, _)| score);
            if let Some(better) = best.filter(|better| better.0 < score) {
                (score, *packets) = better;
            }
            let next = (done + stride).min(packets.len());
            cost_so_far += model.follow(&mut state, &mut position, &packets[done..next]);
            done = next;
        }
        score
    }
}
