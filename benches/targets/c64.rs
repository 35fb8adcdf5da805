//! Area: c64.

use crate::measure::Bench;

pub const BENCHES: &[Bench] = &[];
