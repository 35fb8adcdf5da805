//! The ST's bus: its memory map, and the waits with which the processor shares it with the display.

use crate::system::m68000::{Board, Region};
use crate::system::memory::Ram;

pub(super) const RAM_SIZE: u32 = 0x40_0000;
/// Below lie the vectors and system variables.
pub(super) const FIRST_USER_ADDRESS: u32 = 0x800;
const FIRST_IO_ADDRESS: u32 = 0xff_8000;
/// An access starts on a multiple of so many cycles, and takes as many.
const SLOT_CYCLES: u32 = 4;

#[derive(Clone, Default)]
pub(super) struct St {
    waited: u64,
    /// How far the time is past a moment at which an access may start.
    phase: u32,
}

impl Board for St {
    #[inline(always)]
    fn is_open(&self, address: u32) -> bool {
        (FIRST_USER_ADDRESS..RAM_SIZE).contains(&address)
    }

    fn region(&self, address: u32) -> Region {
        match address {
            ..RAM_SIZE => Region::Ram,
            FIRST_IO_ADDRESS.. => Region::Io,
            _ => Region::Nothing,
        }
    }

    fn protects_regions(&self) -> bool {
        true
    }

    /// The registers only hold what was written to them.
    fn io(&mut self, ram: &mut Ram, address: u32, value: Option<u8>) -> u8 {
        let [held] = ram.unit(address);
        *held = value.unwrap_or(*held);
        *held
    }

    /// Idle cycles at the end of one instruction join those at the start of the next.
    #[inline(always)]
    fn start_instruction(&mut self, own_cycles: u64) {
        self.phase = own_cycles.wrapping_add(self.waited) as u32 % SLOT_CYCLES;
    }

    #[inline(always)]
    fn idle(&mut self, cycles: u32) {
        self.phase = self.phase.wrapping_add(cycles) % SLOT_CYCLES;
    }

    #[inline(always)]
    fn wait_for_bus(&mut self) {
        if self.phase != 0 {
            self.waited += u64::from(SLOT_CYCLES - std::mem::take(&mut self.phase));
        }
    }

    #[inline(always)]
    fn waited(&self) -> u64 {
        self.waited
    }
}
