//! Computers: processors on their boards and buses. They tell an [`Observer`] what happens.

pub(crate) mod amiga;
mod board;
mod bus68000;
pub(crate) mod c64;
mod error;
mod free_list;
mod kind;
mod memory;
mod observer;
mod run_state;
pub(crate) mod st;
mod system6502;
mod system68000;
mod system_call;

use crate::cpu::{Instruction, Registers};
use crate::stop::Stop;
use board::PlainRam;
use c64::C64;
pub use error::MachineError;
pub use kind::MachineKind;
pub(crate) use memory::Paged;
pub use observer::Access;
pub(crate) use observer::{InterruptPath, Observer, Retired};
pub(crate) use run_state::{Caller, RunState};
use system6502::System6502;
use system68000::System68000;

/// A processor with its memory and devices.
pub(crate) trait System {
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
}

#[derive(Clone, Copy)]
pub(crate) struct Clock {
    pub own: u64,
    pub elapsed: u64,
}

/// Any system. It is no trait object, so that the observer's calls are inlined into the run loops.
#[derive(Clone)]
pub(crate) enum Computer {
    Mos6502(Box<System6502<PlainRam>>),
    C64(Box<System6502<C64>>),
    M68000(Box<System68000>),
}

impl Computer {
    pub fn new(kind: MachineKind, seed: u64) -> Self {
        match kind {
            MachineKind::Mos6502 => Self::Mos6502(System6502::new(PlainRam::new(seed)).into()),
            MachineKind::C64 | MachineKind::C64Ntsc => {
                Self::C64(System6502::new(C64::new(kind, seed)).into())
            }
            MachineKind::M68000 | MachineKind::St | MachineKind::Amiga => {
                Self::M68000(System68000::new(kind, seed).into())
            }
        }
    }

    /// Runs at least one instruction, and on until something stops it or `deadline` has elapsed.
    pub fn advance(
        &mut self,
        state: &mut RunState,
        observer: Option<&mut impl Observer>,
        deadline: u64,
    ) -> Option<Stop> {
        match self {
            Self::Mos6502(system) => system.advance(state, observer, deadline),
            Self::C64(system) => system.advance(state, observer, deadline),
            Self::M68000(system) => system.advance(state, observer, deadline),
        }
    }

    /// Whether `other` is sure to do the same from here on. It is safe to say no.
    pub fn has_same_future(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Mos6502(own), Self::Mos6502(other)) => own.has_same_future(other),
            (Self::C64(own), Self::C64(other)) => own.has_same_future(other),
            _ => false,
        }
    }
}

impl std::ops::Deref for Computer {
    type Target = dyn System;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Mos6502(system) => &**system,
            Self::C64(system) => &**system,
            Self::M68000(system) => &**system,
        }
    }
}

impl std::ops::DerefMut for Computer {
    fn deref_mut(&mut self) -> &mut Self::Target {
        match self {
            Self::Mos6502(system) => &mut **system,
            Self::C64(system) => &mut **system,
            Self::M68000(system) => &mut **system,
        }
    }
}
