//! `crunchlab stress`.

use std::path::PathBuf;
use std::time::Duration;

use serde_json::{Value, json};

use super::args::{number, seconds};
use super::console::{self, BAD, GOOD, HEADING};
use super::spec_args::{SpecArgs, conclude, errors_as_json, refuse};
use super::{Outcome, files};
use crate::harness::stress::{self, Budget, Missed, Progress, Results, TestResult};
use crate::text::grouped;

const HEADINGS: [&str; 6] = [
    "test",
    "runs",
    "inputs",
    "largest",
    "branch directions",
    "result",
];

/// Look for the input, and the place in memory, at which a depacker fails
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  crunchlab stress --seconds 60
  crunchlab stress zx0.toml --runs 20000 --seed 1 --junit stress.xml

A find is cut down and saved beside the spec, and `crunchlab test` runs it from then on.")]
pub(super) struct Args {
    #[command(flatten)]
    spec: SpecArgs,
    /// How long to attack each test [default: 10]
    #[arg(long, value_name = "N", value_parser = seconds)]
    seconds: Option<Duration>,
    /// Make so many runs of each test instead: the same ones on any computer
    #[arg(long, value_name = "N", value_parser = number::<u64>, conflicts_with = "seconds")]
    runs: Option<u64>,
    /// Another seed gives other inputs
    #[arg(long, value_name = "N", value_parser = number::<u64>, default_value_t = 0)]
    seed: u64,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
}

pub(super) fn run(args: Args) -> Outcome {
    let junit = args.junit.as_deref();
    let spec = args.spec.load(junit)?;
    let inputs = spec.files();
    if let Some(path) = junit {
        files::check_json(args.spec.json, path)?;
        files::check_output(path, &inputs)?;
    }
    let bar = console::progress("building", Some(1000));
    let show = |progress: Progress| {
        bar.set_position((progress.done * 1000.0) as u64);
        bar.set_message(match progress.cutting_down {
            Some(bytes) => format!(
                "{}: cutting down a find of {} bytes",
                progress.test,
                grouped(bytes)
            ),
            None => format!("{}: {} runs", progress.test, grouped(progress.runs)),
        });
    };
    let mut options = stress::Options::default();
    options.budget = args
        .runs
        .map(Budget::Runs)
        .or(args.seconds.map(Budget::Time))
        .unwrap_or(options.budget);
    options.seed = args.seed;
    options.progress = (!bar.is_hidden()).then_some(&show);
    let results = stress::run(&spec, &args.spec.options(), &options);
    drop(bar);
    let results = results.map_err(|error| refuse(&error, junit, &inputs))?;

    if let Some(path) = junit {
        files::write(path, results.junit().as_bytes(), &inputs)?;
    }
    let verdict = conclude(&results.notes, &results.errors, results.ok());
    if args.spec.json {
        let tests: Value = results.tests.iter().map(as_json).collect();
        console::print_json(
            &json!({ "ok": results.ok(), "tests": tests, "notes": results.notes, "errors": errors_as_json(&results.errors) }),
        )?;
    } else if !junit.is_some_and(files::is_stdout) {
        console::print(as_text(&results))?;
    }
    Ok(verdict)
}

fn as_json(test: &TestResult) -> Value {
    let unreached = test.unreached.iter().map(|place| {
        let file = place.line.as_ref().map(|(file, _)| file.to_string_lossy());
        let line = place.line.as_ref().map(|(_, line)| line);
        let what = match place.missed {
            Missed::Branch => "branch",
            Missed::FallThrough => "fall-through",
            _ => "code",
        };
        json!({ "what": what, "address": place.address, "file": file, "line": line })
    });
    let failure = test.failure.as_ref().map(|find| {
        json!({ "input": find.input.to_string_lossy(), "raw_bytes": find.raw_bytes, "message": find.message })
    });
    json!({
        "name": test.name,
        "runs": test.runs,
        "inputs": test.inputs,
        "largest_input": test.largest_input,
        "packer_errors": test.packer_errors,
        "short_of_margin": test.short_of_margin,
        "branches": test.branches,
        "branches_covered": test.branches_covered,
        "unreached": unreached.collect::<Value>(),
        "failure": failure,
        "packer_input": test.packer_input.as_ref().map(|path| path.to_string_lossy()),
        "inconclusive": test.inconclusive,
        "notes": test.notes,
        "ok": test.ok(),
    })
}

/// The table comes last, so that the verdict is what stays on the screen.
fn as_text(results: &Results) -> String {
    let row = |test: &TestResult| {
        let result = if test.failure.is_some() {
            format!("{BAD}FAILED{BAD:#}")
        } else if test.inconclusive.is_some() {
            format!("{BAD}INCONCLUSIVE{BAD:#}")
        } else {
            format!("{GOOD}ok{GOOD:#}")
        };
        let covered = format!("{} of {}", test.branches_covered, test.branches);
        vec![
            test.name.clone(),
            grouped(test.runs),
            grouped(test.inputs),
            grouped(test.largest_input),
            covered,
            result,
        ]
    };
    let mut rows: Vec<_> = results.tests.iter().map(row).collect();
    for error in &results.errors {
        let mut row = vec![String::new(); HEADINGS.len()];
        (row[0], row[5]) = (error.title(), format!("{BAD}ERROR{BAD:#}"));
        rows.push(row);
    }
    let mut parts: Vec<_> = results.tests.iter().filter_map(details).collect();
    parts.push(console::table(&HEADINGS, &rows));
    parts.join("\n")
}

fn details(test: &TestResult) -> Option<String> {
    let mut lines = Vec::new();
    let heading = match &test.failure {
        Some(find) => {
            lines.extend(find.message.lines().map(String::from));
            format!(
                "{BAD}FAILED{BAD:#} {} on a {}-byte input: {}",
                test.name,
                grouped(find.raw_bytes),
                find.input.display()
            )
        }
        // A search that a failure ended early has not tried to reach everything.
        None => {
            lines.extend(test.unreached.iter().map(ToString::to_string));
            format!("{HEADING}{}{HEADING:#}", test.name)
        }
    };
    lines.extend(test.notes.iter().map(|note| format!("note: {note}")));
    let body: String = lines.iter().map(|line| format!("  {line}\n")).collect();
    (!lines.is_empty()).then(|| format!("{heading}\n{body}"))
}
