//! Packers for 6502 and 68000 demos, with generated depackers verified cycle by cycle.

pub mod apv2;
mod error;
mod format;
pub mod ice;
mod lz;
pub mod mix;
pub mod sfx;
pub mod zipcode;

pub use crunchlab_harness as harness;
pub use error::Error;
pub use format::{Format, Profile};
