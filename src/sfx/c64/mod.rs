//! Self-extractors for the Commodore 64: one or several .prg segments in, a program that starts by
//! LOAD and RUN out. docs/sfx.md describes them.

mod check;
mod layout;
mod loan;
mod plan;
mod pointers;
mod program;
mod request;
mod source;
mod start;

use super::pipeline::smallest_in_time;
use crate::harness::AddressRange;
use crate::harness::image::Image;
use crate::harness::toolchain::{Assembler, Choice};
use crate::{Error, Format, Profile};
pub(crate) use plan::C64;

/// How a program is started once it is unpacked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Entry {
    /// By a jump to this address.
    Address(u16),
    /// As by BASIC's `RUN`, from its first line.
    Basic,
}

impl Entry {
    pub(crate) fn address(self) -> Option<u16> {
        match self {
            Self::Address(address) => Some(address),
            Self::Basic => None,
        }
    }
}

/// What kind of self-extractor to make.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// By default, the address after `SYS` if that is the program's first statement, and else as
    /// by `RUN`.
    pub entry: Option<Entry>,
    /// apv2, mix or zx0. By default, whichever gives the smallest file in the time allowed.
    pub format: Option<Format>,
    /// How much time to spend on a smaller file.
    pub profile: Profile,
    /// Gives up a working system for bytes: the program starts with interrupts off, and with the
    /// zero page and free memory overwritten.
    pub bare: bool,
    /// The value of `$01` at the start. By default $37, or the nearest that shows the entry.
    pub bank: Option<u8>,
    /// Whether interrupts are on at the start. By default they are, where that is safe.
    pub interrupts: Option<bool>,
    /// Whether the border flickers while it unpacks.
    pub flash: bool,
    /// The longest that unpacking may take on a PAL machine.
    pub max_seconds: Option<f64>,
    /// The assembler for the depacker.
    pub assembler: Choice,
}

/// A finished program, which has been run on the `c64` machine.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SelfExtractor {
    /// The .prg file.
    pub bytes: Vec<u8>,
    /// The format inside.
    pub format: Format,
    /// The bytes of the file that are the stream. The rest is overhead.
    pub packed_bytes: usize,
    /// Its own cycles, from `SYS` to the entry.
    pub cycles: u64,
    /// The same, with what the machine takes.
    pub elapsed_cycles: u64,
    /// How it starts the program.
    pub entry: Entry,
    /// The value of `$01` then.
    pub bank: u8,
    /// Whether interrupts are on then.
    pub interrupts: bool,
    /// What it leaves changed, besides the program's own bytes and the free stack.
    pub overwrites: Vec<AddressRange>,
    /// Whole sentences on where the start differs from that of a program that was loaded.
    pub notes: Vec<String>,
    /// If [`Options::bare`] was seen to change how the program runs, in its first second: how.
    pub warning: Option<String>,
    /// The assembler that made the depacker.
    pub assembler: Assembler,
    /// For the goldens.
    #[cfg(test)]
    pub(crate) details: super::check::Details,
}

/// Packs the segments of `inputs` (see [`Image::from_prg`]) into one program.
///
/// # Errors
///
/// If segments overlap, there is no entry, the options contradict each other, no layout fits in
/// memory or in [`Options::max_seconds`], or the result fails its run.
pub fn build(inputs: &[Image], options: &Options) -> Result<SelfExtractor, Error> {
    let plan = C64::new(inputs, options, &|_| (), false)?;
    let built = smallest_in_time(&[&plan], options.format, options.max_seconds)?;
    Ok(SelfExtractor {
        #[cfg(test)]
        details: built.details.clone(),
        bytes: built.bytes,
        format: built.format,
        packed_bytes: built.packed_bytes,
        cycles: built.run.cycles,
        elapsed_cycles: built.run.elapsed_cycles,
        entry: plan.start.entry,
        bank: plan.start.bank.0,
        interrupts: plan.start.interrupts,
        overwrites: built.details.overwrites,
        notes: built.details.notes,
        warning: built.details.warning,
        assembler: built.run.assembler,
    })
}
