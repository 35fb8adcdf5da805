//! Pack-Ice, a format by Axe.

pub(crate) mod codec;
mod dialect;

pub use dialect::Dialect;
