//! The results for people.

use std::collections::BTreeSet;

use crate::cli::comparison::Comparison;
use crate::cli::console::{self, BAD, GOOD, HEADING};
use crate::harness::spec::{CaseResult, Results, TestError, TestResult};
use crate::text::grouped;

const MOST_NOTES: usize = 5;
const HEADINGS: [&str; 11] = [
    "test",
    "input",
    "machine",
    "assembler",
    "raw",
    "packed",
    "bytes",
    "cycles",
    "elapsed",
    "a byte",
    "result",
];

/// Profiles first and the table last, so that the verdict is what stays on the screen.
pub(super) fn text(results: &Results, comparisons: &[Comparison], with_profile: bool) -> String {
    let mut parts = Vec::new();
    for test in results.tests.iter().filter(|_| with_profile) {
        let profile = test.profile().text(&test.image);
        parts.push(format!("{HEADING}{}{HEADING:#}\n{profile}", test.name));
    }
    parts.extend(results.tests.iter().flat_map(failures));
    parts.extend(results.tests.iter().flat_map(notes));
    parts.push(table(results));
    for test in results.tests.iter().filter(|test| test.cases.len() > 1) {
        if test.cases.iter().all(|case| case.failures.is_empty()) {
            let cycles = test.cycles();
            let [min, mean, max] = [cycles.min, cycles.mean, cycles.max].map(grouped);
            let name = &test.name;
            parts.push(format!("{name}: cycles min {min}, mean {mean}, max {max}"));
        }
    }
    parts.extend(comparisons.iter().map(Comparison::text));
    parts.extend(comparisons.first().map(|_| String::new()));
    let passed = results.cases().filter(|(_, case)| case.ok()).count();
    let failed = results.cases().count() - passed;
    let style = if results.ok() { GOOD } else { BAD };
    let not_run = match results.errors.len() {
        0 => String::new(),
        count => format!(", {count} could not be run"),
    };
    parts.push(format!(
        "{style}{passed} passed, {failed} failed{not_run}{style:#}"
    ));
    parts.join("\n")
}

/// One bug usually fails every input, so only a test's first failure is shown in full.
fn failures(test: &TestResult) -> impl Iterator<Item = String> {
    let failed = test.cases.iter().filter(|case| !case.failures.is_empty());
    failed.enumerate().map(|(index, case)| {
        let text = case.failures.join("\n");
        let lines = text.lines().take(if index == 0 { usize::MAX } else { 2 });
        let body: String = lines.map(|line| format!("  {line}\n")).collect();
        format!("{BAD}FAILED{BAD:#} {}\n{body}", test.title(case))
    })
}

/// Each instruction's note once, though it may have read another address for each input.
fn notes(test: &TestResult) -> impl Iterator<Item = String> {
    let mut places = BTreeSet::new();
    let notes = test.cases.iter().flat_map(|case| &case.notes);
    let notes = notes.filter(move |note| places.insert(note.lines().last()));
    notes
        .take(MOST_NOTES)
        .map(|note| format!("{HEADING}note{HEADING:#} {}: {note}\n", test.name))
}

fn table(results: &Results) -> String {
    let rows: Vec<_> = results
        .cases()
        .map(|(test, case)| row(test, case))
        .chain(results.errors.iter().map(error_row))
        .collect();
    let is_used = |&column: &usize| rows.iter().any(|row| !row[column].is_empty());
    let used: Vec<_> = (0..HEADINGS.len()).filter(is_used).collect();
    let headings: Vec<_> = used.iter().map(|&column| HEADINGS[column]).collect();
    let cells = |row: &[String; 11]| used.iter().map(|&column| row[column].clone()).collect();
    console::table(&headings, &rows.iter().map(cells).collect::<Vec<_>>())
}

fn error_row(error: &TestError) -> [String; 11] {
    let mut row: [String; 11] = Default::default();
    row[0].clone_from(&error.test);
    row[1] = error.input.clone().unwrap_or_default();
    row[10] = format!("{BAD}ERROR{BAD:#}");
    row
}

fn row(test: &TestResult, case: &CaseResult) -> [String; 11] {
    let [input, raw, packed, rate] = case.input.as_ref().map_or_else(Default::default, |input| {
        let rate = format!("{:.1}", case.cycles as f64 / input.raw.len() as f64);
        let (raw, packed) = (grouped(input.raw.len()), grouped(input.packed.len()));
        [input.name.clone(), raw, packed, rate]
    });
    let assembler = test.image.assembler().map(|name| name.to_string());
    let result = match case.drift {
        _ if case.ok() => format!("{GOOD}ok{GOOD:#}"),
        Some(drift) => format!("{BAD}DRIFT{BAD:#} {drift}"),
        None => format!("{BAD}FAILED{BAD:#}"),
    };
    [
        test.name.clone(),
        input,
        test.machine.to_string(),
        assembler.unwrap_or_default(),
        raw,
        packed,
        grouped(case.bytes),
        grouped(case.cycles),
        grouped(case.elapsed_cycles),
        rate,
        result,
    ]
}
