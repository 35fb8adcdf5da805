//! From an instruction's bytes to its mnemonic and operand, and on to text in ca65's syntax.

use std::sync::LazyLock;

use mos6502::instruction::AddressingMode;
use mos6502::instruction::Instruction::*;

use super::opcodes::{Class, LXA, OPCODES, SHX, SHY, TAS};
use crate::cpu::{Decoded, Exit, Mode, Operand, Reach};

const X: u8 = 1;
const Y: u8 = 2;
/// The conditions of the branches, by the top three bits of their opcodes.
const BRANCH_CONDITIONS: [u8; 8] = [10, 11, 8, 9, 4, 5, 6, 7];

static MNEMONICS: LazyLock<[String; 256]> =
    LazyLock::new(|| std::array::from_fn(|byte| mnemonic(byte as u8)));

fn mnemonic(byte: u8) -> String {
    let opcode = OPCODES[usize::from(byte)];
    match (byte, opcode.instruction) {
        (LXA, _) => "lax".into(),
        (TAS, _) => "tas".into(),
        (SHY, _) => "shy".into(),
        (SHX, _) => "shx".into(),
        _ if opcode.class == Class::HighStore => "sha".into(),
        _ if opcode.class == Class::Branch => "bcc".into(),
        (_, NOPI | NOPZ | NOPZX | NOPA | NOPAX) => "nop".into(),
        (_, XAA) => "ane".into(),
        (_, SBX) => "axs".into(),
        (_, USBC) => "sbc".into(),
        (_, instruction) => format!("{instruction:?}").to_lowercase(),
    }
}

pub(super) fn decode(address: u32, bytes: &[u8]) -> Decoded {
    let opcode = OPCODES[usize::from(bytes[0])];
    let (mode, index) = match opcode.mode {
        AddressingMode::Immediate => (Mode::Immediate, 0),
        AddressingMode::ZeroPage | AddressingMode::Absolute => (Mode::Absolute, 0),
        AddressingMode::ZeroPageX | AddressingMode::AbsoluteX => (Mode::Indexed, X),
        AddressingMode::ZeroPageY | AddressingMode::AbsoluteY => (Mode::Indexed, Y),
        AddressingMode::BuggyIndirect => (Mode::Indirect, 0),
        AddressingMode::IndexedIndirectX => (Mode::PointerTable, X),
        AddressingMode::IndirectIndexedY => (Mode::Pointer, Y),
        AddressingMode::Relative => (Mode::Target, 0),
        _ => (Mode::None, 0),
    };
    let (reach, value) = match opcode.mode.extra_bytes() {
        0 => (Reach::Short, 0),
        1 if mode == Mode::Target => {
            let target = address.wrapping_add(2).wrapping_add(bytes[1] as i8 as u32);
            (Reach::Relative, target & 0xffff)
        }
        1 => (Reach::Short, bytes[1].into()),
        _ => (Reach::Long, u16::from_le_bytes([bytes[1], bytes[2]]).into()),
    };
    let operand = Operand {
        mode,
        reach,
        index,
        value,
        offset: (mode != Mode::None).into(),
        ..Operand::default()
    };
    Decoded {
        mnemonic: &MNEMONICS[usize::from(bytes[0])],
        condition: (opcode.class == Class::Branch)
            .then_some(BRANCH_CONDITIONS[usize::from(bytes[0] >> 5)]),
        size: None,
        operands: [operand, Operand::default()],
        exit: match opcode.class {
            Class::Branch => Exit::Branch(value),
            Class::Jump => Exit::Jump((mode == Mode::Absolute).then_some(value)),
            Class::Call => Exit::Call(Some(value)),
            Class::Return | Class::ReturnFromInterrupt | Class::Break | Class::Jam => Exit::End,
            _ => Exit::Next,
        },
        len: 1 + opcode.mode.extra_bytes() as u8,
    }
}

pub(super) fn print(_address: u32, decoded: &Decoded) -> String {
    let (name, operand) = (decoded.name(), decoded.operands[0]);
    let digits = if operand.reach == Reach::Short { 2 } else { 4 };
    let value = format!("${:0digits$x}", operand.value);
    match operand.mode {
        Mode::None => name,
        Mode::Immediate => format!("{name} #{value}"),
        Mode::Indexed if operand.index == X => format!("{name} {value},x"),
        Mode::Indexed => format!("{name} {value},y"),
        Mode::Indirect => format!("{name} ({value})"),
        Mode::PointerTable => format!("{name} ({value},x)"),
        Mode::Pointer => format!("{name} ({value}),y"),
        _ => format!("{name} {value}"),
    }
}
