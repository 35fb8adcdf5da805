//! From an instruction's words to its mnemonic and operands.

use super::ADDRESS_MASK;
use super::encodings::{ENCODINGS, Encoding, Field, Modes, SHIFT, SHIFTS, Size, WRITABLE};
use crate::cpu::{Decoded, Exit, Mode, Operand, Reach};

pub(super) fn decode(address: u32, bytes: &[u8]) -> Decoded {
    let opcode = u16::from_be_bytes([bytes[0], bytes[1]]);
    let words = Words {
        address,
        bytes,
        opcode,
        offset: 2,
        size: None,
    };
    let mut candidates = ENCODINGS.iter().filter(|encoding| encoding.matches(opcode));
    let found = candidates.find_map(|encoding| words.read_as(encoding));
    found.unwrap_or(Decoded {
        mnemonic: "dc",
        condition: None,
        size: Some(2),
        operands: [operand(Mode::Target, 0, opcode.into()), Operand::default()],
        exit: Exit::Next,
        len: 2,
    })
}

fn operand(mode: Mode, register: u8, value: u32) -> Operand {
    Operand {
        mode,
        register,
        value,
        ..Operand::default()
    }
}

/// An instruction that has been read up to `offset`.
#[derive(Clone, Copy)]
struct Words<'a> {
    address: u32,
    bytes: &'a [u8],
    opcode: u16,
    offset: u8,
    size: Option<u8>,
}

