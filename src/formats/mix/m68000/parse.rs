//! Chooses the packets of the LZ model.

use std::sync::LazyLock;

use rayon::prelude::*;

use super::matches::{Decide, LENGTH, State, literal, number};
use crate::Profile;
use crate::lz::rabs::BIT;
use crate::lz::{self, CostModel, Effort, Matches, Packet, Source};

/// The parser takes 64 KiB at once. Beyond that, it sees so much of what came before.
const HISTORY_BYTES: usize = lz::MAX_RAW_BYTES / 2;

/// By the upper 12 bits of a chance.
static PRICES: LazyLock<Vec<u32>> = LazyLock::new(|| {
    let price = |step: u32| (4096.0 / (f64::from(step) + 0.5)).log2() * f64::from(BIT);
    (0..4096).map(|step| price(step).round() as u32).collect()
});

struct Pricer<'a> {
    bytes: &'a [u8],
    prices: &'a [u32],
}

impl Pricer<'_> {
    fn price(&self, chance: u16, bit: bool) -> u32 {
        self.prices[usize::from(if bit { chance } else { !chance } >> 4)]
    }

    /// Adds the price of each decision to `sum`, and learns nothing.
    fn asking<'a>(&'a self, state: &'a State, position: usize, sum: &'a mut u32) -> impl Decide {
        move |place, bit| {
            *sum += self.price(state.chance(place, position), bit);
            bit
        }
    }
}

impl CostModel for Pricer<'_> {
    type State = State;

    fn max_length(&self) -> usize {
        u16::MAX.into()
    }

    fn last_offset(&self, state: &State) -> u16 {
        state.last_offset
    }

    fn literal_cost(&self, state: &State, position: usize) -> u32 {
        let mut sum = self.price(state.chance(state.kind_place(), position), false);
        let byte = self.bytes[position];
        literal(byte, &mut self.asking(state, position, &mut sum));
        sum
    }

    fn match_cost(&self, state: &State, position: usize) -> u32 {
        self.price(state.chance(state.kind_place(), position), true)
    }

    fn offset_cost(&self, state: &State, position: usize, offset: u16) -> u32 {
        let (mut sum, last) = (0, state.repeatable());
        State::offset(last, offset, &mut self.asking(state, position, &mut sum));
        sum
    }

    fn length_cost(&self, state: &State, position: usize, _: u16, length: u16) -> u32 {
        let mut sum = 0;
        number(LENGTH, length, &mut self.asking(state, position, &mut sum));
        sum
    }

    fn advance(&self, state: &mut State, position: usize, packet: Packet) -> u32 {
        let mut sum = 0;
        state.step(position, (packet, self.bytes[position]), |chance, bit| {
            sum += self.price(chance, bit);
            bit
        });
        sum
    }
}

/// The parses to try. A large input gets narrower ones, which keeps the time level.
fn efforts(profile: Profile, bytes: usize) -> Vec<Effort> {
    let (widest, work, tolls): (usize, usize, &[[i32; 2]]) = match profile {
        Profile::Instant => (1, 1, &[[0, 0]]),
        Profile::Balanced => (8, 1 << 17, &[[0, 0], [2, 0]]),
        Profile::Optimal => (32, 1 << 18, &[[0, 0], [2, 0], [4, 2], [1, -1]]),
    };
    let arrivals = (work / bytes).clamp(1, widest);
    let effort = |quarter_bits: &[i32; 2]| Effort {
        arrivals,
        twins: arrivals.div_ceil(4),
        explorers: arrivals.div_ceil(3),
        thorough: arrivals / 8,
        ranks: arrivals.min(16) as u8,
        take_at_once: (32 * arrivals).min(256),
        tolls: quarter_bits.map(|toll| toll * BIT as i32 / 4),
    };
    tolls.iter().take(arrivals).map(effort).collect()
}

pub(super) fn parse(payload: &[u8], profile: Profile) -> Vec<Packet> {
    let efforts = efforts(profile, payload.len());
    let (mut state, mut packets) = (State::new(), Vec::new());
    let (mut done, last) = (0, payload.len() - 1);
    while done < last {
        let from = done.saturating_sub(HISTORY_BYTES);
        let bytes = &payload[from..last.min(from + lz::MAX_RAW_BYTES)];
        let source = Source::whole(bytes);
        let matches = Matches::find(&source, u16::MAX.into(), efforts[0].ranks.into());
        let pricer = Pricer {
            bytes,
            prices: &PRICES,
        };
        let parse = |&effort: &Effort| {
            let range = done - from..bytes.len();
            let packets = lz::parse(&matches, &pricer, effort, range, state.clone());
            let mut after = state.clone();
            let cost: u64 = lz::positioned(&packets)
                .map(|(at, packet)| u64::from(pricer.advance(&mut after, done - from + at, packet)))
                .sum();
            (cost, packets, after)
        };
        if let Some((_, best, after)) = efforts.par_iter().map(parse).min_by_key(|parse| parse.0) {
            packets.extend(best);
            state = after;
        }
        done = from + bytes.len();
    }
    packets.push(Packet::Literal);
    packets
}
