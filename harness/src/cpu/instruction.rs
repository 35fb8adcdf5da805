//! One instruction, disassembled.

use std::fmt;

use super::{Cpu, Decoded, Exit};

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
    pub(crate) decoded: Decoded,
}

impl Instruction {
    /// The longest instruction of any processor.
    pub(crate) const MAX_BYTES: usize = 10;

    pub(crate) fn decode(cpu: Cpu, address: u32, memory: [u8; Self::MAX_BYTES]) -> Self {
        let decoded = (cpu.description().decode)(address, &memory);
        Self {
            address,
            bytes: memory[..decoded.len.into()].to_vec(),
            text: (cpu.description().print)(address, &decoded),
            decoded,
        }
    }

    /// The address after its last byte.
    pub(crate) fn end(&self) -> u32 {
        self.address + self.bytes.len() as u32
    }

    /// The addresses that can run after it, as far as it says itself.
    pub(crate) fn successors(&self) -> impl Iterator<Item = u32> + use<> {
        let (target, goes_on) = match self.decoded.exit {
            Exit::Next => (None, true),
            Exit::Branch(target) => (Some(target), true),
            Exit::Jump(target) => (target, false),
            Exit::Call(target) => (target, true),
            Exit::End => (None, false),
        };
        target.into_iter().chain(goes_on.then_some(self.end()))
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "${:04x}  {}", self.address, self.text)
    }
}
