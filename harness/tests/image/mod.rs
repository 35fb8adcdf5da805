//! The readers of programs, labels and source lines.

mod containers;
mod debug_files;
mod hunks;
mod programs;
