//! Packers for 6502 and 68000 demos, with generated depackers verified cycle by cycle.
//!
//! [`pack`] and [`unpack`] convert between bytes and a [`Format`]. To run your own code, see
//! [`harness`].

pub mod apv2;
mod cli;
mod codec;
mod error;
mod format;
pub mod ice;
mod lz;
pub mod mix;
mod options;
mod packed;
pub mod sfx;
mod template;
mod text;
pub mod zipcode;

#[doc(hidden)]
pub use cli::main as command_line;
pub use crunchlab_harness as harness;
pub use error::Error;
pub use format::{Format, Profile};
pub use options::{PackOptions, PictureMode, StubKind, StubOptions};
pub use packed::{Packed, pack, unpack};
