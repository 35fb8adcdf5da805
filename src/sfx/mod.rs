//! Self-extracting programs.

pub mod c64;
pub mod tos;
