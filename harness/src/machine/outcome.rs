//! What a run, and each step of it, reports.

use std::fmt::{self, Write};

use crate::cpu::{Instruction, Registers};
use crate::guard::UnsetRead;
use crate::image::Image;
use crate::profile::Profile;
use crate::stop::{Stop, Violation};
use crate::system::Access;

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
    /// The reads of unset memory that [`Contract::allow_unused_reads`](crate::guard::Contract::allow_unused_reads)
    /// let pass: the first of each instruction.
    pub unused_reads: Vec<Violation>,
    /// Every read of unset memory that was let pass, in order.
    pub(crate) unset_reads: Vec<UnsetRead>,
    pub(crate) until: Option<u32>,
}

impl Stop {
    /// Whether a run that is to end at `until`, or else by itself, has done so.
    pub(crate) fn is_planned(&self, until: Option<u32>) -> bool {
        match self {
            Self::Reached(_) => true,
            Self::Returned | Self::ReturnedToBasic | Self::Exited(0) => until.is_none(),
            _ => false,
        }
    }
}

impl Outcome {
    /// Whether the run ended as planned: at its `until` address if it had one, and otherwise by
    /// returning or by exiting with code 0.
    pub fn ok(&self) -> bool {
        self.stop.is_planned(self.until)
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
