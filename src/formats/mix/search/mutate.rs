//! Random small changes to a model.

use crate::formats::mix::context::{Context, Operand, Operation};
use crate::formats::mix::model::{Guess, MAX_STEPS, Model};
use crate::formats::mix::scope::Known;

/// What a context may read, each as often as it should be tried.
const FOR_LITERALS: [(Known, usize); 14] = [
    (Known::back(1), 8),
    (Known::back(2), 6),
    (Known::back(3), 4),
    (Known::back(4), 4),
    (Known::back(5), 1),
    (Known::back(6), 1),
    (Known::back(7), 1),
    (Known::back(8), 2),
    (Known::OPERANDS_LEFT, 4),
    (Known::OPCODE, 3),
    (Known::MATCH_BYTE, 4),
    (Known::FIELD, 4),
    (Known::OFFSET_LOW, 2),
    (Known::SLOT, 2),
];
const FOR_NUMBERS: [(Known, usize); 6] = [
    (Known::FIELD, 5),
    (Known::NUMBER, 5),
    (Known::OFFSET_LOW, 2),
    (Known::OPERANDS_LEFT, 1),
    (Known::back(1), 1),
    (Known::SLOT, 1),
];
const MASKS: [u8; 9] = [0x01, 0x03, 0x07, 0x0f, 0x1f, 0xc0, 0xe0, 0xf0, 0xf8];

/// The next value on the line through the last two, `stride` bytes apart.
fn extrapolation(stride: u8) -> Context {
    Context::of(Known::back(stride))
        .then(Operation::ShiftLeft, Operand::Constant(0))
        .then(Operation::Subtract, Operand::Known(Known::back(2 * stride)))
}

type Menu = &'static [(Known, usize)];

pub(super) struct Mutator<'a> {
    pub(super) random: &'a mut fastrand::Rng,
    /// The match byte is no use then: it may lie between two segments.
    pub(super) has_gaps: bool,
}

