//! The prefix codes, which encoder, parser and decoder all read from here.

/// A prefix, then `extra_bits` that are added to `first`.
#[derive(Debug)]
pub(super) struct Row {
    pub prefix: usize,
    pub prefix_bits: usize,
    pub extra_bits: usize,
    pub first: usize,
    pub last: usize,
}

impl Row {
    pub fn bits(&self) -> usize {
        self.prefix_bits + self.extra_bits
    }
}

/// A complete prefix code, with its rows in order of value. A larger value never costs less.
#[derive(Debug)]
pub(super) struct Code(pub &'static [Row]);

impl Code {
    /// The row of a value that is at most [`Self::last`].
    pub fn row(&self, value: usize) -> &'static Row {
        let row = self.0.iter().find(|row| value <= row.last);
        row.expect("the parser keeps values in range")
    }

    pub const fn last(&self) -> usize {
        self.0[self.0.len() - 1].last
    }
}

const fn row(prefix: usize, prefix_bits: usize, extra_bits: usize, values: [usize; 2]) -> Row {
    Row {
        prefix,
        prefix_bits,
        extra_bits,
        first: values[0],
        last: values[1],
    }
}

/// Where a row stops one short, its all-ones value is the start of the next row's prefix.
pub(super) const LITERAL_COUNT: Code = Code(&[
    row(0b0, 1, 0, [0, 0]),
    row(0b10, 2, 0, [1, 1]),
    row(0b11, 2, 2, [2, 4]),
    row(0b1111, 4, 2, [5, 7]),
    row(0b11_1111, 6, 3, [8, 14]),
    row(0x1ff, 9, 8, [15, 269]),
    row(0x1_ffff, 17, 15, [270, 33037]),
]);

pub(super) const V0_LITERAL_COUNT: Code = Code(&[
    row(0b0, 1, 0, [0, 0]),
    row(0b10, 2, 0, [1, 1]),
    row(0b11, 2, 2, [2, 4]),
    row(0b1111, 4, 2, [5, 7]),
    row(0b11_1111, 6, 3, [8, 14]),
    row(0x1ff, 9, 10, [15, 1038]),
]);

pub(super) const LENGTH: Code = Code(&[
    row(0b0, 1, 0, [2, 2]),
    row(0b10, 2, 0, [3, 3]),
    row(0b110, 3, 1, [4, 5]),
    row(0b1110, 4, 2, [6, 9]),
    row(0b1111, 4, 10, [10, 1033]),
]);

pub(super) const PAIR_OFFSET: Code = Code(&[row(0b0, 1, 6, [0, 63]), row(0b1, 1, 9, [64, 575])]);

pub(super) const OFFSET: Code = Code(&[
    row(0b10, 2, 5, [0, 31]),
    row(0b0, 1, 8, [32, 287]),
    row(0b11, 2, 12, [288, 4383]),
]);

/// The code for the offset value of a match of `length` bytes.
pub(super) fn offsets(length: usize) -> &'static Code {
    if length == 2 { &PAIR_OFFSET } else { &OFFSET }
}
