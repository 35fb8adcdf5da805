//! Where an instruction can go next.

use super::{Cpu, Instruction};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    /// On to the instruction after it.
    Next,
    /// There, or on.
    Branch(u32),
    /// The target is `None` where it is computed.
    Jump(Option<u32>),
    Call(Option<u32>),
    /// A return, or a halt.
    End,
}

impl Instruction {
    /// The address after its last byte.
    pub(crate) fn end(&self) -> u32 {
        self.address + self.bytes.len() as u32
    }

    pub(crate) fn exit(&self, cpu: Cpu) -> Exit {
        match cpu {
            Cpu::Mos6502 => self.exit_on_6502(),
            Cpu::M68000 => self.exit_on_68000(),
        }
    }

    /// The addresses that can run after it, as far as it says itself.
    pub(crate) fn successors(&self, cpu: Cpu) -> impl Iterator<Item = u32> + use<> {
        let (target, goes_on) = match self.exit(cpu) {
            Exit::Next => (None, true),
            Exit::Branch(target) => (Some(target), true),
            Exit::Jump(target) => (target, false),
            Exit::Call(target) => (target, true),
            Exit::End => (None, false),
        };
        target.into_iter().chain(goes_on.then_some(self.end()))
    }

    fn exit_on_6502(&self) -> Exit {
        let word = |low, high| Some(u16::from_le_bytes([low, high]).into());
        match self.bytes[..] {
            [opcode, offset] if opcode & 0x1f == 0x10 => {
                Exit::Branch(self.end().wrapping_add(offset as i8 as u32) & 0xffff)
            }
            [0x4c, low, high] => Exit::Jump(word(low, high)),
            [0x6c, ..] => Exit::Jump(None),
            [0x20, low, high] => Exit::Call(word(low, high)),
            [0x00 | 0x40 | 0x60, ..] => Exit::End,
            [opcode] if opcode & 0x0f == 0x02 => Exit::End,
            _ => Exit::Next,
        }
    }

    fn exit_on_68000(&self) -> Exit {
        let word = |index: usize| {
            let bytes = self.bytes.get(2 * index..).and_then(<[u8]>::first_chunk);
            u16::from_be_bytes(*bytes.unwrap_or(&[0, 0]))
        };
        let relative = |offset: i16| (self.address + 2).wrapping_add(offset as u32) & 0xff_ffff;
        let opcode = word(0);
        let branch_target = match opcode as i8 {
            0 => relative(word(1) as i16),
            short => relative(short.into()),
        };
        let jump_target = match opcode & 0x3f {
            0x38 => Some(word(1) as i16 as u32 & 0xff_ffff),
            0x39 => Some(u32::from(word(1) & 0xff) << 16 | u32::from(word(2))),
            0x3a => Some(relative(word(1) as i16)),
            _ => None,
        };
        match opcode {
            0x6000..=0x60ff => Exit::Jump(Some(branch_target)),
            0x6100..=0x61ff => Exit::Call(Some(branch_target)),
            0x6200..=0x6fff => Exit::Branch(branch_target),
            0x4e80..=0x4ebf => Exit::Call(jump_target),
            0x4ec0..=0x4eff => Exit::Jump(jump_target),
            0x4afc | 0x4e72 | 0x4e73 | 0x4e75 | 0x4e77 => Exit::End,
            // DBcc, but not DBT, which never branches.
            0x5100..=0x5fff if opcode & 0xf8 == 0xc8 => Exit::Branch(relative(word(1) as i16)),
            _ => Exit::Next,
        }
    }
}
