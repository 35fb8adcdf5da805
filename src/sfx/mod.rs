//! Self-extracting programs.

pub mod c64;
pub mod m68000;
pub mod tos;
