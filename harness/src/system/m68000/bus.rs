//! What a 68000's core sees of its board. One type serves a run whether it is watched or not,
//! because the large core is compiled once for each.

use m68k::AddressBus;

use super::board::{Board, Region};
use crate::cpu::m68000::ADDRESS_MASK;
use crate::system::Observer;
use crate::system::memory::Ram;

/// What a failed read gives. The instruction goes on, so it is neither 0 nor odd nor negative,
/// each of which could raise an exception that hides the bus error.
const FAILED_READ: u8 = 0x7e;

pub(super) struct Bus<'a, B, O> {
    pub board: &'a mut B,
    pub ram: &'a mut Ram,
    pub observer: Option<&'a mut O>,
    /// An access of this instruction that may be a bus error.
    pub suspect: Option<u32>,
    /// The address of the last long read. After an exception, that is its vector.
    pub last_long: u32,
}

impl<B: Board, O: Observer> Bus<'_, B, O> {
    /// Waits for the bus, and gives the bytes at `address` if there is no more to the access.
    #[inline(always)]
    fn quiet_bytes<const N: usize>(&mut self, address: u32) -> Option<&mut [u8; N]> {
        self.board.wait_for_bus();
        if self.observer.is_some() || !self.board.is_open(address) {
            return None;
        }
        self.ram.unit_in_use(address)
    }

    #[inline(always)]
    fn read<const N: usize>(&mut self, address: u32) -> [u8; N] {
        match self.quiet_bytes(address) {
            Some(bytes) => *bytes,
            None => self.access::<N, false>(address, [0; N]),
        }
    }

    #[inline(always)]
    fn write<const N: usize>(&mut self, address: u32, value: [u8; N]) {
        match self.quiet_bytes(address) {
            Some(bytes) => *bytes = value,
            None => _ = self.access::<N, true>(address, value),
        }
    }

    #[cold]
    #[inline(never)]
    fn access<const N: usize, const IS_WRITE: bool>(
        &mut self,
        address: u32,
        value: [u8; N],
    ) -> [u8; N] {
        let (bytes, is_ram) = match self.board.is_open(address) {
            true => (self.stored::<N, IS_WRITE>(address, value), true),
            false => self.beyond_open_ram::<N, IS_WRITE>(address, value),
        };
        let Some(observer) = &mut self.observer else {
            return bytes;
        };
        if observer.is_logging() {
            for (address, value) in (address..).zip(bytes) {
                observer.log(address, value, IS_WRITE);
            }
        }
        match (IS_WRITE, is_ram) {
            (false, true) => observer.read(address, N as u8),
            (true, true) => observer.write(address, N as u8),
            (true, false) => observer.write_io(address),
            (false, false) => {}
        }
        bytes
    }

    #[inline(always)]
    fn stored<const N: usize, const IS_WRITE: bool>(
        &mut self,
        address: u32,
        value: [u8; N],
    ) -> [u8; N] {
        let bytes = self.ram.unit(address);
        if IS_WRITE {
            *bytes = value;
        }
        *bytes
    }

    /// The bytes on the bus, and whether RAM answered.
    #[inline(never)]
    fn beyond_open_ram<const N: usize, const IS_WRITE: bool>(
        &mut self,
        address: u32,
        value: [u8; N],
    ) -> ([u8; N], bool) {
        let region = self.board.region(address);
        // The first such access counts, unless a later one fails in supervisor mode too.
        let is_suspect = match region {
            Region::Nothing => self
                .suspect
                .is_none_or(|first| self.board.region(first) != Region::Nothing),
            _ => self.suspect.is_none() && self.board.protects_regions(),
        };
        if is_suspect {
            self.suspect = Some(address);
        }
        let read = match region {
            Region::Ram => self.stored::<N, IS_WRITE>(address, value),
            Region::Io => std::array::from_fn(|at| {
                (self.board).io(self.ram, address + at as u32, IS_WRITE.then_some(value[at]))
            }),
            Region::Nothing => [FAILED_READ; N],
        };
        (if IS_WRITE { value } else { read }, region == Region::Ram)
    }
}

impl<B: Board, O: Observer> AddressBus for Bus<'_, B, O> {
    #[inline(always)]
    fn read_byte(&mut self, address: u32) -> u8 {
        u8::from_be_bytes(self.read(address))
    }

    #[inline(always)]
    fn read_word(&mut self, address: u32) -> u16 {
        u16::from_be_bytes(self.read(address))
    }

    #[inline]
    fn read_long(&mut self, address: u32) -> u32 {
        self.last_long = address;
        u32::from(self.read_word(address)) << 16
            | u32::from(self.read_word((address + 2) & ADDRESS_MASK))
    }

    #[inline(always)]
    fn write_byte(&mut self, address: u32, value: u8) {
        self.write(address, [value]);
    }

    #[inline(always)]
    fn write_word(&mut self, address: u32, value: u16) {
        self.write(address, value.to_be_bytes());
    }

    #[inline]
    fn write_long(&mut self, address: u32, value: u32) {
        self.write_word(address, (value >> 16) as u16);
        self.write_word((address + 2) & ADDRESS_MASK, value as u16);
    }

    #[inline(always)]
    fn sync(&mut self, idle_cycles: u32) {
        self.board.idle(idle_cycles);
    }
}
