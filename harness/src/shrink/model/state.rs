//! The state of a processor, and the steps that all targets' instructions are made of.

use super::op::{Op, Operand, Verb};
use super::word::{Word, sign};
use super::{CARRY, CELLS, DECIMAL, NEGATIVE, OVERFLOW, SLOTS, UNKNOWN, ZERO};

/// The tag of [`State::bus_pattern`].
pub const BUS_PATTERN: u32 = 0x20;

/// An action on something that has no slot. Two sequences are equivalent only if they have the
/// same side effects, with the same arguments, in the same order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SideEffect {
    /// An access through a pointer, which may alias a cell.
    Read,
    Write,
    /// An access that aliases no cell, or a result that the model does not compute.
    Other,
}

/// Memory and devices, as far as they have no slots.
pub trait Environment<W> {
    /// `tag` tells side effects apart. The result depends only on how many came before this one.
    fn side_effect(&mut self, kind: SideEffect, tag: u32, given: [W; 2], cells: &mut [W]) -> W;
}

#[derive(Clone, Copy)]
pub struct State<W, O> {
    pub slots: [W; SLOTS],
    /// Whether the last instruction, a branch, is taken.
    pub taken: W,
    pub environment: O,
    /// Executes an operation that is the target's own.
    pub semantics: fn(&mut Self, &Op),
}

impl<W: Word, O: Environment<W>> State<W, O> {
    pub fn execute(&mut self, op: &Op) {
        let before = op
            .skipped_if
            .map(|condition| (self.holds(condition), self.slots));
        match op.verb {
            Verb::Native(_) | Verb::CountedBranch(_) => (self.semantics)(self, op),
            Verb::Branch(condition) => self.taken = self.holds(condition),
            Verb::Transfer => {}
            Verb::Unknown => {
                for slot in (0..CELLS.end).filter(|&slot| slot != DECIMAL) {
                    self.slots[slot] = self.other(0, self.slots[slot], 0.into());
                }
                self.taken = self.other(0, 0.into(), 0.into()).bit(0);
            }
        }
        if let Some((is_skipped, before)) = before {
            self.undo_if(is_skipped, before);
        }
    }

    /// No side effect may follow a branch with an `early_exit`, since it could not be undone.
    #[inline(always)]
    pub fn execute_all(&mut self, ops: &[Op]) {
        for (index, op) in ops.iter().enumerate() {
            self.execute(op);
            if let Some(is_taken) = op.early_exit {
                return self.execute_unless_taken(&ops[index + 1..], is_taken);
            }
        }
    }

    fn execute_unless_taken(&mut self, ops: &[Op], is_taken: bool) {
        let (has_left, before) = (std::mem::replace(&mut self.taken, 0.into()), self.slots);
        self.execute_all(ops);
        self.taken = has_left.choose(u32::from(is_taken).into(), self.taken);
        self.undo_if(has_left, before);
    }

    fn undo_if(&mut self, condition: W, before: [W; SLOTS]) {
        for (slot, old) in self.slots.iter_mut().zip(before) {
            *slot = condition.choose(old, *slot);
        }
    }

    pub fn holds(&self, condition: u8) -> W {
        let [c, z, n, v] = [CARRY, ZERO, NEGATIVE, OVERFLOW].map(|flag| self.slots[flag]);
        let odd_one = match condition / 2 {
            0 => 0.into(),
            1 => c | z,
            2 => c,
            3 => z,
            4 => v,
            5 => n,
            6 => n ^ v,
            _ => z | n ^ v,
        };
        odd_one ^ u32::from(!condition & 1).into()
    }

    pub fn side_effect(&mut self, kind: SideEffect, tag: u32, address: W, data: W) -> W {
        self.environment
            .side_effect(kind, tag, [address, data], &mut self.slots[CELLS])
    }

    /// A value that depends on its two arguments in an unknown way.
    pub fn other(&mut self, tag: u32, first: W, second: W) -> W {
        self.side_effect(SideEffect::Other, tag, first, second)
    }

    pub fn value_of(&mut self, operand: &Operand) -> W {
        match operand.symbol {
            0 => operand.value.into(),
            UNKNOWN => self.other(1, operand.value.into(), 0.into()),
            slot => self.slots[usize::from(slot)],
        }
    }

    /// Records how the processor goes about an access, which only a device or a handler can tell:
    /// its dummy accesses, or the order of its halves. `manner` is below 16.
    pub fn bus_pattern(&mut self, operand: &Operand, manner: u32) {
        if operand.is_volatile() {
            self.other(BUS_PATTERN | manner, 0.into(), 0.into());
        }
    }

    /// Reads `size` bytes, or with `data` writes them, at an address that no cell is known to have.
    pub fn access(&mut self, operand: &Operand, address: W, size: u8, data: Option<W>) -> W {
        let kind = match data {
            _ if operand.cannot_alias => SideEffect::Other,
            Some(_) => SideEffect::Write,
            None => SideEffect::Read,
        };
        let tag = 0x10 | u32::from(data.is_some()) << 3 | u32::from(size);
        self.side_effect(kind, tag, address, data.unwrap_or(0.into()).low(size))
            .low(size)
    }

    /// Reads or writes one of the bytes at an operand's fixed address.
    pub fn fixed_byte(&mut self, operand: &Operand, offset: usize, data: Option<W>) -> W {
        match (usize::from(operand.cells[offset]), data) {
            (0, _) => {
                let address = self.value_of(operand).plus(offset as u32);
                self.access(operand, address, 1, data)
            }
            (slot, None) => self.slots[slot],
            (slot, Some(data)) => std::mem::replace(&mut self.slots[slot], data.low(1)),
        }
    }

    pub fn set_zero_and_sign(&mut self, value: W, size: u8) {
        (self.slots[ZERO], self.slots[NEGATIVE]) =
            (value.low(size).is_zero(), value.bit(sign(size)));
    }
}
