//! ZX0, Einar Saukas's format, in its version 2. docs/formats/zx0.md describes it.

pub(crate) mod codec;
mod codes;
mod cores;
mod decode;
mod depacker;
mod encode;
mod history;
mod parse;

/// The format has no limit. This one bounds what a few damaged bytes can claim.
const MAX_RAW_BYTES: usize = 16 << 20;
