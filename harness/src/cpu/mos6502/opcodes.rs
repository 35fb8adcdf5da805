//! What each opcode does on the bus. That follows from its addressing mode and its class alone.

use std::sync::LazyLock;

use mos6502::Variant;
use mos6502::instruction::{AddressingMode as Mode, Instruction, Nmos6502};

/// How an instruction uses the bus once it has its address.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Implied,
    Immediate,
    Branch,
    Read,
    /// A NOP with an address: it reads, and drops the value.
    Skip,
    Write,
    Modify,
    Push,
    Pull,
    Jump,
    Call,
    Return,
    ReturnFromInterrupt,
    Break,
    Jam,
    /// ANE and LXA, which OR the accumulator with a constant first.
    Magic,
    /// SHA, SHX, SHY and TAS, which AND their value with the address's high byte.
    HighStore,
}

#[derive(Clone, Copy)]
pub(super) struct Opcode {
    pub instruction: Instruction,
    pub mode: Mode,
    pub class: Class,
}

pub(super) static OPCODES: LazyLock<[Opcode; 256]> =
    LazyLock::new(|| std::array::from_fn(|opcode| describe(opcode as u8)));

pub(super) const LXA: u8 = 0xab;
pub(super) const TAS: u8 = 0x9b;
pub(super) const SHY: u8 = 0x9c;
pub(super) const SHX: u8 = 0x9e;

fn describe(opcode: u8) -> Opcode {
    use Instruction::*;
    let (instruction, mode, class) = match (Nmos6502::decode(opcode), opcode) {
        (Some((instruction, mode)), _) => (instruction, mode, class_of(instruction, mode)),
        // The crate lacks six opcodes; each is a variation on one that it has.
        (None, LXA) => (AND, Mode::Immediate, Class::Magic),
        (None, 0x93) => (SAX, Mode::IndirectIndexedY, Class::HighStore),
        (None, SHY) => (STY, Mode::AbsoluteX, Class::HighStore),
        (None, _) => (SAX, Mode::AbsoluteY, Class::HighStore),
    };
    Opcode {
        instruction,
        mode,
        class,
    }
}

fn class_of(instruction: Instruction, mode: Mode) -> Class {
    use Instruction::*;
    match (instruction, mode) {
        (JAM, _) => Class::Jam,
        (BRK, _) => Class::Break,
        (JMP, _) => Class::Jump,
        (JSR, _) => Class::Call,
        (RTS, _) => Class::Return,
        (RTI, _) => Class::ReturnFromInterrupt,
        (PHA | PHP, _) => Class::Push,
        (PLA | PLP, _) => Class::Pull,
        (XAA, _) => Class::Magic,
        (_, Mode::Implied | Mode::Accumulator) => Class::Implied,
        (_, Mode::Immediate) => Class::Immediate,
        (_, Mode::Relative) => Class::Branch,
        (NOPZ | NOPZX | NOPA | NOPAX, _) => Class::Skip,
        (STA | STX | STY | SAX, _) => Class::Write,
        (ASL | LSR | ROL | ROR | INC | DEC | SLO | SRE | RLA | RRA | DCP | ISC, _) => Class::Modify,
        _ => Class::Read,
    }
}
