//! Finds, for each length, the cheapest match that ends at a position.
//!
//! A match's source lies later in the data and may not overlap it, so the cheapest is the nearest
//! at a distance of at least its length. That distance never falls as the length grows, so one
//! outward sweep finds them all.

use std::ops::RangeInclusive;

use super::Dialect;
use super::codes::{LENGTH, OFFSET, PAIR_OFFSET};
use crate::lz::Chains;

const MAX_LENGTH: usize = LENGTH.last();
const MAX_DISTANCE: usize = OFFSET.last() + MAX_LENGTH;
/// Data with up to this period is always in reach of the cheapest offset code.
const MAX_SHORT_PERIOD: usize = OFFSET.0[0].last;
/// Long matches follow chains of this many bytes, which stay short in data of few symbols.
const LONG_GRAM: usize = 8;

pub(super) struct Finder<'a> {
    data: &'a [u8],
    dialect: Dialect,
    pairs: Grams,
    triples: Grams,
    long_grams: Grams,
    /// For each distance: the position last compared, and the start of the match that ends there.
    diagonals: Vec<(usize, usize)>,
    /// For each short period: where the data is next known to break it.
    period_ends: [usize; MAX_SHORT_PERIOD + 1],
    /// No match ending at the previous position was longer.
    previous_longest: usize,
}

impl<'a> Finder<'a> {
    pub fn new(data: &'a [u8], dialect: Dialect) -> Self {
        Self {
            data,
            dialect,
            pairs: Grams::new(2),
            triples: Grams::new(3),
            long_grams: Grams::new(LONG_GRAM),
            diagonals: vec![(0, 0); MAX_DISTANCE + 1],
            period_ends: [0; _],
            previous_longest: 0,
        }
    }

    /// Calls `found` with lengths and their distance, for `end` = 0, 1, 2 and so on.
    /// A length above its distance means periodic data: see [`distance_for`].
    pub fn ending_at(&mut self, end: usize, mut found: impl FnMut(RangeInclusive<usize>, usize)) {
        let limit = MAX_LENGTH.min(self.previous_longest + 1).min(end);
        let max_distance = MAX_DISTANCE.min(self.data.len() - end);
        for chain in [&mut self.pairs, &mut self.triples, &mut self.long_grams] {
            chain.extend(&self.data[..end + max_distance]);
        }
        let mut longest = 2;
        if limit >= 2 && max_distance > 0 {
            let run = match self.dialect.has_byte_units() {
                true => self.match_length(end, 1).min(limit),
                false => 0,
            };
            if run >= 2 {
                found(2..=run, 1);
            } else if let Some(distance) = self.nearest_pair(end) {
                found(2..=2, distance);
            }
            longest = self.sweep(end, run.max(2), limit, max_distance, found);
        }
        self.previous_longest = longest;
    }

    fn nearest_pair(&self, end: usize) -> Option<usize> {
        let (start, data) = (end - 2, self.data);
        let mut distance = 0;
        loop {
            distance += self.pairs.step_from(start + distance);
            if distance > self.dialect.distance(PAIR_OFFSET.last(), 2) {
                return None;
            }
            if distance >= 2 && data[start..end] == data[start + distance..end + distance] {
                return Some(distance);
            }
        }
    }

