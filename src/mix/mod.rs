//! crunchlab's own format.

pub(crate) mod codec;
