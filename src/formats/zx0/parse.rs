//! Chooses the steps of a stream.
//!
//! An exhaustive parser follows every offset through every position, since any may be repeated later.
//! This one follows an offset only from the end of a match, sleeps until it matches again, and drops
//! it once spelling the offset out afresh would be cheaper.
//!
//! A match with the literals and repeats after it is a *series*. It takes every byte that matches at
//! its offset, so its start, its offset and its end say all about it.

use std::ops::Range;

use super::codes::{MAX_OFFSET, Step, gamma_bits, offset_bits};
use super::history::{History, alike, unlike};
use crate::Profile;

/// Costs are in sixteenths of a bit.
const BIT: u32 = 16;
const UNREACHED: u32 = u32::MAX;
/// More than the count of any run of literals takes.
const LONGEST_COUNT: u32 = 48 * BIT;
/// A series may be this many bits dearer than a new offset, since only it can match single bytes.
const SLACK: u32 = 16;

/// What to look for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Search {
    /// How many earlier occurrences are tried at each position.
    depth: usize,
    /// The most literals between two matches of a series.
    patience: usize,
    /// What a step costs besides its bits. Fewer steps unpack sooner.
    step_cost: u32,
}

impl Search {
    /// For `bytes` of input. Past a few hundred KiB the depth falls, to bound the time.
    pub(crate) fn new(profile: Profile, bytes: usize) -> Self {
        let (depth, patience) = match profile {
            Profile::Instant => (8, 64),
            Profile::Balanced => (64, 512),
            Profile::Optimal => (512, 512),
        };
        Self {
            depth: (depth / bytes.div_ceil(1 << 18)).max(8),
            patience,
            step_cost: 1,
        }
    }

    /// The same, but giving up more bits for fewer steps. None once that would gain no more time.
    pub(crate) fn hastier(self) -> Option<Self> {
        let step_cost = 2 * self.step_cost.max(BIT);
        (step_cost <= 32 * BIT).then_some(Self { step_cost, ..self })
    }
}

/// The cheapest ways to a position.
#[derive(Clone, Copy)]
struct Arrival {
    /// The cost of the one that ends with a match, and the series that it ends.
    matched: u32,
    offset: u32,
    series_start: u32,
    /// The cost of the cheapest, and where its last literals start: here, if it has none.
    cheapest: u32,
    literals_start: u32,
}

/// What is known of one offset.
#[derive(Clone, Copy, Default)]
struct Trail {
    /// The bytes from `alike_start` to `alike_end` match, and the one before does not.
    alike_start: u32,
    alike_end: u32,
    /// Where its series matches next, the cost up to there, and where the series started.
    wakes_at: u32,
    cost: u32,
    series_start: u32,
    /// Another offset that wakes at the same position, or 0.
    next: u16,
}

struct Parser<'a> {
    bytes: &'a [u8],
    segments: &'a [Range<usize>],
    search: Search,
    segment: Range<usize>,
    arrivals: Vec<Arrival>,
    trails: Vec<Trail>,
    /// For each position, the first offset that wakes there, or 0.
    waking: Vec<u16>,
}

/// The steps for each of the rising `segments` of `bytes`, the first of which starts at 0. Each
/// begins with literals, and no match reads from a gap.
pub(crate) fn parse(bytes: &[u8], segments: &[Range<usize>], search: Search) -> Vec<Vec<Step>> {
    let unreached = Arrival {
        matched: UNREACHED,
        offset: 0,
        series_start: 0,
        cheapest: UNREACHED,
        literals_start: 0,
    };
    let mut parser = Parser {
        bytes,
        segments,
        search,
        segment: 0..0,
        arrivals: vec![unreached; bytes.len() + 1],
        trails: vec![Trail::default(); bytes.len().min(MAX_OFFSET) + 1],
        waking: vec![0; bytes.len() + 1],
    };
    let mut history = History::new(bytes);
    let steps = |segment: &Range<usize>| {
        parser.segment = segment.clone();
        parser.arrive_everywhere(&mut history);
        parser.steps()
    };
    segments.iter().map(steps).collect()
}

