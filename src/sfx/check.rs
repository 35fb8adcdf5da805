//! The run of a self-extractor up to the program's entry, and what is known of it afterwards.

use crate::formats::Packet;
use crate::harness::cpu::Register;
use crate::harness::guard::Contract;
use crate::harness::image::{Image, Symbol};
use crate::harness::machine::{Machine, MachineKind, Run, Step, Stop};
use crate::harness::profile::Profile;
use crate::harness::toolchain::{Assembler, Choice};
use crate::harness::{AddressRange, mismatch};
use crate::report::Region;
use crate::{Error, Format};

/// A self-extractor for any machine, which has passed its check.
pub(crate) struct Built {
    pub bytes: Vec<u8>,
    pub format: Format,
    /// The bytes of the file that are the stream.
    pub packed_bytes: usize,
    pub run: Figures,
    pub details: Details,
}

/// What the run took.
pub(crate) struct Figures {
    pub machine: MachineKind,
    /// The assembler that made the code.
    pub assembler: Assembler,
    pub cycles: u64,
    pub elapsed_cycles: u64,
    /// The counts of each instruction, if they are wanted.
    pub profile: Option<Profile>,
}

impl Figures {
    pub fn seconds(&self) -> f64 {
        self.machine.seconds(self.elapsed_cycles)
    }
}

/// What the summary and the report show besides. A machine or a format leaves out what it lacks.
#[derive(Clone, Debug, Default)]
pub(crate) struct Details {
    pub model: Option<String>,
    /// Whole sentences on where the start differs from that of the unpacked program.
    pub notes: Vec<String>,
    /// How the program was seen to go wrong for one of those differences.
    pub warning: Option<String>,
    /// The free memory that it needs to start.
    pub memory_bytes: Option<usize>,
    /// What it leaves changed, besides the program's own bytes and the free stack.
    pub overwrites: Vec<AddressRange>,
    /// What was packed, as the bytes of `segments` one after the other, and the packets of that.
    pub raw: Vec<u8>,
    pub segments: Vec<AddressRange>,
    pub packets: Vec<Packet>,
    /// The program's own symbols, by their place in `segments`.
    pub symbols: Vec<Symbol>,
    /// The place there that a label file counts from.
    pub origin: u32,
    /// The code in the file, and any that is packed, at the addresses where they were tested.
    pub depacker: Image,
    pub second_stage: Option<Image>,
    pub memory: Vec<Region>,
}

/// `symbols`, each `distance` further up.
pub(crate) fn moved(symbols: &[Symbol], distance: u32) -> Vec<Symbol> {
    let mut symbols = symbols.to_vec();
    symbols
        .iter_mut()
        .for_each(|it| it.value = it.value.saturating_add(distance));
    symbols
}

/// The regions of a memory map, from their names, addresses and sizes. Empty ones are left out.
pub(super) fn regions<'a>(parts: impl IntoIterator<Item = (&'a str, u32, usize)>) -> Vec<Region> {
    let region = |(name, start, len)| Some(Region::new(name, AddressRange::with_len(start, len)?));
    parts.into_iter().filter_map(region).collect()
}

/// A machine that has loaded a self-extractor.
pub(super) struct Check<'a> {
    pub machine: Machine,
    pub figures: Figures,
    /// For the source lines in a failure.
    depacker: &'a Image,
}

impl<'a> Check<'a> {
    pub fn new(
        machine: Machine,
        depacker: &'a Image,
        assembler: Choice,
        count_cycles: bool,
    ) -> Result<Self, Error> {
        let figures = Figures {
            machine: machine.kind(),
            assembler: assembler.resolve(machine.kind().cpu())?,
            cycles: 0,
            elapsed_cycles: 0,
            profile: count_cycles.then(Profile::default),
        };
        Ok(Self {
            machine,
            figures,
            depacker,
        })
    }

