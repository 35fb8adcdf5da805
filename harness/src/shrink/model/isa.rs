//! What the analyses and the rules need to know of a processor. `target` has one for each.

use std::ops::Range;

use super::circuit::Symbolic;
use super::numbers::Numbers;
use super::op::{Op, Operand, Verb};
use super::{CARRY, DECIMAL, EXTEND, INTERRUPTS_OFF, Masks, NEGATIVE, OVERFLOW, SLOTS, SP, ZERO};
use crate::Cpu;
use crate::cpu::{Decoded, Exit, Register};
use crate::syntax::Syntax;

/// An instruction set.
pub struct Isa {
    pub cpu: Cpu,
    /// The registers that hold numbers, and those among them that can count a loop.
    pub data_registers: Range<usize>,
    pub counters: Range<usize>,
    /// The sizes of operands, in bytes.
    pub sizes: &'static [u8],
    /// The conditions that a branch can have, and the one for "below" after a comparison.
    pub conditions: Range<u8>,
    pub below: u8,
    /// The encodings of each, the shortest first. For a branch, `name` is only the suffix.
    pub jumps: &'static [Encoding],
    pub calls: &'static [Encoding],
    pub branches: &'static [Encoding],
    pub subroutine_return: Encoding,
    pub interrupt_return: &'static str,
    /// The words by which a line that is not assembled can be seen to use the stack.
    pub stack_words: &'static [&'static str],
    /// Whether a comma in an operand field can separate two operands.
    pub has_two_operands: bool,
    /// The most instructions in a window, and in a replacement that is built from nothing.
    pub longest_window: usize,
    pub longest_replacement: usize,

    /// `None` for control flow, and for what the model lacks.
    pub decode: fn(&Decoded) -> Option<Op>,
    pub execute_on_numbers: fn(&mut Numbers, &Op),
    pub execute_symbolically: fn(&mut Symbolic, &Op),
    /// What an instruction does with its source and its target.
    pub accesses: fn(&Op) -> [Access; 2],
    /// The bytes that an instruction pushes, or pulls if negative. It is `None` if it uses the stack
    /// pointer in another way, or reaches past the given number of bytes on the stack.
    pub pushed: fn(&Op, i32) -> Option<i32>,
    /// Whether it may raise an exception, and go on after the handler.
    pub may_trap: fn(&Decoded) -> bool,
    /// Its source and its destination, if it only copies a value.
    pub as_copy: fn(&Op) -> Option<[Operand; 2]>,
    /// The register that it steps by 1, and whether it counts up.
    pub as_step: fn(&Op) -> Option<(usize, bool)>,
    /// The register that it compares, and with what.
    pub as_comparison: fn(&Op) -> Option<(usize, Operand)>,

    /// The shortest instruction that loads a register. The last argument of these three is a size.
    pub load: fn(usize, Operand, u8) -> Option<Op>,
    pub decrement: fn(usize, u8) -> Option<Op>,
    pub compare_with_zero: fn(usize, u8) -> Option<Op>,
    /// The same operation on another size of operand.
    pub resized: fn(&Op, u8) -> Option<Op>,
    /// The sequences that may stand for an instruction once the value in some slots lives in a register.
    pub with_register: fn(&Op, &Range<usize>, usize) -> Vec<Vec<Op>>,
    /// The instructions that a window's replacement may be built from.
    pub candidates: fn(&Vocabulary) -> Vec<Op>,
    /// The mnemonic and the operand field, given the text of each operand.
    pub spell: fn(&Op, [String; 2], Syntax) -> (String, String),
    /// The text of an operand, given that of its value.
    pub spell_operand: fn(&Operand, String) -> String,
}

/// One way to write a jump, a call, a branch or a return.
#[derive(Clone, Copy)]
pub struct Encoding {
    pub name: &'static str,
    pub bytes: u8,
    /// Whether it reaches only 128 bytes each way.
    pub is_short: bool,
}

impl Encoding {
    pub const fn near(name: &'static str, bytes: u8) -> Self {
        Self {
            name,
            bytes,
            is_short: true,
        }
    }

    pub const fn far(name: &'static str, bytes: u8) -> Self {
        Self {
            name,
            bytes,
            is_short: false,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// Only the operand's address is used.
    Address,
    Read,
    Write,
    Modify,
}

/// What a window offers to build its replacement from.
pub struct Vocabulary<'a> {
    pub ops: &'a [Op],
    /// Its own operands, and the numbers among them.
    pub operands: Vec<Operand>,
    pub numbers: Vec<u32>,
    /// Constants that may be of use.
    pub values: Vec<u32>,
    /// The data registers that hold a constant, and those that nothing after the window needs.
    pub constant_registers: Vec<usize>,
    pub dead_registers: Vec<usize>,
    pub with_undocumented: bool,
}

impl Isa {
    pub fn op(&self, decoded: &Decoded) -> Op {
        let verb = match (decoded.exit, decoded.condition) {
            (Exit::Branch(_), Some(condition)) => Verb::Branch(condition),
            (Exit::Jump(_) | Exit::Call(_), _) => Verb::Transfer,
            _ if decoded.mnemonic == self.subroutine_return.name => Verb::Transfer,
            _ => Verb::Unknown,
        };
        (self.decode)(decoded).unwrap_or(Op::plain(verb, decoded.len))
    }

    pub fn registers(&self) -> &'static [Register] {
        Register::general(self.cpu)
    }

    /// The processor's registers and flags, each with its slot.
    pub fn slots(&self) -> impl Iterator<Item = (usize, Register)> {
        let others = [
            (SP, Register::Sp),
            (CARRY, Register::Carry),
            (ZERO, Register::Zero),
            (NEGATIVE, Register::Negative),
            (OVERFLOW, Register::Overflow),
            (EXTEND, Register::Extend),
            (DECIMAL, Register::Decimal),
            (INTERRUPTS_OFF, Register::InterruptDisable),
        ];
        let all = self.registers().iter().copied().enumerate().chain(others);
        all.filter(|(_, register)| register.max_value(self.cpu).is_some())
    }

    /// The bits that each of those slots has.
    pub fn widths(&self) -> Masks {
        let mut widths = [0; SLOTS];
        for (slot, register) in self.slots() {
            widths[slot] = register.max_value(self.cpu).unwrap_or(0);
        }
        widths
    }
}
