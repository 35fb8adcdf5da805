//! The machines.

mod amiga;
mod c64;
mod runs;
mod st;
mod tos_calls;
