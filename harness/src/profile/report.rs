//! A profile as text for the terminal, and as LCOV.

use std::collections::BTreeMap;
use std::path::Path;

use super::{Counts, LineProfile, Profile};
use crate::image::Image;

impl Profile {
    /// The listing with bytes, hits and cycles, then the routines, the page-crossing penalties
    /// and the code that never ran.
    pub fn text(&self, image: &Image) -> String {
        let lines = self.lines(image);
        let total: u64 = self.instructions.values().map(|counts| counts.cycles).sum();
        let share = |cycles: u64| 100.0 * cycles as f64 / total.max(1) as f64;
        let row = |bytes: usize, Counts { hits, cycles, .. }| match hits + cycles {
            0 => format!("{bytes:>5} {:>10} {:>11} {:>6}", "never", "", ""),
            _ => format!("{bytes:>5} {hits:>10} {cycles:>11} {:>5.1}%", share(cycles)),
        };
        let heading = "bytes       hits      cycles  share";

        let mut out = Vec::new();
        let mut file = None;
        for line in &lines {
            if file.replace(&line.file) != Some(&line.file) {
                out.push(format!("{heading}  {}", line.file.display()));
            }
            let counts = row(line.bytes, line.counts);
            out.push(format!("{counts} {:>5} | {}", line.number, line.text));
        }
        let elsewhere = total.saturating_sub(lines.iter().map(|line| line.counts.cycles).sum());
        if elsewhere > 0 {
            out.push(format!(
                "{elsewhere} cycles ({:.1}%) ran at addresses with no source line",
                share(elsewhere)
            ));
        }

        let mut routines = self.routines(image);
        routines.sort_by_key(|routine| std::cmp::Reverse(routine.counts.cycles));
        if !routines.is_empty() {
            out.push(format!("\n{heading}  routine"));
        }
        for routine in routines {
            let counts = row(routine.bytes, routine.counts);
            out.push(format!("{counts}  {}", routine.name));
        }

        let penalty = |line: &LineProfile| line.counts.penalty_cycles;
        out.extend(findings(&lines, "Page crossings", "cycles", penalty));
        let unused = |line: &LineProfile| match line.counts.hits {
            0 => line.bytes as u64,
            _ => 0,
        };
        out.extend(findings(&lines, "Never ran", "bytes", unused));
        out.iter().map(|line| format!("{line}\n")).collect()
    }

    /// Hits for each line and routine as an LCOV tracefile, for `genhtml` and editors.
    pub fn lcov(&self, image: &Image) -> String {
        let (lines, routines) = (self.lines(image), self.routines(image));
        let mut files: BTreeMap<&Path, BTreeMap<u32, u64>> = BTreeMap::new();
        for line in &lines {
            files
                .entry(&line.file)
                .or_default()
                .insert(line.number, line.counts.hits);
        }
        let mut out = Vec::new();
        for (file, hits) in files {
            out.push(format!("TN:\nSF:{}", file.display()));
            let starts = routines
                .iter()
                .filter_map(|routine| Some((routine, image.line_at(routine.address)?)));
            let starts: Vec<_> = starts.filter(|(_, line)| line.file == file).collect();
            for (routine, line) in &starts {
                out.push(format!("FN:{},{}", line.number, routine.name));
            }
            for (routine, _) in &starts {
                out.push(format!("FNDA:{},{}", routine.counts.hits, routine.name));
            }
            let entered = starts.iter().filter(|(routine, _)| routine.counts.hits > 0);
            out.push(format!("FNF:{}\nFNH:{}", starts.len(), entered.count()));
            for (number, hits) in &hits {
                out.push(format!("DA:{number},{hits}"));
            }
            let reached = hits.values().filter(|&&hits| hits > 0).count();
            out.push(format!("LF:{}\nLH:{reached}\nend_of_record", hits.len()));
        }
        out.iter().map(|line| format!("{line}\n")).collect()
    }
}

/// A total and the lines that make it up, or nothing if it is 0.
fn findings(
    lines: &[LineProfile],
    title: &str,
    unit: &str,
    amount: impl Fn(&LineProfile) -> u64,
) -> Vec<String> {
    let total: u64 = lines.iter().map(&amount).sum();
    let heading = (total > 0).then(|| format!("\n{title}: {total} {unit} to save"));
    let rows = lines.iter().filter(|line| amount(line) > 0);
    let rows = rows.map(|line| {
        let (file, text) = (line.file.display(), line.text.trim());
        format!("{:>10}  {file}:{}  {text}", amount(line), line.number)
    });
    heading.into_iter().chain(rows).collect()
}