    /// Runs on under `contract`, to the address `until` or else to the end.
    pub fn run(
        &mut self,
        contract: &Contract,
        until: Option<u32>,
        limit: u64,
    ) -> Result<(), Error> {
        let mut run = until.into_iter().fold(Run::new(), Run::until);
        if self.figures.profile.is_some() {
            run = run.profile();
        }
        let outcome = self.machine.run(run.contract(contract).limit(limit))?;
        outcome.check(self.depacker).map_err(failed)?;
        self.figures.cycles += outcome.cycles;
        self.figures.elapsed_cycles += outcome.elapsed_cycles;
        if let (Some(all), Some(counts)) = (&mut self.figures.profile, &outcome.profile) {
            all.merge(counts);
        }
        Ok(())
    }

    pub fn expect_bytes(&self, address: u32, bytes: &[u8]) -> Result<(), Error> {
        let difference = mismatch::describe(&self.machine, address, bytes, Some(self.depacker))?;
        difference.map_or(Ok(()), |difference| Err(failed(difference)))
    }

    /// Expects the `len` bytes at `address` to be those of `unpacked`.
    pub fn expect_memory(&self, unpacked: &Machine, address: u32, len: usize) -> Result<(), Error> {
        self.expect_bytes(address, &unpacked.read(address, len)?)
    }

    /// Expects `registers` to be those of `unpacked`.
    pub fn expect_registers(
        &self,
        unpacked: &Machine,
        registers: &[Register],
    ) -> Result<(), Error> {
        for &register in registers {
            let (found, wanted) = (self.machine.get(register)?, unpacked.get(register)?);
            if found != wanted {
                return Err(failed(format!("{register} is ${found:x}, not ${wanted:x}")));
            }
        }
        Ok(())
    }

    /// Lets the program run on for a second, and the same on `unpacked`. If that shows the program
    /// to count on something that a bare start leaves out, it returns a warning.
    pub fn run_on_beside(&mut self, mut unpacked: Machine) -> Result<Option<String>, Error> {
        let second = u64::from(unpacked.kind().clock_hz());
        let wanted = unpacked.run(Run::new().unwatched().limit(second))?.stop;
        // The two are not in step, so neither may be cut off just before it would have ended.
        let limit = match wanted {
            Stop::CycleLimit => second / 2,
            Stop::Exited(_) | Stop::ReturnedToBasic | Stop::AbsentRom(_) => 2 * second,
            Stop::UnsupportedCall { .. } | Stop::UnsupportedLibraryCall { .. } => 2 * second,
            _ => return Ok(None),
        };
        let found = self.machine.run(Run::new().unwatched().limit(limit))?.stop;
        let told = |stop: &Stop| match stop {
            Stop::CycleLimit => "it goes on".into(),
            _ => stop.to_string(),
        };
        let difference = if found != wanted {
            format!("unpacked: {}; packed: {}", told(&wanted), told(&found))
        } else if wanted != Stop::CycleLimit && self.machine.console() != unpacked.console() {
            "it prints something else".into()
        } else {
            return Ok(None);
        };
        Ok(Some(format!(
            "with --bare the program does not run as it does unpacked ({difference}). It seems to count on something that --bare gives up, so pack it without"
        )))
    }
}

/// Whether the program that `unpacked` is about to start reads any of `places` within so many cycles,
/// before it has written there.
pub(super) fn reads_at_once(mut unpacked: Machine, places: &[u32], cycles: u64) -> bool {
    let mut unwritten = places.to_vec();
    let mut is_read = false;
    let mut watch = |step: &Step| {
        for access in &step.accesses {
            unwritten.retain(|&address| !access.is_write || address != access.address);
            is_read |= unwritten.contains(&access.address);
        }
    };
    let ran = unpacked.run(Run::new().limit(cycles).trace(&mut watch));
    ran.is_err() || is_read
}

pub(super) fn failed(cause: impl std::fmt::Display) -> Error {
    Error::CheckFailed(format!(
        "the self-extractor failed its run, and was not written: {cause}"
    ))
}
