//! `crunchlab test`.

mod formats;
mod html;
mod json;
mod summary;
mod watch;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::{Failure, Outcome, Verdict, args, console, files};
use crate::harness::spec::{self, Options, Results, Spec, TestError};
use crate::harness::toolchain::Choice;

pub(super) const DEFAULT_SPEC: &str = "crunchlab.toml";

/// Test your own routines against a spec
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  crunchlab test
  crunchlab test zx0.toml --filter small --watch --profile
  crunchlab test --bless")]
pub(super) struct Args {
    /// The spec, or a folder with a crunchlab.toml [default: crunchlab.toml]
    spec: Option<PathBuf>,
    /// Run only the tests with this in their name
    #[arg(short, long, value_name = "TEXT")]
    filter: Option<String>,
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
    /// The inputs' label file, listing or debug file, for the report's cost of each symbol
    #[arg(long, value_name = "FILE", requires = "report")]
    labels: Option<PathBuf>,
    /// The assembler for every test, whatever the spec says
    #[arg(long, value_parser = args::assembler())]
    assembler: Option<Choice>,
    /// Pack the inputs again even if they are unchanged
    #[arg(long)]
    repack: bool,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    let path = match &args.spec {
        Some(folder) if folder.is_dir() => folder.join(DEFAULT_SPEC),
        Some(file) => file.clone(),
        None if !PathBuf::from(DEFAULT_SPEC).exists() => {
            return Err(Failure::bad_input(format!(
                "there is no {DEFAULT_SPEC} here: name a spec, or start one with `crunchlab new`"
            )));
        }
        None => DEFAULT_SPEC.into(),
    };
    let run_once = || {
        let spec = Spec::load(&path);
        run_spec(
            &args,
            &spec.map_err(|error| {
                refuse(&error, args.junit.as_deref(), std::slice::from_ref(&path))
            })?,
        )
    };
    match args.watch {
        true => watch::repeat(&path, run_once),
        false => run_once(),
    }
}

fn run_spec(args: &Args, spec: &Spec) -> Outcome {
    let mut inputs = spec.files();
    inputs.extend(args.labels.clone());
    let outputs = [&args.lcov, &args.junit, &args.report];
    for output in outputs.into_iter().flatten() {
        files::check_json(args.json, output)?;
        files::check_output(output, &inputs)?;
    }
    let labels = args.labels.as_deref().map(files::read_labels).transpose()?;

    let mut options = Options::default();
    options.filter = args.filter.clone();
    options.bless = args.bless;
    options.profile = args.profile || args.lcov.is_some() || args.report.is_some();
    options.assembler = args.assembler;
    options.repack = args.repack;
    options.keep_going = true;
    options.formats = Some(&formats::Ours);
    let progress = console::progress("testing", None);
    let results = spec.run(&options);
    drop(progress);
    let results = results.map_err(|error| refuse(&error, args.junit.as_deref(), &inputs))?;

    if let Some(path) = &args.lcov {
        files::write(path, lcov(&results).as_bytes(), &inputs)?;
    }
    if let Some(path) = &args.junit {
        files::write(path, results.junit().as_bytes(), &inputs)?;
    }
    if let Some(path) = &args.report {
        let page = html::page(&results, labels.as_deref())?;
        files::write(path, page.as_bytes(), &inputs)?;
    }
    results.notes.iter().for_each(console::note);
    show_errors(&results.errors);
    if args.json {
        console::print_json(&json::results(&results, args.profile))?;
    } else if !outputs
        .into_iter()
        .flatten()
        .any(|path| files::is_stdout(path))
    {
        console::print(summary::text(&results, args.profile))?;
    }
    Ok(if results.errors.is_empty() {
        Verdict::from_ok(results.ok())
    } else {
        Verdict::Hindered
    })
}

/// The failure for a spec that cannot be run at all. An earlier run's JUnit file must not outlive it.
pub(super) fn refuse(error: &spec::Error, junit: Option<&Path>, inputs: &[PathBuf]) -> Failure {
    // With the spec unread, its inputs are unknown, so only what is plainly a report is replaced.
    let is_report = |path: &&Path| fs::read(path).map_or(true, |old| old.starts_with(b"<?xml"));
    if let Some(path) = junit
        .filter(|path| !files::is_stdout(path))
        .filter(is_report)
        && let Err(failure) = files::write(path, error.junit().as_bytes(), inputs)
    {
        failure.show();
    }
    Failure::bad_input(error)
}

/// One slip in a spec often hinders each input in the same words.
pub(super) fn show_errors(errors: &[TestError]) {
    let mut shown = BTreeSet::new();
    for error in errors.iter().filter(|error| shown.insert(&error.message)) {
        Failure::bad_input(&error.message).show();
    }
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
