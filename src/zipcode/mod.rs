//! ZipCode disk sets.

pub(crate) mod codec;
