//! Assembles and runs 6502 and 68000 code with exact cycles.

// The hidden modules are shared with the `crunchlab` command, and are no part of the API.
mod address;
pub mod cpu;
pub mod guard;
pub mod image;
pub mod machine;
pub mod mismatch;
#[doc(hidden)]
pub mod process;
pub mod profile;
pub mod shrink;
pub mod spec;
mod stop;
#[doc(hidden)]
pub mod store;
pub mod stress;
mod syntax;
mod system;
#[doc(hidden)]
pub mod text;
pub mod toolchain;

pub use address::AddressRange;
pub use cpu::Cpu;
