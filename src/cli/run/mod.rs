//! `crunchlab run`.

mod load;
mod result;
mod trace;

use std::io;
use std::path::{Path, PathBuf};

use super::args::{number, one_of};
use super::{Failure, Outcome, Verdict, console, files};
use crate::harness::AddressRange;
use crate::harness::cpu::Register;
use crate::harness::image::{Image, XexBlock, XexProgram};
use crate::harness::machine::{self, Machine, MachineError, MachineKind, Run, Stop};
use load::{Loaded, Start, load};
use result::{as_json, as_text};
use trace::trace;

/// Run a program on an emulated machine, and count its cycles
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crunchlab run packed.prg --machine c64 --until 0x2e00 --dump 0x2e00-0x57ff=unpacked.bin
  crunchlab run DEMO.PRG --machine st --trace
  crunchlab run multiply.bin --machine 6502 --origin 0x1000 --set a=6 --set x=7

An address is '$c000' (in quotes, for the shell), 0xc000, 49152 or a symbol.")]
pub(super) struct Args {
    /// A C64 program (.prg, .p00, .t64, .d64 or .sid), an Atari .xex, a TOS program, an Amiga executable, a 68000 ELF file or a raw binary
    program: PathBuf,
    /// The machine [default: st for a TOS program, amiga for an Amiga executable, 68000 for ELF, 6502 for .xex, else c64]
    #[arg(long, value_parser = one_of(MachineKind::ALL.iter().copied()))]
    machine: Option<MachineKind>,
    /// The program to take from a .d64 or .t64 [default: the first]
    #[arg(long)]
    name: Option<String>,
    /// Take the file as a raw binary that loads here, or place an ELF object here
    #[arg(long, value_name = "ADDR", visible_alias = "load")]
    origin: Option<String>,
    /// Start here, instead of at the SYS address or the first byte
    #[arg(long, value_name = "ADDR")]
    entry: Option<String>,
    /// Stop before the instruction at this address
    #[arg(long, value_name = "ADDR")]
    until: Option<String>,
    /// Like --until, but only once the program has written to that address
    #[arg(long, value_name = "ADDR", conflicts_with = "until")]
    until_written: Option<String>,
    /// Give up after this many elapsed cycles
    #[arg(long, value_name = "N", value_parser = number::<u64>, default_value_t = Run::DEFAULT_LIMIT)]
    max_cycles: u64,
    /// Set a register or flag first; may be repeated
    #[arg(long, value_name = "REGISTER=VALUE")]
    set: Vec<String>,
    /// Write this RAM to a file at the end, after a crash too; may be repeated
    #[arg(long, value_name = "FIRST-LAST=FILE")]
    dump: Vec<String>,
    /// Print each instruction with its cycles, label and registers (to stderr with --json)
    #[arg(long)]
    trace: bool,
    /// Take symbols and source lines from a label file, a debug file or a listing
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,
    /// Boot the C64 from the kernal*, basic* and char* files of this folder
    #[arg(long, value_name = "DIR")]
    roms: Option<PathBuf>,
    /// The seed of the noise in memory and registers
    #[arg(long, value_name = "N", value_parser = number::<u64>, default_value_t = 0)]
    seed: u64,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    let Loaded {
        mut machine,
        image,
        blocks,
        start: how,
    } = load(&args)?;
    let settings = args
        .set
        .iter()
        .map(|text| parse_setting(text, &mut machine, &image));
    let settings = settings.collect::<Result<Vec<_>, _>>()?;
    let mut inputs = vec![args.program.clone()];
    inputs.extend(args.labels.clone());
    let dumps = args
        .dump
        .iter()
        .map(|dump| parse_dump(dump, &machine, &image))
        .collect::<Result<Vec<_>, _>>()?;
    for (_, path) in &dumps {
        files::check_output(path, &inputs)?;
        files::check_json(args.json, path)?;
    }
    // Where stdout carries data, everything else is a message.
    let dumps_to_stdout = dumps.iter().any(|(_, path)| files::is_stdout(path));

    let until = args.until.as_ref().or(args.until_written.as_ref());
    let until = until
        .map(|text| address_of("--until", text, &machine, &image))
        .transpose()?;
    let plan = || match until {
        Some(address) if args.until_written.is_some() => Run::new().until_written(address),
        Some(address) => Run::new().until(address),
        None => Run::new(),
    };
    let execute =
        |machine: &mut Machine, call, limit| match (args.trace, args.json || dumps_to_stdout) {
            (false, _) => start(machine, call, plan().unwatched().limit(limit)),
            (true, false) => trace(machine, call, &image, plan, limit, &mut io::stdout()),
            (true, true) => trace(machine, call, &image, plan, limit, &mut io::stderr()),
        };
    let outcome = run_in_turn(
        &mut machine,
        &blocks,
        how,
        &settings,
        args.max_cycles,
        execute,
    );
    let outcome = outcome.map_err(|error| Failure::in_file(&args.program, error))?;

