//! A run in progress.

use std::collections::BTreeSet;

use super::observers::Observers;
use super::{Access, Machine, Outcome, RunOptions, Step, Stop};
use crate::cpu::Register;
use crate::guard::Guards;
use crate::profile::{Coverage, Recorder};
use crate::system::{Clock, RunState};

/// A machine while it runs.
pub(crate) struct ActiveRun<'a> {
    pub machine: &'a mut Machine,
    pub state: RunState,
    observers: Option<Observers<'a>>,
    /// Its `later_calls` are those that have yet to be made.
    options: RunOptions<'a>,
    start: Clock,
    deadline: u64,
}

impl<'a> ActiveRun<'a> {
    pub fn new(machine: &'a mut Machine, options: RunOptions<'a>) -> Self {
        let watched = !options.unwatched
            || options.contract.is_some()
            || options.profile
            || options.until_written;
        let caller = machine.caller;
        let observers = watched.then(|| {
            let shadow = std::mem::take(&mut machine.shadow);
            let (cpu, stack_top) = (machine.kind.cpu(), machine.system.stack_top());
            Observers {
                guards: Guards::new(cpu, shadow, options.contract, caller, stack_top),
                profile: options.profile.then(Recorder::default),
                coverage: None,
                log: None,
            }
        });
        let state = RunState::new(options.until, options.until_written, caller);
        let start = machine.system.clock();
        let deadline = start.elapsed.saturating_add(options.limit);
        Self {
            machine,
            state,
            observers,
            options,
            start,
            deadline,
        }
    }

    pub fn cover(&mut self, coverage: Option<&'a mut Coverage>) {
        if let Some(observers) = &mut self.observers {
            observers.coverage = coverage;
        }
    }

    pub fn run_to_end(&mut self) -> Stop {
        loop {
            let system = &mut self.machine.system;
            let stop = system.run(&mut self.state, self.observers.as_mut(), self.deadline);
            if let Some(stop) = self.unless_calls_remain(stop.unwrap_or(Stop::CycleLimit)) {
                return stop;
            }
        }
    }

    /// Makes the next call instead of stopping, if this is a return and a call is left.
    fn unless_calls_remain(&mut self, stop: Stop) -> Option<Stop> {
        let calls = &mut self.options.later_calls;
        let (Stop::Returned, [call, later @ ..]) = (&stop, *calls) else {
            return Some(stop);
        };
        *calls = later;
        self.swap_shadows();
        self.machine.put_all(&call.registers);
        let entered = self.machine.enter_call(call.entry);
        self.swap_shadows();
        self.state.caller = self.machine.caller;
        entered.is_err().then_some(stop)
    }

    /// During a run the guards hold the machine's shadow.
    fn swap_shadows(&mut self) {
        if let Some(observers) = &mut self.observers {
            std::mem::swap(&mut self.machine.shadow, &mut observers.guards.shadow);
        }
    }

    /// Runs one instruction.
    pub fn advance(&mut self) -> Option<Stop> {
        let system = &mut self.machine.system;
        let stop = system.run(&mut self.state, self.observers.as_mut(), 0);
        let is_late = system.clock().elapsed >= self.deadline;
        self.unless_calls_remain(stop.or(is_late.then_some(Stop::CycleLimit))?)
    }

    /// The address of the last instruction.
    pub fn last_pc(&self) -> u32 {
        self.state.recent().next_back().unwrap_or(0)
    }

    /// Runs one instruction of a watched run, and returns the bytes that it put on the bus.
    pub fn advance_logged(&mut self) -> (Vec<Access>, Option<Stop>) {
        if let Some(observers) = &mut self.observers {
            observers.log = Some(Vec::new());
        }
        let stop = self.advance();
        let log = self.observers.as_mut().and_then(|all| all.log.take());
        (log.unwrap_or_default(), stop)
    }

    /// Runs one instruction of a watched run, and reports all about it.
    pub fn step(&mut self) -> Step {
        let before = self.machine.system.clock();
        // Decoded first, since it may overwrite itself; an interrupt makes it the wrong one.
        let next = self.machine.registers().value(Register::Pc);
        let expected = self.machine.instruction_at(next);
        let (accesses, stop) = self.advance_logged();
        let after = self.machine.system.clock();
        let pc = self.last_pc();
        Step {
            instruction: match pc == next {
                true => expected,
                false => self.machine.instruction_at(pc),
            },
            cycles: after.own - before.own,
            elapsed_cycles: after.elapsed - before.elapsed,
            registers: self.machine.system.registers(),
            accesses,
            stop,
        }
    }

    pub fn finish(mut self, stop: Stop) -> Outcome {
        let end = self.machine.system.clock();
        let culprit = match &stop {
            Stop::Violation(violation) => violation.pc,
            _ => self.last_pc(),
        };
        let recorder = self.observers.as_mut().and_then(|all| all.profile.take());
        let guards = self.observers.as_ref().map(|all| &all.guards);
        let mut unset_reads: Vec<_> = guards
            .iter()
            .flat_map(|g| g.unset_reads.values().copied())
            .collect();
        unset_reads.sort_by_key(|read| read.order);
        let mut readers = BTreeSet::new();
        let unused = unset_reads
            .iter()
            .filter(|read| !read.is_declared && readers.insert(read.pc));
        let decode = |pc| self.machine.instruction_at(pc);
        Outcome {
            unused_reads: unused.map(|read| read.violation()).collect(),
            unset_reads,
            stop,
            cycles: end.own - self.start.own,
            elapsed_cycles: end.elapsed - self.start.elapsed,
            registers: self.machine.system.registers(),
            instruction: decode(culprit),
            recent: self.state.recent().map(decode).collect(),
            profile: recorder.map(Recorder::finish),
            until: self.options.until,
        }
    }
}

impl Drop for ActiveRun<'_> {
    fn drop(&mut self) {
        if let Some(observers) = self.observers.take() {
            self.machine.shadow = observers.guards.into_shadow();
        }
    }
}