    /// Reports the lengths above `longest`, and returns the longest there is.
    ///
    /// A source must hold every gram of the match, so two grams' chains are followed in step and
    /// the sparser one leads. After a find, the leader stays and the other moves to the new bytes.
    fn sweep(
        &mut self,
        end: usize,
        mut longest: usize,
        limit: usize,
        max_distance: usize,
        mut found: impl FnMut(RangeInclusive<usize>, usize),
    ) -> usize {
        let mut ruled_out = longest;
        let mut leader = Cursor::at_start_of(end, (longest + 1).min(LONG_GRAM).min(end));
        while longest < limit {
            let mut cursors = [leader, Cursor::at_start_of(end, longest + 1)];
            let (distance, length) = loop {
                for cursor in &mut cursors {
                    if cursor.distance <= ruled_out {
                        let chain = match cursor.long {
                            true => &self.long_grams,
                            false => &self.triples,
                        };
                        cursor.distance += chain.step_from(cursor.gram + cursor.distance);
                    }
                }
                leader = cursors[usize::from(cursors[1].distance > cursors[0].distance)];
                if leader.distance > max_distance {
                    return longest;
                }
                if leader.distance > ruled_out {
                    ruled_out = leader.distance;
                    let new_byte = end - longest - 1;
                    if self.data[new_byte] == self.data[new_byte + ruled_out] {
                        let length = self.match_length(end, ruled_out);
                        if length > longest {
                            break (ruled_out, length.min(limit));
                        }
                    }
                }
            };
            let mut reach = distance;
            if length > distance && distance <= MAX_SHORT_PERIOD {
                reach += (self.period_end(end, distance) - end) / distance * distance;
                leader.distance = length.min(reach) / distance * distance;
                ruled_out = length.min(reach);
            }
            found(longest + 1..=length.min(reach), distance);
            longest = length.min(reach);
        }
        longest
    }

    /// How many bytes before `end` come again `distance` later, at least up to [`MAX_LENGTH`].
    /// No byte is compared twice at one distance.
    fn match_length(&mut self, end: usize, distance: usize) -> usize {
        let (compared, known_start) = self.diagonals[distance];
        let floor = compared.max(end.saturating_sub(MAX_LENGTH));
        let mut start = end;
        while start > floor && self.data[start - 1] == self.data[start - 1 + distance] {
            start -= 1;
        }
        if start == compared {
            start = known_start;
        }
        self.diagonals[distance] = (end, start);
        end - start
    }

    /// The first byte from `start` on that does not come again `period` later.
    fn period_end(&mut self, start: usize, period: usize) -> usize {
        let mut end = self.period_ends[period].max(start);
        while self.data.get(end + period) == Some(&self.data[end]) {
            end += 1;
        }
        self.period_ends[period] = end;
        end
    }
}

/// The distance to write for one of the lengths that [`Finder::ending_at`] reported with
/// `distance`: a byte run as it is, and otherwise enough whole periods not to overlap.
pub(super) fn distance_for(length: usize, distance: usize) -> usize {
    match distance {
        1 => 1,
        _ => length.next_multiple_of(distance),
    }
}

/// A place on the chain of the gram that starts at `gram`.
#[derive(Clone, Copy)]
struct Cursor {
    gram: usize,
    long: bool,
    distance: usize,
}

impl Cursor {
    /// For the first gram of the `length` bytes before `end`.
    fn at_start_of(end: usize, length: usize) -> Self {
        Self {
            gram: end - length,
            long: length >= LONG_GRAM,
            distance: 0,
        }
    }
}

/// For each gram near the finder's position, how far it is to the next with the same hash.
struct Grams {
    gram_bytes: usize,
    chains: Chains,
    /// How many bytes have been taken in, and the last eight of them.
    taken: usize,
    window: u64,
}

impl Grams {
    fn new(gram_bytes: usize) -> Self {
        Self {
            gram_bytes,
            chains: Chains::new(16, MAX_LENGTH + MAX_DISTANCE),
            taken: 0,
            window: 0,
        }
    }

    /// Links the grams of `data`, which goes on from what it was the time before.
    fn extend(&mut self, data: &[u8]) {
        for &byte in &data[self.taken..] {
            self.window = self.window << 8 | u64::from(byte);
            self.taken += 1;
            if let Some(start) = self.taken.checked_sub(self.gram_bytes) {
                let gram = self.window & u64::MAX >> (64 - 8 * self.gram_bytes);
                self.chains.link_forward(start, self.chains.hash(gram));
            }
        }
    }

    /// More than [`MAX_DISTANCE`] if there is none in reach.
    fn step_from(&self, start: usize) -> usize {
        self.chains.step(start).unwrap_or(MAX_DISTANCE + 1)
    }
}
