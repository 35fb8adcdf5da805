//! Packers for 6502 and 68000 demos, with generated depackers verified cycle by cycle.
//!
//! [`pack`] and [`unpack`] convert between bytes and a [`Format`]. [`stub`] generates a depacker,
//! and [`verify`] runs it on an emulated machine. To run code of your own, see [`harness`].
//!
//! ```
//! use crunchlab::{Format, PackOptions, VerifyOptions};
//!
//! let raw = b"to be or not to be, that is the question";
//! let packed = crunchlab::pack(raw, Format::Ice, &PackOptions::default())?;
//! let run = crunchlab::verify(&packed, Some(raw), &VerifyOptions::default())?;
//! assert_eq!(run.failure, None);
//! println!("{} bytes of depacker, {} cycles", run.stub.image.size(), run.cycles);
//! # Ok::<(), crunchlab::Error>(())
//! ```

pub mod chart;
mod cli;
mod error;
mod format;
mod formats;
mod lz;
mod report;
mod samples;
pub mod sfx;
mod stub;
mod template;
mod verify;

#[doc(hidden)]
pub use cli::main as command_line;
pub use crunchlab_harness as harness;
use crunchlab_harness::text;
pub use error::Error;
pub use format::Format;
pub use formats::{
    PackOptions, Packed, PictureMode, Profile, StubKind, StubOptions, ice, pack, unpack,
};
pub use stub::{Stub, stub};
pub use verify::{Verification, VerifyOptions, verify};
