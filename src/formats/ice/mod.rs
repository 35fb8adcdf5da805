//! Pack-Ice, a format by Axe. Pack and unpack it with [`crate::pack`] and [`crate::unpack`].

pub(crate) mod codec;
mod codes;
mod container;
mod decode;
mod depacker;
mod dialect;
mod encode;
mod matches;
mod minimum;
mod parse;
mod picture;

pub use super::options::Dialect;
pub(crate) use container::HEADER_BYTES;
pub(crate) use depacker::{Variant, cycle_limit};

/// The 68000's whole address space.
const MAX_RAW_BYTES: usize = 16 << 20;
/// How far above the packed file the original in-place routines start their output.
const ORIGINAL_GAP: usize = 120;
