//! Assembles and runs 6502 and 68000 code with exact cycles.

mod address;
pub mod cpu;
pub mod guard;
pub mod image;
pub mod machine;
pub mod mismatch;
mod process;
pub mod profile;
pub mod shrink;
pub mod spec;
mod stop;
mod store;
pub mod stress;
mod syntax;
mod system;
mod text;
pub mod toolchain;

pub use address::AddressRange;
pub use cpu::Cpu;
