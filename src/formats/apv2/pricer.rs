//! Packets as decisions, and their prices for the parser.

use super::model::{FIRST_CHANCE, LENGTH, LITERAL, MAX_LENGTH, OFFSET, Tree, learn};
use crate::lz::rabs::{Decision, Prices};
use crate::lz::{CostModel, FlatPages, Follower, Memory, Packet, SharedPages};

#[derive(Clone)]
pub(super) struct State<M> {
    chances: M,
    last_offset: u16,
}

impl State<FlatPages> {
    pub(super) fn start() -> Self {
        Self {
            chances: FlatPages::filled(FIRST_CHANCE),
            last_offset: 0,
        }
    }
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
    pub(super) fn step(&mut self, byte: u8, packet: Packet, mut note: impl FnMut(Decision)) {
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

pub(super) struct Pricer<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) prices: &'a Prices,
}

impl Pricer<'_> {
    fn learn(&self, state: &mut State<impl Memory>, position: usize, packet: Packet) -> u32 {
        let mut cost = 0;
        state.step(self.bytes[position], packet, |decision| {
            cost += decision.cost(self.prices)
        });
        cost
    }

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
        self.learn(state, position, packet)
    }
}

impl Follower for Pricer<'_> {
    type Flat = State<FlatPages>;

    fn start(&self) -> Self::Flat {
        State::start()
    }

    fn share(&self, state: &Self::Flat) -> Self::State {
        State {
            chances: SharedPages::from(&state.chances),
            last_offset: state.last_offset,
        }
    }

    fn advance_flat(&self, state: &mut Self::Flat, position: usize, packet: Packet) -> u32 {
        self.learn(state, position, packet)
    }
}
