//! `crunchlab sfx`.

mod c64;
mod m68000;
mod summary;

use std::path::PathBuf;

use super::args::{assembler, number, one_of};
use super::files::{self, MAX_FILE_BYTES};
use super::{Failure, Outcome, Verdict, console};
use crate::harness::image::Symbol;
use crate::harness::toolchain::Choice;
use crate::report::{self, Listing, Section, Stream};
use crate::sfx::{self, Built, Plan, smallest_in_time};
use crate::text::grouped;
use crate::{Error, Format, Profile, StubKind};
pub(super) use summary::c64_start;
use summary::{Quicker, Summary};

/// A result that takes longer to unpack is shown beside a quick one.
const SLOW_SECONDS: f64 = 3.0;

/// Make a self-extracting program, for the C64, the Atari ST or the Amiga
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  crunchlab sfx game.prg music.prg -o packed.prg --entry 0x2000
  crunchlab sfx intro.prg -o 4k.prg --bare --limit 4096 --report 4k.html
  crunchlab sfx GAME.PRG -o SMALL.PRG
  crunchlab sfx intro.exe -o 4k.exe --format mix --bare")]
pub(super) struct Args {
    /// C64 programs (.prg, .p00, .t64 or .d64) and .sid tunes, each a segment; or one TOS or Amiga program
    #[arg(value_name = "IN", required = true)]
    inputs: Vec<PathBuf>,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// auto takes whichever gives the smallest file; for the ST that is ice, unless an option asks for more
    #[arg(long, default_value = "auto", value_parser = one_of(format_names()))]
    format: String,
    /// How much time to spend on a smaller result
    #[arg(long, default_value_t, value_parser = one_of(Profile::ALL))]
    profile: Profile,
    /// Save bytes by giving up what a 4k intro does not need; the output says what that is
    #[arg(long)]
    bare: bool,
    /// Flicker the border while unpacking
    #[arg(long)]
    flash: bool,
    /// Print how many bytes are left below this size, and exit 1 when over
    #[arg(long, value_name = "BYTES", value_parser = number::<usize>)]
    limit: Option<usize>,
    /// The longest that unpacking may take on the real machine
    #[arg(long, value_name = "SECONDS")]
    max_seconds: Option<f64>,
    /// Write an HTML report of where bits, bytes and cycles go
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    /// A label or debug file, for symbols in --entry and in the report
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,
    /// auto takes ca65 or vasm where installed, and otherwise the embedded assembler
    #[arg(long, default_value_t, value_parser = assembler())]
    assembler: Choice,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,

    /// An address, a symbol, or `basic` to start as RUN does [default: as the program itself starts]
    #[arg(long, value_name = "ADDR", help_heading = "C64")]
    entry: Option<String>,
    /// The program to take from a .d64 or .t64 [default: the first]
    #[arg(long, help_heading = "C64")]
    name: Option<String>,
    /// The value of $01 at the start [default: 0x37, or the nearest that shows the entry]
    #[arg(long, value_name = "VALUE", value_parser = number::<u8>, help_heading = "C64")]
    bank: Option<u8>,
    /// Whether interrupts are on at the start [default: on, unless that is unsafe or --bare]
    #[arg(long, value_parser = ["on", "off"], help_heading = "C64")]
    interrupts: Option<String>,

    /// The RAM of the smallest machine that it is to run on, such as 512K or 4M [default: 1M]
    #[arg(long, value_name = "SIZE", value_parser = memory, help_heading = "Atari ST and Amiga")]
    memory: Option<usize>,
    /// Pack-Ice: the smallest loader, or the fastest [default: small]
    #[arg(long, value_parser = one_of(StubKind::ALL), help_heading = "Atari ST and Amiga")]
    stub: Option<StubKind>,
}

fn format_names() -> impl Iterator<Item = String> {
    let names = sfx::formats().map(|format| format.to_string());
    ["auto".into()].into_iter().chain(names)
}

/// A size in KiB, or with its unit.
fn memory(text: &str) -> Result<usize, &'static str> {
    let text = text.to_ascii_uppercase();
    let text = text.trim_end_matches(['I', 'B']);
    let (amount, unit) = match text.strip_suffix('M') {
        Some(mebibytes) => (mebibytes, 1024.0),
        None => (text.trim_end_matches('K'), 1.0),
    };
    let kibibytes = amount.parse::<f64>().ok().map(|amount| amount * unit);
    let sound = kibibytes.filter(|size| (256.0..=16384.0).contains(size));
    sound
        .map(|size| (size as usize) << 10)
        .ok_or("give a size from 256K to 16M")
}

impl Args {
    fn format(&self) -> Option<Format> {
        Format::all().find(|format| format.to_string() == self.format)
    }

