//! The addressing modes, cycle by cycle.

use mos6502::instruction::AddressingMode as Mode;
use mos6502::registers::StackPointer;

use super::{Bus, Core, Purpose, opcodes};

impl Core {
    /// The cycles that work out an operand's address.
    #[inline(always)]
    pub(super) fn address(&mut self, bus: &mut impl Bus, mode: Mode, writes: bool) -> u16 {
        // The commonest mode is spared the jump table.
        if matches!(mode, Mode::ZeroPage) {
            return self.fetch(bus).into();
        }
        let (x, y) = (self.cpu.registers.index_x, self.cpu.registers.index_y);
        match mode {
            Mode::ZeroPageX => self.zero_page_indexed(bus, x),
            Mode::ZeroPageY => self.zero_page_indexed(bus, y),
            Mode::AbsoluteX => {
                let base = self.fetch_word(bus);
                indexed(bus, base, x, writes)
            }
            Mode::AbsoluteY => {
                let base = self.fetch_word(bus);
                indexed(bus, base, y, writes)
            }
            Mode::IndexedIndirectX => {
                let pointer = self.zero_page_indexed(bus, x);
                read_pointer(bus, pointer)
            }
            Mode::IndirectIndexedY => {
                let pointer = self.fetch(bus);
                let base = read_pointer(bus, pointer.into());
                indexed(bus, base, y, writes)
            }
            _ => self.fetch_word(bus),
        }
    }

    /// SHA, SHX, SHY and TAS.
    pub(super) fn high_store(&mut self, bus: &mut impl Bus, byte: u8, mode: Mode) {
        let address = self.address(bus, mode, true);
        let registers = &mut self.cpu.registers;
        let (value, index) = match byte {
            opcodes::SHY => (registers.index_y, registers.index_x),
            opcodes::SHX => (registers.index_x, registers.index_y),
            _ => (registers.accumulator & registers.index_x, registers.index_y),
        };
        if byte == opcodes::TAS {
            registers.stack_pointer = StackPointer(value);
        }
        let [low, high] = address.to_le_bytes();
        let [_, base_high] = address.wrapping_sub(index.into()).to_le_bytes();
        let value = value & base_high.wrapping_add(1);
        // Across a page, the value also replaces the address's high byte.
        let high = if high == base_high { high } else { value };
        bus.write(u16::from_le_bytes([low, high]), value, Purpose::Data);
    }

    #[inline(always)]
    fn zero_page_indexed(&mut self, bus: &mut impl Bus, index: u8) -> u16 {
        let base = self.fetch(bus);
        bus.read(base.into(), Purpose::Dummy);
        base.wrapping_add(index).into()
    }
}

/// The low byte of `address` in the page of `page`: what is on the bus before a carry is added.
#[inline(always)]
pub(super) fn in_page_of(page: u16, address: u16) -> u16 {
    page & 0xff00 | address & 0x00ff
}

/// A write cannot be taken back, so it always waits a cycle for the carry.
#[inline(always)]
fn indexed(bus: &mut impl Bus, base: u16, index: u8, writes: bool) -> u16 {
    let address = base.wrapping_add(index.into());
    let early = in_page_of(base, address);
    if writes {
        bus.read(early, Purpose::Dummy);
    } else if early != address {
        bus.read(early, Purpose::Penalty);
    }
    address
}

/// A pointer's second byte never leaves the page of its first.
#[inline(always)]
pub(super) fn read_pointer(bus: &mut impl Bus, at: u16) -> u16 {
    let low = bus.read(at, Purpose::Data);
    let high = bus.read(in_page_of(at, at.wrapping_add(1)), Purpose::Data);
    u16::from_le_bytes([low, high])
}
