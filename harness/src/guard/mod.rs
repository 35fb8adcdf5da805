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

mod accesses;
mod contract;
mod header;
mod shadow;
mod stack;

pub use crate::stop::{Guard, Violation};
pub(crate) use accesses::{Guards, UnsetRead};
pub(crate) use contract::Role;
pub use contract::{Contract, Direction};
pub(crate) use shadow::Shadow;
