//! Self-extracting programs.

mod c64;
mod tos;
