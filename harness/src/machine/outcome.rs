//! What a run, and each step of it, reports.

use std::fmt::{self, Write};

use crate::cpu::{Instruction, Registers};
use crate::guard::Violation;
use crate::image::Image;
use crate::profile::Profile;

/// Why a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The subroutine returned to its caller.
    Returned,
    /// The next instruction is at the address given to [`Run::until`](super::Run::until).
    Reached(u32),
    /// A C64 program returned from its SYS.
    ReturnedToBasic,
    /// A TOS program ended with this code.
    Exited(i16),
    /// The run used up its cycles.
    CycleLimit,
    /// A guard fired.
    Violation(Violation),
    /// A C64 program went to this address in a ROM that the machine does not have.
    AbsentRom(u32),
    /// A 6502 met an opcode that halts it.
    Jam,
    /// A 6502 met BRK.
    Break,
    /// A 68000 used this odd address for a word, a long or an instruction.
    AddressError(u32),
    /// An ST has nothing at this address, or keeps it for supervisor mode.
    BusError(u32),
    /// A 68000 met this opcode, which is no instruction.
    IllegalInstruction(u16),
    /// A 68000 raised the exception with this vector number, and no handler was installed.
    Exception(u8),
    /// A 68000 executed STOP, and nothing will interrupt it.
    Halted,
    /// A TOS program called a function that the machine does not have.
    UnsupportedCall {
        /// 1 for GEMDOS, 13 for the BIOS, 14 for the XBIOS.
        trap: u8,
        /// The function's number.
        function: u16,
    },
}

impl Stop {
    /// The cause as a word for scripts, such as `returned` or `cycle-limit`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Returned => "returned",
            Self::Reached(_) => "reached",
            Self::ReturnedToBasic => "returned-to-basic",
            Self::Exited(_) => "exited",
            Self::CycleLimit => "cycle-limit",
            Self::Violation(_) => "violation",
            Self::AbsentRom(_) => "absent-rom",
            Self::Jam => "jam",
            Self::Break => "brk",
            Self::AddressError(_) => "address-error",
            Self::BusError(_) => "bus-error",
            Self::IllegalInstruction(_) => "illegal-instruction",
            Self::Exception(_) => "exception",
            Self::Halted => "halted",
            Self::UnsupportedCall { .. } => "unsupported-call",
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Returned => write!(f, "returned"),
            Self::Reached(address) => write!(f, "reached ${address:04x}"),
            Self::ReturnedToBasic => write!(f, "returned to BASIC"),
            Self::Exited(code) => write!(f, "exited with code {code}"),
            Self::CycleLimit => write!(f, "timed out at the cycle limit"),
            Self::Violation(violation) => violation.fmt(f),
            Self::AbsentRom(address) => {
                write!(f, "went to ${address:04x}, in a ROM that is absent")
            }
            Self::Jam => write!(f, "halted on a JAM opcode"),
            Self::Break => write!(f, "hit BRK"),
            Self::AddressError(address) => write!(f, "address error: ${address:04x} is odd"),
            Self::BusError(address) => write!(f, "bus error at ${address:04x}"),
            Self::IllegalInstruction(opcode) => write!(f, "illegal instruction ${opcode:04x}"),
            Self::Exception(vector) => match vector {
                5 => write!(f, "division by zero"),
                6 => write!(f, "CHK out of bounds"),
                7 => write!(f, "TRAPV with V set"),
                8 => write!(f, "privilege violation"),
                32..48 => write!(f, "TRAP #{} has no handler", vector - 32),
                _ => write!(f, "exception {vector} has no handler"),
            },
            Self::Halted => write!(f, "halted on STOP"),
            Self::UnsupportedCall { trap, function } => {
                let system = match trap {
                    1 => "GEMDOS",
                    13 => "BIOS",
                    _ => "XBIOS",
                };
                write!(
                    f,
                    "called {system} function ${function:02x}, which is not modelled"
                )
            }
        }
    }
}

/// The result of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use = "the program may have crashed: see `ok` and `check`"]
pub struct Outcome {
    /// Why it ended.
    pub stop: Stop,
    /// The cycles of the program's own instructions, its last RTS included.
    pub cycles: u64,
    /// `cycles`, and what the machine took: badlines, bus waits and interrupts.
    pub elapsed_cycles: u64,
    /// The registers at the end.
    pub registers: Registers,
    /// The instruction that a guard blames; otherwise the last one.
    pub instruction: Instruction,
    /// The last instructions, oldest first.
    pub recent: Vec<Instruction>,
    /// The counts, if [`Run::profile`](super::Run::profile) asked for them.
    pub profile: Option<Profile>,
    pub(crate) until: Option<u32>,
}

impl Outcome {
    /// Whether the run ended as planned: at its `until` address if it had one, and otherwise by
    /// returning or by exiting with code 0.
    pub fn ok(&self) -> bool {
        match self.stop {
            Stop::Reached(_) => true,
            Stop::Returned | Stop::ReturnedToBasic | Stop::Exited(0) => self.until.is_none(),
            _ => false,
        }
    }

    /// The violation, if a guard fired.
    pub fn violation(&self) -> Option<&Violation> {
        match &self.stop {
            Stop::Violation(violation) => Some(violation),
            _ => None,
        }
    }

    /// Turns a run that is not [`ok`](Self::ok) into an error, for `?` or `unwrap` in a test.
    pub fn check(&self, image: &Image) -> Result<(), Failure> {
        if self.ok() {
            Ok(())
        } else {
            Err(Failure(self.describe(Some(image))))
        }
    }

    /// The cause in one line; after a failure also the instruction, the registers and the last
    /// instructions. `image` adds labels and source lines.
    pub fn describe(&self, image: Option<&Image>) -> String {
        let mut text = self.stop.to_string();
        if self.ok() {
            return text;
        }
        // Writing to a string cannot fail.
        if let (Some(until), None) = (self.until, self.violation()) {
            let _ = write!(text, ", before reaching ${until:04x}");
        }
        let _ = write!(text, "\n  at {}", self.instruction.describe(image));
        if let Some(line) = image.and_then(|image| image.line_at(self.instruction.address)) {
            let _ = write!(text, "\n  {:>5} | {}", line.number, line.text.trim_end());
        }
        let _ = write!(text, "\nregisters after {} cycles:", self.cycles);
        for line in self.registers.to_string().lines() {
            let _ = write!(text, "\n  {line}");
        }
        text.push_str("\nlast instructions:");
        for instruction in &self.recent {
            let _ = write!(text, "\n  {}", instruction.describe(image));
        }
        text
    }
}

/// A run that did not end as planned. `Debug` prints the same text as `Display`, so that a
/// failing test is readable.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Failure(String);

impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// One executed instruction, with the entry into an interrupt if one came just before it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The instruction.
    pub instruction: Instruction,
    /// Its own cycles; 0 inside an interrupt handler.
    pub cycles: u64,
    /// The time that it took.
    pub elapsed_cycles: u64,
    /// The registers after it.
    pub registers: Registers,
    /// Every byte on the bus, in order, dummy accesses and prefetch included. On the 6502 that
    /// is one for each cycle.
    pub accesses: Vec<Access>,
    /// Why a run would end here.
    pub stop: Option<Stop>,
}

/// One byte read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Access {
    /// The address on the bus.
    pub address: u32,
    /// The byte.
    pub value: u8,
    /// Whether it was written.
    pub is_write: bool,
}
