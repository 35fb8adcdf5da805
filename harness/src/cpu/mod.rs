//! The two processors, behind one interface.

mod exit;
mod instruction;
pub(crate) mod m68000;
pub(crate) mod mos6502;
mod register;

use std::fmt;

pub(crate) use exit::Exit;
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
    /// The highest address that the processor can put on its bus.
    pub const fn last_address(self) -> u32 {
        match self {
            Self::Mos6502 => 0xffff,
            Self::M68000 => 0xff_ffff,
        }
    }

    /// The bytes that a subroutine call pushes.
    pub(crate) const fn return_address_size(self) -> u32 {
        match self {
            Self::Mos6502 => 2,
            Self::M68000 => 4,
        }
    }
}

impl fmt::Display for Cpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Mos6502 => "6502",
            Self::M68000 => "68000",
        })
    }
}
