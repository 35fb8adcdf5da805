//! Area: product.

use crate::measure::Bench;

pub const BENCHES: &[Bench] = &[];
