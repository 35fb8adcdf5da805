//! States of plain numbers, on which a sequence is quickly tried out.

use super::state::{Environment, SideEffect, State};

/// How many different results side effects can have in one run.
pub const RESULTS: usize = 8;

/// The side effects so far, as a count and a hash.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Trace {
    pub results: [u32; RESULTS],
    pub count: usize,
    pub hash: u64,
}

impl Environment<u32> for Trace {
    #[inline(always)]
    fn side_effect(&mut self, _: SideEffect, tag: u32, given: [u32; 2], _: &mut [u32]) -> u32 {
        self.hash = [tag, given[0], given[1]].into_iter().fold(self.hash, mix);
        self.count += 1;
        self.results[(self.count - 1) % RESULTS]
    }
}

pub fn mix(hash: u64, word: u32) -> u64 {
    (hash.rotate_left(23) ^ u64::from(word))
        .wrapping_mul(0x9e37_79b9_7f4a_7c15)
        .wrapping_add(1)
}

pub type Numbers = State<u32, Trace>;
