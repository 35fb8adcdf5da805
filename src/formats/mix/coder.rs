//! Packets as decisions, and each decision as a sum of weights. The 6502 does exactly this.

use super::context::Context;
use super::model::{END_MARK, MAX_LITERAL_CONTEXTS, Model};
use super::scope::{InitialState, Known, Scope};
use crate::formats::frame6502::Shape;
use crate::lz::rabs::{Decision, PRICES};
use crate::lz::{Memory, Packet};

/// The weights of one decision.
#[derive(Clone, Copy)]
pub(super) struct Slots {
    pages: [u8; MAX_LITERAL_CONTEXTS],
    count: usize,
    /// The guess's address, and the carry that comes with it.
    guess: Option<(u16, bool)>,
}

/// Something that goes through decisions: it prices, learns or decodes them.
pub(super) trait Pass {
    /// Returns the bit: `bit`, unless it is decoding.
    fn decide(&mut self, coder: &Coder, slots: &Slots, node: u8, bit: bool) -> bool;
}

/// Prices decisions, and leaves the weights alone.
pub(super) struct Pricing<'a, M> {
    pub(super) weights: &'a M,
    pub(super) cost: u32,
}

impl<M: Memory> Pass for Pricing<'_, M> {
    #[inline(always)]
    fn decide(&mut self, coder: &Coder, slots: &Slots, node: u8, bit: bool) -> bool {
        let sum = coder.sum(self.weights, slots, node, |_, _| ());
        self.cost += coder.outcome(sum, bit).cost;
        bit
    }
}

/// Learns from decisions. `channel` is shown each, and says what the bit really is.
pub(super) struct Learning<'a, M, C> {
    pub(super) weights: &'a mut M,
    pub(super) channel: C,
    pub(super) cost: u32,
}

impl<M: Memory, C: FnMut(Decision) -> bool> Pass for Learning<'_, M, C> {
    #[inline(always)]
    fn decide(&mut self, coder: &Coder, slots: &Slots, node: u8, bit: bool) -> bool {
        let mut addresses = [0; 16];
        let sum = coder.sum(self.weights, slots, node, |place, address| {
            addresses[place & 15] = address
        });
        let bit = (self.channel)(Decision {
            chance: coder.chances[usize::from(sum)],
            bit,
        });
        let outcome = coder.outcome(sum, bit);
        self.cost += outcome.cost;
        for &address in &addresses[..slots.count + usize::from(slots.guess.is_some())] {
            let weight = self.weights.get_mut(address);
            *weight = weight
                .wrapping_add(outcome.step)
                .wrapping_add(*weight >> 7 & coder.decay);
        }
        bit
    }
}

#[derive(Clone, Copy)]
struct Outcome {
    cost: u32,
    /// What each weight gains.
    step: u8,
}

/// What the depacker remembers of earlier packets, besides weights and output.
#[derive(Clone, Copy)]
pub(super) struct Recent {
    pub(super) offset: u16,
    field: u8,
}

impl Recent {
    pub(super) fn new(initial: InitialState) -> Self {
        Self {
            offset: initial.offset.into(),
            field: initial.field,
        }
    }

    /// Completes what is known of the output, of which `before` is all so far.
    #[inline(always)]
    pub(super) fn scope(self, mut scope: Scope, before: &[u8]) -> Scope {
        let source = before.len().checked_sub(self.offset.into());
        scope[Known::MATCH_BYTE] = source.map_or(0, |source| before[source]);
        scope[Known::FIELD] = self.field;
        scope[Known::OFFSET_LOW] = self.offset as u8;
        scope
    }
}

/// A packet as a stream holds it.
#[derive(Clone, Copy)]
pub(super) enum Token {
    Literal(u8),
    /// An offset, unless the last one is repeated, and the number that stands for the length.
    Match(Option<u32>, u32),
}

impl Token {
    pub(super) const END: Self = Self::Match(None, END_MARK);

