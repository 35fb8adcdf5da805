//! Self-extracting programs for the Atari ST and the Amiga, around any decoder for the 68000.
//!
//! The file holds a loader with its decoder, and a stream. That decodes to the payload: a second
//! stage, and the program. The second stage does all the rest, and costs less for being packed.

mod amiga;
mod decoders;
mod frame;
mod hunks;
mod relocate;
mod tos;

use crate::formats::Packet;
use crate::harness::image::{HunkProgram, Image, ImageError, Symbol, TosProgram};
use crate::harness::machine::MachineKind;
use crate::harness::profile;
use crate::harness::toolchain::{Assembler, Choice};
use crate::report::Region;
use crate::text::grouped;
use crate::{Error, Format, Profile};
use decoders::{Candidate, FORMATS};
use frame::Frame;

/// How to build a self-extractor.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// By default, whichever gives the smallest file.
    pub format: Option<Format>,
    /// How much time to spend on a smaller result.
    pub profile: Profile,
    /// Leave out all that a 4k intro does not need. [`SelfExtractor::notes`] says what that is.
    pub bare: bool,
    /// Flicker the background while unpacking.
    pub flash: bool,
    /// The longest that unpacking may take. By default, mix aims at 320 million cycles.
    pub max_seconds: Option<f64>,
    /// The RAM of the smallest machine that it is to run on: by default, 1 MiB.
    pub memory_bytes: usize,
    /// TOS: whether the program is a desk accessory.
    pub accessory: bool,
    /// The assembler for the loader.
    pub assembler: Choice,
    /// Whether to count the cycles of each instruction, which is slower.
    pub count_cycles: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            format: None,
            profile: Profile::default(),
            bare: false,
            flash: false,
            max_seconds: None,
            memory_bytes: 1 << 20,
            accessory: false,
            assembler: Choice::default(),
            count_cycles: false,
        }
    }
}

/// A self-extractor that has run correctly on the emulated machine.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SelfExtractor {
    /// The program file.
    pub bytes: Vec<u8>,
    /// The ST or the Amiga.
    pub machine: MachineKind,
    /// The format of its stream.
    pub format: Format,
    /// The size of the stream. All other bytes are headers and the loader.
    pub packed_bytes: usize,
    /// The cycles of its own instructions, up to the first of the unpacked program.
    pub cycles: u64,
    /// Those, and the machine's bus waits.
    pub elapsed_cycles: u64,
    /// The free memory that it needs to start, the program's own included.
    pub memory_bytes: usize,
    /// For mix, the model that was chosen.
    pub model: Option<String>,
    /// What its user should know, in whole sentences.
    pub notes: Vec<String>,
    /// The loader, at the address where it was tested.
    pub loader: Image,
    /// The assembler that built the loader.
    pub assembler: Assembler,
    /// The counts that [`Options::count_cycles`] asks for.
    pub profile: Option<profile::Profile>,
    pub(crate) details: Details,
}

/// What a report shows besides.
#[derive(Clone, Debug)]
pub(crate) struct Details {
    /// The second stage and the program, and the packets that they were packed into.
    pub raw: Vec<u8>,
    pub packets: Vec<Packet>,
    /// The program's own symbols, and where its first byte is, as offsets in `raw`.
    pub symbols: Vec<Symbol>,
    pub entry: u32,
    pub second_stage: Option<Image>,
    pub memory: Vec<Region>,
}

/// Whether `bytes` start as an Amiga executable does.
pub fn is_amiga_program(bytes: &[u8]) -> bool {
    bytes.starts_with(&hunks::HEADER.to_be_bytes())
}

/// Packs a TOS program or an Amiga executable, and runs the result up to the program's entry.
///
/// # Errors
///
/// If `file` is no sound program, is larger than 1 MiB, or does not fit in the memory;
/// [`Error::CheckFailed`] if nothing unpacks within the time, or the run goes wrong.
pub fn build(file: &[u8], options: &Options) -> Result<SelfExtractor, Error> {
    let unsound = |error: ImageError| Error::Unsupported(error.to_string());
    if is_amiga_program(file) {
        let program = HunkProgram::parse(file).map_err(unsound)?;
        choose(&amiga::Amiga::new(&program, options)?, options)
    } else {
        let program = TosProgram::parse(file).map_err(unsound)?;
        choose(&tos::Tos::new(&program, options)?, options)
    }
}

