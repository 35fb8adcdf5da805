//! Improves a parse a stretch at a time.
//!
//! The parser prices a packet by the past alone. Here a stretch is parsed again with random tolls,
//! and kept only if the whole stream gets cheaper, with all that it teaches later packets.

use rayon::prelude::*;

use super::{Bench, Draft};
use crate::lz::rabs::BIT;
use crate::lz::{self, Effort, Packet, SharedPages};
use crate::mix::encode::{Encoder, State};
use crate::mix::expense::Census;

/// Each try follows the rest of the stream, so a sweep's time grows with the square of the number
/// of packets. Past this many, stretches grow to keep it level.
const FULL_EFFORT_PACKETS: usize = 4500;

/// Goes through `draft` from its start, `stretch` packets at a time.
pub(super) fn sweep(bench: &Bench, draft: &mut Draft, stretch: usize, tries: u64) {
    let (model, source) = (&draft.model, bench.input.source);
    let encoder = Encoder::new(model, bench.input);
    let stride = (stretch * bench.load)
        .max(stretch * draft.packets.len().pow(2) / FULL_EFFORT_PACKETS.pow(2));
    let score = |packets: &[Packet], cost| cost + bench.surcharge(model, Census::of(packets), cost);
    let packets = &mut draft.packets;
    draft.score = score(
        packets,
        encoder.follow(&mut encoder.start(), &mut 0, packets),
    );
    let (mut state, mut position, mut cost_so_far, mut done) = (encoder.start(), 0, 0, 0);
    while done < packets.len() {
        let attempt = |number: u64| {
            let mut random =
                fastrand::Rng::with_seed((position as u64) << 32 | (stretch as u64) << 16 | number);
            let end = (done + stretch + random.u32(..=stretch as u32) as usize).min(packets.len());
            let old = &packets[done..end];
            let range =
                position..position + old.iter().map(|packet| packet.length()).sum::<usize>();
            let tolls = [-2..5, -1..3]
                .map(|bits| random.i32(bits.start * BIT as i32..bits.end * BIT as i32));
            let effort = Effort {
                arrivals: 3,
                twins: 1,
                explorers: 1,
                ranks: random.u8(1..4),
                take_at_once: 64,
                tolls,
            };
            let start = State {
                weights: SharedPages::from(&state.weights),
                recent: state.recent,
            };
            let new = lz::parse(source, bench.matches, &encoder, effort, range, start);
            if new == old {
                return None;
            }
            let whole = [&packets[..done], &new, &packets[end..]].concat();
            let rest = encoder.follow(&mut state.clone(), &mut { position }, &whole[done..]);
            Some((score(&whole, cost_so_far + rest), whole))
        };
        let attempts: Vec<_> = (0..tries).into_par_iter().filter_map(attempt).collect();
        let best = attempts.into_iter().min_by_key(|&(score, _)| score);
        if let Some(better) = best.filter(|&(score, _)| score < draft.score) {
            (draft.score, *packets) = better;
        }
        let next = (done + stride).min(packets.len());
        cost_so_far += encoder.follow(&mut state, &mut position, &packets[done..next]);
        done = next;
    }
}
