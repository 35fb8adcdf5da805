//! Room for tables inside a program: its long runs are packed as one page each, which frees the end
//! of their segment. After unpacking, the segment is spread out again from the top down.

use std::ops::Range;

use minijinja::{Value, context};

const PAGE: usize = 256;
const SHORTEST_RUN: usize = 4 * PAGE;
/// Each run takes eight bytes of code.
const MOST_RUNS: usize = 12;

#[derive(Clone)]
pub(super) struct Loan {
    pub(super) segment: Range<usize>,
    /// Rising addresses. Each starts and ends a whole number of pages before the segment's end.
    runs: Vec<Range<usize>>,
}

impl Loan {
    /// The loans of the longest run in `bytes`, of the two longest, and so on.
    pub(super) fn all(segment: &Range<usize>, bytes: &[u8]) -> Vec<Self> {
        let mut end = segment.start;
        let aligned = bytes.chunk_by(|a, b| a == b).map(|run| {
            let start = end;
            end += run.len();
            let last = segment
                .end
                .saturating_sub((segment.end - end).next_multiple_of(PAGE));
            segment.end - (segment.end - start) / PAGE * PAGE..last
        });
        let mut runs: Vec<_> = aligned.filter(|run| run.len() >= SHORTEST_RUN).collect();
        runs.sort_by_key(|run| std::cmp::Reverse(run.len()));
        let of_longest = |count| {
            let mut runs = runs[..count].to_vec();
            runs.sort_by_key(|run| run.start);
            Self {
                segment: segment.clone(),
                runs,
            }
        };
        (1..=runs.len().min(MOST_RUNS)).map(of_longest).collect()
    }

    pub(super) fn lent_bytes(&self) -> usize {
        self.runs.iter().map(|run| run.len() - PAGE).sum()
    }

    /// About what the spreading takes, less what the stream saves.
    pub(super) fn cost(&self) -> usize {
        18 + 6 * self.runs.len()
    }

    /// Whether the spreading is so short that a core's branches reach across it.
    pub(super) fn fits_inside_a_core(&self) -> bool {
        self.runs.len() <= 2
    }

    /// The segment's `bytes` as they are packed.
    pub(super) fn shorten(&self, bytes: &[u8]) -> Vec<u8> {
        let mut bytes = bytes.to_vec();
        for run in self.runs.iter().rev() {
            bytes.drain(run.start + PAGE - self.segment.start..run.end - self.segment.start);
        }
        bytes
    }

    /// Where the byte ends up that is unpacked at `offset` in the segment, or so far past its start.
    pub(super) fn spread(&self, offset: usize) -> usize {
        let past =
            |offset, run: &Range<usize>| match self.segment.start + offset >= run.start + PAGE {
                true => offset + run.len() - PAGE,
                false => offset,
            };
        self.runs.iter().fold(offset, past)
    }

    /// For the template: the runs from the top down, each by the high bytes of its first and last page.
    pub(super) fn values(&self) -> Value {
        let run = |run: &Range<usize>| context! { first => run.start >> 8, last => (run.end - PAGE) >> 8 };
        context! {
            packed_end => self.segment.end - self.lent_bytes(),
            last_page => self.segment.end - PAGE,
            runs => self.runs.iter().rev().map(run).collect::<Vec<_>>(),
        }
    }
}
