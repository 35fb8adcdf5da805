//! A run loop for each processor family, generic over the board that surrounds the processor. It
//! tells an [`Observer`] what happens, and knows no particular machine.

pub(crate) mod m68000;
pub(crate) mod memory;
pub(crate) mod mos6502;
mod observer;
mod run_state;

use std::any::Any;

use crate::cpu::{Instruction, Registers};
use crate::stop::Stop;
pub(crate) use memory::Paged;
pub use observer::Access;
pub(crate) use observer::{InterruptPath, Observer, Retired};
pub(crate) use run_state::{Caller, RunState};

/// A processor with its memory and devices.
pub(crate) trait System: Any {
    /// Runs at least one instruction, and on until something stops it or `deadline` has elapsed.
    fn advance<O: Observer>(
        &mut self,
        state: &mut RunState,
        observer: Option<&mut O>,
        deadline: u64,
    ) -> Option<Stop>
    where
        Self: Sized;

    fn registers(&self) -> Registers;
    fn set_registers(&mut self, registers: &Registers);
    /// Reads RAM, whatever hides it.
    fn read(&self, address: u32, out: &mut [u8]);
    fn write(&mut self, address: u32, bytes: &[u8]);
    /// The bytes that the processor would fetch from `address`.
    fn code_at(&self, address: u32) -> [u8; Instruction::MAX_BYTES];
    /// The lowest address that the stack occupies.
    fn stack_top(&self) -> u32;
    fn clock(&self) -> Clock;
    /// What the program has printed.
    fn console(&self) -> &[u8];

    /// Lets time pass for the devices that interrupt.
    fn idle(&mut self, _cycles: u32) {}
    /// Chooses what a ROM that is absent reads as.
    fn fill_absent_rom(&mut self, _byte: u8) {}

    /// Whether `other` is sure to do the same from here on. It is safe to say no.
    fn has_same_future(&self, _other: &dyn Any) -> bool {
        false
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Clock {
    pub own: u64,
    pub elapsed: u64,
}
