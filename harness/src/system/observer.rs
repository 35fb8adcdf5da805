//! The one way in which a system tells what it does.

use crate::stop::Stop;

/// Sees a run, instruction by instruction: `begin`, the accesses, `wants_to_see`, and seldom
/// `retire`. A run without an observer takes a loop that has none of these calls. The defaults
/// ignore what they are told.
pub(crate) trait Observer {
    /// An instruction starts. `by_system` says that it is a ROM's, or the entry into an interrupt.
    fn begin(&mut self, pc: u32, by_system: bool);
    fn fetch(&mut self, address: u32);
    /// A read of one byte of RAM, or two.
    fn read(&mut self, address: u32, len: u8);
    /// A read of a ROM that the machine does not have.
    fn read_absent(&mut self, _address: u32) {}
    fn write(&mut self, address: u32, len: u8);
    fn push(&mut self, _address: u32) {}
    fn write_io(&mut self, _address: u32) {}
    /// A cycle is lost to crossing a page.
    fn penalty(&mut self) {}
    /// The stand-in for an operating system has stored bytes.
    fn loaded(&mut self, _address: u32, _len: usize) {}
    /// It has handed memory to the program, or taken it back.
    fn owned(&mut self, _address: u32, _len: usize, _is_owned: bool) {}
    /// The instruction crashed, so its accesses do not count.
    fn cancel(&mut self) {}

    /// Whether `log` is to get every byte on the bus, dummy accesses too.
    fn is_logging(&self) -> bool {
        false
    }
    fn log(&mut self, _address: u32, _value: u8, _is_write: bool) {}

    /// Whether `retire` must follow this instruction, even if the run goes on.
    fn wants_to_see(&self, retired: &Retired) -> bool;
    /// The instruction has finished, and would end the run with `stop`. A result ends it instead.
    fn retire(&mut self, retired: &Retired, stop: Option<&Stop>) -> Option<Stop>;
    /// Whether the program has written to `address`, which a run's goal may wait for.
    fn has_written(&self, address: u32) -> bool;

    /// A write may have changed where an IRQ goes, or whether one comes.
    fn interrupt_path_changed(&mut self) {}
    fn interrupts_unmasked(&mut self) {}
    /// Whether `interrupt_path` must follow, when interrupts are next enabled.
    fn wants_interrupt_path(&self) -> bool {
        false
    }
    /// The way that an IRQ would take now, if any source is on. A result ends the run.
    fn interrupt_path(&mut self, _path: Option<InterruptPath>) -> Option<Stop> {
        None
    }
}

/// An instruction that has just finished.
pub(crate) struct Retired {
    pub next: u32,
    /// The lowest address that the stack occupied before it, and after.
    pub stack_before: u32,
    pub stack_after: u32,
    pub cycles: u64,
    /// Carry, zero and negative, from bit 0 up.
    pub flags: u8,
    pub is_return: bool,
    pub in_handler: bool,
    /// The 68000's opcode. On the 6502 it is 0.
    pub opcode: u16,
}

/// The way that an IRQ would take.
#[derive(Clone, Copy)]
pub(crate) struct InterruptPath {
    /// The value of `$01`.
    pub port: u8,
    /// The address of the vector in RAM: the KERNAL's, or with the KERNAL out the processor's.
    pub vector: u16,
    pub handler: u16,
    /// Whether a handler outside RAM works; `None` for one in RAM.
    pub rom_serves: Option<bool>,
}

/// One byte read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Access {
    /// The address on the bus.
    pub address: u32,
    /// The byte.
    pub value: u8,
    /// Whether it was written.
    pub is_write: bool,
}
