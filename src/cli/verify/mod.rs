//! `crunchlab verify`.

mod cases;
mod output;

use std::path::PathBuf;

use super::args::{self, number, one_of};
use super::pack::FormatArgs;
use super::{Failure, Outcome, Verdict, comparison, console, files};
use crate::harness::machine::MachineKind;
use crate::harness::toolchain::Choice;
use crate::{Format, Profile, StubKind};
use cases::Selection;

/// Pack, generate a depacker, run it on an emulated machine, and compare
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  crunchlab verify
  crunchlab verify level.bin --format mix --profile optimal --report level.html
  crunchlab verify music.ice --stub fast --in-place --machine 68000")]
pub(super) struct Args {
    /// Plain files, which are packed first, or packed ones [default: the built-in samples]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Only this format [default: each that can hold the file]
    #[arg(long, value_parser = one_of(Format::all()))]
    format: Option<Format>,
    /// Only this depacker [default: each that the format has]
    #[arg(long, value_parser = one_of(StubKind::ALL))]
    stub: Option<StubKind>,
    /// Depack in place, and prove the margin: that gap works, and a guard catches one byte less
    #[arg(long)]
    in_place: bool,
    /// In place: the gap to run with [ice: 120, or the margin if that is more]
    #[arg(long, value_name = "BYTES", requires = "in_place", value_parser = number::<usize>)]
    gap: Option<usize>,
    /// Only the formats for this machine, and on it [default: c64 and st]
    #[arg(long, value_parser = one_of(MachineKind::ALL.iter().copied()))]
    machine: Option<MachineKind>,
    /// ca65 and vasm (external), the embedded one (builtin), or the first of those that is there
    #[arg(long, default_value_t, value_parser = args::assembler())]
    assembler: Choice,
    /// How much time to spend on packing a plain file
    #[arg(long, default_value_t = Profile::Balanced, value_parser = one_of(Profile::ALL))]
    profile: Profile,
    /// Write an HTML report: bits for each byte, the depacker's listing, the memory map
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    /// Write the chart of size against time, for the depackers that share inputs
    #[arg(long, value_name = "OUT.svg")]
    chart: Option<PathBuf>,
    /// For the report: the input's VICE label file or ld65 debug file, to show what each symbol costs
    #[arg(long, value_name = "FILE", requires = "report")]
    labels: Option<PathBuf>,
    /// For the report: the address of the input's first byte [default: by a .prg's header, or 0]
    #[arg(long, value_name = "ADDR", requires = "report", value_parser = number::<u32>)]
    address: Option<u32>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    format_args: FormatArgs,
}

pub(super) fn run(args: Args) -> Outcome {
    let selection = Selection::new(&args)?;
    if (args.labels.is_some() || args.address.is_some()) && args.files.len() != 1 {
        return Err(Failure::bad_input(
            "--labels and --address describe one file, so give just one",
        ));
    }
    let symbols = args.labels.as_deref().map(files::read_labels).transpose()?;
    let mut inputs: Vec<_> = args.files.iter().chain(&args.labels).cloned().collect();
    for path in args.report.iter().chain(&args.chart) {
        files::check_json(true, path)?;
        files::check_output(path, &inputs)?;
    }

    let mut results = selection.run(&args.files);
    let passed = results.errors.is_empty() && results.cases.iter().all(cases::Case::passed);
    results.skipped.iter().for_each(console::warn);
    let comparisons = comparison::compare(&output::entrants(&results.cases));
    inputs.append(&mut results.paths);
    if args.json {
        output::print_json(&results, &comparisons, passed)?;
    } else if !results.cases.is_empty() {
        output::print_table(&results.cases, &comparisons)?;
    }
    if let Some(path) = args.report.as_ref().filter(|_| !results.cases.is_empty()) {
        let symbols = symbols.unwrap_or_default();
        let html = output::html(&results.cases, &comparisons, args.address, &symbols)?;
        files::write(path, html.as_bytes(), &inputs)?;
    }
    if let Some(path) = &args.chart {
        results
            .errors
            .extend(comparison::save_chart(path, &comparisons, passed, &inputs).err());
    }

    let last = results.errors.pop();
    results.errors.iter().for_each(Failure::show);
    last.map_or(Ok(Verdict::from_ok(passed)), Err)
}
