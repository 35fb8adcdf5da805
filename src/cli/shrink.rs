//! `crunchlab shrink`.

use std::time::Duration;

use serde_json::{Value, json};

use super::args::{number, seconds};
use super::console::{self, GOOD, HEADING};
use super::spec_args::{SpecArgs, conclude, errors_as_json};
use super::{Failure, Outcome, files, interrupt};
use crate::harness::shrink::{self, Edit, Evidence, Progress, TestResult};
use crate::text::grouped;

/// Find the bytes that are left in a routine, and give them as a patch of its source
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  crunchlab shrink
  crunchlab shrink stub.toml --seconds 300 --undocumented --write

The patch goes to standard output. Ctrl-C ends the search with the best result that can be trusted.")]
pub(super) struct Args {
    #[command(flatten)]
    spec: SpecArgs,
    /// The longest that the search may take for each source [default: 60]
    #[arg(long, value_name = "N", value_parser = seconds)]
    seconds: Option<Duration>,
    /// Change the source files, and not only print the patch
    #[arg(long)]
    write: bool,
    /// Make only the edits that are proved, and none that only held in testing
    #[arg(long)]
    proved: bool,
    /// Use the 6502's undocumented opcodes, but never the unstable ones
    #[arg(long)]
    undocumented: bool,
    /// Refuse an edit that adds more cycles than this for each byte that it saves
    #[arg(long, value_name = "N", value_parser = number::<u64>)]
    max_cycles_per_byte: Option<u64>,
    /// How many edits that save nothing may come before one that pays; fewer is quicker [default: 2]
    #[arg(long, value_name = "N", value_parser = number::<u8>)]
    detours: Option<u8>,
}

pub(super) fn run(args: Args) -> Outcome {
    let spec = args.spec.load(None)?;
    let bar = console::progress("building", Some(1000));
    let show = |progress: Progress| {
        bar.set_position((progress.done * 1000.0) as u64);
        bar.set_message(format!("{}: {} bytes saved", progress.test, progress.saved));
    };
    let mut options = shrink::Options::default();
    options.time = args
        .seconds
        .unwrap_or(options.time)
        .min(Duration::from_secs(u32::MAX.into()));
    options.proved_only = args.proved;
    options.undocumented = args.undocumented;
    options.max_cycles_per_byte = args.max_cycles_per_byte;
    options.detours = args.detours.unwrap_or(options.detours);
    options.progress = (!bar.is_hidden()).then_some(&show);
    options.cancel = Some(interrupt::as_request());
    let results = shrink::run(&spec, &args.spec.options(), &options);
    drop(bar);
    let results = results.map_err(Failure::bad_input)?;

    let verdict = conclude(&results.notes, &results.errors, true);
    let patch: String = results
        .files
        .iter()
        .map(|file| file.patch.as_str())
        .collect();
    if args.spec.json {
        let (tests, errors): (Value, _) = (
            results.tests.iter().map(as_json).collect(),
            errors_as_json(&results.errors),
        );
        console::print_json(
            &json!({ "ok": results.errors.is_empty(), "tests": tests, "patch": patch, "errors": errors }),
        )?;
    } else {
        // `patch` and `git apply` pass over what comes before the first file.
        results
            .tests
            .iter()
            .try_for_each(|test| console::print(as_text(test)))?;
        results
            .files
            .iter()
            .try_for_each(|file| console::print_bytes(&file.patch_bytes))?;
    }
    if args.write {
        let outputs: Vec<_> = results
            .files
            .iter()
            .map(|file| (file.path.as_path(), &file.bytes[..]))
            .collect();
        files::write_all(&outputs, &[])?;
        outputs
            .iter()
            .for_each(|(path, _)| console::note(format_args!("wrote {}", path.display())));
    }
    Ok(verdict)
}

fn as_json(test: &TestResult) -> Value {
    let edit = |edit: &Edit| {
        json!({
            "file": edit.file.to_string_lossy(),
            "line": edit.line,
            "old": edit.old,
            "new": edit.new,
            "bytes": edit.bytes,
            "cycles": edit.cycles,
            "proved": edit.proved,
            "runs": test.runs.filter(|_| !edit.proved),
            "reason": edit.reason, "evidence": edit.evidence.name(), "rule": edit.rule, "assumes": edit.assumes, "tested": edit.is_tested,
        })
    };
    json!({
        "name": test.name,
        "bytes_before": test.bytes_before,
        "bytes_after": test.bytes_after,
        "edits": test.edits.iter().map(edit).collect::<Value>(),
    })
}

fn as_text(test: &TestResult) -> String {
    let TestResult {
        name,
        bytes_before,
        bytes_after,
        ..
    } = test;
    if test.edits.is_empty() {
        return format!(
            "{HEADING}{name}{HEADING:#}: {bytes_before} bytes, and none found to save\n"
        );
    }
    let place = |edit: &Edit| format!("{}:{}", edit.file.display(), edit.line);
    let row = |edit: &Edit| {
        let evidence = match test.runs.filter(|_| !edit.proved) {
            Some(runs) => format!("held in {} runs", grouped(runs)),
            None if edit.evidence == Evidence::Solver => "proved by solver".into(),
            None => format!("proved by {}", edit.rule),
        };
        let cycles = format!(
            "{}{}",
            ["-", "", "+"][(edit.cycles.signum() + 1) as usize],
            grouped(edit.cycles.unsigned_abs())
        );
        vec![
            place(edit),
            format!("-{}", edit.bytes),
            cycles,
            evidence,
            edit.reason.clone(),
        ]
    };
    let table = console::table(
        &["line", "bytes", "cycles", "evidence", "reason"],
        &test.edits.iter().map(row).collect::<Vec<_>>(),
    );
    let mut text = format!(
        "{HEADING}{name}{HEADING:#}: {GOOD}{bytes_after} bytes{GOOD:#}, from {bytes_before}\n{table}\n"
    );
    let untested: Vec<_> = test
        .edits
        .iter()
        .filter(|edit| !edit.is_tested)
        .map(place)
        .collect();
    if !untested.is_empty() {
        text += &format!(
            "No test ran the code of these edits: {}\n",
            untested.join(", ")
        );
    }
    text += "The edits assume:\n";
    let mut assumed: Vec<&String> = Vec::new();
    for sentence in test.edits.iter().flat_map(|edit| &edit.assumes) {
        if !assumed.contains(&sentence) {
            assumed.push(sentence);
            text += &format!("  {sentence}\n");
        }
    }
    text + "\n"
}
