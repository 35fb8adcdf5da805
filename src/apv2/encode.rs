//! The encoder: prices for the parser, and packets to a stream.

use super::container::Header;
use super::model::{
    FIRST_CHANCE, FLOOR, LENGTH, LITERAL, MAX_LENGTH, MAX_OFFSET, OFFSET, Tree, learn,
};
use crate::Profile;
use crate::lz::depacker::Preloaded;
use crate::lz::rabs::{self, BIT, Coded, Decision, PRICES, Prices};
use crate::lz::{self, CostModel, Effort, FlatPages, Matches, Memory, Packet, SharedPages, Source};

use rayon::prelude::*;

/// The packed file.
pub(super) fn pack(raw: &[u8], profile: Profile) -> Vec<u8> {
    let source = Source::whole(raw);
    let (coded, _) = code(&source, &parse(&source, profile));
    let header = Header {
        raw_bytes: raw.len(),
        state: coded.state,
    };
    [header.to_bytes(), rabs::to_bytes(&coded.bits)].concat()
}

/// The packets and the stream of a self-extractor.
pub(crate) fn preloaded(source: &Source, profile: Profile) -> (Preloaded, Vec<(Packet, u32)>) {
    let packets = parse(source, profile);
    let (coded, priced) = code(source, &packets);
    let reads: Vec<u32> = priced
        .iter()
        .map(|&(_, decisions)| coded.needed[decisions])
        .collect();
    let costs = packets
        .iter()
        .zip(&priced)
        .map(|(&packet, &(cost, _))| (packet, cost));
    (Preloaded::new(&coded, &packets, &reads), costs.collect())
}

/// The searches of a profile; the smallest result wins.
fn efforts(profile: Profile) -> Vec<Effort> {
    let effort = |arrivals: usize, ranks, take_at_once, tolls: [i32; 2]| Effort {
        arrivals,
        twins: arrivals.div_ceil(4),
        explorers: arrivals.div_ceil(4),
        ranks,
        take_at_once,
        tolls: tolls.map(|quarter_bits| quarter_bits * BIT as i32 / 4),
    };
    match profile {
        Profile::Instant => vec![effort(1, 1, 16, [0, 0])],
        Profile::Balanced => vec![effort(4, 4, 64, [0, 0])],
        Profile::Optimal => [[0, 0], [2, -2], [-2, -4], [4, 0]]
            .map(|tolls| effort(32, 32, MAX_LENGTH, tolls))
            .into(),
    }
}

fn parse(source: &Source, profile: Profile) -> Vec<Packet> {
    let efforts = efforts(profile);
    let matches = Matches::find(source, MAX_OFFSET, efforts[0].ranks.into());
    let model = Pricer {
        bytes: source.bytes(),
        prices: &PRICES,
    };
    let parse = |effort| {
        let start = State {
            chances: SharedPages::filled(FIRST_CHANCE),
            last_offset: 0,
        };
        lz::parse(source, &matches, &model, effort, 0..source.len(), start)
    };
    let parses: Vec<_> = efforts.into_par_iter().map(parse).collect();
    let smallest = parses
        .into_iter()
        .min_by_key(|packets| code(source, packets).0.bits.len());
    smallest.unwrap_or_default()
}

/// The stream, and for each packet its price and the number of decisions up to its end.
fn code(source: &Source, packets: &[Packet]) -> (Coded, Vec<(u32, usize)>) {
    let mut state = State {
        chances: FlatPages::filled(FIRST_CHANCE),
        last_offset: 0,
    };
    let (mut decisions, mut priced) = (Vec::new(), Vec::new());
    for (position, packet) in lz::positioned(packets) {
        let mut cost = 0;
        state.step(source.bytes()[position], packet, |decision| {
            cost += decision.cost(&PRICES);
            decisions.push(decision);
        });
        priced.push((cost, decisions.len()));
    }
    (rabs::encode(&decisions, FLOOR), priced)
}

#[derive(Clone)]
struct State<M> {
    chances: M,
    last_offset: u16,
}

impl<M: Memory> State<M> {
    fn offset_field(&self, offset: u16) -> u16 {
        if offset == self.last_offset {
            0
        } else {
            offset
        }
    }

    /// Codes and learns `packet`, which starts with `byte`.
    fn step(&mut self, byte: u8, packet: Packet, mut note: impl FnMut(Decision)) {
        let fields = match packet {
            Packet::Literal => [(LENGTH, 0), (LITERAL, byte.into())],
            Packet::Match { offset, length } => {
                let field = self.offset_field(offset);
                self.last_offset = offset;
                [(LENGTH, length), (OFFSET, field)]
            }
            // The depacker knows where each segment ends.
            Packet::Skip { .. } => return,
        };
        for (tree, value) in fields {
            for (address, bit) in tree.path(value) {
                note(learn(&mut self.chances, address, bit));
            }
        }
    }
}

struct Pricer<'a> {
    bytes: &'a [u8],
    prices: &'a Prices,
}

impl Pricer<'_> {
    fn price(&self, state: &State<SharedPages>, tree: Tree, value: u16) -> u32 {
        let price = |(address, bit)| {
            Decision {
                chance: state.chances.get(address),
                bit,
            }
            .cost(self.prices)
        };
        tree.path(value).map(price).sum()
    }
}

impl CostModel for Pricer<'_> {
    type State = State<SharedPages>;

    fn max_length(&self) -> usize {
        MAX_LENGTH
    }

    fn last_offset(&self, state: &Self::State) -> u16 {
        state.last_offset
    }

    fn literal_cost(&self, state: &Self::State, position: usize) -> u32 {
        self.price(state, LENGTH, 0) + self.price(state, LITERAL, self.bytes[position].into())
    }

    fn match_cost(&self, _: &Self::State, _: usize) -> u32 {
        0
    }

    fn offset_cost(&self, state: &Self::State, _: usize, offset: u16) -> u32 {
        self.price(state, OFFSET, state.offset_field(offset))
    }

    fn length_cost(&self, state: &Self::State, _: usize, _: u16, length: u16) -> u32 {
        self.price(state, LENGTH, length)
    }

    fn advance(&self, state: &mut Self::State, position: usize, packet: Packet) -> u32 {
        let mut cost = 0;
        state.step(self.bytes[position], packet, |decision| {
            cost += decision.cost(self.prices)
        });
        cost
    }
}
