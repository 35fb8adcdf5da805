//! The memory that an operating system has yet to hand out.

use std::ops::Range;

/// Free blocks in rising order, no two of which touch.
#[derive(Clone, Default)]
pub(crate) struct FreeList(Vec<Range<u32>>);

impl FreeList {
    pub fn sizes(&self) -> impl Iterator<Item = u32> {
        self.0.iter().map(|block| block.end - block.start)
    }

    /// The address of `size` bytes, from the start of the first block that has them.
    pub fn take(&mut self, size: u32) -> Option<u32> {
        let index = self.sizes().position(|room| room >= size)?;
        let address = self.0[index].start;
        self.0[index].start += size;
        self.0.retain(|block| !block.is_empty());
        Some(address)
    }

    /// Adds `range`, unless a part of it is free already. Says whether it did.
    pub fn give(&mut self, range: Range<u32>) -> bool {
        let index = self.0.partition_point(|block| block.end <= range.start);
        if self.0.get(index).is_some_and(|next| next.start < range.end) {
            return false;
        }
        if !range.is_empty() {
            self.0.insert(index, range);
        }
        self.0.dedup_by(|next, block| {
            let touches = block.end == next.start;
            if touches {
                block.end = next.end;
            }
            touches
        });
        true
    }
}
