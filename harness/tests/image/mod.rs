//! The readers of programs, labels and source lines.

mod containers;
mod debug_files;
mod foreign;
mod hunks;
mod programs;
