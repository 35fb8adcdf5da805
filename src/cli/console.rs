//! Results to stdout, messages and progress to stderr.
//!
//! Text may hold the styles below: they are dropped off a terminal and under `NO_COLOR`.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::time::Duration;

use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;

use super::Failure;

pub(super) const GOOD: Style = AnsiColor::Green.on_default().bold();
pub(super) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(super) const HEADING: Style = Style::new().bold();
const WARNING: Style = AnsiColor::Yellow.on_default().bold();

/// Prints a result, and a newline.
pub(super) fn print(text: impl Display) -> Result<(), Failure> {
    written(writeln!(anstream::stdout().lock(), "{text}"))
}

pub(super) fn print_json(value: &impl Serialize) -> Result<(), Failure> {
    let json = serde_json::to_string_pretty(value).map_err(Failure::bad_input)?;
    print_bytes((json + "\n").as_bytes())
}

pub(super) fn print_bytes(bytes: &[u8]) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    written(stdout.write_all(bytes).and_then(|()| stdout.flush()))
}

/// A reader that has seen enough is no failure: the command ends with its own verdict.
fn written(result: io::Result<()>) -> Result<(), Failure> {
    match result {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::bad_input(format!(
            "cannot write to standard output: {error}"
        ))),
        _ => Ok(()),
    }
}

/// Prints a message, and a newline.
pub(super) fn note(text: impl Display) {
    // There is nowhere left to report a failure of stderr.
    let _ = writeln!(anstream::stderr().lock(), "{text}");
}

pub(super) fn warn(text: impl Display) {
    note(format_args!("{WARNING}warning:{WARNING:#} {text}"));
}

impl Failure {
    pub fn show(&self) {
        note(format_args!("{BAD}error:{BAD:#} {self}"));
    }
}

/// A bar of `steps`, or a spinner without them. It shows on a terminal only, until it is dropped.
pub(super) fn progress(label: &'static str, steps: Option<u64>) -> ProgressBar {
    let (bar, template) = match steps {
        Some(steps) => (
            ProgressBar::new(steps),
            "{msg} {bar:32} {percent}% {elapsed}",
        ),
        None => (ProgressBar::new_spinner(), "{msg} {spinner} {elapsed}"),
    };
    let bar = bar
        .with_style(ProgressStyle::with_template(template).expect("the template is valid"))
        .with_message(label)
        .with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(100));
    }
    bar
}

/// Columns under headings: numbers to the right, text to the left.
pub(super) fn table(headings: &[&str], rows: &[Vec<String>]) -> String {
    let columns: Vec<(usize, bool)> = headings
        .iter()
        .enumerate()
        .map(|(column, heading)| {
            let cells = || rows.iter().filter_map(|row| row.get(column));
            let width = cells()
                .map(|cell| width(cell))
                .fold(heading.len(), usize::max);
            let is_number = |cell: &String| cell.chars().all(|c| "0123456789,.%+-".contains(c));
            (width, cells().all(is_number))
        })
        .collect();
    let line = |cells: Vec<&str>| {
        let padded = cells.iter().zip(&columns).map(|(cell, &(room, right))| {
            let padding = " ".repeat(room - width(cell));
            if right {
                padding + cell
            } else {
                format!("{cell}{padding}")
            }
        });
        padded.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    let mut text = format!("{HEADING}{}{HEADING:#}", line(headings.to_vec()));
    for row in rows {
        text += "\n";
        text += &line(row.iter().map(String::as_str).collect());
    }
    text
}

fn width(cell: &str) -> usize {
    anstream::adapter::strip_str(cell)
        .map(|text| text.chars().count())
        .sum()
}
