//! Area: machines.

use crate::measure::Bench;

pub const BENCHES: &[Bench] = &[];
