//! The machines.

mod c64;
mod runs;
mod st;
