//! The two processors, behind one interface.

/// A processor family.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cpu {
    /// The NMOS 6502, with its undocumented opcodes.
    Mos6502,
    /// The Motorola 68000.
    M68000,
}
