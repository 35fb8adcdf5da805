//! The search for the smallest version: which edit to try next, and whether to keep it.

mod climb;
mod clock;
mod corpus;
mod describe;
mod editor;
mod gate;
mod notes;
mod schedule;
mod suite;

pub use editor::Editor;
pub use schedule::smallest;
pub use suite::{Suite, TestCases, Version};
