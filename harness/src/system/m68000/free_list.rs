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
        let start = self.0[index].start;
        self.take_range(start..start + size).then_some(start)
    }

    /// The address of `size` bytes, from the end of the last block that has them.
    pub fn take_last(&mut self, size: u32) -> Option<u32> {
        let end = self
            .0
            .iter()
            .rfind(|block| block.len() >= size as usize)?
            .end;
        self.take_range(end - size..end).then_some(end - size)
    }

    /// Takes `range`, if all of it is free. Says whether it did.
    pub fn take_range(&mut self, range: Range<u32>) -> bool {
        let holds = |block: &Range<u32>| block.start <= range.start && range.end <= block.end;
        let Some(index) = self.0.iter().position(holds) else {
            return false;
        };
        let block = self.0.remove(index);
        self.give(block.start..range.start) && self.give(range.end..block.end)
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
