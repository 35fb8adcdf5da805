//! Self-extracting programs.

mod c64;
mod inputs;
mod m68000;
mod tos;
