//! A depacker as generated, and its runs on a machine.

use std::ops::Range;

use crate::harness::cpu::Register;
use crate::harness::guard::Contract;
use crate::harness::image::Image;
use crate::harness::machine::MachineKind;
use crate::{Packed, StubOptions};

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

/// What a format needs to lay out the runs for one packed file.
pub(crate) struct Job<'a> {
    pub packed: &'a Packed,
    /// What the native decoder makes of it.
    pub raw: &'a [u8],
    pub options: &'a StubOptions,
    pub machine: MachineKind,
    /// The assembled depacker.
    pub image: &'a Image,
    /// The depacker's contract, which now knows where the code is.
    pub contract: &'a Contract,
}

/// One call of the depacker, on a fresh machine that holds its image.
pub(crate) struct Stage {
    /// Addresses and what is stored there, after the image: the stream, pointers, `$01`.
    pub loads: Vec<(u32, Vec<u8>)>,
    pub registers: Vec<(Register, u32)>,
    pub entry: u32,
    /// [`Job::contract`] with this call's input and output.
    pub contract: Contract,
    /// Elapsed cycles that no sound run reaches.
    pub cycle_limit: u64,
    /// Where the output lands.
    pub output: u32,
    /// Which of [`Job::raw`] must be there afterwards.
    pub expected: Range<usize>,
    /// What registers must hold afterwards.
    pub results: Vec<(Register, u32)>,
    /// The result with which a depacker that checks its own gap says that it is too small.
    pub refusal: Option<(Register, u32)>,
    /// Addresses and lengths that it may borrow, but must put back as they were.
    pub restored: Vec<(u32, usize)>,
}
