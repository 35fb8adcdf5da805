//! Opens a self-extractor by running it until it enters the program that it wrote.

use std::ops::Range;

use super::board::C64;
use super::writes::Writes;
use crate::cpu::Register;
use crate::image::Image;
use crate::machine::{Machine, MachineError, MachineKind, Stop};
use crate::system::mos6502::System6502;
use crate::system::{RunState, System};

const BASIC_START: usize = 0x0801;
/// Where BASIC goes on with a program: before its check of the STOP key, and after.
const BASIC_LOOP: [u32; 2] = [0xa7ae, 0xa7b1];
/// The slowest depackers come to some hundreds of new addresses in this many cycles.
const PATIENCE_CYCLES: u64 = 3_000_000;
const LEAST_PROGRESS: usize = 32;
/// A quarter of an hour on the real machine.
const MOST_CYCLES: u64 = 900_000_000;
/// A depacker enters few pieces of new code, and calls few ROM routines.
const MOST_STOPS: usize = 2000;
/// The most of a file that is taken for its depacker.
const DEPACKER_BYTES: usize = 1024;
/// What a depacker may leave unused of itself, on data without repeats.
const UNUSED_CODE_BYTES: usize = 200;

/// The program that a C64 self-extractor wrote, and the state in which it starts.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Extracted {
    /// A segment for each piece.
    pub image: Image,
    /// The address of its first instruction. `None` if BASIC is to run it.
    pub entry: Option<u16>,
    /// The value of `$01`.
    pub bank: u8,
    /// Whether interrupts are on.
    pub interrupts: bool,
    /// The self-extractor's own cycles.
    pub cycles: u64,
    /// Whether the bytes were only moved, as by a loader, or by a depacker on data without repeats.
    pub is_only_moved: bool,
}

/// Why a C64 program could not be opened.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum NotExtracted {
    /// It cannot be loaded.
    #[error(transparent)]
    Machine(#[from] MachineError),
    /// It needs BASIC to start.
    #[error("its BASIC has no SYS with a plain number")]
    NoStart,
    /// Its run ended like this.
    #[error("it {}, and had entered no program that it unpacked", ending(.0))]
    Ended(Stop),
}

fn ending(stop: &Stop) -> String {
    match stop {
        Stop::CycleLimit | Stop::Reached(_) => "ran until it did nothing new".into(),
        _ => stop.to_string(),
    }
}

struct Extraction {
    machine: Machine,
    writes: Writes,
    file: Range<usize>,
}

impl Extracted {
    /// Runs a C64 `program` from `start`: by default its first `SYS` with a plain number or, if it
    /// has no BASIC, its first byte. No packer is known by name. A call into ROM returns at once.
    ///
    /// Of a program that was packed twice, this undoes the last packing.
    pub fn by_running(program: &Image, start: Option<u32>) -> Result<Self, NotExtracted> {
        let sys = program.sys_calls().next().map(|call| call.address.into());
        let first_byte = (!program.starts_with_basic()).then(|| program.origin());
        let mut machine = Machine::new(MachineKind::C64);
        let start = start.or(sys).or(first_byte).ok_or(NotExtracted::NoStart)?;
        machine.load_prg(program, start)?;
        let origin = program.origin() as usize;
        Extraction {
            machine,
            writes: Writes::new(),
            file: origin..origin + program.size(),
        }
        .run()
    }
}

impl Extraction {
    fn run(mut self) -> Result<Extracted, NotExtracted> {
        let mut state = RunState::new(None, false, self.machine.caller);
        let (mut last_moved, mut stop) = (None, Stop::CycleLimit);
        for _ in 0..MOST_STOPS {
            stop = self.next_stop(&mut state);
            let found = match stop {
                Stop::Reached(address) => self.program_at(address as usize),
                Stop::AbsentRom(address) if !BASIC_LOOP.contains(&address) => {
                    if self.return_from_rom()? == state.return_to {
                        last_moved = self.basic_program().or(last_moved);
                        break;
                    }
                    None
                }
                Stop::AbsentRom(_) | Stop::ReturnedToBasic => {
                    last_moved = self.basic_program().or(last_moved);
                    break;
                }
                _ => break,
            };
            match found {
                Some(program) if !program.is_only_moved => return Ok(program),
                moved => last_moved = moved.or(last_moved),
            }
        }
        last_moved.ok_or(NotExtracted::Ended(stop))
    }

    fn next_stop(&mut self, state: &mut RunState) -> Stop {
        loop {
            let progress = self.writes.progress;
            let deadline = self.machine.system.clock().elapsed + PATIENCE_CYCLES;
            if let Some(system) = self.machine.system.downcast::<System6502<C64>>()
                && let Some(stop) = system.advance(state, Some(&mut self.writes), deadline)
            {
                return stop;
            }
            if self.writes.progress < progress + LEAST_PROGRESS || deadline > MOST_CYCLES {
                return Stop::CycleLimit;
            }
        }
    }

    /// Does as RTS does, and gives the new PC.
    fn return_from_rom(&mut self) -> Result<u32, MachineError> {
        let sp = self.machine.get(Register::Sp)? as u8;
        let stack = self.machine.read(0x100, 0x100)?;
        let pushed = [1, 2].map(|offset| stack[usize::from(sp.wrapping_add(offset))]);
        let pc = u16::from_le_bytes(pushed).wrapping_add(1).into();
        self.machine.put(Register::Sp, sp.wrapping_add(2).into());
        self.machine.put(Register::Pc, pc);
        Ok(pc)
    }

    fn basic_program(&self) -> Option<Extracted> {
        let program = self
            .program_at(BASIC_START)
            .filter(|it| it.image.starts_with_basic())?;
        Some(Extracted {
            entry: program.image.sys_call().map(|call| call.address),
            ..program
        })
    }

    /// The output that holds `entry`, if it accounts for the file.
    fn program_at(&self, entry: usize) -> Option<Extracted> {
        let most_of = |bytes: usize| bytes * 3 / 4;
        // A program that writes code for itself has yet to read its music and its pictures.
        let bytes_read = self.writes.bytes_read(self.file.clone());
        let is_read = bytes_read >= most_of(self.file.len());
        if !is_read && bytes_read + UNUSED_CODE_BYTES < self.file.len() {
            return None;
        }
        let mut output = self.writes.output_with(entry, self.file.len());
        output.is_unpacked &= is_read;
        let ram = self.machine.read(0, output.holds.len()).ok()?;
        let (mut image, mut address) = (Image::default(), 0);
        for run in output.holds.chunk_by(|a, b| a == b) {
            if run[0] {
                image.add_segment(address as u32, ram[address..][..run.len()].to_vec());
            }
            address += run.len();
        }
        // A depacker's own copy runs in the zero page or the stack's, and is small.
        let is_depacker = !output.is_unpacked && image.origin() < 0x200;
        if is_depacker || image.size() <= most_of(self.file.len().saturating_sub(DEPACKER_BYTES)) {
            return None;
        }
        Some(Extracted {
            image,
            entry: Some(entry as u16),
            bank: ram[1],
            interrupts: self.machine.get(Register::InterruptDisable).ok()? == 0,
            cycles: self.machine.system.clock().own,
            is_only_moved: !output.is_unpacked,
        })
    }
}
