//! `crunchlab sfx`.

mod c64;
mod m68000;
mod summary;
mod tos;

use std::path::PathBuf;

use super::args::{assembler, number, one_of};
use super::files::{self, MAX_FILE_BYTES};
use super::{Failure, Outcome, Verdict, console};
use crate::harness::toolchain::Choice;
use crate::sfx::m68000::is_amiga_program;
use crate::text::grouped;
use crate::{Format, Profile, StubKind, report};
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
    /// C64 programs (.prg, .p00, .t64 or .d64), each a segment; or one TOS or Amiga program
    #[arg(value_name = "IN", required = true)]
    inputs: Vec<PathBuf>,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// auto takes whichever gives the smallest file; for the ST that is ice, unless an option asks for more
    #[arg(long, default_value = "auto", value_parser = ["auto", "apv2", "mix", "zx0", "ice"])]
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

    /// What `with_zx0` makes, as its bytes and seconds, if `summary` is slow and no time was asked for.
    fn quicker(
        &self,
        summary: &Summary,
        with_zx0: impl FnOnce() -> Option<(usize, f64)>,
    ) -> Option<Quicker> {
        let is_wanted = self.max_seconds.is_none()
            && summary.seconds > SLOW_SECONDS
            && summary.format != Format::Zx0.to_string();
        let (total_bytes, seconds) = is_wanted.then(with_zx0)??;
        (seconds < summary.seconds).then(|| Quicker {
            format: Format::Zx0.to_string(),
            total_bytes,
            seconds,
        })
    }

    fn is_accessory(&self) -> bool {
        files::is_accessory(&self.inputs[0]) || files::is_accessory(&self.output)
    }

    fn refuse_c64_flags(&self, program: &str) -> Result<(), Failure> {
        let flags = [
            ("--entry", self.entry.is_some()),
            ("--name", self.name.is_some()),
            ("--bank", self.bank.is_some()),
            ("--interrupts", self.interrupts.is_some()),
        ];
        self.refuse_flags(program, &flags)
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
    let symbols = args
        .labels
        .as_deref()
        .map(files::read_labels)
        .transpose()?
        .unwrap_or_default();
    let inputs = args
        .inputs
        .iter()
        .map(|path| files::read(path, MAX_FILE_BYTES));
    let inputs = inputs.collect::<Result<Vec<_>, _>>()?;
    let built = match &inputs[..] {
        [file] if is_amiga_program(file) => {
            m68000::build(&args, "an Amiga program", file, &symbols)?
        }
        [file] if tos::is_meant(&args, file) => tos::build(&args, file, &symbols)?,
        _ => {
            args.refuse_flags("a C64 program", &[("--memory", args.memory.is_some())])?;
            c64::build(&args, &inputs, &symbols)?
        }
    };

    let page = args
        .report
        .as_ref()
        .zip(built.section)
        .map(|(path, mut section)| {
            (section.title, section.facts) =
                (args.output.display().to_string(), built.summary.facts());
            (path.as_path(), report::html("sfx", &[section]))
        });
    let mut outputs = vec![(args.output.as_path(), &built.bytes[..])];
    outputs.extend(page.iter().map(|(path, html)| (*path, html.as_bytes())));
    files::write_all(&outputs, &sources)?;

    let mut summary = built.summary.limited(args.limit);
    // A .prg has its load address too.
    let plain_bytes = summary.raw_bytes + if summary.c64.is_some() { 2 } else { 0 };
    if let Some(more @ 1..) = summary.total_bytes.checked_sub(plain_bytes) {
        let warning = format!(
            "the result is {} bytes larger than the input",
            grouped(more)
        );
        console::warn(&warning);
        summary.warnings.push(warning);
    }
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

/// A self-extractor for any machine.
struct Built {
    bytes: Vec<u8>,
    summary: Summary,
    /// If a report is wanted.
    section: Option<report::Section>,
}
