//! All that the rest of the harness knows of a processor.

use super::{Cpu, Decoded, Register};
use crate::syntax::Syntax;

pub(crate) struct Description {
    pub name: &'static str,
    /// The processor whose programs it runs: itself, unless it is a variant.
    pub family: Cpu,
    /// The highest address that it can put on its bus.
    pub last_address: u32,
    /// The width of its bus in bytes. Instructions, and data of this size or more, start on multiples of it.
    pub alignment: u32,
    pub is_big_endian: bool,
    pub has_zero_page: bool,
    /// Tells the reads whose value it drops, if its core does not mark them itself.
    pub is_dummy_read: Option<fn(&Read) -> bool>,

    /// The registers that hold data or addresses, without the stack pointer.
    pub general: &'static [Register],
    /// The width of those, and of the stack pointer.
    pub register_bytes: u32,
    /// Each flag, with its mask in the status register.
    pub flags: &'static [(Register, u32)],
    /// The flags that arithmetic sets.
    pub conditions: &'static [Register],
    /// A letter for each low bit of the status register, the highest first.
    pub flag_letters: &'static str,
    /// The bit of a status word that chooses between two stack pointers, if there are two.
    pub supervisor_flag: Option<u32>,

    /// The bytes that a subroutine call pushes.
    pub return_address_size: u32,
    /// What a return adds to the address that it pulls.
    pub return_offset: u32,
    /// Where the stack lies, if it wraps within a page. The pointer is then at the first free byte.
    pub stack_page: Option<u32>,

    /// The languages of its assemblers, the usual one first, each with the arguments that choose it.
    pub syntaxes: &'static [(Syntax, &'static str)],
    /// Its name in the embedded assembler.
    pub rsasm_name: &'static str,
    /// Takes the address and [`MAX_BYTES`](super::Instruction::MAX_BYTES) from there.
    pub decode: fn(u32, &[u8]) -> Decoded,
    pub print: fn(u32, &Decoded) -> String,
    pub longest_instruction: usize,
}

/// A read by an instruction that has finished.
pub(crate) struct Read {
    pub address: u32,
    pub len: u8,
    pub opcode: u16,
    /// The instruction's address, and that of the one that comes next.
    pub pc: u32,
    pub next: u32,
    /// The address of the last word but one that was read.
    pub last_word_but_one: u32,
}

impl Description {
    /// The low `size` bytes of `value`, in the order in which they lie in memory.
    pub fn bytes_of(&self, value: u32, size: usize) -> Vec<u8> {
        match self.is_big_endian {
            true => value.to_be_bytes()[4 - size..].to_vec(),
            false => value.to_le_bytes()[..size].to_vec(),
        }
    }

    /// The arguments that tell an assembler of this processor, if it can assemble for it.
    pub fn assembler_arguments(&self, syntax: Syntax) -> Option<&'static str> {
        let found = self.syntaxes.iter().find(|(own, _)| *own == syntax);
        found.map(|&(_, arguments)| arguments)
    }
}