    for (range, path) in dumps {
        let bytes = machine
            .read(range.first(), range.size())
            .map_err(Failure::bad_input)?;
        files::write(path, &bytes, &inputs)?;
    }
    if args.json {
        console::print_json(&as_json(&machine, &outcome))?;
    } else if dumps_to_stdout {
        console::note(as_text(&machine, &outcome, &image));
    } else {
        console::print(as_text(&machine, &outcome, &image))?;
    }
    Ok(Verdict::from_ok(outcome.ok()))
}

/// Loads `blocks` and calls their routines, and then runs the program with `settings` in its
/// registers. The outcome is that of the last run, with the cycles of all.
fn run_in_turn(
    machine: &mut Machine,
    blocks: &[XexBlock],
    start: Start,
    settings: &[(Register, u32)],
    limit: u64,
    execute: impl Fn(&mut Machine, Option<u32>, u64) -> Result<machine::Outcome, MachineError>,
) -> Result<machine::Outcome, MachineError> {
    let (mut cycles, mut elapsed) = (0, 0);
    let mut go_on = |machine: &mut Machine, call| {
        let mut outcome = execute(machine, call, limit.saturating_sub(elapsed))?;
        (cycles, elapsed) = (cycles + outcome.cycles, elapsed + outcome.elapsed_cycles);
        (outcome.cycles, outcome.elapsed_cycles) = (cycles, elapsed);
        Ok(outcome)
    };
    for block in blocks {
        machine.load(block.segment.address, &block.segment.bytes)?;
        if block.init.is_some() {
            let outcome = go_on(machine, block.init)?;
            if outcome.stop != Stop::Returned {
                return Ok(outcome);
            }
        }
    }
    for &(register, value) in settings {
        machine.set(register, value)?;
    }
    match start {
        Start::AsLoaded => go_on(machine, None),
        Start::Call(entry) => go_on(machine, Some(entry)),
        Start::Runad => runad(machine).and_then(|run| go_on(machine, Some(run))),
        Start::Initad(init) => {
            let outcome = go_on(machine, Some(init))?;
            match runad(machine)? {
                run if run != init && outcome.stop == Stop::Returned => go_on(machine, Some(run)),
                _ => Ok(outcome),
            }
        }
    }
}

fn runad(machine: &Machine) -> Result<u32, MachineError> {
    let vector = machine.read(XexProgram::RUNAD, 2)?;
    Ok(u16::from_le_bytes([vector[0], vector[1]]).into())
}

/// Also sets the register, to see that the machine has it.
fn parse_setting(
    text: &str,
    machine: &mut Machine,
    image: &Image,
) -> Result<(Register, u32), Failure> {
    let bad = |cause: &dyn std::fmt::Display| Failure::bad_input(format!("--set {text}: {cause}"));
    let (name, value) = text
        .split_once('=')
        .ok_or_else(|| bad(&"write it as REGISTER=VALUE"))?;
    let register: Register = name.parse().map_err(|error| bad(&error))?;
    let value = value_of("--set", value, image)?;
    machine.set(register, value).map_err(|error| bad(&error))?;
    Ok((register, value))
}

fn value_of(option: &str, text: &str, image: &Image) -> Result<u32, Failure> {
    let value = match image.lookup(text) {
        Ok(Some(value)) => Ok(value),
        Ok(None) => number(text)
            .map_err(|advice| format!("`{text}` is no known symbol, and no number: {advice}")),
        Err(ambiguous) => Err(ambiguous.to_string()),
    };
    value.map_err(|cause| Failure::bad_input(format!("{option}: {cause}")))
}

fn address_of(option: &str, text: &str, machine: &Machine, image: &Image) -> Result<u32, Failure> {
    let (address, cpu) = (value_of(option, text, image)?, machine.kind().cpu());
    if address > cpu.last_address() {
        return Err(Failure::bad_input(format!(
            "{option}: the {cpu} has no address ${address:x}"
        )));
    }
    Ok(address)
}

fn parse_dump<'a>(
    text: &'a str,
    machine: &Machine,
    image: &Image,
) -> Result<(AddressRange, &'a Path), Failure> {
    let bad = |cause: &dyn std::fmt::Display| Failure::bad_input(format!("--dump {text}: {cause}"));
    let parts = text
        .split_once('=')
        .and_then(|(range, path)| Some((range.split_once('-')?, path)));
    let ((first, last), path) = parts
        .filter(|(_, path)| !path.is_empty())
        .ok_or_else(|| bad(&"write it as FIRST-LAST=FILE"))?;
    let range = AddressRange::new(
        value_of("--dump", first, image)?,
        value_of("--dump", last, image)?,
    );
    let range = range.ok_or_else(|| bad(&"the range runs backward"))?;
    machine
        .read(range.first(), range.size())
        .map_err(|error| bad(&error))?;
    Ok((range, Path::new(path)))
}

fn start(
    machine: &mut Machine,
    call: Option<u32>,
    run: Run<'_>,
) -> Result<machine::Outcome, MachineError> {
    match call {
        Some(entry) => machine.call(entry, run),
        None => machine.run(run),
    }
}
