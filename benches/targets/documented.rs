//! The exact figures in docs/benchmarks.md, which every run of the benchmarks is held to.

use crate::measure::fail;

const PAGE: &str = include_str!("../../docs/benchmarks.md");

/// A section of the page, by its heading.
#[derive(Clone, Copy)]
pub struct Section(pub &'static str);

impl Section {
    /// Fails the run if a figure is above the one in that row and column, or is not on the page. A
    /// cell may hold several. Figures are rounded as the page shows them.
    pub fn at_most(self, row: &str, column: &str, measured: &[f64]) {
        self.hold(row, column, measured, |measured, shown| measured > shown);
    }

    /// The same for figures of which more is better.
    pub fn at_least(self, row: &str, column: &str, measured: &[f64]) {
        self.hold(row, column, measured, |measured, shown| measured < shown);
    }

    fn hold(self, row: &str, column: &str, measured: &[f64], is_worse: fn(f64, f64) -> bool) {
        let place = format!("{}: {row}, {column}", self.0);
        let figures = self.cell(row, column).map(figures).unwrap_or_default();
        if figures.len() < measured.len() {
            fail(format!("docs/benchmarks.md has no figure for {place}"));
        }
        for (measured, (shown, decimals)) in measured.iter().zip(figures) {
            let rounded: f64 = format!("{measured:.decimals$}").parse().unwrap();
            if is_worse(rounded, shown) {
                fail(format!("{place} is {rounded}, and documented as {shown}"));
            } else if rounded != shown {
                println!("{place} is {rounded}, better than {shown}: update docs/benchmarks.md");
            }
        }
    }

    /// From the first table that has both. A row is named by its first cell, without its markup.
    fn cell(self, row: &str, column: &str) -> Option<&'static str> {
        let is_this = |section: &&str| section.lines().next() == Some(self.0);
        let section = PAGE.split("\n## ").find(is_this)?;
        let is_named = |cell: &str, name| cell.replace(['`', '*'], "").trim() == name;
        let mut index = None;
        section.lines().find_map(|line| {
            let cells: Vec<_> = line.split('|').skip(1).collect();
            let heading = cells.iter().position(|cell| is_named(cell, column));
            index = heading.or(index).filter(|_| !cells.is_empty());
            cells
                .get(index?)
                .copied()
                .filter(|_| is_named(cells[0], row))
        })
    }
}

/// Each number in `cell`, with how many decimals it has.
fn figures(cell: &str) -> Vec<(f64, usize)> {
    let figure = |word: &str| {
        let digits = word.trim_matches(['*', '(', ')']).replace(',', "");
        let decimals = digits.split_once('.').map_or(0, |(_, after)| after.len());
        Some((digits.parse().ok()?, decimals))
    };
    cell.split_whitespace().filter_map(figure).collect()
}