    /// The smallest that is in time. If that is slow and no time was asked for, the summary shows
    /// the quickest format beside it.
    fn choose(
        &self,
        plans: &[&dyn Plan],
        format: Option<Format>,
    ) -> Result<(Built, Summary), Failure> {
        let built = smallest_in_time(plans, format, self.max_seconds);
        let built = built.map_err(|error| self.blame(error))?;
        let mut summary = Summary::new(&self.output, &built, self.limit);
        if self.max_seconds.is_none()
            && summary.seconds > SLOW_SECONDS
            && built.format != Format::QUICKEST
        {
            let quick = smallest_in_time(plans, Some(Format::QUICKEST), None).ok();
            let quick = quick.filter(|quick| quick.run.seconds() < summary.seconds);
            summary.quicker = quick.as_ref().map(Quicker::new);
        }
        Ok((built, summary))
    }

    /// Names the inputs in an error.
    fn blame(&self, error: Error) -> Failure {
        let names: Vec<_> = self.inputs.iter().map(|it| it.to_string_lossy()).collect();
        Failure::from(error).about(names.join(", ").as_ref())
    }

    /// A flag for another machine would be ignored, which is a mistake worth telling.
    fn refuse_flags(&self, program: &str, flags: &[(&str, bool)]) -> Result<(), Failure> {
        match flags.iter().find(|(_, is_given)| *is_given) {
            Some((flag, _)) => Err(Failure::in_file(
                &self.inputs[0],
                format!("{flag} does not apply to {program}"),
            )),
            None => Ok(()),
        }
    }
}

pub(super) fn run(args: Args) -> Outcome {
    files::check_json(args.json, &args.output)?;
    let sources: Vec<_> = args.inputs.iter().chain(&args.labels).cloned().collect();
    for output in [&args.output].into_iter().chain(&args.report) {
        files::check_output(output, &sources)?;
    }
    if args.report.as_ref() == Some(&args.output) {
        return Err(Failure::in_file(
            &args.output,
            "the program and the report need a name each",
        ));
    }
    let labels = args.labels.as_deref().map(files::read_labels);
    let labels = labels.transpose()?.unwrap_or_default();
    let inputs = args
        .inputs
        .iter()
        .map(|path| files::read(path, MAX_FILE_BYTES));
    let inputs = inputs.collect::<Result<Vec<_>, _>>()?;
    let (built, mut summary) = match &inputs[..] {
        [file] if m68000::is_meant(&args, file) => m68000::build(&args, file)?,
        _ => c64::build(&args, &inputs, &labels)?,
    };

    let page = args.report.as_deref().zip(page(&built, &summary, &labels));
    let mut outputs = vec![(args.output.as_path(), &built.bytes[..])];
    outputs.extend(page.iter().map(|(path, html)| (*path, html.as_bytes())));
    files::write_all(&outputs, &sources)?;

    // A .prg has its load address too.
    let plain_bytes = summary.raw_bytes + if summary.c64.is_some() { 2 } else { 0 };
    if let Some(more @ 1..) = summary.total_bytes.checked_sub(plain_bytes) {
        let warning = format!(
            "the result is {} bytes larger than the input",
            grouped(more)
        );
        summary.warnings.push(warning);
    }
    summary.reservation = match built.details.warning {
        Some(_) => Some("it does NOT run as the unpacked program does: see the warning"),
        None if summary.notes.is_empty() => None,
        None => Some("from the unpacked program's start, as the notes say"),
    };
    summary.warnings.iter().for_each(console::warn);
    summary.notes.iter().for_each(console::note);
    if args.json {
        console::print_json(&summary)?;
    } else if files::is_stdout(&args.output) {
        console::note(&summary);
    } else {
        console::print(&summary)?;
    }
    Ok(Verdict::from_ok(summary.ok))
}

/// The report, if the run was counted for one. A label file replaces the program's own symbols.
fn page(built: &Built, summary: &Summary, labels: &[Symbol]) -> Option<String> {
    let (profile, details) = (built.run.profile.as_ref()?, &built.details);
    let symbols = match labels {
        [] => &details.symbols,
        _ => &sfx::moved(labels, details.origin),
    };
    let stream = Stream::new(details.raw.clone(), details.packets.clone());
    let mut code = vec![&details.depacker];
    code.extend(&details.second_stage);
    let section = Section {
        title: summary.output.clone(),
        facts: summary.facts(),
        failure: None,
        stream: Some(stream.placed(&details.segments, symbols)),
        listing: Some(Listing::new(&code, profile)),
        memory: details.memory.clone(),
    };
    Some(report::html("sfx", &[section]))
}
