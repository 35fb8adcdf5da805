//! Finds the offsets at which the bytes before a position have been seen already.

use std::ops::Range;

use super::codes::MAX_OFFSET;

/// Positions, linked to the last one that had the same key. 0 ends a chain.
struct Chains {
    latest: Vec<u32>,
    earlier: Vec<u32>,
}

impl Chains {
    fn new(positions: usize) -> Self {
        Self {
            latest: vec![0; (4 * positions).next_power_of_two().min(1 << 17)],
            earlier: vec![0; positions + 1],
        }
    }

    fn insert(&mut self, position: usize, key: u64) {
        let slot = key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - self.latest.len().ilog2());
        self.earlier[position] =
            std::mem::replace(&mut self.latest[slot as usize], position as u32);
    }

    /// The distances back to the others of `position`'s chain, rising.
    fn offsets(&self, position: usize) -> impl Iterator<Item = usize> {
        let earlier = |&at: &usize| Some(self.earlier[at] as usize).filter(|&at| at > 0);
        std::iter::successors(earlier(&position), earlier).map(move |at| position - at)
    }
}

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
        Self {
            bytes,
            pairs: Chains::new(bytes.len()),
            contexts: CONTEXTS.map(|_| Chains::new(bytes.len())),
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
        self.pairs
            .insert(end, u16::from_le_bytes([before, last]).into());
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
            chains.insert(end, key);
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
    let (here, there) = (&bytes[range.clone()], &bytes[range.start - offset..]);
    let words = here.as_chunks::<8>().0.iter().zip(there.as_chunks::<8>().0);
    let whole = 8 * words.take_while(|(a, b)| a == b).count();
    let rest = here[whole..].iter().zip(&there[whole..]);
    whole + rest.take_while(|(a, b)| a == b).count()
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
