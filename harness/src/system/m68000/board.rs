//! What surrounds a 68000, and the simplest case of it.

use crate::system::memory::Ram;

/// A machine's memory map and the timing of its bus. The defaults describe RAM that never waits.
pub(crate) trait Board {
    /// Whether `address` is RAM that any program may use. Every access asks this first.
    fn is_open(&self, _address: u32) -> bool {
        true
    }

    /// What answers at an address that is not open.
    fn region(&self, _address: u32) -> Region {
        Region::Nothing
    }

    /// Whether an access in user mode to a region that is not open is a bus error.
    fn protects_regions(&self) -> bool {
        false
    }

    /// Reads a hardware register, or with `value` writes it.
    fn io(&mut self, _ram: &mut Ram, _address: u32, _value: Option<u8>) -> u8 {
        0
    }

    /// An instruction starts, after so many cycles of the program's own.
    fn start_instruction(&mut self, _own_cycles: u64) {}
    /// The processor leaves the bus alone for a while.
    fn idle(&mut self, _cycles: u32) {}
    /// An access is about to start, and may have to wait for its turn.
    fn wait_for_bus(&mut self) {}

    /// The cycles that accesses have waited so far.
    fn waited(&self) -> u64 {
        0
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Region {
    Ram,
    Io,
    /// An access is a bus error.
    Nothing,
}

#[derive(Clone)]
pub(crate) struct PlainRam;

impl Board for PlainRam {}
