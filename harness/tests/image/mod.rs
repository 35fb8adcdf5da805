//! The readers of programs, labels and source lines.

mod programs;
