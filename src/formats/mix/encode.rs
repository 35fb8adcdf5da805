//! Packets to a price, and to a stream.

use std::sync::OnceLock;

use super::coder::{Coder, Learning, Recent, Token};
use super::model::Model;
use super::scope::{InitialState, OpcodeRule, Scope};
use crate::formats::frame6502::Preloaded;
use crate::lz::rabs::{self, Coded, Decision};
use crate::lz::{self, FlatPages, Follower, Memory, Packet, Source};

/// What is being packed, and what the depacker will know at each position of it.
pub(crate) struct Input<'a> {
    pub(super) source: &'a Source,
    pub(super) initial: InitialState,
    scopes: [OnceLock<Vec<Scope>>; OpcodeRule::COUNT],
}

impl<'a> Input<'a> {
    pub(crate) fn new(source: &'a Source, initial: InitialState) -> Self {
        Self {
            source,
            initial,
            scopes: Default::default(),
        }
    }

    fn scopes(&self, rule: OpcodeRule) -> &[Scope] {
        self.scopes[usize::from(rule.0)].get_or_init(|| {
            let mut scopes = vec![Scope::new(self.initial)];
            for (position, &byte) in self.source.bytes().iter().enumerate() {
                let mut scope = scopes[position];
                if self.source.room(position) > 0 {
                    scope.push(byte, rule);
                }
                scopes.push(scope);
            }
            scopes
        })
    }
}

/// All that has been learned.
#[derive(Clone)]
pub(super) struct State<M> {
    pub(super) weights: M,
    pub(super) recent: Recent,
}

impl State<FlatPages> {
    pub(super) fn start(initial: InitialState) -> Self {
        Self {
            weights: FlatPages::filled(0),
            recent: Recent::new(initial),
        }
    }
}

/// A model at work on an input.
pub(super) struct Encoder<'a> {
    pub(super) coder: Coder<'a>,
    pub(super) input: &'a Input<'a>,
    scopes: &'a [Scope],
}

/// A whole stream's decisions, with each packet's price and the number of decisions up to its end.
/// The end mark counts as one more packet.
pub(super) struct Noted {
    decisions: Vec<Decision>,
    packets: Vec<(u32, usize)>,
}

impl<'a> Encoder<'a> {
    pub(super) fn new(model: &'a Model, input: &'a Input) -> Self {
        Self {
            coder: Coder::new(model),
            input,
            scopes: input.scopes(model.opcode_rule),
        }
    }

    #[inline(always)]
    pub(super) fn bytes(&self) -> &[u8] {
        self.input.source.bytes()
    }

    #[inline(always)]
    pub(super) fn scope(&self, recent: Recent, position: usize) -> Scope {
        recent.scope(self.scopes[position], &self.bytes()[..position])
    }

    #[inline(always)]
    pub(super) fn learn(
        &self,
        state: &mut State<impl Memory>,
        position: usize,
        packet: Packet,
        channel: impl FnMut(Decision) -> bool,
    ) -> u32 {
        let scope = self.scope(state.recent, position);
        let token = Token::of(packet, self.bytes(), position, state.recent);
        let mut pass = Learning {
            weights: &mut state.weights,
            channel,
            cost: 0,
        };
        self.coder.token(&mut pass, scope, &mut state.recent, token);
        pass.cost
    }

    pub(super) fn note(&self, packets: &[Packet]) -> Noted {
        let mut state = self.start();
        let mut noted = Noted {
            decisions: Vec::new(),
            packets: Vec::new(),
        };
        let end = (self.bytes().len(), Packet::Skip { length: 0 });
        for (position, packet) in lz::positioned(packets).chain([end]) {
            let cost = self.learn(&mut state, position, packet, |decision| {
                noted.decisions.push(decision);
                decision.bit
            });
            noted.packets.push((cost, noted.decisions.len()));
        }
        noted
    }
}

impl Noted {
    pub(super) fn code(&self, floor: u8) -> Coded {
        rabs::encode(&self.decisions, u16::from(floor) << 8)
    }

    /// The size of the stream that [`Self::preloaded`] gives.
    pub(super) fn stream_bytes(&self, floor: u8) -> usize {
        self.code(floor)
            .needed
            .last()
            .map_or(0, |&bits| bits as usize / 8)
    }

    /// The stream for a self-extractor.
    pub(super) fn preloaded(&self, floor: u8, packets: &[Packet]) -> Preloaded {
        let coded = self.code(floor);
        // The depacker reads bits only when a decision needs them, so none after the last.
        let reads = |decisions: usize| coded.needed[decisions - 1];
        Preloaded::new(&coded, packets, &self.packets, reads)
    }
}
