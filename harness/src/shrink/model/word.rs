//! 32-bit values, as plain numbers or as Boolean functions.

use std::ops::{BitAnd, BitOr, BitXor, Not, Shl, Shr};

/// A 32-bit value. A flag or a condition is its bit 0.
pub trait Word:
    Copy
    + From<u32>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
    + Not<Output = Self>
    + Shl<u32, Output = Self>
    + Shr<u32, Output = Self>
{
    fn sum(self, other: Self, carry: Self) -> Self;
    fn is_zero(self) -> Self;
    /// Copies bit 0 to all 32 bits.
    fn spread(self) -> Self;
    /// Its value, if that is constant.
    fn number(self) -> Option<u32>;

    fn plus(self, other: impl Into<Self>) -> Self {
        self.sum(other.into(), 0.into())
    }

    fn bit(self, index: u32) -> Self {
        self >> index & 1.into()
    }

    fn flipped(self) -> Self {
        self ^ 1.into()
    }

    fn low(self, bytes: u8) -> Self {
        self & mask(bytes).into()
    }

    fn extended(self, bytes: u8) -> Self {
        self.low(bytes) | self.bit(sign(bytes)).spread() & (!mask(bytes)).into()
    }

    /// `then` if bit 0 of `self` is set.
    fn choose(self, then: Self, otherwise: Self) -> Self {
        otherwise ^ (then ^ otherwise) & self.spread()
    }
}

/// The bits of a value of so many bytes.
pub fn mask(bytes: u8) -> u32 {
    u32::MAX >> (32 - 8 * u32::from(bytes))
}

/// The number of its sign bit.
pub fn sign(bytes: u8) -> u32 {
    8 * u32::from(bytes) - 1
}

impl Word for u32 {
    fn sum(self, other: Self, carry: Self) -> Self {
        self.wrapping_add(other).wrapping_add(carry)
    }

    fn is_zero(self) -> Self {
        (self == 0).into()
    }

    fn spread(self) -> Self {
        (self & 1).wrapping_neg()
    }

    fn number(self) -> Option<u32> {
        Some(self)
    }
}

/// The sum, the carry and the overflow.
pub fn add<W: Word>(left: W, right: W, carry: W, size: u8) -> (W, W, W) {
    let (left, right) = (left.low(size), right.low(size));
    let sum = left.sum(right, carry).low(size);
    let carries = left & right | (left | right) & !sum;
    (
        sum,
        carries.bit(sign(size)),
        ((left ^ sum) & (right ^ sum)).bit(sign(size)),
    )
}
