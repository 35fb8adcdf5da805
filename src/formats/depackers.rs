//! A format's depackers: how one is generated, and its calls on a machine.

use std::ops::Range;

use crate::harness::Cpu;
use crate::harness::cpu::Register;
use crate::harness::guard::Contract;
use crate::harness::image::Image;
use crate::harness::machine::MachineKind;
use crate::text::grouped;
use crate::{Error, Packed, StubOptions};

/// One format's depackers for one processor.
pub(crate) trait Depackers: Sync {
    fn cpu(&self) -> Cpu;

    /// Every depacker that can be generated without a packed file. Each gets a golden, and is
    /// built with every assembler. A `kind` and `in_place` that none has are refused.
    fn variants(&self) -> Vec<StubOptions>;

    /// Generates a depacker: one that reads `packed`, where that is given.
    fn generate(&self, options: &StubOptions, packed: Option<&Packed>) -> Result<Depacker, Error>;

    /// The calls that together unpack the file. If they cannot fit in the machine's memory,
    /// [`Error::DoesNotFit`] says what is short.
    fn calls(&self, assembled: &Assembled<'_>) -> Result<Vec<Call>, Error>;
}

/// What a generator gives.
#[derive(Clone, Debug)]
pub(crate) struct Depacker {
    /// Without a header: the contract and the size are put before it.
    pub source: String,
    /// The address to assemble it at.
    pub origin: u32,
    /// What holds for every call.
    pub contract: Contract,
}

/// An assembled depacker, with the file that it is to unpack and the machine to do it on.
pub(crate) struct Assembled<'a> {
    pub packed: &'a Packed,
    /// What the native decoder makes of it.
    pub raw: &'a [u8],
    pub options: &'a StubOptions,
    pub machine: MachineKind,
    pub image: &'a Image,
    /// The depacker's contract, which now knows where the code is.
    pub contract: &'a Contract,
}

impl Assembled<'_> {
    /// Room between code, input and output, so that a stray access lands in none of them.
    pub const CLEARANCE: usize = 64;

    /// The address of `bytes` of free RAM, on the roomier side of the code.
    pub fn place(&self, bytes: usize) -> Result<u32, Error> {
        let free = self.machine.free_ram();
        let (first, end) = (free.first() as usize, free.last() as usize + 1);
        let code = self.image.origin() as usize;
        let below = first..code.saturating_sub(Self::CLEARANCE).min(end);
        let above = (code + self.image.size() + Self::CLEARANCE).max(first)..end;
        let room = if below.len() > above.len() {
            below
        } else {
            above
        };
        if bytes > room.len() {
            return Err(Error::DoesNotFit(format!(
                "the packed and unpacked data take {} bytes, and machine {} has {} beside the depacker: {} short",
                grouped(bytes),
                self.machine,
                grouped(room.len()),
                grouped(bytes - room.len()),
            )));
        }
        Ok(room.start as u32)
    }
}

/// One call of the depacker, on a fresh machine that holds its image.
pub(crate) struct Call {
    /// Addresses and what is stored there, after the image: the stream, pointers, `$01`.
    pub loads: Vec<(u32, Vec<u8>)>,
    pub registers: Vec<(Register, u32)>,
    pub entry: u32,
    /// [`Assembled::contract`] with this call's input and output.
    pub contract: Contract,
    /// Elapsed cycles that no sound run reaches.
    pub cycle_limit: u64,
    /// Where the output lands.
    pub output: u32,
    /// Which of [`Assembled::raw`] must be there afterwards.
    pub expected: Range<usize>,
    /// What registers must hold afterwards.
    pub results: Vec<(Register, u32)>,
    /// The result with which a depacker that checks its own gap says that it is too small.
    pub refusal: Option<(Register, u32)>,
    /// Addresses and lengths that it may borrow, but must put back as they were.
    pub restored: Vec<(u32, usize)>,
}
