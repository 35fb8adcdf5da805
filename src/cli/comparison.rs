//! Depackers side by side, on the inputs that they share: as a table, as JSON and as a chart.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::console::{self, GOOD, HEADING};
use super::{Failure, files};
use crate::chart::{self, Chart, Point};
use crate::harness::Cpu;
use crate::report::Ranking;
use crate::text::grouped;

const HEADINGS: [&str; 7] = [
    "rank",
    "depacker",
    "packed",
    "code",
    "total",
    "cycles a byte",
    "unbeaten",
];

/// A depacker that has unpacked all its inputs correctly.
pub(super) struct Entrant {
    pub name: String,
    pub cpu: Cpu,
    pub is_ours: bool,
    /// By the input's name.
    pub figures: BTreeMap<String, Figures>,
}

#[derive(Clone, Copy)]
pub(super) struct Figures {
    pub raw_bytes: usize,
    pub packed_bytes: usize,
    pub depacker_bytes: usize,
    pub cycles: u64,
}

#[derive(Serialize)]
pub(super) struct Comparison {
    cpu: String,
    inputs: Vec<String>,
    /// The smallest first.
    rows: Vec<Row>,
}

#[derive(Serialize)]
struct Row {
    name: String,
    /// Over all inputs.
    packed_bytes: usize,
    /// The largest, where each input has a depacker of its own.
    depacker_bytes: usize,
    total_bytes: usize,
    cycles: u64,
    cycles_per_byte: f64,
    unbeaten: bool,
    #[serde(skip)]
    is_ours: bool,
}

/// One comparison for each set of inputs that is all that some two entrants share. Cycles of
/// different processors are never compared.
pub(super) fn compare(entrants: &[Entrant]) -> Vec<Comparison> {
    let (mut seen, mut comparisons) = (BTreeSet::new(), Vec::new());
    for (index, one) in entrants.iter().enumerate() {
        let rivals = || entrants.iter().filter(|other| other.cpu == one.cpu);
        for other in entrants[index + 1..]
            .iter()
            .filter(|other| other.cpu == one.cpu)
        {
            let shared = one
                .figures
                .keys()
                .filter(|&input| other.figures.contains_key(input));
            let inputs: Vec<_> = shared.cloned().collect();
            let cpu = one.cpu.to_string();
            if !inputs.is_empty() && seen.insert((cpu.clone(), inputs.clone())) {
                let rows = ranked(
                    rivals()
                        .filter_map(|entrant| Row::of(entrant, &inputs))
                        .collect(),
                );
                comparisons.push(Comparison { cpu, inputs, rows });
            }
        }
    }
    comparisons
}

fn ranked(mut rows: Vec<Row>) -> Vec<Row> {
    rows.sort_by_key(|row| (row.total_bytes, row.cycles));
    let points: Vec<_> = rows.iter().map(Row::point).collect();
    for (row, point) in rows.iter_mut().zip(&points) {
        row.unbeaten = point.is_unbeaten(&points);
    }
    rows
}

impl Row {
    /// `None` unless the entrant has all these inputs.
    fn of(entrant: &Entrant, inputs: &[String]) -> Option<Self> {
        let figures = inputs.iter().map(|input| entrant.figures.get(input));
        let figures: Vec<_> = figures.collect::<Option<_>>()?;
        let raw_bytes: usize = figures.iter().map(|each| each.raw_bytes).sum();
        let packed_bytes = figures.iter().map(|each| each.packed_bytes).sum();
        let depacker_bytes = figures.iter().map(|each| each.depacker_bytes).max()?;
        let cycles = figures.iter().map(|each| each.cycles).sum();
        Some(Self {
            name: entrant.name.clone(),
            packed_bytes,
            depacker_bytes,
            total_bytes: packed_bytes + depacker_bytes,
            cycles,
            cycles_per_byte: cycles as f64 / raw_bytes.max(1) as f64,
            unbeaten: false,
            is_ours: entrant.is_ours,
        })
    }

    fn point(&self) -> Point {
        Point {
            is_ours: self.is_ours,
            ..Point::new(&self.name, self.cycles_per_byte, self.total_bytes as f64)
        }
    }
}

impl Comparison {
    fn title(&self) -> String {
        let inputs = match &self.inputs[..] {
            [input] => input.rsplit(['/', '\\']).next().unwrap_or(input).to_owned(),
            inputs => format!("{} inputs", inputs.len()),
        };
        format!(
            "{} depackers for the {}, on {inputs}",
            self.rows.len(),
            self.cpu
        )
    }

    fn cells(&self, mark: &str) -> Vec<Vec<String>> {
        let cells = |(rank, row): (usize, &Row)| {
            let mut cells = vec![rank.to_string(), row.name.clone()];
            cells.extend([row.packed_bytes, row.depacker_bytes, row.total_bytes].map(grouped));
            cells.push(format!("{:.1}", row.cycles_per_byte));
            cells.push(if row.unbeaten { mark } else { "" }.to_owned());
            cells
        };
        (1..).zip(&self.rows).map(cells).collect()
    }

    /// For the terminal, after an empty line.
    pub fn text(&self) -> String {
        let table = console::table(&HEADINGS, &self.cells(&format!("{GOOD}*{GOOD:#}")));
        format!("\n{HEADING}{}{HEADING:#}\n{table}", self.title())
    }

    fn chart(&self) -> Chart {
        let points = self.rows.iter().map(Row::point).collect();
        Chart::new(
            &self.title(),
            "cycles a byte",
            "bytes, packed data and depacker",
            points,
        )
    }

    /// For the report.
    pub fn ranking(&self) -> Ranking {
        Ranking {
            chart: self.chart(),
            inputs: self.inputs.clone(),
            headings: &HEADINGS,
            rows: self.cells("●"),
        }
    }
}

/// What `--chart` does. If not all has `passed`, that failure is the one to report.
pub(super) fn save_chart(
    path: &Path,
    comparisons: &[Comparison],
    passed: bool,
    inputs: &[PathBuf],
) -> Result<(), Failure> {
    if comparisons.is_empty() {
        let cause = "there is no chart: it takes two depackers for one processor that pass on the same input";
        let failure = Failure::in_file(path, cause);
        if passed {
            return Err(failure);
        }
        console::warn(failure);
        return Ok(());
    }
    let charts: Vec<_> = comparisons.iter().map(Comparison::chart).collect();
    files::write(path, chart::svg(&charts).as_bytes(), inputs)
}
