//! Self-extracting programs.

mod c64;
mod m68000;
mod tos;
