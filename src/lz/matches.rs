//! Finds, once for every position, the matches that a parse may want.

use super::chains::Chains;
use super::source::Source;

/// A match worth pricing at every length from `shortest` to `longest`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Candidate {
    pub(crate) offset: u16,
    pub(crate) shortest: u16,
    pub(crate) longest: u16,
    /// How many nearer matches are at least as long.
    pub(crate) rank: u8,
}

/// The candidates of every position, nearest first.
pub(crate) struct Matches {
    pub(super) source: Source,
    candidates: Vec<Candidate>,
    starts: Vec<u32>,
}

/// Earlier occurrences looked at for each position grow with the ranks that are kept, in steps of
/// this. It bounds the time on repetitive data.
const DEPTH_STEP: usize = 32;
/// How far back a one-byte match is looked for, unless many ranks are kept.
const SINGLE_BYTE_REACH: usize = 32;
/// The search ends at a match this long: a longer one could save next to nothing.
const LONG_ENOUGH: usize = 256;

impl Matches {
    /// Keeps each match that fewer than `ranks` nearer ones equal. The nearest is not always the
    /// cheapest: a model has favourite offsets, and a further one may be repeated later.
    pub(crate) fn find(source: &Source, max_offset: usize, ranks: usize) -> Self {
        let mut finder = Finder {
            source,
            match_ends: vec![0; source.len()],
            longest: vec![0; ranks],
            candidates: Vec::new(),
        };
        let mut pairs = Chains::new(16, source.len());
        let mut starts = vec![0];
        let reach = SINGLE_BYTE_REACH.max(ranks * ranks / 2).min(max_offset);
        let bytes = source.bytes();
        for position in 0..source.len() {
            finder.longest.fill(0);
            if source.room(position) >= 2 {
                let pair = u16::from_le_bytes([bytes[position], bytes[position + 1]]);
                pairs.link_back(position, pair.into());
            }
            let near = (1..=reach.min(position))
                .filter(|offset| bytes[position - offset] == bytes[position]);
            let far = pairs
                .offsets(position)
                .skip_while(|&offset| offset <= reach)
                .take_while(|&offset| offset <= max_offset)
                .take(DEPTH_STEP * ranks * ranks.min(3));
            for offset in near.chain(far) {
                if finder.consider(position, offset) >= LONG_ENOUGH {
                    break;
                }
            }
            starts.push(finder.candidates.len() as u32);
        }
        Self {
            source: source.clone(),
            candidates: finder.candidates,
            starts,
        }
    }

    /// About how many prices a narrow parse asks for, if it takes matches from `take_at_once`.
    pub(crate) fn parse_work(&self, take_at_once: usize) -> usize {
        let (mut position, mut work) = (0, 0);
        while position + 1 < self.starts.len() {
            let nearest = self
                .at(position)
                .iter()
                .filter(|candidate| candidate.rank < 2);
            let longest = nearest
                .clone()
                .map(|candidate| candidate.longest.into())
                .max()
                .unwrap_or(0);
            work += 4 + nearest.count() + usize::min(longest, 6);
            position += if longest >= take_at_once { longest } else { 1 };
        }
        work
    }

    pub(crate) fn at(&self, position: usize) -> &[Candidate] {
        &self.candidates[self.starts[position] as usize..self.starts[position + 1] as usize]
    }
}

struct Finder<'a> {
    source: &'a Source,
    /// Where the last match measured at each offset ends, so that no byte is compared twice.
    match_ends: Vec<usize>,
    /// The greatest lengths at this position so far, falling.
    longest: Vec<usize>,
    candidates: Vec<Candidate>,
}

impl Finder<'_> {
    /// Returns the length of the match at `offset`, and keeps it if it ranks.
    fn consider(&mut self, position: usize, offset: usize) -> usize {
        let end = &mut self.match_ends[offset];
        if *end <= position {
            *end = position + self.source.match_length(position, offset, u16::MAX.into());
        }
        let length = *end - position;
        if let Some(rank) = self.longest.iter().position(|&nearer| nearer < length) {
            // Up to the length of a nearer match, this one is a stand-in: only its end matters.
            let shortest = if rank == 0 {
                self.longest[0] + 1
            } else {
                length
            };
            self.candidates.push(Candidate {
                offset: offset as u16,
                shortest: shortest as u16,
                longest: length as u16,
                rank: rank as u8,
            });
            self.longest.pop();
            self.longest.insert(rank, length);
        }
        length
    }
}