/// The smallest candidate that fits in memory and is quick enough.
fn choose(frame: &dyn Frame, options: &Options) -> Result<SelfExtractor, Error> {
    let machine = frame.machine();
    let max_cycles = options
        .max_seconds
        .map(|seconds| (seconds * f64::from(machine.clock_hz())) as u64);
    let (mut candidates, mut refusal) = (Vec::new(), None);
    for format in options
        .format
        .map_or(FORMATS.to_vec(), |format| vec![format])
    {
        for profile in options.profile.and_cheaper() {
            match decoders::candidates(format, frame, profile, max_cycles) {
                Ok(found) => candidates.extend(found),
                Err(error @ Error::CheckFailed(_)) => return Err(error),
                Err(error) => refusal = refusal.or(Some(error)),
            }
        }
    }
    candidates.sort_by_key(|candidate| candidate.file.len());
    let mut quickest = None;
    for candidate in candidates {
        let memory_bytes = frame.memory_bytes(&candidate.shape);
        if !frame.fits(&candidate.shape) {
            refusal = Some(Error::DoesNotFit(format!(
                "it needs {} bytes to unpack, beside the system, and the machine has {} KiB: see --memory",
                grouped(memory_bytes),
                options.memory_bytes >> 10,
            )));
            continue;
        }
        let built = finish(frame, candidate, options)?;
        if max_cycles.is_none_or(|limit| built.elapsed_cycles <= limit) {
            return Ok(built);
        }
        quickest = Some(built.elapsed_cycles.min(quickest.unwrap_or(u64::MAX)));
    }
    Err(match quickest.zip(options.max_seconds) {
        Some((cycles, limit)) => Error::CheckFailed(format!(
            "the quickest way takes {:.2} seconds to unpack, and the limit is {limit}",
            machine.seconds(cycles)
        )),
        None => refusal.unwrap_or(Error::Empty),
    })
}

/// Runs `candidate`, and has the chosen assembler confirm its code.
fn finish(
    frame: &dyn Frame,
    candidate: Candidate,
    options: &Options,
) -> Result<SelfExtractor, Error> {
    let Candidate { shape, .. } = candidate;
    let mut started = frame.start(&candidate.file, &shape, &candidate.loader)?;
    let loader = candidate
        .loader
        .confirm(started.loader, options.assembler)?;
    let second_stage = (shape.second_stage_bytes > 0)
        .then(|| {
            candidate
                .second_stage
                .confirm(started.payload, options.assembler)
        })
        .transpose()?;
    let cycle_limit = candidate.cycle_limit + 200 * frame.memory_bytes(&shape) as u64;
    let outcome = started.run(cycle_limit, options.count_cycles)?;
    outcome
        .check(&loader)
        .map_err(|cause| frame::failed(frame.machine(), cause))?;
    frame.compare(&started, &candidate.file, &loader)?;

    let contents = frame.contents();
    let shift = shape.second_stage_bytes as u32;
    let mut symbols = contents.symbols.clone();
    symbols
        .iter_mut()
        .for_each(|symbol| symbol.value = symbol.value.saturating_add(shift));
    Ok(SelfExtractor {
        bytes: candidate.file,
        machine: frame.machine(),
        format: candidate.format,
        packed_bytes: shape.stream_bytes,
        cycles: outcome.cycles,
        elapsed_cycles: outcome.elapsed_cycles,
        memory_bytes: frame.memory_bytes(&shape),
        model: candidate.model,
        notes: frame.notes(),
        loader,
        assembler: options.assembler.resolve(frame.machine().cpu())?,
        profile: outcome.profile,
        details: Details {
            raw: [&candidate.second_stage.bytes[..], &contents.bytes].concat(),
            packets: candidate.packets,
            symbols,
            entry: shift + contents.entry as u32,
            second_stage,
            memory: started.memory,
        },
    })
}
