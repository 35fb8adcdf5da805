//! mix's prices, for the parser.

use super::coder::{Pricing, length_number};
use super::encode::{Encoder, State};
use crate::lz::{CostModel, FlatPages, Follower, Packet, SharedPages};

fn price(state: &State<SharedPages>, decide: impl FnOnce(&mut Pricing<SharedPages>)) -> u32 {
    let mut pass = Pricing {
        weights: &state.weights,
        cost: 0,
    };
    decide(&mut pass);
    pass.cost
}

fn if_new(state: &State<SharedPages>, offset: u16) -> Option<u32> {
    (offset != state.recent.offset).then_some(offset.into())
}

impl CostModel for Encoder<'_> {
    type State = State<SharedPages>;

    fn max_length(&self) -> usize {
        self.coder.model.max_length()
    }

    fn last_offset(&self, state: &Self::State) -> u16 {
        state.recent.offset
    }

    fn literal_cost(&self, state: &Self::State, position: usize) -> u32 {
        let (scope, byte) = (self.scope(state.recent, position), self.bytes()[position]);
        price(state, |pass| {
            _ = self.coder.literal(pass, scope, Some(byte))
        })
    }

    fn match_cost(&self, state: &Self::State, position: usize) -> u32 {
        let scope = self.scope(state.recent, position);
        price(state, |pass| _ = self.coder.literal(pass, scope, None))
    }

    fn offset_cost(&self, state: &Self::State, position: usize, offset: u16) -> u32 {
        let scope = self.scope(state.recent, position);
        price(state, |pass| {
            _ = self.coder.offset(pass, scope, if_new(state, offset))
        })
    }

    fn length_cost(&self, state: &Self::State, position: usize, offset: u16, length: u16) -> u32 {
        let scope = self.scope(state.recent, position);
        price(state, |pass| {
            _ = self
                .coder
                .length(pass, scope, if_new(state, offset), length_number(length))
        })
    }

    fn advance(&self, state: &mut Self::State, position: usize, packet: Packet) -> u32 {
        self.learn(state, position, packet, |decision| decision.bit)
    }
}

impl Follower for Encoder<'_> {
    type Flat = State<FlatPages>;

    fn start(&self) -> Self::Flat {
        State::start(self.input.initial)
    }

    fn share(&self, state: &Self::Flat) -> Self::State {
        State {
            weights: SharedPages::from(&state.weights),
            recent: state.recent,
        }
    }

    #[inline(always)]
    fn advance_flat(&self, state: &mut Self::Flat, position: usize, packet: Packet) -> u32 {
        self.learn(state, position, packet, |decision| decision.bit)
    }
}
