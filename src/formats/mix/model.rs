//! A member of the family: everything that a stream and its depacker must agree on.

use super::context::{Context, Operand, Operation};
use super::scope::{Known, OpcodeRule};
use crate::formats::frame6502::Shape;

pub(super) const MAX_LITERAL_CONTEXTS: usize = 9;
pub(super) const MAX_NUMBER_CONTEXTS: usize = 4;
pub(super) const MAX_STEPS: usize = 6;
/// The range of [`Model::floor`]. Above it multiplying by adding gets slow; below it coding loses.
pub(super) const FLOORS: std::ops::RangeInclusive<u8> = 2..=64;
/// The length that marks the end of a segment, in the low byte of the number.
pub(super) const END_MARK: u32 = 255;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Model {
    /// Predict whether a literal comes, and its bits.
    pub(super) literal: Vec<Context>,
    /// Predict whether a match has a new offset, and the bits of offsets and lengths.
    pub(super) number: Vec<Context>,
    pub(super) guess: Option<Guess>,
    /// Whether a sum becomes a chance through an S-curve. Without it the two are proportional,
    /// which predicts less well and saves the table.
    pub(super) curve: bool,
    /// A weight moves by the error, counted in 256ths, shifted right this far.
    pub(super) rate: u8,
    /// Whether each change also draws a weight half a step toward 0, so that chance events fade.
    pub(super) decay: bool,
    /// Whether a match can be longer than 254 bytes.
    pub(super) long_matches: bool,
    pub(super) opcode_rule: OpcodeRule,
    /// How far each context's tree is turned within its page, from that of the one before.
    pub(super) turn: u8,
    /// What [`Known::FIELD`] starts from in a match.
    pub(super) field_key: u8,
    pub(super) shape: Shape,
    /// The high byte of the coder's lowest state.
    pub(super) floor: u8,
}

/// A weight for literals that lie near a predicted value, such as those of a smooth table. It is
/// picked by the difference between the bits so far and the guess's, whatever the bits are.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Guess {
    pub(super) value: Context,
    pub(super) page: u8,
    /// Stands before the guess's bits, and spreads the eight places over the page.
    pub(super) key: u8,
}

impl Model {
    /// The model that needs no search: fair on code and data, and quick to depack. Its keys and its
    /// turn only keep contexts apart: "Tuning" in docs/formats/mix.md says how to choose them again.
    pub(super) fn standard(shape: Shape) -> Self {
        let field = Context::of(Known::FIELD);
        Self {
            literal: vec![
                field.clone().then(Operation::Xor, Operand::Constant(0xc3)),
                Context::of(Known::back(1)),
                Context::of(Known::back(2)).shifted_right(1),
            ],
            number: vec![field],
            guess: None,
            curve: true,
            rate: 4,
            decay: true,
            long_matches: true,
            opcode_rule: OpcodeRule(0),
            turn: 0x59,
            field_key: 0x1b,
            shape,
            floor: 4,
        }
    }

    /// The least that still adapts: in effect one counter for each decision.
    pub(super) fn plain(shape: Shape) -> Self {
        Self {
            literal: vec![Context::of(Known::FIELD)],
            curve: false,
            decay: false,
            turn: 0,
            field_key: 2,
            ..Self::standard(shape)
        }
    }

    /// Whether each decision has one weight that is simply its chance, which needs far less code.
    pub(super) fn is_counter(&self) -> bool {
        let is_single = (self.literal.len(), self.number.len()) == (1, 1) && self.guess.is_none();
        is_single && !self.curve && !self.decay && self.turn == 0 && self.shape != Shape::HalfPage
    }

    pub(super) fn contexts(&self) -> impl Iterator<Item = &Context> {
        self.literal
            .iter()
            .chain(&self.number)
            .chain(self.guess.as_ref().map(|guess| &guess.value))
    }

    pub(super) fn reads(&self, known: Known) -> bool {
        self.contexts()
            .flat_map(Context::reads)
            .any(|read| read == known)
    }

    /// How many bytes of history the depacker must keep.
    pub(super) fn history_bytes(&self) -> usize {
        self.contexts()
            .flat_map(Context::reads)
            .filter_map(Known::distance)
            .max()
            .unwrap_or(0)
    }

    pub(super) fn tracks_opcodes(&self) -> bool {
        self.reads(Known::OPERANDS_LEFT) || self.reads(Known::OPCODE)
    }

    /// Whether the depacker must store the match byte: a guess finds it still in A.
    pub(super) fn stores_match_byte(&self) -> bool {
        let uses = self
            .contexts()
            .flat_map(Context::reads)
            .filter(|&read| read == Known::MATCH_BYTE);
        uses.count() > usize::from(self.guess_starts_in_a())
    }

    pub(super) fn guess_starts_in_a(&self) -> bool {
        self.guess
            .as_ref()
            .is_some_and(|guess| guess.value.first == Operand::Known(Known::MATCH_BYTE))
    }

    pub(super) fn max_length(&self) -> usize {
        if self.long_matches {
            128 * END_MARK as usize - 1
        } else {
            END_MARK as usize - 1
        }
    }

    /// Whether a depacker can be generated for it.
    pub(super) fn is_valid(&self) -> bool {
        let slot_is_first_only = |context: &Context| {
            let first = usize::from(context.first == Operand::Known(Known::SLOT));
            context.reads().filter(|&read| read == Known::SLOT).count() == first
        };
        let shape_suits = match self.shape {
            Shape::Masked(mask) => mask != 0xff,
            Shape::HalfPage => self.guess.is_none() && !self.curve,
            Shape::Run(_) => false,
        };
        (1..=MAX_LITERAL_CONTEXTS).contains(&self.literal.len())
            && (1..=MAX_NUMBER_CONTEXTS).contains(&self.number.len())
            && (3..=6).contains(&self.rate)
            && usize::from(self.opcode_rule.0) < OpcodeRule::COUNT
            && FLOORS.contains(&self.floor)
            && shape_suits
            && self
                .contexts()
                .all(|context| context.steps.len() <= MAX_STEPS)
            && self.contexts().all(slot_is_first_only)
            && self.code_is_in_reach()
    }
}