impl Mutator<'_> {
    /// A valid model that differs from `model`.
    pub(super) fn mutate(&mut self, model: &Model) -> Model {
        loop {
            let mut changed = model.clone();
            self.change(&mut changed);
            if changed != *model && self.allows(&changed) {
                return changed;
            }
        }
    }

    /// `model` with each of the guesses that often pay. The right one can be worth a hundred bytes,
    /// which is too much to leave to chance.
    pub(super) fn guesses(&mut self, model: &Model) -> Vec<Model> {
        let (page, key) = match &model.guess {
            Some(guess) => (guess.page, guess.key),
            None => (self.random.u8(..), self.random.u8(..)),
        };
        let plain = [1, 2, 3, 4, 8]
            .map(Known::back)
            .into_iter()
            .chain([Known::MATCH_BYTE])
            .map(Context::of);
        let with = |value| Model {
            guess: Some(Guess { value, page, key }),
            ..model.clone()
        };
        plain
            .chain([1, 2].map(extrapolation))
            .map(with)
            .filter(|model| self.allows(model))
            .collect()
    }

    fn allows(&self, model: &Model) -> bool {
        model.is_valid() && !(self.has_gaps && model.reads(Known::MATCH_BYTE))
    }

    /// Draws the same way on 32-bit and 64-bit machines.
    fn below(&mut self, end: usize) -> usize {
        self.random.u32(..end as u32) as usize
    }

    fn change(&mut self, model: &mut Model) {
        match self.below(100) {
            ..60 => self.change_list(&mut model.literal, &FOR_LITERALS),
            60..75 => self.change_list(&mut model.number, &FOR_NUMBERS),
            75..84 => self.change_guess(model),
            84..89 => model.turn = self.random.u8(..),
            89..93 => model.field_key = self.random.u8(..),
            93 => model.field_key = 0,
            94..97 if model.tracks_opcodes() => model.opcode_rule.0 ^= 1 << self.below(3),
            94..97 => {}
            97 => model.rate = self.random.u8(4..=6),
            98 => model.decay ^= true,
            _ => {
                // The curve is twice as steep as the line.
                model.curve ^= true;
                model.rate = if model.curve {
                    model.rate + 1
                } else {
                    model.rate - 1
                };
            }
        }
    }

    fn change_list(&mut self, list: &mut Vec<Context>, menu: Menu) {
        let place = self.below(list.len());
        match self.below(20) {
            ..3 => list.push(self.context(menu)),
            3..6 => list[place] = self.context(menu),
            6 => drop(list.remove(place)),
            7 => {
                let other = self.below(list.len());
                list.swap(place, other);
            }
            8 => {
                let mut twin = list[place].clone();
                self.change_context(&mut twin, menu);
                list.push(twin);
            }
            _ => self.change_context(&mut list[place], menu),
        }
    }

    fn change_guess(&mut self, model: &mut Model) {
        match (self.below(10), &mut model.guess) {
            (0, Some(_)) => model.guess = None,
            (1 | 2, Some(guess)) => guess.page = self.random.u8(..),
            (3, Some(guess)) => {
                guess.key = if self.random.bool() {
                    0
                } else {
                    self.random.u8(..)
                }
            }
            (4..7, Some(guess)) => self.change_context(&mut guess.value, &FOR_LITERALS),
            _ => {
                let value = match self.below(4) {
                    0 => extrapolation(self.random.u8(1..=4)),
                    _ => Context::of(self.known(&FOR_LITERALS)),
                };
                model.guess = Some(Guess {
                    value,
                    page: self.random.u8(..),
                    key: self.random.u8(..),
                });
            }
        }
    }

    fn change_context(&mut self, context: &mut Context, menu: Menu) {
        let steps = &mut context.steps;
        let place = self.below(steps.len() + 1);
        match (self.below(10), steps.get_mut(place)) {
            (0, _) => context.first = self.first(menu),
            (1 | 2, Some(_)) => drop(steps.remove(place)),
            (3 | 4, Some(step)) => *step = self.step(menu),
            (5..8, Some((operation, Operand::Constant(byte)))) if !operation.is_shift() => {
                *byte ^= 1 << self.below(8);
            }
            _ => {
                steps.insert(place, self.step(menu));
                steps.truncate(MAX_STEPS);
            }
        }
    }

    fn context(&mut self, menu: Menu) -> Context {
        let mut context = Context {
            first: self.first(menu),
            steps: Vec::new(),
        };
        // A byte's top bits are what pays most often.
        if self.random.bool() {
            return context.shifted_right(self.below(5));
        }
        while self.random.bool() && context.steps.len() < 3 {
            context.steps.push(self.step(menu));
        }
        context
    }

    fn first(&mut self, menu: Menu) -> Operand {
        match self.below(24) {
            0 => Operand::Constant(self.random.u8(..)),
            _ => Operand::Known(self.known(menu)),
        }
    }

    fn step(&mut self, menu: Menu) -> (Operation, Operand) {
        let known = Operand::Known(self.known(menu));
        let (constant, unused) = (Operand::Constant(self.random.u8(..)), Operand::Constant(0));
        match self.below(20) {
            ..5 => (Operation::ShiftRight, unused),
            5..7 => (Operation::ShiftLeft, unused),
            7..10 => (Operation::Xor, known),
            10 => (Operation::Add, known),
            11 => (Operation::Subtract, known),
            12 => (Operation::And, known),
            13 => (Operation::Or, known),
            14 | 15 => (Operation::Xor, constant),
            16 => (Operation::And, constant),
            17 => (Operation::Or, constant),
            _ => (
                Operation::And,
                Operand::Constant(MASKS[self.below(MASKS.len())]),
            ),
        }
    }

    fn known(&mut self, menu: Menu) -> Known {
        let mut tickets = menu
            .iter()
            .flat_map(|&(known, odds)| std::iter::repeat_n(known, odds));
        let drawn = self.below(tickets.clone().count());
        tickets.nth(drawn).unwrap_or(Known::FIELD)
    }
}
