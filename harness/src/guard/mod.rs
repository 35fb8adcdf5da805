//! Guards: checks that a routine keeps to its [`Contract`] while it runs.
//!
//! ```
//! use crunchlab_harness::Cpu;
//! use crunchlab_harness::guard::{Contract, Guard};
//! use crunchlab_harness::machine::{Machine, MachineKind, Run};
//!
//! let mut machine = Machine::new(MachineKind::Mos6502);
//! machine.load(0x1000, &[0x8d, 0x01, 0x30, 0x60])?; // sta $3001, rts
//! let contract = Contract::new(Cpu::Mos6502, "store").output(0x3000, 1);
//! let outcome = machine.call(0x1000, Run::new().contract(&contract))?;
//! let violation = outcome.violation().unwrap();
//! assert_eq!((violation.guard, violation.address), (Guard::Write, Some(0x3001)));
//! # Ok::<(), crunchlab_harness::machine::MachineError>(())
//! ```

mod contract;
mod header;
mod interrupt;
pub(crate) mod replay;
mod shadow;
mod stack;
mod watch;

use std::fmt;
use std::str::FromStr;

use crate::machine::MachineError;
pub use contract::{Contract, Direction};
pub(crate) use interrupt::InterruptPath;
pub(crate) use shadow::Shadow;
pub(crate) use watch::{Retired, Watch};

/// One of the checks. [`Contract::allow`] turns it off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Guard {
    /// `write`: a write outside the allowed ranges and the routine's own stack.
    Write,
    /// `unwritten-read`: a read of memory that nothing loaded or wrote. Dummy reads and prefetch
    /// do not count.
    UnwrittenRead,
    /// `unset-register`: a result that changes with a register or flag that the caller did not set.
    UnsetRegister,
    /// `over-read`: a read just past either end of the input.
    OverRead,
    /// `overtake`: a write onto input that has not been read yet.
    Overtake,
    /// `kept-register`: a register that differs on return, and is not declared clobbered.
    KeptRegister,
    /// `stack`: a stack deeper than declared, or out of balance on return.
    Stack,
    /// `interrupt`: on the C64, interrupts enabled while `$01` or the vector is unsafe, or an
    /// interrupt that destroys the program's data.
    Interrupt,
}

impl Guard {
    /// Every guard.
    pub const ALL: &'static [Self] = &[
        Self::Write,
        Self::UnwrittenRead,
        Self::UnsetRegister,
        Self::OverRead,
        Self::Overtake,
        Self::KeptRegister,
        Self::Stack,
        Self::Interrupt,
    ];

    /// The name in specs and messages.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Write => "write",
            Self::UnwrittenRead => "unwritten-read",
            Self::UnsetRegister => "unset-register",
            Self::OverRead => "over-read",
            Self::Overtake => "overtake",
            Self::KeptRegister => "kept-register",
            Self::Stack => "stack",
            Self::Interrupt => "interrupt",
        }
    }
}

impl fmt::Display for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Guard {
    type Err = MachineError;

    /// Takes a guard's name, with `-` or `_`.
    fn from_str(name: &str) -> Result<Self, MachineError> {
        let all = Self::ALL.iter().copied();
        all.clone()
            .find(|guard| guard.name() == name.replace('_', "-"))
            .ok_or_else(|| MachineError::unknown("guard", name, all.map(Self::name)))
    }
}

/// What a guard found. [`Outcome::describe`](crate::machine::Outcome::describe) adds the
/// instruction's text, label and source line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The guard that fired.
    pub guard: Guard,
    /// The address of the instruction at fault.
    pub pc: u32,
    /// The memory address concerned, if there is one.
    pub address: Option<u32>,
    /// What the instruction did.
    pub message: String,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "guard `{}`: {}", self.guard, self.message)
    }
}