impl Words<'_> {
    /// `None` if the encoding does not allow this size or these addressing modes.
    fn read_as(mut self, encoding: &Encoding) -> Option<Decoded> {
        self.size = match encoding.size {
            Size::Unsized => None,
            Size::Fixed(bytes) => Some(bytes),
            Size::Any => Some(*[1, 2, 4].get(usize::from(self.bits(6) & 3))?),
            Size::LongIf(bit) => Some(2 << (self.bits(bit) & 1)),
        };
        if encoding.mnemonic == "movem" {
            // Its list comes first, even where it is the second operand.
            self.offset += 2;
        }
        let mut operands = [Operand::default(); 2];
        for (place, &field) in operands.iter_mut().zip(encoding.fields) {
            let start = self.offset;
            *place = self.field(field)?;
            place.offset = if self.offset > start { start } else { 0 };
        }
        let mnemonic = match encoding.mnemonic {
            SHIFT => {
                let kind = self.bits(if self.size.is_some() { 3 } else { 9 }) & 3;
                SHIFTS[usize::from(kind << 1 | self.bits(8) & 1)]
            }
            mnemonic => mnemonic,
        };
        let condition = (mnemonic.ends_with("cc")).then_some((self.opcode >> 8 & 15) as u8);
        let [first, second] = operands.map(|operand| operand.value & ADDRESS_MASK);
        let target = matches!(operands[0].mode, Mode::Absolute | Mode::Target).then_some(first);
        let exit = match mnemonic {
            "bra" | "jmp" => Exit::Jump(target),
            "bsr" | "jsr" => Exit::Call(target),
            "bcc" => Exit::Branch(first),
            // DBT never branches.
            "dbcc" if condition != Some(0) => Exit::Branch(second),
            "illegal" | "stop" | "rte" | "rts" | "rtr" => Exit::End,
            _ => Exit::Next,
        };
        Some(Decoded {
            mnemonic,
            condition,
            size: self.size,
            operands,
            exit,
            len: self.offset,
        })
    }

    /// The three bits of the opcode from `lowest` up.
    fn bits(&self, lowest: u8) -> u8 {
        (self.opcode >> lowest & 7) as u8
    }

    /// The next word, sign-extended.
    fn word(&mut self) -> u32 {
        let at = usize::from(self.offset);
        self.offset += 2;
        i16::from_be_bytes([self.bytes[at], self.bytes[at + 1]]) as u32
    }

    fn long(&mut self) -> u32 {
        self.word() << 16 | self.word() & 0xffff
    }

    fn pc(&self) -> u32 {
        self.address.wrapping_add(self.offset.into())
    }

    fn field(&mut self, field: Field) -> Option<Operand> {
        let immediate = |value| operand(Mode::Immediate, 0, value);
        let (pc, low_byte) = (self.pc(), self.opcode as i8 as u32);
        let target = |distance| operand(Mode::Target, 0, pc.wrapping_add(distance));
        Some(match field {
            Field::Ea(modes) => self.one_of(modes, self.bits(3), self.bits(0))?,
            Field::MoveTarget => self.one_of(WRITABLE, self.bits(6), self.bits(9))?,
            Field::Data(at) => self.effective_address(0, self.bits(at)),
            Field::Address(at) => self.effective_address(1, self.bits(at)),
            Field::PostIncrement(at) => self.effective_address(3, self.bits(at)),
            Field::PreDecrement(at) => self.effective_address(4, self.bits(at)),
            Field::Displaced => self.effective_address(5, self.bits(0)),
            Field::Immediate => self.effective_address(7, 4),
            Field::SignedWord => immediate(self.word()),
            Field::BitNumber => immediate(self.word() & 0xff),
            Field::Quick => immediate((u32::from(self.bits(9)) + 7) % 8 + 1),
            Field::SignedByte => immediate(low_byte),
            Field::Vector => immediate(low_byte & 15),
            Field::BranchTarget if low_byte != 0 => target(low_byte),
            Field::BranchTarget | Field::LoopTarget => target(self.word()),
            Field::List => {
                let mask = u16::from_be_bytes([self.bytes[2], self.bytes[3]]);
                // With -(An), the mask's bits run the other way.
                let mask = match self.bits(3) {
                    4 => mask.reverse_bits(),
                    _ => mask,
                };
                operand(Mode::List, 0, mask.into())
            }
            Field::Ccr => operand(Mode::Flags, 0, 0),
            Field::Sr => operand(Mode::Status, 0, 0),
            Field::Usp => operand(Mode::UserStack, 0, 0),
        })
    }

    fn one_of(&mut self, modes: Modes, mode: u8, register: u8) -> Option<Operand> {
        let number = if mode == 7 { 7 + register } else { mode };
        let is_byte_of_address_register = mode == 1 && self.size == Some(1);
        (modes >> number & 1 != 0 && !is_byte_of_address_register)
            .then(|| self.effective_address(mode, register))
    }

    fn effective_address(&mut self, mode: u8, register: u8) -> Operand {
        let (base, pc) = (register + 8, self.pc());
        let reaching = |reach, operand| Operand { reach, ..operand };
        let absolute = |reach, address| reaching(reach, operand(Mode::Absolute, 0, address));
        match (mode, register) {
            (0, _) => operand(Mode::Register, register, 0),
            (1, _) => operand(Mode::Register, base, 0),
            (2, _) => operand(Mode::Based, base, 0),
            (3, _) => operand(Mode::PostIncrement, base, 0),
            (4, _) => operand(Mode::PreDecrement, base, 0),
            (5, _) => operand(Mode::Based, base, self.word()),
            (6, _) => self.indexed(Mode::BasedIndexed, base, 0),
            (_, 0) => absolute(Reach::Short, self.word()),
            (_, 1) => absolute(Reach::Long, self.long()),
            (_, 2) => absolute(Reach::Relative, pc.wrapping_add(self.word())),
            (_, 3) => reaching(Reach::Relative, self.indexed(Mode::Indexed, 0, pc)),
            _ if self.size == Some(4) => operand(Mode::Immediate, 0, self.long()),
            _ => operand(Mode::Immediate, 0, self.word() & 0xffff),
        }
    }

    fn indexed(&mut self, mode: Mode, register: u8, origin: u32) -> Operand {
        let word = self.word();
        Operand {
            index: (word >> 12 & 15) as u8,
            is_index_long: word & 0x800 != 0,
            ..operand(mode, register, origin.wrapping_add(word as i8 as u32))
        }
    }
}
