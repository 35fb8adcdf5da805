//! The list of processors. Each has a folder with its core, its decoder and its description.

mod decoded;
mod description;
mod instruction;
pub(crate) mod m68000;
pub(crate) mod mos6502;
mod register;

use std::fmt;

use crate::syntax::Syntax;
pub(crate) use decoded::{CONDITIONS, Decoded, Exit, Mode, Operand, Reach};
pub(crate) use description::{Description, Read};
pub use instruction::Instruction;
pub use register::{Register, Registers};

/// A processor family.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cpu {
    /// The NMOS 6502, with its undocumented opcodes.
    Mos6502,
    /// The Motorola 68000.
    M68000,
}

impl Cpu {
    const ALL: [Self; 2] = [Self::Mos6502, Self::M68000];

    pub(crate) const fn description(self) -> &'static Description {
        match self {
            Self::Mos6502 => &mos6502::NMOS,
            Self::M68000 => &m68000::M68000,
        }
    }

    /// The highest address that the processor can put on its bus.
    pub const fn last_address(self) -> u32 {
        self.description().last_address
    }

    /// The bytes of its longest instruction.
    pub const fn longest_instruction(self) -> usize {
        self.description().longest_instruction
    }

    /// Whether it can run code that was written for `other`.
    pub fn runs_code_for(self, other: Self) -> bool {
        self == other || self.description().family == other
    }
}

impl fmt::Display for Cpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.description().name)
    }
}

impl Syntax {
    pub(crate) fn usual(cpu: Cpu) -> Self {
        cpu.description().syntaxes[0].0
    }

    /// The processor that it is for.
    pub fn cpu(self) -> Cpu {
        let has_it = |cpu: &Cpu| cpu.description().assembler_arguments(self).is_some();
        let found = Cpu::ALL.into_iter().find(has_it);
        found.expect("every syntax is in a processor's description")
    }
}