impl Parser<'_> {
    fn price(&self, step: Step) -> u32 {
        step.bits() * BIT + self.search.step_cost
    }

    fn arrive_everywhere(&mut self, history: &mut History) {
        let Range { start, end } = self.segment;
        self.arrivals[start].matched = 0;
        if start == 0 {
            // A stream starts as if after a match at offset 1.
            self.sleep(1, 0, 0, 0);
        }
        let (mut offsets, mut literal_starts) = (Vec::new(), vec![start]);
        for position in start + 1..=end {
            history.visit(position, self.search.depth, &mut offsets);
            self.end_matches(position, &offsets);
            self.end_literals(position, &mut literal_starts);
            let mut offset = usize::from(self.waking[position]);
            while offset != 0 {
                let next = self.trails[offset].next.into();
                self.wake(offset, position);
                offset = next;
            }
        }
    }

    /// The positions around `position` whose bytes, and those `offset` before, stay in their segments.
    fn bounds(&self, position: usize, offset: usize) -> Range<usize> {
        if let [_] = self.segments {
            return offset..self.segment.end;
        }
        let from = position.saturating_sub(offset);
        let source = &self.segments[self.segments.partition_point(|it| it.start <= from) - 1];
        (source.start + offset).max(self.segment.start)..(source.end + offset).min(self.segment.end)
    }

    /// Prices the matches that end at `end`, and follows those that go no further.
    fn end_matches(&mut self, end: usize, offsets: &[usize]) {
        let mut longest = 1;
        for &offset in offsets {
            let length = self.length_before(end, offset);
            let stops = end < self.segment.end && self.bytes[end] != self.bytes[end - offset];
            if length < 2 || (length <= longest && !stops) {
                continue;
            }
            let (cost, start) = self.cheapest_start(end, length);
            let cost = cost + (1 + offset_bits(offset)) * BIT + self.search.step_cost;
            longest = longest.max(length);
            self.arrive(end, cost, offset, start);
            if stops {
                self.sleep(offset, end, cost, start);
            }
        }
    }

    /// How many bytes before `end` a match at `offset` can make.
    fn length_before(&mut self, end: usize, offset: usize) -> usize {
        let bounds = self.bounds(end - 1, offset);
        if end > bounds.end {
            return 0;
        }
        let trail = &mut self.trails[offset];
        let known = bounds.start.max(trail.alike_end as usize);
        let mut start = end;
        while start > known && self.bytes[start - 1] == self.bytes[start - 1 - offset] {
            start -= 1;
        }
        if start == trail.alike_end as usize {
            start = trail.alike_start as usize;
        }
        (trail.alike_start, trail.alike_end) = (start as u32, end as u32);
        end - start.max(self.segment.start + 1).min(end)
    }

    /// Where best to start a match of up to `longest` bytes, and its cost but for the offset. A later
    /// position is hardly ever cheaper to reach, so only the longest of each code's lengths is tried.
    fn cheapest_start(&self, end: usize, longest: usize) -> (u32, usize) {
        let from = |length: usize| {
            let start = end - length;
            (
                self.arrivals[start].cheapest + gamma_bits(length - 1) * BIT,
                start,
            )
        };
        let shorter = (1..=(longest - 1).ilog2()).map(|power| from(1 << power));
        shorter.fold(from(longest).min(from(2.max(longest - 1))), Ord::min)
    }

    fn arrive(&mut self, end: usize, cost: u32, offset: usize, series_start: usize) {
        let arrival = &mut self.arrivals[end];
        if cost < arrival.matched {
            arrival.matched = cost;
            (arrival.offset, arrival.series_start) = (offset as u32, series_start as u32);
        }
    }

    /// Settles the cheapest way to `end`. `starts` are the places from which literals may yet be
    /// that: each is dearer than the one before, unless its shorter count makes up for it.
    fn end_literals(&mut self, end: usize, starts: &mut Vec<usize>) {
        let matched = self.arrivals[end].matched;
        let from = |&start: &usize| {
            (
                self.arrivals[start].matched + self.price(Step::Literals(end - start)),
                start,
            )
        };
        let (cheapest, start) = starts.iter().map(from).fold((matched, end), Ord::min);
        let uncounted =
            |start: usize| self.arrivals[start].matched + (end - start) as u32 * 8 * BIT;
        if matched < uncounted(starts[0]) + LONGEST_COUNT {
            while starts
                .pop_if(|start| uncounted(*start) >= matched)
                .is_some()
            {}
            starts.push(end);
        }
        let arrival = &mut self.arrivals[end];
        (arrival.cheapest, arrival.literals_start) = (cheapest, start as u32);
    }

    /// Takes a series whose match stopped at `end` through the literals to its next one.
    fn sleep(&mut self, offset: usize, end: usize, cost: u32, series_start: usize) {
        let limit = (end + self.search.patience).min(self.bounds(end.max(1) - 1, offset).end);
        if end + 1 >= limit {
            return;
        }
        let wakes_at = end + 1 + unlike(self.bytes, end + 1..limit, offset);
        if wakes_at == limit {
            return;
        }
        let cost = cost + self.price(Step::Literals(wakes_at - end));
        let trail = &mut self.trails[offset];
        if trail.wakes_at as usize != wakes_at {
            if trail.wakes_at as usize > end {
                return;
            }
            trail.next = std::mem::replace(&mut self.waking[wakes_at], offset as u16);
        } else if trail.cost <= cost {
            return;
        }
        (trail.wakes_at, trail.cost) = (wakes_at as u32, cost);
        trail.series_start = series_start as u32;
    }

    /// Repeats `offset` from `start`, if its series is still worth following.
    fn wake(&mut self, offset: usize, start: usize) {
        let Trail {
            cost, series_start, ..
        } = self.trails[offset];
        if cost > self.arrivals[start].cheapest + (offset_bits(offset) + SLACK) * BIT {
            return;
        }
        let longest = alike(self.bytes, start..self.bounds(start, offset).end, offset);
        let whole = cost + self.price(Step::Repeat(longest));
        // Of a long repeat that loses at its end, only the first bytes may win.
        let is_close = whole - 2 * BIT < self.arrivals[start + longest].matched;
        for length in 1..=if is_close { longest } else { longest.min(8) } {
            let cost = cost + self.price(Step::Repeat(length));
            self.arrive(start + length, cost, offset, series_start as usize);
        }
        self.sleep(offset, start + longest, whole, series_start as usize);
    }

    /// The cheapest way through the segment.
    fn steps(&self) -> Vec<Step> {
        let mut backward = Vec::new();
        let mut end = self.segment.end;
        while end > self.segment.start {
            let literals_start = self.arrivals[end].literals_start as usize;
            if literals_start < end {
                backward.push(Step::Literals(end - literals_start));
            }
            if literals_start == self.segment.start {
                break;
            }
            let Arrival {
                offset,
                series_start,
                ..
            } = self.arrivals[literals_start];
            end = series_start as usize;
            backward.extend(
                self.series(end..literals_start, offset as usize)
                    .iter()
                    .rev(),
            );
        }
        backward.reverse();
        backward
    }

    fn series(&self, Range { mut start, end }: Range<usize>, offset: usize) -> Vec<Step> {
        let mut steps = Vec::new();
        if start > 0 {
            let length = alike(self.bytes, start..end, offset);
            steps.push(Step::Match { offset, length });
            start += length;
        }
        while start < end {
            let literals = 1 + unlike(self.bytes, start + 1..end, offset);
            let length = alike(self.bytes, start + literals..end, offset);
            steps.extend([Step::Literals(literals), Step::Repeat(length)]);
            start += literals + length;
        }
        steps
    }
}
