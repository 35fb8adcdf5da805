//! Area: ice.

use crate::measure::Bench;

pub const BENCHES: &[Bench] = &[];
