//! What instructions do, for any processor and any kind of value. On numbers the model tries a
//! sequence out. On circuits it gives dataflow facts, dependences and proofs.

pub mod circuit;
mod isa;
pub mod numbers;
mod op;
mod state;
mod word;

use std::iter::successors;
use std::ops::Range;

pub(crate) use crate::cpu::{CONDITIONS, Mode, Reach};
pub use isa::*;
pub use op::*;
pub use state::*;
pub use word::*;

// A state is an array of slots. The general registers come first, in the processor's own order.
pub const SLOTS: usize = 128;
pub const SP: usize = 15;
pub const CARRY: usize = 16;
pub const ZERO: usize = 17;
pub const NEGATIVE: usize = 18;
pub const OVERFLOW: usize = 19;
pub const EXTEND: usize = 20;
pub const DECIMAL: usize = 21;
pub const INTERRUPTS_OFF: usize = 22;
/// A cell is one byte of a variable in memory.
pub const CELLS: Range<usize> = 23..87;
/// A symbol is a value that no edit may depend on: a label, which moves as the code shrinks,
/// or a named constant, which the user may change.
pub const SYMBOLS: Range<usize> = CELLS.end..SLOTS;
/// In place of a symbol's slot: a value that may differ each time that it is read.
pub const UNKNOWN: u8 = u8::MAX;

/// A set of bits of each slot.
pub type Masks = [u32; SLOTS];

pub fn union_with(masks: &mut Masks, more: &Masks) {
    for (mask, more) in masks.iter_mut().zip(more) {
        *mask |= more;
    }
}

/// Whether any bit is in both.
pub fn intersect(one: &Masks, other: &Masks) -> bool {
    one.iter().zip(other).any(|(one, other)| one & other != 0)
}

/// The bits that are set, each as 32 times its slot plus its place.
pub fn bits(masks: &Masks) -> impl Iterator<Item = usize> {
    masks.iter().enumerate().flat_map(|(slot, &mask)| {
        let rests = successors(Some(mask), |rest| Some(rest & rest.wrapping_sub(1)));
        rests
            .take_while(|&rest| rest != 0)
            .map(move |rest| 32 * slot + rest.trailing_zeros() as usize)
    })
}
