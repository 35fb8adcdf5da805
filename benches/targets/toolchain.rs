//! Area: toolchain.

use crate::measure::Bench;

pub const BENCHES: &[Bench] = &[];
