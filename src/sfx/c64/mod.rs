//! Self-extractors for the Commodore 64: one or several .prg segments in, a program that starts by
//! LOAD and RUN out. docs/sfx.md describes them.

mod candidates;
mod check;
mod choose;
mod layout;
mod loan;
mod mix;
mod pointers;
mod program;
mod source;
mod start;

use crate::formats::Packet;
use crate::harness::AddressRange;
use crate::harness::image::Image;
use crate::harness::profile;
use crate::harness::toolchain::{Assembler, Choice};
use crate::report::Region;
use crate::{Error, Format, Profile};

use program::Program;
use start::Start;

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
    /// The assembler that made the depacker.
    pub assembler: Assembler,
    pub(crate) details: Details,
}

/// What the report shows.
#[derive(Clone, Debug)]
pub(crate) struct Details {
    pub(crate) model: Option<String>,
    pub(crate) segments: Vec<AddressRange>,
    /// The segments' bytes, one after the other.
    pub(crate) raw: Vec<u8>,
    pub(crate) packets: Vec<Packet>,
    pub(crate) depacker: Image,
    pub(crate) memory: Vec<Region>,
    pub(crate) profile: Option<profile::Profile>,
}

/// What the command wants to know of a build.
pub(crate) struct Observer<'a> {
    /// Told each time a share of the work, in thousandths, is done.
    pub(crate) progress: &'a (dyn Fn(u64) + Sync),
    /// Whether to count the cycles of each line.
    pub(crate) profile: bool,
}

/// Packs the segments of `inputs` (see [`Image::from_prg`]) into one program.
///
/// # Errors
///
/// If segments overlap, there is no entry, the options contradict each other, no layout fits in
/// memory or in [`Options::max_seconds`], or the result fails its run.
pub fn build(inputs: &[Image], options: &Options) -> Result<SelfExtractor, Error> {
    build_observed(
        inputs,
        options,
        &Observer {
            progress: &|_| (),
            profile: false,
        },
    )
}

pub(crate) fn build_observed(
    inputs: &[Image],
    options: &Options,
    observer: &Observer,
) -> Result<SelfExtractor, Error> {
    let program = Program::new(inputs, options.entry)?;
    let start = Start::new(&program, options)?;
    let request = Request {
        program: &program,
        start: &start,
        options,
        needs_quick_boot: false,
    };
    choose::smallest(&request, observer)
}

/// What every step of a build works from.
#[derive(Clone, Copy)]
struct Request<'a> {
    program: &'a Program,
    start: &'a Start,
    options: &'a Options,
    /// Whether to do without the smallest boot code, which fills far more memory than it must.
    needs_quick_boot: bool,
}
