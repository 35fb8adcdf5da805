//! Instructions, in a form that is the same for every processor.

use super::SP;
use crate::cpu::{self, Mode, Reach};

// Conditions, numbered as in `cpu::CONDITIONS`. Flipping bit 0 gives the opposite one.
pub const NEVER: u8 = 1;
pub const HIGHER: u8 = 2;
pub const CARRY_CLEAR: u8 = 4;
pub const NOT_EQUAL: u8 = 6;
pub const OVERFLOW_CLEAR: u8 = 8;
pub const PLUS: u8 = 10;
pub const LESS: u8 = 13;
pub const GREATER: u8 = 14;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Operand {
    pub mode: Mode,
    pub reach: Reach,
    pub register: u8,
    pub index: u8,
    pub is_index_long: bool,
    pub value: u32,
    /// If `value` must not be taken for a plain number, the slot that stands for it; or else 0.
    pub symbol: u8,
    /// The cell that holds each byte at the address `value`, or 0 for a byte that is no variable.
    pub cells: [u8; 4],
    /// Whether an access through it is known to miss every cell.
    pub cannot_alias: bool,
    /// Whether it is known to be RAM that only this code touches, so that a dummy access does no harm.
    pub is_plain_ram: bool,
    /// Whether `value` is an address in the program.
    pub is_label: bool,
}

impl From<cpu::Operand> for Operand {
    fn from(decoded: cpu::Operand) -> Self {
        Self {
            reach: decoded.reach,
            index: decoded.index,
            is_index_long: decoded.is_index_long,
            ..Self::based(decoded.mode, decoded.register.into(), decoded.value)
        }
    }
}

impl Operand {
    pub fn of(mode: Mode, register: usize, value: u32) -> Self {
        Self {
            mode,
            register: register as u8,
            value,
            ..Self::default()
        }
    }

    /// An operand on the stack, which holds no variable and is no device.
    pub fn on_stack(mode: Mode, offset: u32) -> Self {
        Self {
            cannot_alias: true,
            is_plain_ram: true,
            ..Self::of(mode, SP, offset)
        }
    }

    /// An operand in memory whose address comes from a register.
    pub fn based(mode: Mode, register: usize, offset: u32) -> Self {
        match register {
            SP if mode != Mode::Register => Self::on_stack(mode, offset),
            _ => Self::of(mode, register, offset),
        }
    }

    pub fn register(number: usize) -> Self {
        Self::of(Mode::Register, number, 0)
    }

    pub fn immediate(value: u32) -> Self {
        Self::of(Mode::Immediate, 0, value)
    }

    pub fn is_register(&self, registers: std::ops::Range<u8>) -> bool {
        self.mode == Mode::Register && registers.contains(&self.register)
    }

    /// Whether an access may be to a device, or may be seen by an interrupt handler.
    pub fn is_volatile(&self) -> bool {
        self.is_memory() && !self.is_plain_ram && self.cells[0] == 0
    }

    pub fn is_memory(&self) -> bool {
        !matches!(
            self.mode,
            Mode::None
                | Mode::Register
                | Mode::Immediate
                | Mode::List
                | Mode::Target
                | Mode::Flags
                | Mode::Status
                | Mode::UserStack
        )
    }

    /// A bit for each register that it names.
    pub fn registers(&self) -> u32 {
        match self.mode {
            Mode::List => self.value,
            Mode::Indexed | Mode::Pointer | Mode::PointerTable => 1 << self.index,
            Mode::BasedIndexed => 1 << self.register | 1 << self.index,
            Mode::Register | Mode::Based | Mode::PostIncrement | Mode::PreDecrement => {
                1 << self.register
            }
            _ => 0,
        }
    }

    /// Whether `value` is an address.
    pub fn has_address(&self) -> bool {
        matches!(
            self.mode,
            Mode::Absolute | Mode::Indexed | Mode::Pointer | Mode::PointerTable
        )
    }

    /// Its value, if it is a plain number.
    pub fn number(&self) -> Option<u32> {
        (self.mode == Mode::Immediate && self.symbol == 0).then_some(self.value)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Verb {
    /// One of the target's own operations, by its number there.
    Native(u8),
    /// A conditional branch.
    Branch(u8),
    /// Unless the condition holds, it decrements a register, and branches if that was not 0.
    CountedBranch(u8),
    /// A jump, a call or a return. The control-flow graph says where it goes.
    Transfer,
    /// It may read and change anything.
    Unknown,
}

/// An instruction, without its encoding and its branch target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Op {
    pub verb: Verb,
    /// The size of its operands in bytes.
    pub size: u8,
    pub source: Operand,
    pub target: Operand,
    /// Makes it conditional: a branch with this condition stands before it, and skips it.
    pub skipped_if: Option<u8>,
    /// Marks a branch in the middle of a window: `true` if it goes where the window's last branch
    /// does, and `false` if it goes to the window's end.
    pub early_exit: Option<bool>,
    /// Its length, with the branch that skips it.
    pub bytes: u8,
}

impl Op {
    pub fn plain(verb: Verb, bytes: u8) -> Self {
        Self {
            verb,
            size: 1,
            source: Operand::default(),
            target: Operand::default(),
            skipped_if: None,
            early_exit: None,
            bytes,
        }
    }

    pub fn operands(&self) -> [Operand; 2] {
        [self.source, self.target]
    }

    pub fn is_branch(&self) -> bool {
        matches!(self.verb, Verb::Branch(_) | Verb::CountedBranch(_))
    }
}
