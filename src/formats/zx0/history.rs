//! Finds the offsets at which the bytes before a position have been seen already.

use std::ops::Range;

use super::codes::MAX_OFFSET;
use crate::lz::{Chains, common_length};

/// How many bytes before the last run make the keys of the chains that reach further back.
const CONTEXTS: [usize; 2] = [2, 6];
/// Inside a run, nearly every recent position ends with the same pair, and few are of use.
const DEPTH_IN_A_RUN: usize = 2;

pub(super) struct History<'a> {
    bytes: &'a [u8],
    pairs: Chains,
    /// By the run of equal bytes that ends here and what is before it, so that runs do not clog them.
    contexts: [Chains; CONTEXTS.len()],
    run_length: usize,
}

impl<'a> History<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        let key_bits = (4 * bytes.len()).next_power_of_two().ilog2().min(17);
        let chains = || Chains::new(key_bits, bytes.len() + 1);
        Self {
            bytes,
            pairs: chains(),
            contexts: CONTEXTS.map(|_| chains()),
            run_length: 1,
        }
    }

    /// Moves on to `end`, and lists rising offsets at which a match may end there: up to `depth`
    /// from each chain.
    pub(super) fn visit(&mut self, end: usize, depth: usize, offsets: &mut Vec<usize>) {
        offsets.clear();
        let [.., before, last] = self.bytes[..end] else {
            return;
        };
        self.run_length = if before == last {
            (self.run_length + 1).min(end)
        } else {
            1
        };
        let pair = self.pairs.hash(u16::from_le_bytes([before, last]).into());
        self.pairs.link_back(end, pair);
        let is_in_run = self.run_length > 2 && self.bytes.get(end) == Some(&last);
        let near = self
            .pairs
            .offsets(end)
            .take_while(|&offset| offset <= MAX_OFFSET);
        offsets.extend(near.take(if is_in_run { DEPTH_IN_A_RUN } else { depth }));
        let mut is_cut_short = is_in_run || offsets.len() == depth;

        let run_start = end - self.run_length;
        for (chains, context) in self.contexts.iter_mut().zip(CONTEXTS) {
            let run = (self.run_length as u64) << 8 | u64::from(last);
            let key = self.bytes[run_start.saturating_sub(context)..run_start]
                .iter()
                .fold(run, |key, &byte| key.rotate_left(8) ^ u64::from(byte));
            chains.link_back(end, chains.hash(key));
            if is_cut_short {
                let (listed, furthest) = (offsets.len(), offsets.last().copied().unwrap_or(0));
                let far = chains.offsets(end).skip_while(|&offset| offset <= furthest);
                offsets.extend(far.take_while(|&offset| offset <= MAX_OFFSET).take(depth));
                is_cut_short = offsets.len() == listed + depth;
            }
        }
    }
}

/// How many bytes from the start of `range` equal those `offset` before them.
pub(super) fn alike(bytes: &[u8], range: Range<usize>, offset: usize) -> usize {
    common_length(&bytes[range.start - offset..], &bytes[range])
}

/// How many bytes from the start of `range` differ from those `offset` before them.
pub(super) fn unlike(bytes: &[u8], range: Range<usize>, offset: usize) -> usize {
    const ONES: u64 = u64::MAX / 255;
    let (here, there) = (&bytes[range.clone()], &bytes[range.start - offset..]);
    let mut count = 0;
    for (a, b) in here.as_chunks::<8>().0.iter().zip(there.as_chunks::<8>().0) {
        let difference = u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b);
        // The lowest bit that this leaves is in the first byte that is zero.
        let zeros = difference.wrapping_sub(ONES) & !difference & ONES << 7;
        if zeros != 0 {
            return count + zeros.trailing_zeros() as usize / 8;
        }
        count += 8;
    }
    let rest = here[count..].iter().zip(&there[count..]);
    count + rest.take_while(|(a, b)| a != b).count()
}
