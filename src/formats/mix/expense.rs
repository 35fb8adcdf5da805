//! What a model's depacker costs in bytes and cycles, known without assembling it.
//!
//! The search asks this many thousands of times. Tests hold it to asm/6502/mix/core.s.

use super::context::{Context, Instruction};
use super::model::{END_MARK, Model};
use super::scope::{Known, OpcodeRule};
use crate::formats::frame6502::Shape;
use crate::lz::Packet;

/// A core with no context, no option and no way out.
const BARE_CORE_BYTES: usize = 186;
/// What is left out when there is no sum to make.
const COUNTER_SAVING: usize = 27;
/// A call of `weigh`.
const CALL_BYTES: usize = 3;
/// The loop over a literal's bits closes with a branch.
const MAX_LITERAL_LOOP_BYTES: usize = 120;
const MAX_CORE_BYTES: usize = 420;
/// The state's high byte averages the floor divided by ln 2, and each addition takes about 15.
pub(super) const CYCLES_PER_FLOOR: u64 = 21;

fn code_bytes(context: &Context) -> usize {
    context.instructions().iter().map(Instruction::bytes).sum()
}

fn list_bytes(contexts: &[Context]) -> usize {
    contexts
        .iter()
        .map(|context| code_bytes(context) + CALL_BYTES)
        .sum()
}

/// What the depacker does for a list of packets, whatever the contexts.
#[derive(Clone, Copy, Default)]
pub(super) struct Census {
    packets: u64,
    literal_decisions: u64,
    number_decisions: u64,
    bytes: u64,
}

impl Census {
    pub(super) fn decisions(self) -> u64 {
        self.literal_decisions + self.number_decisions
    }

    pub(super) fn of(packets: &[Packet]) -> Self {
        let decisions = |number: u32| 2 * u64::from(number.ilog2()) + 1;
        let mut census = Self {
            packets: packets.len() as u64,
            ..Self::default()
        };
        let mut last_offset = 1;
        for &packet in packets {
            census.literal_decisions += 1;
            match packet {
                Packet::Literal => {
                    census.literal_decisions += 8;
                    census.bytes += 1;
                }
                Packet::Match { offset, length } => {
                    census.number_decisions += 1 + decisions(length.into());
                    if offset != last_offset {
                        census.number_decisions += decisions(offset.into());
                    }
                    last_offset = offset;
                    census.bytes += u64::from(length);
                }
                Packet::Skip { .. } => census.number_decisions += 1 + decisions(END_MARK),
            }
        }
        census
    }
}

impl Model {
    fn guess_loop_bytes(&self) -> usize {
        if self.guess.is_some() { 15 } else { 0 }
    }

    /// The size of the core alone, with a jump at the end of its main loop and its tables anywhere.
    pub(super) fn core_bytes(&self) -> usize {
        let option = |is_on: bool, bytes| if is_on { bytes } else { 0 };
        let history = self.history_bytes();
        let guess = self.guess.as_ref().map_or(0, |guess| {
            code_bytes(&guess.value) + 8 + option(guess.key != 0, 2)
                - option(self.guess_starts_in_a(), 2)
        });
        let rule = self.opcode_rule;
        let tracker = 17
            + option(history < 3, 2)
            + option(self.reads(Known::OPCODE), 2)
            + option(rule.knows(OpcodeRule::JSR), 4)
            + option(rule.knows(OpcodeRule::IMMEDIATE), 6)
            + option(rule.knows(OpcodeRule::RTS), 4);
        let pages = match self.shape {
            Shape::Masked(..0x80) => 4,
            _ => 5,
        };
        BARE_CORE_BYTES
            + list_bytes(&self.literal)
            + list_bytes(&self.number)
            + guess
            + self.guess_loop_bytes()
            + [0, 2, 8, 11][history.min(3)]
            + option(self.tracks_opcodes(), tracker)
            + option(self.stores_match_byte(), 2)
            + option(!self.curve, 2)
            + option(self.decay, 2)
            + option(self.field_key != 0, 2)
            + option(self.long_matches, 6)
            + usize::from(self.rate)
            + pages
            - option(self.is_counter(), COUNTER_SAVING)
    }

    /// The core, and what a self-extractor adds for it: the curve's generator and first values.
    pub(super) fn total_bytes(&self) -> usize {
        let curve = if self.curve { 22 } else { 0 };
        let set = [
            self.tracks_opcodes(),
            self.reads(Known::OPCODE),
            self.reads(Known::MATCH_BYTE),
        ];
        let first_values: usize = set.map(usize::from).iter().sum();
        self.core_bytes() + curve + first_values
    }

    /// Whether every branch reaches, and the core leaves room for its frame.
    pub(super) fn code_is_in_reach(&self) -> bool {
        list_bytes(&self.literal) + self.guess_loop_bytes() <= MAX_LITERAL_LOOP_BYTES
            && self.core_bytes() <= MAX_CORE_BYTES
    }

    /// An estimate of the cycles to depack, with the filling of the tables.
    pub(super) fn cycles(&self, census: Census, stream_bits: u64) -> u64 {
        let option = |is_on: bool, cycles| if is_on { cycles } else { 0 };
        let weigh = if self.is_counter() { 24 } else { 75 };
        let code = |context: &Context| {
            context
                .instructions()
                .iter()
                .map(Instruction::cycles)
                .sum::<u64>()
        };
        let list = |contexts: &[Context]| contexts.iter().map(|it| code(it) + weigh).sum::<u64>();

        let decide = 68 + 2 * u64::from(self.rate) + CYCLES_PER_FLOOR * u64::from(self.floor);
        let literal = decide + list(&self.literal) + option(self.guess.is_some(), 78);
        let number = decide + list(&self.number) + 12;
        let history = match self.history_bytes() as u64 {
            bytes @ ..3 => 6 * bytes,
            bytes => 4 + 13 * bytes,
        };
        let byte = 48 + history + option(self.tracks_opcodes(), 24);
        let guess = self
            .guess
            .as_ref()
            .map_or(0, |guess| code(&guess.value) + 13);
        census.literal_decisions * literal
            + census.number_decisions * number
            + census.packets * (24 + guess)
            + census.bytes * byte
            + stream_bits * 28
            + self.shape.span() as u64 * 256 * 56
    }
}
