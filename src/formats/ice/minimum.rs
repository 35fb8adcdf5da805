//! The cheapest of a range of recent positions, in constant time.

use std::collections::VecDeque;

/// Costs stay below this, which leaves [`RecentMinimum`] room for a position beside each.
pub(super) const UNREACHABLE: u64 = 1 << 52;

const RING_BITS: u32 = 11;
const RING: usize = 1 << RING_BITS;

/// A sparse table over the last 2,048 positions, for any range of up to 1,024 of them.
pub(super) struct RecentMinimum {
    /// For each position and level `k`: the least cost of the `2^k` positions that end there,
    /// with that position's slot in the low bits.
    table: Vec<[u64; RING_BITS as usize]>,
}

impl RecentMinimum {
    pub fn new() -> Self {
        Self {
            table: vec![[u64::MAX; _]; RING],
        }
    }

    /// Positions come in order, from 0.
    pub fn push(&mut self, position: usize, cost: u64) {
        let slot = position % RING;
        let mut least = cost << RING_BITS | slot as u64;
        for level in 0..RING_BITS as usize {
            self.table[slot][level] = least;
            least = least.min(self.table[(slot + RING - (1 << level)) % RING][level]);
        }
    }

    /// The cheapest position from `first` to `last`, and its cost.
    pub fn cheapest(&self, first: usize, last: usize) -> (usize, u64) {
        let level = (last - first + 1).ilog2() as usize;
        let lower_half = self.table[(first + (1 << level) - 1) % RING][level];
        let least = lower_half.min(self.table[last % RING][level]);
        let position = first + (least as usize).wrapping_sub(first) % RING;
        (position, least >> RING_BITS)
    }
}

/// The minimum of a window that only moves up: a queue of the positions that can still win.
#[derive(Default)]
pub(super) struct SlidingMinimum {
    queue: VecDeque<(usize, u64)>,
}

impl SlidingMinimum {
    pub fn push(&mut self, position: usize, cost: u64) {
        while self.queue.pop_back_if(|last| last.1 >= cost).is_some() {}
        self.queue.push_back((position, cost));
    }

    /// The cheapest position from `first` on, and its cost.
    pub fn cheapest(&mut self, first: usize) -> Option<(usize, u64)> {
        while self.queue.pop_front_if(|old| old.0 < first).is_some() {}
        self.queue.front().copied()
    }
}
