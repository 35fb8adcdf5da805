//! The options of a run.

use super::{Machine, Step};
use crate::cpu::{Register, Registers};
use crate::guard::Contract;

/// How a run is watched, and when it ends.
#[must_use]
pub struct Run<'a> {
    pub(crate) options: RunOptions<'a>,
    pub(crate) trace: Option<&'a mut dyn FnMut(&Step)>,
}

/// The options that a repeated run shares.
#[derive(Clone, Copy, Default)]
pub(crate) struct RunOptions<'a> {
    pub limit: u64,
    pub until: Option<u32>,
    pub until_written: bool,
    pub contract: Option<&'a Contract>,
    pub profile: bool,
    pub unwatched: bool,
    /// These follow in turn, each when the call before it has returned.
    pub later_calls: &'a [LaterCall],
}

impl RunOptions<'_> {
    /// What a kept register must hold at the end: its value at the `start`, unless a later call sets it.
    pub fn kept_values(&self, start: &Machine) -> Registers {
        let mut registers = start.registers();
        for &(register, value) in self.later_calls.iter().flat_map(|call| &call.registers) {
            registers.set(register, value);
        }
        registers
    }
}

/// A call that finds registers and memory as the one before it left them, but for `registers`.
pub(crate) struct LaterCall {
    pub entry: u32,
    pub registers: Vec<(Register, u32)>,
}

impl<'a> Run<'a> {
    /// The limit of a run that sets none, in elapsed cycles.
    pub const DEFAULT_LIMIT: u64 = 200_000_000;

    /// A run to the program's own end, without guards.
    pub fn new() -> Self {
        let options = RunOptions {
            limit: Self::DEFAULT_LIMIT,
            ..RunOptions::default()
        };
        Self {
            options,
            trace: None,
        }
    }

    /// Gives up with [`Stop::CycleLimit`](super::Stop::CycleLimit) after this many elapsed cycles.
    pub fn limit(mut self, elapsed_cycles: u64) -> Self {
        self.options.limit = elapsed_cycles;
        self
    }

    /// Stops before the instruction at `address`. The run's first instruction does not count, so
    /// a second run goes on to the next time.
    pub fn until(mut self, address: u32) -> Self {
        (self.options.until, self.options.until_written) = (Some(address), false);
        self
    }

    /// Like [`until`](Self::until), but only once the program has itself written to `address`:
    /// for a self-extractor whose entry lies where its own code was.
    pub fn until_written(mut self, address: u32) -> Self {
        (self.options.until, self.options.until_written) = (Some(address), true);
        self
    }

    /// Turns the guards on. The first violation ends the run.
    pub fn contract(mut self, contract: &'a Contract) -> Self {
        self.options.contract = Some(contract);
        self
    }

    /// Counts hits and cycles for each instruction, into [`Outcome::profile`](super::Outcome).
    pub fn profile(mut self) -> Self {
        self.options.profile = true;
        self
    }

    /// Calls `observer` after each instruction.
    pub fn trace<'b>(self, observer: &'b mut dyn FnMut(&Step)) -> Run<'b>
    where
        'a: 'b,
    {
        Run {
            options: self.options,
            trace: Some(observer),
        }
    }

    /// Runs faster by keeping no record of writes: [`Machine::last_writer`](super::Machine::last_writer),
    /// [`Machine::written`](super::Machine::written) and the guards of later runs will not know of them. It has no
    /// effect beside a contract, a profile, a trace or `until_written`.
    pub fn unwatched(mut self) -> Self {
        self.options.unwatched = true;
        self
    }
}

impl Default for Run<'_> {
    fn default() -> Self {
        Self::new()
    }
}
