//! One instruction, disassembled.

use std::fmt;

use super::{Cpu, m68000, mos6502};

/// An instruction as it stood in memory.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Instruction {
    /// The address of its first byte.
    pub address: u32,
    /// Its opcode and operands.
    pub bytes: Vec<u8>,
    /// Its disassembly, such as `sta ($fb),y`.
    pub text: String,
}

impl Instruction {
    /// The longest instruction of either processor.
    pub(crate) const MAX_BYTES: usize = 10;

    pub(crate) fn decode(cpu: Cpu, address: u32, memory: [u8; Self::MAX_BYTES]) -> Self {
        let (len, text) = match cpu {
            Cpu::Mos6502 => mos6502::disassemble(address as u16, [memory[0], memory[1], memory[2]]),
            Cpu::M68000 => m68000::disassemble(address, memory),
        };
        Self {
            address,
            bytes: memory[..len].to_vec(),
            text,
        }
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "${:04x}  {}", self.address, self.text)
    }
}
