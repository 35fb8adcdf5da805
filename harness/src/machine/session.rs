//! A run in progress, and what every kind of machine must provide for one.

use super::{Machine, Outcome, Plan, Step, Stop};
use crate::cpu::{Instruction, Registers};
use crate::guard::Watch;

/// A processor with its memory and devices. Behind this trait, each is compiled once.
pub(crate) trait System: std::any::Any + Send + Sync {
    fn registers(&self) -> Registers;
    fn set_registers(&mut self, registers: &Registers);
    /// Reads RAM, whatever hides it.
    fn read(&self, address: u32, out: &mut [u8]);
    fn write(&mut self, address: u32, bytes: &[u8]);
    /// The bytes that the processor would fetch from `address`.
    fn code_at(&self, address: u32) -> [u8; Instruction::MAX_BYTES];
    /// The lowest address that the stack occupies.
    fn stack_top(&self) -> u32;
    fn clock(&self) -> Clock;
    /// Runs at least one instruction, and on until something stops it or `deadline` has elapsed.
    fn advance(&mut self, state: &mut RunState<'_>, deadline: u64) -> Option<Stop>;
    fn duplicate(&self) -> Box<dyn System>;

    /// Whether `other` is sure to do the same from here on. It is safe to say no.
    fn has_same_future(&self, _other: &dyn System) -> bool {
        false
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Clock {
    pub own: u64,
    pub elapsed: u64,
}

/// The caller that a program returns to.
#[derive(Clone, Copy)]
pub(crate) struct Caller {
    /// Where the return goes.
    pub pc: u32,
    /// The address of the return address.
    pub stack_top: u32,
    /// Whether the program is a subroutine, which must leave stack and registers in order.
    pub is_call: bool,
}

/// No instruction stands here, so comparing with it needs no `Option`.
const NOWHERE: u32 = u32::MAX;
const HISTORY: usize = 8;

/// What the run loops read and update.
pub(crate) struct RunState<'a> {
    pub until: u32,
    until_written: bool,
    pub return_to: u32,
    pub caller: Option<Caller>,
    /// Whether BRK executes instead of ending the run.
    pub takes_break: bool,
    pub watch: Option<Watch<'a>>,
    history: [u32; HISTORY],
    pub executed: usize,
}

impl RunState<'_> {
    /// Notes the instruction about to run. `executed` is the loop's copy of `self.executed`: in
    /// a register, it spares the host a store whose address must first be loaded.
    #[inline(always)]
    pub fn remember(&mut self, pc: u32, executed: &mut usize) {
        self.history[*executed % HISTORY] = pc;
        *executed = executed.wrapping_add(1);
        self.executed = *executed;
    }

    /// Takes back the last `remember`, unless it was the only one.
    pub fn forget(&mut self) {
        if self.executed > 1 {
            self.executed -= 1;
            self.history[self.executed % HISTORY] = NOWHERE;
        }
    }

    fn recent(&self) -> impl DoubleEndedIterator<Item = u32> {
        let indices = self.executed.saturating_sub(HISTORY)..self.executed;
        indices
            .map(|index| self.history[index % HISTORY])
            .filter(|&pc| pc != NOWHERE)
    }

    /// The stop, if arriving at `pc`, which the program has `written` or not, is the goal.
    pub fn reached(&self, pc: u32, written: bool) -> Option<Stop> {
        (pc == self.until && (written || !self.until_written)).then_some(Stop::Reached(pc))
    }
}

/// A machine while it runs.
pub(crate) struct Session<'a> {
    pub machine: &'a mut Machine,
    state: RunState<'a>,
    until: Option<u32>,
    start: Clock,
    deadline: u64,
}

impl<'a> Session<'a> {
    pub fn new(machine: &'a mut Machine, plan: Plan<'a>) -> Self {
        let watched =
            !plan.unwatched || plan.contract.is_some() || plan.profile || plan.until_written;
        let caller = machine.caller;
        let watch = watched.then(|| {
            let shadow = std::mem::take(&mut machine.shadow);
            Watch::new(
                machine.kind.cpu(),
                shadow,
                &plan,
                caller,
                machine.system.stack_top(),
            )
        });
        let state = RunState {
            until: plan.until.unwrap_or(NOWHERE),
            until_written: plan.until_written,
            return_to: caller.map_or(NOWHERE, |caller| caller.pc),
            caller,
            takes_break: false,
            watch,
            history: [NOWHERE; HISTORY],
            executed: 0,
        };
        let start = machine.system.clock();
        let deadline = start.elapsed.saturating_add(plan.limit);
        Self {
            machine,
            state,
            until: plan.until,
            start,
            deadline,
        }
    }

    pub fn take_breaks(&mut self) {
        self.state.takes_break = true;
    }

    pub fn run_to_end(&mut self) -> Stop {
        self.machine
            .system
            .advance(&mut self.state, self.deadline)
            .unwrap_or(Stop::CycleLimit)
    }

    /// Runs one instruction.
    pub fn advance(&mut self) -> Option<Stop> {
        let system = &mut self.machine.system;
        let stop = system.advance(&mut self.state, 0);
        stop.or((system.clock().elapsed >= self.deadline).then_some(Stop::CycleLimit))
    }

    pub fn own_cycles(&self) -> u64 {
        self.machine.system.clock().own
    }

    /// The address of the last instruction.
    pub fn last_pc(&self) -> u32 {
        self.state.recent().next_back().unwrap_or(0)
    }

    /// Runs one instruction of a watched session, and returns the bytes that it put on the bus.
    pub fn advance_logged(&mut self) -> (Vec<super::Access>, Option<Stop>) {
        self.state.watch.iter_mut().for_each(Watch::start_log);
        let stop = self.advance();
        (
            self.state
                .watch
                .as_mut()
                .map(Watch::take_log)
                .unwrap_or_default(),
            stop,
        )
    }

    /// Runs one instruction of a watched session, and reports all about it.
    pub fn step(&mut self) -> Step {
        let before = self.machine.system.clock();
        // Decoded first, since it may overwrite itself; an interrupt makes it the wrong one.
        let expected = self.machine.instruction_at(
            self.machine
                .system
                .registers()
                .value(crate::cpu::Register::Pc),
        );
        let (accesses, stop) = self.advance_logged();
        let after = self.machine.system.clock();
        let pc = self.last_pc();
        Step {
            instruction: if pc == expected.address {
                expected
            } else {
                self.machine.instruction_at(pc)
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
        Outcome {
            stop,
            cycles: end.own - self.start.own,
            elapsed_cycles: end.elapsed - self.start.elapsed,
            registers: self.machine.system.registers(),
            instruction: self.machine.instruction_at(culprit),
            recent: self
                .state
                .recent()
                .map(|pc| self.machine.instruction_at(pc))
                .collect(),
            profile: self.state.watch.as_mut().and_then(Watch::take_profile),
            until: self.until,
        }
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        if let Some(watch) = self.state.watch.take() {
            self.machine.shadow = watch.into_shadow();
        }
    }
}
