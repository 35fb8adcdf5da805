//! What every layout works from.

use super::Options;
use super::program::Program;
use super::start::Start;

/// A program with one loan or none, and how it is to start.
pub(super) struct Request<'a> {
    pub program: &'a Program,
    pub start: &'a Start,
    pub options: &'a Options,
    /// Whether to do without the smallest boot code, which fills far more memory than it must.
    pub needs_quick_boot: bool,
}
