//! `crunchlab test`.

mod html;
mod json;
mod summary;
mod watch;

use std::path::PathBuf;

use super::comparison::{self, Entrant, Figures};
use super::spec_args::{SpecArgs, conclude, refuse};
use super::{Outcome, console, files};
use crate::harness::spec::{CaseResult, Results, Spec};

/// Test your own routines against a spec
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  crunchlab test
  crunchlab test zx0.toml --filter small --watch --profile
  crunchlab test --bless")]
pub(super) struct Args {
    #[command(flatten)]
    spec: SpecArgs,
    /// Record bytes, cycles and output hashes beside the spec; later runs fail if they drift
    #[arg(long, conflicts_with = "watch")]
    bless: bool,
    /// Run again whenever the spec, a source, an included file, an input or a file in `watch` changes
    #[arg(long)]
    watch: bool,
    /// Show cycles and hits for each line and routine, page crossings, and code that never ran
    #[arg(long)]
    profile: bool,
    /// Write the hits of each line as LCOV
    #[arg(long, value_name = "FILE")]
    lcov: Option<PathBuf>,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write an HTML report of where bits, bytes and cycles go
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    /// Write the chart of size against time, for the depackers that share inputs
    #[arg(long, value_name = "OUT.svg")]
    chart: Option<PathBuf>,
    /// The inputs' label file, listing or debug file, for the report's cost of each symbol
    #[arg(long, value_name = "FILE", requires = "report")]
    labels: Option<PathBuf>,
    /// Pack the inputs again even if they are unchanged
    #[arg(long)]
    repack: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    let path = args.spec.path()?;
    let run_once = || run_spec(&args, &args.spec.load(args.junit.as_deref())?);
    match args.watch {
        true => watch::repeat(&path, run_once),
        false => run_once(),
    }
}

fn run_spec(args: &Args, spec: &Spec) -> Outcome {
    let mut inputs = spec.files();
    inputs.extend(args.labels.clone());
    let outputs = [&args.lcov, &args.junit, &args.report, &args.chart];
    for output in outputs.into_iter().flatten() {
        files::check_json(args.spec.json, output)?;
        files::check_output(output, &inputs)?;
    }
    let labels = args.labels.as_deref().map(files::read_labels).transpose()?;

    let mut options = args.spec.options();
    options.bless = args.bless;
    options.profile = args.profile || args.lcov.is_some() || args.report.is_some();
    options.repack = args.repack;
    let progress = console::progress("testing", None);
    let results = spec.run(&options);
    drop(progress);
    let results = results.map_err(|error| refuse(&error, args.junit.as_deref(), &inputs))?;

    let comparisons = comparison::compare(&entrants(&results));
    if let Some(path) = &args.lcov {
        files::write(path, lcov(&results).as_bytes(), &inputs)?;
    }
    if let Some(path) = &args.junit {
        files::write(path, results.junit().as_bytes(), &inputs)?;
    }
    if let Some(path) = &args.report {
        let page = html::page(&results, &comparisons, labels.as_deref())?;
        files::write(path, page.as_bytes(), &inputs)?;
    }
    let verdict = conclude(&results.notes, &results.errors, results.ok());
    if args.spec.json {
        console::print_json(&json::results(&results, &comparisons, args.profile))?;
    } else if !outputs
        .into_iter()
        .flatten()
        .any(|path| files::is_stdout(path))
    {
        console::print(summary::text(&results, &comparisons, args.profile))?;
    }
    if let Some(path) = &args.chart {
        comparison::save_chart(path, &comparisons, results.ok(), &inputs)?;
    }
    Ok(verdict)
}

/// The tests that no input made fail. Drift from a golden is no failure here.
fn entrants(results: &Results) -> Vec<Entrant> {
    let figures = |case: &CaseResult| {
        let input = case.input.as_ref().filter(|_| !case.is_find)?;
        let figures = Figures {
            raw_bytes: input.raw.len(),
            packed_bytes: input.packed.len(),
            depacker_bytes: case.bytes,
            cycles: case.cycles,
        };
        Some((input.name.clone(), figures))
    };
    let tests = results.tests.iter();
    let sound = tests.filter(|test| test.cases.iter().all(|case| case.failures.is_empty()));
    let entrants = sound.map(|test| Entrant {
        name: test.name.clone(),
        cpu: test.machine.cpu(),
        is_ours: test.stub.is_some(),
        figures: test.cases.iter().filter_map(figures).collect(),
    });
    entrants.collect()
}

/// LCOV's readers add up the records of a file that several tests share.
fn lcov(results: &Results) -> String {
    let (unlisted, tests): (Vec<_>, Vec<_>) = results
        .tests
        .iter()
        .partition(|test| test.image.is_disassembly());
    for test in unlisted {
        console::warn(format!(
            "`{}` has no source lines for LCOV: give it a `listing`",
            test.name
        ));
    }
    tests
        .iter()
        .map(|test| test.profile().lcov(&test.image))
        .collect()
}
