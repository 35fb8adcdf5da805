//! What the depacker knows when it makes a decision.

use std::ops::{Index, IndexMut};

/// What the depacker starts with. A self-extractor takes whatever its own BASIC line and first
/// instructions leave in these variables, which saves setting them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct InitialState {
    /// Stands for the bytes before the output, newest first.
    pub(crate) history: [u8; 8],
    pub(crate) field: u8,
    pub(crate) offset: u8,
}

impl Default for InitialState {
    /// That of a packed file.
    fn default() -> Self {
        Self {
            history: [0; 8],
            field: 0,
            offset: 1,
        }
    }
}

/// A byte that a context can read. The number of each is stored in packed files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Known(u8);

impl Known {
    /// How many operand bytes the current 6502 instruction still has, by the model's rule.
    pub(super) const OPERANDS_LEFT: Self = Self(8);
    pub(super) const OPCODE: Self = Self(9);
    /// The byte that a match at the last offset would copy next.
    pub(super) const MATCH_BYTE: Self = Self(10);
    /// Which number is being read, or was last; 0 after a literal.
    pub(super) const FIELD: Self = Self(11);
    /// The low byte of that number, as far as it is read.
    pub(super) const NUMBER: Self = Self(12);
    pub(super) const OFFSET_LOW: Self = Self(13);
    /// Twice the context's place in its list: a constant that takes one byte to load.
    pub(super) const SLOT: Self = Self(14);

    /// The byte `distance` back, from 1 to 8.
    pub(super) const fn back(distance: u8) -> Self {
        Self(distance - 1)
    }

    pub(super) fn from_number(number: u8) -> Option<Self> {
        (number <= Self::SLOT.0).then_some(Self(number))
    }

    pub(super) fn number(self) -> u8 {
        self.0
    }

    /// How far back it lies, if it is a byte of the history.
    pub(super) fn distance(self) -> Option<usize> {
        (self.0 < 8).then_some(usize::from(self.0) + 1)
    }
}

/// The value of every [`Known`].
#[derive(Clone, Copy)]
pub(super) struct Scope([u8; 16]);

impl Scope {
    pub(super) fn new(initial: InitialState) -> Self {
        let mut bytes = [0; 16];
        bytes[..8].copy_from_slice(&initial.history);
        Self(bytes)
    }

    /// Takes in a byte of the output.
    pub(super) fn push(&mut self, byte: u8, rule: OpcodeRule) {
        self.0.copy_within(..7, 1);
        self.0[0] = byte;
        self[Known::OPERANDS_LEFT] =
            self[Known::OPERANDS_LEFT]
                .checked_sub(1)
                .unwrap_or_else(|| {
                    self[Known::OPCODE] = byte;
                    rule.operands(byte)
                });
    }
}

impl Index<Known> for Scope {
    type Output = u8;

    #[inline(always)]
    fn index(&self, known: Known) -> &u8 {
        &self.0[usize::from(known.0 & 15)]
    }
}

impl IndexMut<Known> for Scope {
    #[inline(always)]
    fn index_mut(&mut self, known: Known) -> &mut u8 {
        &mut self.0[usize::from(known.0 & 15)]
    }
}

/// Guesses a 6502 instruction's length from three bits of its opcode. Each exception that it knows,
/// a bit of this value, costs code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct OpcodeRule(pub(super) u8);

impl OpcodeRule {
    pub(super) const JSR: u8 = 1;
    /// `lda #`, `cmp #` and the others in their column.
    pub(super) const IMMEDIATE: u8 = 2;
    pub(super) const RTS: u8 = 4;
    pub(super) const COUNT: usize = 8;

    pub(super) fn knows(self, exception: u8) -> bool {
        self.0 & exception != 0
    }

    fn operands(self, opcode: u8) -> u8 {
        match opcode {
            0x60 if self.knows(Self::RTS) => 0,
            0x20 if self.knows(Self::JSR) => 2,
            _ if opcode & 0x1d == 9 && self.knows(Self::IMMEDIATE) => 1,
            _ => match opcode & 0x0d {
                ..8 => 1,
                8 => 0,
                _ => 2,
            },
        }
    }
}
