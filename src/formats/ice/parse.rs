//! The exact parse. No code's cost depends on an earlier one, so the fewest bits are a shortest
//! path over positions, on which literal runs and matches alternate.

use std::ops::RangeInclusive;

use super::Dialect;
use super::codes::{self, LENGTH, Row};
use super::matches::{Finder, distance_for};
use super::minimum::{RecentMinimum, SlidingMinimum, UNREACHABLE};
use crate::{Error, Format};

/// A cost counts bits and, below them, matches: of two equal sizes, fewer matches depack faster.
const BIT: u64 = 1 << 23;
const MATCH: u64 = 1;

#[derive(Clone, Copy, Debug)]
pub(super) struct Match {
    pub start: usize,
    pub length: usize,
    pub distance: usize,
}

/// The last step of the cheapest paths to a position: one that ends in a run, and one in a match.
#[derive(Clone, Copy, Default)]
struct Arrival {
    literals: u16,
    length: u16,
    distance: u16,
}

/// The matches of the shortest parse, in order. All other bytes are literals.
pub(super) fn shortest(data: &[u8], dialect: Dialect) -> Result<Vec<Match>, Error> {
    let mut finder = Finder::new(data, dialect);
    let mut runs = Runs::new(dialect, data.len());
    let mut after_run = RecentMinimum::new();
    let mut arrivals = vec![Arrival::default(); data.len() + 1];
    let mut last_match_end = 0;
    for (end, arrival) in arrivals.iter_mut().enumerate() {
        let mut after_match = if end == 0 { 0 } else { UNREACHABLE };
        finder.ending_at(end, |lengths, distance| {
            for_each_price(dialect, lengths, distance, |lengths, bits| {
                let (start, before) =
                    after_run.cheapest(end - lengths.end(), end - lengths.start());
                let cost = before + bits as u64 * BIT + MATCH;
                if cost < after_match {
                    after_match = cost;
                    (arrival.length, arrival.distance) = ((end - start) as u16, distance as u16);
                }
            });
        });
        if after_match < UNREACHABLE {
            last_match_end = end;
        }
        let (literals, cost) = runs.cheapest_to(end, after_match);
        arrival.literals = literals as u16;
        after_run.push(end, cost);
    }
    let longest_run = dialect.literal_counts().last();
    if data.len() - last_match_end > longest_run {
        return Err(Error::Inexpressible {
            format: Format::Ice,
            cause: format!(
                "from byte {last_match_end} on, more than {longest_run} bytes offer no match, and \
                 that is the longest literal run of dialect {dialect}"
            ),
        });
    }
    Ok(trace_back(&arrivals))
}

fn trace_back(arrivals: &[Arrival]) -> Vec<Match> {
    let mut matches = Vec::new();
    let mut position = arrivals.len() - 1;
    loop {
        position -= usize::from(arrivals[position].literals);
        if position == 0 {
            matches.reverse();
            return matches;
        }
        let arrival = arrivals[position];
        let length = usize::from(arrival.length);
        position -= length;
        matches.push(Match {
            start: position,
            length,
            distance: distance_for(length, arrival.distance.into()),
        });
    }
}

/// Splits the matches at one distance into ranges of lengths that cost the same bits.
fn for_each_price(
    dialect: Dialect,
    lengths: RangeInclusive<usize>,
    distance: usize,
    mut each: impl FnMut(RangeInclusive<usize>, usize),
) {
    // The offset value falls as the length grows, so a far match may be too short to write.
    let value_at = |length| dialect.offset_value(distance, length);
    let (mut length, longest) = lengths.into_inner();
    length += value_at(length).saturating_sub(codes::OFFSET.last());
    while length <= longest {
        let length_row = LENGTH.row(length);
        let offset_row = codes::offsets(length).row(value_at(length));
        let mut last = longest.min(length_row.last);
        if offset_row.first > 0 {
            last = last.min(length + value_at(length) - offset_row.first);
        }
        each(length..=last, length_row.bits() + offset_row.bits());
        length = last + 1;
    }
}

/// Finds the cheapest literal run to each position, with a sliding window for each row of counts.
struct Runs {
    windows: Vec<(&'static Row, SlidingMinimum)>,
    /// For recent positions: the cost after a match there, if literals followed to the very end.
    /// Measured so, the starts of runs compare alike wherever the runs end.
    to_the_end: Vec<Option<u64>>,
    data_bytes: usize,
}

impl Runs {
    /// More than the first count of any row.
    const RECENT: usize = 512;

    fn new(dialect: Dialect, data_bytes: usize) -> Self {
        let rows = dialect.literal_counts().0.iter();
        Self {
            windows: rows.map(|row| (row, SlidingMinimum::default())).collect(),
            to_the_end: vec![None; Self::RECENT],
            data_bytes,
        }
    }

    /// The count and total cost of the best run to `end`, given the cost of a match ending there.
    fn cheapest_to(&mut self, end: usize, after_match: u64) -> (usize, u64) {
        let rest = 8 * BIT * (self.data_bytes - end) as u64;
        self.to_the_end[end % Self::RECENT] =
            (after_match < UNREACHABLE).then_some(after_match + rest);
        let mut best = (0, UNREACHABLE);
        for (row, window) in &mut self.windows {
            let Some(newest) = end.checked_sub(row.first) else {
                break;
            };
            if let Some(cost) = self.to_the_end[newest % Self::RECENT] {
                window.push(newest, cost);
            }
            if let Some((start, cost)) = window.cheapest(end.saturating_sub(row.last)) {
                let cost = cost - rest + row.bits() as u64 * BIT;
                if cost < best.1 {
                    best = (end - start, cost);
                }
            }
        }
        best
    }
}
