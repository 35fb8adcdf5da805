//! Self-extracting programs for the Atari ST and the Amiga, around any decoder for the 68000.
//!
//! The file holds a loader with its decoder, and a stream. That decodes to the payload: a second
//! stage, and the program. The second stage does all the rest, and costs less for being packed.

mod amiga;
mod frame;
pub(super) mod hand_over;
mod hunks;
mod plan;
mod relocate;
mod st;

use super::pipeline::smallest_in_time;
use crate::harness::image::Image;
use crate::harness::machine::MachineKind;
use crate::harness::profile;
use crate::harness::toolchain::{Assembler, Choice};
use crate::{Error, Format, Profile};
pub(crate) use plan::M68000;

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
    /// If [`Options::bare`] was seen to change how the program runs, in its first second: how.
    pub warning: Option<String>,
    /// The loader, at the address where it was tested.
    pub loader: Image,
    /// The assembler that built the loader.
    pub assembler: Assembler,
    /// The counts that [`Options::count_cycles`] asks for.
    pub profile: Option<profile::Profile>,
    /// For the goldens.
    #[cfg(test)]
    pub(crate) details: super::check::Details,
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
    let plan = M68000::new(file, options)?;
    let built = smallest_in_time(&[&plan], options.format, options.max_seconds)?;
    Ok(SelfExtractor {
        #[cfg(test)]
        details: built.details.clone(),
        bytes: built.bytes,
        machine: built.run.machine,
        format: built.format,
        packed_bytes: built.packed_bytes,
        cycles: built.run.cycles,
        elapsed_cycles: built.run.elapsed_cycles,
        memory_bytes: built.details.memory_bytes.unwrap_or_default(),
        model: built.details.model,
        notes: built.details.notes,
        warning: built.details.warning,
        loader: built.details.depacker,
        assembler: built.run.assembler,
        profile: built.run.profile,
    })
}
