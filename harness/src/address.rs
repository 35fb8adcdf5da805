//! Ranges of addresses, as users write them: both ends included.

use std::fmt;

/// A non-empty run of addresses that includes both ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AddressRange {
    first: u32,
    last: u32,
}

impl AddressRange {
    /// The range `first..=last`, or `None` if it runs backward.
    pub const fn new(first: u32, last: u32) -> Option<Self> {
        if first <= last {
            Some(Self { first, last })
        } else {
            None
        }
    }

    /// The `len` bytes from `first`, or `None` if there are none or they pass the last address.
    pub fn with_len(first: u32, len: usize) -> Option<Self> {
        let span = u32::try_from(len.checked_sub(1)?).ok()?;
        Self::new(first, first.checked_add(span)?)
    }

    /// The lowest address.
    pub const fn first(self) -> u32 {
        self.first
    }

    /// The highest address.
    pub const fn last(self) -> u32 {
        self.last
    }

    /// The number of addresses.
    pub const fn size(self) -> usize {
        (self.last - self.first) as usize + 1
    }

    /// Whether `address` lies inside.
    pub const fn contains(self, address: u32) -> bool {
        self.first <= address && address <= self.last
    }

    /// Whether the two share an address.
    pub const fn overlaps(self, other: Self) -> bool {
        self.first <= other.last && other.first <= self.last
    }
}

impl fmt::Display for AddressRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "${:04x}-${:04x}", self.first, self.last)
    }
}
