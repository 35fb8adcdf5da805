//! What is known about each byte of RAM: a word of flags above the address of its last writer.

use crate::AddressRange;
use crate::system::Paged;

pub(super) const WRITER: u32 = 0xff_ffff;
/// It was loaded or written.
pub(super) const KNOWN: u32 = 1 << 24;
/// The program wrote it.
pub(super) const WRITTEN: u32 = 1 << 25;
/// A ROM, or the entry into an interrupt, wrote it last.
pub(super) const BY_SYSTEM: u32 = 1 << 26;

// The rest last for one run.
pub(super) const WRITABLE: u32 = 1 << 27;
/// Input that has not been read.
pub(super) const UNREAD: u32 = 1 << 28;
/// It lies just outside an input.
pub(super) const FENCE: u32 = 1 << 29;
/// The system overwrote what the program had written.
pub(super) const CLOBBERED: u32 = 1 << 30;

#[derive(Clone, Default)]
pub(crate) struct Shadow {
    /// One page covers all of a 6502, so that finding its cells takes no arithmetic.
    pub(super) cells: Paged<u32, 0x1_0000, 0x100>,
}

impl Shadow {
    /// Notes bytes that came from outside the program.
    pub fn loaded(&mut self, address: u32, len: usize) {
        self.cells
            .update(address, len, |cell| *cell = *cell & WRITABLE | KNOWN);
    }

    /// Notes memory that the program has allocated, or freed.
    pub fn set_writable(&mut self, address: u32, len: usize, is_writable: bool) {
        let flag = if is_writable { WRITABLE } else { 0 };
        self.cells
            .update(address, len, |cell| *cell = *cell & !WRITABLE | flag);
    }

    /// Treats all that has been written as loaded.
    pub fn forget_writers(&mut self) {
        self.cells.update_all(|cell| *cell &= KNOWN);
    }

    pub(super) fn mark(&mut self, range: AddressRange, flag: u32) {
        self.cells
            .update(range.first(), range.size(), |cell| *cell |= flag);
    }

    pub(super) fn end_run(&mut self) {
        self.cells
            .update_all(|cell| *cell &= WRITER | KNOWN | WRITTEN | BY_SYSTEM);
    }

    #[inline(always)]
    pub(super) fn has(&self, address: u32, flags: u32) -> bool {
        self.cells.get(address) & flags != 0
    }

    pub fn was_written(&self, address: u32) -> bool {
        self.has(address, WRITTEN)
    }

    pub fn last_writer(&self, address: u32) -> Option<u32> {
        self.has(address, WRITTEN | BY_SYSTEM)
            .then(|| self.cells.get(address) & WRITER)
    }

    pub fn written(&self) -> Vec<AddressRange> {
        let mut spans: Vec<(u32, u32)> = Vec::new();
        for (address, _) in self.cells.iter().filter(|(_, cell)| cell & WRITTEN != 0) {
            match spans.last_mut() {
                Some((_, last)) if *last + 1 == address => *last = address,
                _ => spans.push((address, address)),
            }
        }
        spans
            .into_iter()
            .filter_map(|(first, last)| AddressRange::new(first, last))
            .collect()
    }
}
