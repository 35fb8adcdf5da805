//! Where the cycles went: for each instruction, source line and routine.
//!
//! [`Run::profile`](crate::machine::Run::profile) collects a [`Profile`]. Its cycles are the
//! instructions' own, without badlines or bus waits.

mod coverage;
mod report;

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::AddressRange;
use crate::image::{Image, SourceLine};
use crate::system::Paged;
pub(crate) use coverage::{Coverage, Features};

/// The cost of an instruction, a line or a routine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// How often it ran.
    pub hits: u64,
    /// The cycles that it took.
    pub cycles: u64,
    /// How many of those were for crossing a page, which alignment would save.
    pub penalty_cycles: u64,
}

impl Counts {
    fn add(&mut self, other: Self) {
        self.hits += other.hits;
        self.cycles += other.cycles;
        self.penalty_cycles += other.penalty_cycles;
    }
}

/// The counts of a run in progress.
#[derive(Default)]
pub(crate) struct Recorder(Box<Paged<Counts>>);

impl Recorder {
    pub fn count(&mut self, pc: u32, cycles: u64) {
        let counts = self.0.get_mut(pc);
        counts.hits += 1;
        counts.cycles += cycles;
    }

    pub fn penalty(&mut self, pc: u32) {
        self.0.get_mut(pc).penalty_cycles += 1;
    }

    pub fn finish(self) -> Profile {
        let instructions = self.0.iter().filter(|(_, own)| own.hits > 0).collect();
        Profile { instructions }
    }
}

/// One line of source that holds code.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LineProfile {
    /// Its file.
    pub file: PathBuf,
    /// Its number, from 1.
    pub number: u32,
    /// Its text.
    pub text: String,
    /// Its first address.
    pub address: u32,
    /// The bytes that it assembled to, in all its expansions.
    pub bytes: usize,
    /// Its cost. The hits are those of its busiest instruction.
    pub counts: Counts,
}

/// The code from one label to the next. Local labels do not divide it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RoutineProfile {
    /// The label.
    pub name: String,
    /// Its address.
    pub address: u32,
    /// The bytes of its code.
    pub bytes: usize,
    /// Its own cost, without what it calls. The hits are those of its first instruction.
    pub counts: Counts,
}

/// The counts of each instruction that ran.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Profile {
    instructions: BTreeMap<u32, Counts>,
}

impl Profile {
    /// Adds the counts of another run of the same code.
    pub fn merge(&mut self, other: &Self) {
        for (&address, &counts) in &other.instructions {
            self.instructions.entry(address).or_default().add(counts);
        }
    }

    pub(crate) fn addresses(&self) -> impl Iterator<Item = u32> {
        self.instructions.keys().copied()
    }

    /// The counts of the instruction at `address`.
    pub fn at(&self, address: u32) -> Counts {
        self.instructions.get(&address).copied().unwrap_or_default()
    }

    /// The cycles of the instructions that start in `range`, and the hits of the busiest.
    pub fn within(&self, range: AddressRange) -> Counts {
        let mut sum = Counts::default();
        for (_, &counts) in self.instructions.range(range.first()..=range.last()) {
            let hits = sum.hits.max(counts.hits);
            sum.add(counts);
            sum.hits = hits;
        }
        sum
    }

    /// The lines that are code, or are data that ran, with their costs.
    fn code_lines<'a>(&self, image: &'a Image) -> impl Iterator<Item = (SourceLine<'a>, Counts)> {
        image.lines().filter_map(|line| {
            let counts = self.within(line.range);
            (line.is_code || counts.hits > 0).then_some((line, counts))
        })
    }

    /// Each line of `image` that is code, or is data that ran, by address. One with no hits
    /// never ran, and its bytes could be saved.
    pub fn lines(&self, image: &Image) -> Vec<LineProfile> {
        let mut lines: Vec<LineProfile> = Vec::new();
        let mut seen = BTreeMap::new();
        for (line, counts) in self.code_lines(image) {
            let index = *seen.entry((line.file, line.number)).or_insert(lines.len());
            if index == lines.len() {
                lines.push(LineProfile {
                    file: line.file.into(),
                    number: line.number,
                    text: line.text.trim_end().into(),
                    address: line.range.first(),
                    bytes: 0,
                    counts: Counts::default(),
                });
            }
            lines[index].bytes += line.range.size();
            lines[index].counts.add(counts);
        }
        lines
    }

    /// The routines of `image` that hold code, by address.
    pub fn routines(&self, image: &Image) -> Vec<RoutineProfile> {
        let mut routines = BTreeMap::new();
        for (line, counts) in self.code_lines(image) {
            let Some(label) = image.label_before(line.range.first()) else {
                continue;
            };
            let address = label.value;
            let routine = routines.entry(address).or_insert_with(|| RoutineProfile {
                name: label.name.clone(),
                address,
                bytes: 0,
                counts: Counts::default(),
            });
            routine.bytes += line.range.size();
            routine.counts.add(counts);
            routine.counts.hits = self.at(address).hits;
        }
        routines.into_values().collect()
    }
}
