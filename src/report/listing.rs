//! Source lines with their bytes and cycles side by side.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use minijinja::{Value, context};

use super::percent;
use crate::harness::image::{Image, SourceLine};
use crate::harness::profile::{Counts, Profile, RoutineProfile};
use crate::text::grouped;

/// A longer run of bytes is cut short.
const MOST_HEX_BYTES: usize = 6;
const MOST_ROUTINES: usize = 8;

#[derive(Debug)]
pub(crate) struct Listing {
    bytes: usize,
    lines: Vec<Line>,
    /// The slowest first.
    routines: Vec<RoutineProfile>,
}

#[derive(Debug, Default)]
struct Line {
    /// The file's name, on its first line.
    file: Option<String>,
    number: u32,
    text: String,
    /// Where its first bytes run, and some of them.
    address: Option<u32>,
    shown: Vec<u8>,
    bytes: usize,
    is_code: bool,
    counts: Counts,
}

impl Listing {
    /// Every line of each source file that gave `images` any bytes.
    pub fn new(images: &[&Image], profile: &Profile) -> Self {
        let mut routines: Vec<_> = images
            .iter()
            .flat_map(|image| profile.routines(image))
            .collect();
        routines.sort_by_key(|routine| Reverse(routine.counts.cycles));
        routines.truncate(MOST_ROUTINES);
        Self {
            bytes: images.iter().map(|image| image.size()).sum(),
            routines,
            lines: images
                .iter()
                .flat_map(|image| lines(image, profile))
                .collect(),
        }
    }

    pub(super) fn values(&self) -> Value {
        let (mut total, mut most, mut penalties, mut unused) = (0, 0, 0, 0);
        for line in &self.lines {
            total += line.counts.cycles;
            most = most.max(line.counts.cycles);
            penalties += line.counts.penalty_cycles;
            unused += usize::from(line.never_ran()) * line.bytes;
        }
        let mut summary = format!(
            "{} bytes, of which {} never ran; {} cycles",
            grouped(self.bytes),
            grouped(unused),
            grouped(total)
        );
        if penalties > 0 {
            summary += &format!(", of which {} for crossing pages", grouped(penalties));
        }
        let rows = self.lines.iter().map(|line| line.values(total, most));
        let slowest = self.routines.first().map_or(0, |it| it.counts.cycles);
        let routines = self.routines.iter().map(|routine| {
            let Counts { hits, cycles, .. } = routine.counts;
            context! {
                name => &routine.name,
                bytes => grouped(routine.bytes),
                hits => grouped(hits),
                cycles => grouped(cycles),
                share => percent(cycles as f64, total as f64),
                bar => percent(cycles as f64, slowest as f64),
            }
        });
        context! {
            summary,
            rows => rows.collect::<Vec<_>>(),
            routines => routines.collect::<Vec<_>>(),
        }
    }
}

fn lines(image: &Image, profile: &Profile) -> Vec<Line> {
    let mut uses: BTreeMap<_, Vec<SourceLine>> = BTreeMap::new();
    for line in image.lines() {
        uses.entry((line.file, line.number)).or_default().push(line);
    }
    let mut lines = Vec::new();
    for file in image.sources() {
        if !uses.keys().any(|&(path, _)| path == file.path) {
            continue;
        }
        for (number, text) in (1..).zip(file.text.lines()) {
            let mut line = Line {
                file: (number == 1).then(|| file.path.display().to_string()),
                number,
                text: text.into(),
                ..Line::default()
            };
            let spans = uses.get(&(file.path.as_path(), number));
            for span in spans.into_iter().flatten() {
                line.add(span, image, profile.within(span.range));
            }
            lines.push(line);
        }
    }
    lines
}

impl Line {
    /// Counts one expansion of the line.
    fn add(&mut self, span: &SourceLine, image: &Image, counts: Counts) {
        let (address, size) = (span.range.first(), span.range.size());
        if self.address.is_none() {
            // Code that is moved before it runs lies in no segment at this address.
            let bytes = image.segments().iter().find_map(|segment| {
                let offset = address.checked_sub(segment.address)? as usize;
                segment.bytes.get(offset..offset + size.min(MOST_HEX_BYTES))
            });
            (self.address, self.shown) = (Some(address), bytes.unwrap_or_default().to_vec());
        }
        self.bytes += size;
        self.is_code |= span.is_code;
        self.counts.hits += counts.hits;
        self.counts.cycles += counts.cycles;
        self.counts.penalty_cycles += counts.penalty_cycles;
    }

    fn never_ran(&self) -> bool {
        self.is_code && self.counts.hits == 0
    }

    fn values(&self, total_cycles: u64, most_cycles: u64) -> Value {
        let Counts { hits, cycles, .. } = self.counts;
        let if_run = |text: String| if hits > 0 { text } else { String::new() };
        let (code, comment) = self
            .text
            .split_at(self.text.find(';').unwrap_or(self.text.len()));
        let mut hex: String = self
            .shown
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect();
        hex.extend((1..self.bytes).contains(&self.shown.len()).then_some('…'));
        let placed = |address| (format!("${address:04x}"), grouped(self.bytes));
        let (address, bytes) = self.address.map(placed).unwrap_or_default();
        context! {
            file => self.file.clone(),
            number => self.number,
            address, hex, bytes, code, comment,
            never_ran => self.never_ran(),
            hits => if_run(grouped(hits)),
            cycles => if_run(grouped(cycles)),
            share => if_run(percent(cycles as f64, total_cycles as f64)),
            bar => percent(cycles as f64, most_cycles as f64),
        }
    }
}
