//! The three trees of probabilities.

use crate::lz::Memory;
use crate::lz::rabs::Decision;

/// What every probability starts as.
pub(super) const FIRST_CHANCE: u8 = 110;
/// The lowest state between decisions.
pub(super) const FLOOR: u16 = 0x8000;
pub(super) const MAX_LENGTH: usize = 255;
pub(super) const MAX_OFFSET: usize = 4095;

/// A field of a packet, coded from its top bit down a binary tree.
#[derive(Clone, Copy)]
pub(super) struct Tree {
    address: u16,
    bits: u32,
}

/// 0 announces a literal.
pub(super) const LENGTH: Tree = Tree {
    address: 0x0000,
    bits: 8,
};
pub(super) const LITERAL: Tree = Tree {
    address: 0x0100,
    bits: 8,
};
/// 0 repeats the last offset.
pub(super) const OFFSET: Tree = Tree {
    address: 0x1000,
    bits: 12,
};

impl Tree {
    /// The address of each node on the way to `value`, and the bit taken there.
    pub(super) fn path(self, value: u16) -> impl Iterator<Item = (u16, bool)> {
        let leaf = 1 << self.bits | value;
        (0..self.bits)
            .rev()
            .map(move |below| (self.address + (leaf >> (below + 1)), leaf >> below & 1 == 1))
    }

    /// Walks down, asking `decide` for each bit, given its chance.
    pub(super) fn read<E>(
        self,
        chances: &mut impl Memory,
        mut decide: impl FnMut(u8) -> Result<bool, E>,
    ) -> Result<u16, E> {
        let mut node = 1;
        for _ in 0..self.bits {
            let bit = decide(chances.get(self.address + node))?;
            learn(chances, self.address + node, bit);
            node = node << 1 | u16::from(bit);
        }
        Ok(node - (1 << self.bits))
    }
}

/// Moves a probability toward `bit`, and returns the decision as it was coded.
#[inline]
pub(super) fn learn(chances: &mut impl Memory, address: u16, bit: bool) -> Decision {
    let slot = chances.get_mut(address);
    let chance = *slot;
    let shrink = |share: u8| (share - (share >> 4).max(1)).max(1);
    *slot = if bit {
        shrink(chance.wrapping_neg()).wrapping_neg()
    } else {
        shrink(chance)
    };
    Decision { chance, bit }
}
