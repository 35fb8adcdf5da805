//! What surrounds a 6502, and the simplest case of it.

use crate::cpu::mos6502::{Bus, Flow, IRQ_VECTOR, Purpose};
use crate::stop::Stop;
use crate::system::InterruptPath;
use crate::system::memory::noise_64k;

/// Memory and devices. The defaults describe plain RAM.
pub(crate) trait Board: Bus + PartialEq + 'static {
    const HAS_INTERRUPTS: bool = false;

    fn ram(&self) -> &[u8; 0x1_0000];
    fn load(&mut self, address: u16, bytes: &[u8]);
    fn elapsed(&self) -> u64;
    fn take_back_cycle(&mut self);
    /// Where BRK would lead, if the program has set that vector.
    fn break_handler(&self) -> Option<u16>;

    /// The cycles in which the processor had to wait.
    fn stolen(&self) -> u64 {
        0
    }

    /// What a read of `address` meets.
    fn source(&self, _address: u16) -> Source {
        Source::Ram
    }

    /// What a read would give, without side effects.
    fn peek(&self, address: u16) -> u8 {
        self.ram()[usize::from(address)]
    }

    /// Whether `poll` is worth a call.
    fn is_interrupting(&self, _masked: bool) -> bool {
        false
    }

    /// Whether a write to `address` may change where an IRQ goes, or whether one comes.
    fn steers_interrupts(&self, _address: u16) -> bool {
        false
    }

    /// The vector of the interrupt to take after an instruction.
    fn poll(&mut self, _flow: Flow, _opcode: u8, _masked: bool) -> Option<u16> {
        None
    }

    /// Comes before `poll`. If the instruction was the start of a routine that prints, this is
    /// its character.
    fn collect_output(&mut self, _accumulator: u8) {}

    /// The characters that were collected.
    fn console(&self) -> &[u8] {
        &[]
    }

    fn fill_absent_rom(&mut self, _byte: u8) {}

    /// The stop, if a program that has come to its caller's address in ROM has ended.
    fn stop_in_rom(&self) -> Option<Stop> {
        Some(Stop::Returned)
    }

    /// The way that an IRQ would take now, if any source is on.
    fn interrupt_path(&self) -> Option<InterruptPath> {
        None
    }
}

pub(crate) fn word(ram: &[u8; 0x1_0000], address: u16) -> u16 {
    u16::from_le_bytes([address, address + 1].map(|at| ram[usize::from(at)]))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    Ram,
    Io,
    Rom,
    AbsentRom,
}

#[derive(Clone, PartialEq)]
pub(crate) struct PlainRam {
    ram: Box<[u8; 0x1_0000]>,
    clock: u64,
    /// The noise at $fffe.
    unset_vector: u16,
}

impl PlainRam {
    pub fn new(seed: u64) -> Self {
        let ram = noise_64k(seed);
        Self {
            unset_vector: word(&ram, IRQ_VECTOR),
            ram,
            clock: 0,
        }
    }
}

impl Bus for PlainRam {
    #[inline(always)]
    fn read(&mut self, address: u16, _: Purpose) -> u8 {
        self.clock += 1;
        self.ram[usize::from(address)]
    }

    #[inline(always)]
    fn write(&mut self, address: u16, value: u8, _: Purpose) {
        self.clock += 1;
        self.ram[usize::from(address)] = value;
    }
}

impl Board for PlainRam {
    fn ram(&self) -> &[u8; 0x1_0000] {
        &self.ram
    }

    fn load(&mut self, address: u16, bytes: &[u8]) {
        self.ram[usize::from(address)..][..bytes.len()].copy_from_slice(bytes);
    }

    #[inline(always)]
    fn elapsed(&self) -> u64 {
        self.clock
    }

    fn take_back_cycle(&mut self) {
        self.clock -= 1;
    }

    fn break_handler(&self) -> Option<u16> {
        Some(word(&self.ram, IRQ_VECTOR)).filter(|&handler| handler != self.unset_vector)
    }
}