    /// `packet`, which starts at `position` in `bytes`.
    #[inline(always)]
    pub(super) fn of(packet: Packet, bytes: &[u8], position: usize, recent: Recent) -> Self {
        match packet {
            Packet::Literal => Self::Literal(bytes[position]),
            Packet::Match { offset, length } => Self::Match(
                (offset != recent.offset).then_some(offset.into()),
                length_number(length),
            ),
            Packet::Skip { .. } => Self::END,
        }
    }
}

/// The high byte counts 255s, so that no length has the end mark as its low byte.
pub(super) fn length_number(length: u16) -> u32 {
    (u32::from(length) / END_MARK) << 8 | (u32::from(length) % END_MARK)
}

/// A model, with its tables worked out.
pub(super) struct Coder<'a> {
    pub(super) model: &'a Model,
    chances: [u8; 256],
    outcomes: [[Outcome; 2]; 256],
    decay: u8,
    page_mask: u8,
    index_bits: u8,
    numbers_read_number: bool,
}

impl<'a> Coder<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        // The 6502's table holds even values, and a chance is one more.
        let chances = if model.curve {
            curve()
        } else {
            std::array::from_fn(|sum| sum as u8 ^ 0x80)
        }
        .map(|entry| entry | 1);
        let prices = &*PRICES;
        let outcome = |chance: u8, bit: bool| {
            let error = i32::from(bit) * 256 - i32::from(chance);
            // With decay the step is rounded down, and a negative weight gets 1 back.
            let rounding = if model.decay {
                0
            } else {
                1 << (model.rate - 1)
            };
            Outcome {
                cost: Decision { chance, bit }.cost(prices),
                step: ((error + rounding) >> model.rate) as u8,
            }
        };
        let (page_mask, index_bits) = match model.shape {
            Shape::Masked(mask) => (mask, 0),
            _ => (0, 0x80),
        };
        Self {
            model,
            chances,
            outcomes: chances.map(|chance| [outcome(chance, false), outcome(chance, true)]),
            decay: model.decay.into(),
            page_mask,
            index_bits,
            numbers_read_number: model
                .number
                .iter()
                .flat_map(Context::reads)
                .any(|it| it == Known::NUMBER),
        }
    }

    #[inline(always)]
    fn outcome(&self, sum: u8, bit: bool) -> Outcome {
        self.outcomes[usize::from(sum)][usize::from(bit)]
    }

    /// Adds the weights up, leaving out any that would overflow. Tells `visit` their addresses.
    #[inline(always)]
    fn sum(
        &self,
        weights: &impl Memory,
        slots: &Slots,
        node: u8,
        mut visit: impl FnMut(usize, u16),
    ) -> u8 {
        let mut sum = 0;
        let mut add = |place, address, carry: bool| {
            visit(place, address);
            let wide = sum + i32::from(weights.get(address) as i8) + i32::from(carry);
            sum = if wide == i32::from(wide as i8) {
                wide
            } else {
                sum
            };
        };
        let mut index = node;
        for (place, &page) in slots.pages[..slots.count].iter().enumerate() {
            let (turned, carry) = index.overflowing_add(self.model.turn);
            index = turned | self.index_bits;
            add(place, u16::from_le_bytes([index, page]), carry);
        }
        if let Some((address, carry)) = slots.guess {
            add(slots.count, address, carry);
        }
        sum as u8
    }

    #[inline(always)]
    fn slots(&self, contexts: &[Context], scope: &mut Scope) -> Slots {
        let mut pages = [0; MAX_LITERAL_CONTEXTS];
        for (place, (page, context)) in pages.iter_mut().zip(contexts).enumerate() {
            scope[Known::SLOT] = 2 * place as u8;
            *page = context.value(scope) & self.page_mask;
        }
        Slots {
            pages,
            count: contexts.len(),
            guess: None,
        }
    }

    /// A packet's first decision, and if that is 1 a literal's eight: all down one tree from node 0.
    #[inline(always)]
    pub(super) fn literal(
        &self,
        pass: &mut impl Pass,
        mut scope: Scope,
        byte: Option<u8>,
    ) -> Option<u8> {
        let guess = self.model.guess.as_ref().map(|guess| {
            (
                u16::from_be_bytes([guess.key, guess.value.value(&scope)]),
                guess.page & self.page_mask,
            )
        });
        let mut slots = self.slots(&self.model.literal, &mut scope);
        let path = byte.map_or(0, |byte| 0x100 | u16::from(byte));
        let mut node = 0u8;
        for below in (0..9).rev() {
            slots.guess = guess.map(|(guessed, page)| {
                let (index, carry) =
                    (node << 1).carrying_add(!((guessed >> below) as u8), node >= 0x80);
                (u16::from_le_bytes([index, page]), carry)
            });
            let bit = pass.decide(self, &slots, node, path >> below & 1 == 1);
            node = node << 1 | u8::from(bit);
            if below == 8 && node == 0 {
                return None;
            }
        }
        Some(node)
    }

    /// Whether a match has a new offset, and if so that offset.
    #[inline(always)]
    pub(super) fn offset(
        &self,
        pass: &mut impl Pass,
        mut scope: Scope,
        offset: Option<u32>,
    ) -> Option<u32> {
        let slots = self.slots(&self.model.number, &mut scope);
        if !pass.decide(self, &slots, 0xff, offset.is_some()) {
            return None;
        }
        scope[Known::FIELD] = self.model.field_key << 1 | 1;
        Some(self.number(pass, scope, offset.unwrap_or(1)))
    }

    #[inline(always)]
    pub(super) fn length(
        &self,
        pass: &mut impl Pass,
        mut scope: Scope,
        offset: Option<u32>,
        number: u32,
    ) -> u32 {
        scope[Known::FIELD] = self.length_field(offset.is_some());
        if let Some(offset) = offset {
            scope[Known::OFFSET_LOW] = offset as u8;
        }
        self.number(pass, scope, number)
    }

    fn length_field(&self, after_offset: bool) -> u8 {
        if after_offset {
            self.model.field_key << 2 | 3
        } else {
            self.model.field_key << 1
        }
    }

    /// An Elias gamma code from its top bit, with a stop bit before each further bit. A damaged
    /// stream that never stops gives a number past 16 bits.
    #[inline(always)]
    fn number(&self, pass: &mut impl Pass, mut scope: Scope, wanted: u32) -> u32 {
        let (mut number, mut node) = (1, 0xff);
        let mut bits_left = wanted.ilog2();
        scope[Known::NUMBER] = 1;
        let mut slots = self.slots(&self.model.number, &mut scope);
        while number <= 0xffff && !pass.decide(self, &slots, node, bits_left == 0) {
            bits_left = bits_left.saturating_sub(1);
            number = number << 1
                | u32::from(pass.decide(self, &slots, node - 1, wanted >> bits_left & 1 == 1));
            node -= 2;
            if self.numbers_read_number {
                scope[Known::NUMBER] = number as u8;
                slots = self.slots(&self.model.number, &mut scope);
            }
        }
        number
    }

    /// Takes `token` through `pass`, and returns what the pass made of it.
    #[inline(always)]
    pub(super) fn token(
        &self,
        pass: &mut impl Pass,
        scope: Scope,
        recent: &mut Recent,
        token: Token,
    ) -> Token {
        let (byte, offset, number) = match token {
            Token::Literal(byte) => (Some(byte), None, 1),
            Token::Match(offset, number) => (None, offset, number),
        };
        if let Some(byte) = self.literal(pass, scope, byte) {
            recent.field = 0;
            return Token::Literal(byte);
        }
        let offset = self.offset(pass, scope, offset);
        let number = self.length(pass, scope, offset, number);
        recent.field = self.length_field(offset.is_some());
        recent.offset = offset.map_or(recent.offset, |offset| offset as u16);
        Token::Match(offset, number)
    }
}

/// For each signed sum, one less than its chance: two parabolas, close to a logistic curve with 32
/// steps to a nat.
fn curve() -> [u8; 256] {
    let mut area = 0;
    std::array::from_fn(|sum| {
        let entry = (area / 256 * 2) as u8 ^ 0x80;
        area += (2 * sum).abs_diff(255);
        entry
    })
}
