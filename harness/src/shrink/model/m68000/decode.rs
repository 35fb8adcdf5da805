//! From an instruction's words to its verb and operands.

use super::Verb::{self, *};
use crate::cpu::Instruction;
use crate::shrink::model::{self, Mode, Op, Operand, Reach, SP, Word};

struct Words<'a> {
    instruction: &'a Instruction,
    offset: usize,
}

impl Words<'_> {
    fn word(&mut self) -> u32 {
        self.offset += 2;
        let bytes = self
            .instruction
            .bytes
            .get(self.offset - 2..)
            .and_then(<[u8]>::first_chunk);
        u16::from_be_bytes(*bytes.unwrap_or(&[0, 0])).into()
    }

    fn immediate(&mut self, size: u8) -> Operand {
        let value = if size == 4 {
            self.word() << 16 | self.word()
        } else {
            self.word()
        };
        Operand::immediate(value.extended(size))
    }

    /// The operand with these six bits of mode and register.
    fn operand(&mut self, field: u32, size: u8) -> Operand {
        let (register, pc) = (
            field as usize & 7,
            self.instruction.address + self.offset as u32,
        );
        let based = |mode, value| Operand {
            misses_cells: register + 8 == SP,
            ..Operand::of(mode, register + 8, value)
        };
        let indexed = |word: u32, operand| Operand {
            index: (word >> 12) as u8,
            is_index_long: word & 0x800 != 0,
            ..operand
        };
        let absolute = |mode, reach, value: u32| Operand {
            reach,
            ..Operand::of(mode, 0, value)
        };
        match (field >> 3 & 7, register) {
            (bank @ (0 | 1), _) => direct(register as u32 + 8 * bank),
            (2, _) => based(Mode::Based, 0),
            (3, _) => based(Mode::PostIncrement, 0),
            (4, _) => based(Mode::PreDecrement, 0),
            (5, _) => based(Mode::Based, self.word().extended(2)),
            (6, _) => {
                let word = self.word();
                indexed(word, based(Mode::BasedIndexed, word.extended(1)))
            }
            (_, 0) => absolute(Mode::Absolute, Reach::Short, self.word().extended(2)),
            (_, 1) => absolute(Mode::Absolute, Reach::Long, self.immediate(4).value),
            (_, 2) => absolute(
                Mode::Absolute,
                Reach::Relative,
                pc.plus(self.word().extended(2)),
            ),
            (_, 3) => {
                let word = self.word();
                indexed(
                    word,
                    absolute(Mode::Indexed, Reach::Relative, pc.plus(word.extended(1))),
                )
            }
            _ => self.immediate(size),
        }
    }

    /// The verb, its size, its source and its target.
    fn parts(&mut self, opcode: u32) -> Option<(Verb, u8, Operand, Operand)> {
        let (upper, field, kind, none) = (
            opcode >> 9 & 7,
            opcode & 0x3f,
            opcode >> 6 & 7,
            Operand::default(),
        );
        let size = [1, 2, 4, 0][kind as usize & 3];
        let (data, address, quick) = (
            direct(upper),
            direct(upper + 8),
            Operand::immediate((upper + 7) % 8 + 1),
        );
        let condition = (opcode >> 8 & 15) as u8;
        let shifts = [Asr, Asl, Lsr, Lsl, Roxr, Roxl, Ror, Rol];
        Some(match opcode >> 12 {
            0 if field == 0x3c || field >> 3 == 1 => return None,
            0 if kind >= 4 || upper == 4 => {
                let number = if kind >= 4 { data } else { self.immediate(1) };
                let size = if field < 8 { 4 } else { 1 };
                (
                    [Btst, Bchg, Bclr, Bset][kind as usize & 3],
                    size,
                    number,
                    self.operand(field, 1),
                )
            }
            0 => {
                let verb = [
                    Some(Or),
                    Some(And),
                    Some(Sub),
                    Some(Add),
                    None,
                    Some(Eor),
                    Some(Cmp),
                    None,
                ][upper as usize];
                (
                    verb.filter(|_| size > 0)?,
                    size,
                    self.immediate(size),
                    self.operand(field, size),
                )
            }
            line @ 1..=3 => {
                let size = [0, 1, 4, 2][line as usize];
                (
                    Move,
                    size,
                    self.operand(field, size),
                    self.operand(kind << 3 | upper, size),
                )
            }
            4 if opcode == 0x4e71 => (Nop, 1, none, none),
            4 if (0x4e50..0x4e57).contains(&opcode) => {
                (Link, 4, direct(8 + opcode % 8), self.immediate(2))
            }
            4 if (0x4e58..0x4e5f).contains(&opcode) => (Unlk, 4, none, direct(8 + opcode % 8)),
            4 if kind == 7 => (Lea, 4, self.operand(field, 4), address),
            4 if kind > 3 => return None,
            4 => match (upper, kind, field < 8) {
                (1 | 2 | 3 | 5, 0..3, _) => (
                    [Nop, Clr, Neg, Not, Nop, Tst][upper as usize],
                    size,
                    none,
                    self.operand(field, size),
                ),
                (4, 1, true) => (Swap, 4, none, direct(field)),
                (4, 1, false) => (Pea, 4, self.operand(field, 4), none),
                (4, 2 | 3, true) => (Ext, 2 * kind as u8 - 2, none, direct(field)),
                (4 | 6, 2 | 3, false) => {
                    let mask = self.word() as u16;
                    let list = Operand::of(
                        Mode::List,
                        0,
                        if field >> 3 == 4 {
                            mask.reverse_bits()
                        } else {
                            mask
                        }
                        .into(),
                    );
                    let (size, memory) = (2 * kind as u8 - 2, self.operand(field, 4));
                    if upper == 4 {
                        (Movem, size, list, memory)
                    } else {
                        (Movem, size, memory, list)
                    }
                }
                _ => return None,
            },
            5 if size == 0 && field >> 3 == 1 => (Db(condition), 2, none, direct(field & 7)),
            5 if size == 0 => (S(condition), 1, none, self.operand(field, 1)),
            5 => (
                if kind < 4 { Add } else { Sub },
                size,
                quick,
                self.operand(field, size),
            ),
            7 => (Move, 4, Operand::immediate(opcode.extended(1)), data),
            line @ (8 | 12) if size == 0 => (
                [Divu, Divs, Mulu, Muls][(line / 2 - 4 + kind / 4) as usize],
                2,
                self.operand(field, 2),
                data,
            ),
            12 if kind > 4 && field < 16 => (
                Exg,
                4,
                if (kind, field >> 3) == (5, 1) {
                    address
                } else {
                    data
                },
                direct(field),
            ),
            8 | 12 if kind >= 4 && field < 16 => return None,
            line @ (8 | 9 | 11 | 12 | 13) => {
                let verb = [Or, Sub, Nop, Cmp, And, Add][line as usize - 8];
                let stepping = |mode: u32, this: &mut Self| {
                    [field & 7, upper].map(|register| this.operand(mode << 3 | register, size))
                };
                match (size, kind >= 4, field >> 3, verb) {
                    (0, ..) => (
                        verb,
                        kind as u8 / 2 + 1,
                        self.operand(field, kind as u8 / 2 + 1),
                        address,
                    ),
                    (_, false, ..) => (verb, size, self.operand(field, size), data),
                    (.., 1, Cmp) => {
                        let [source, target] = stepping(3, self);
                        (Cmp, size, source, target)
                    }
                    (.., Cmp) => (Eor, size, data, self.operand(field, size)),
                    (_, _, mode @ (0 | 1), _) => {
                        let [source, target] = stepping(4 * mode, self);
                        (if verb == Add { Addx } else { Subx }, size, source, target)
                    }
                    _ => (verb, size, data, self.operand(field, size)),
                }
            }
            14 if size == 0 => (
                *shifts.get((2 * upper + kind / 4) as usize)?,
                2,
                Operand::immediate(1),
                self.operand(field, 2),
            ),
            14 => (
                shifts[(2 * (field >> 3 & 3) + kind / 4) as usize],
                size,
                if field & 0x20 == 0 { quick } else { data },
                direct(field & 7),
            ),
            _ => return None,
        })
    }
}

fn direct(register: u32) -> Operand {
    Operand::register(register as usize)
}

pub(in crate::shrink::model) fn decode(instruction: &Instruction) -> Op {
    let (mut words, bytes) = (
        Words {
            instruction,
            offset: 0,
        },
        instruction.bytes.len() as u8,
    );
    let verb = match words.word() {
        _ if instruction.text.starts_with("dc.") => model::Verb::Unknown,
        0x6000..0x6200 | 0x4e75 | 0x4e80..0x4f00 => model::Verb::Transfer,
        opcode @ 0x6200..0x7000 => model::Verb::Branch((opcode >> 8 & 15) as u8),
        opcode => match words.parts(opcode) {
            Some((verb, size, source, target)) => {
                return Op {
                    size,
                    source,
                    target,
                    ..Op::plain(model::Verb::M68000(verb), bytes)
                };
            }
            None => model::Verb::Unknown,
        },
    };
    Op::plain(verb, bytes)
}
