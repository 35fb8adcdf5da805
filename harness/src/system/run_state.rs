//! Where a run is to end, and the instructions that it has just passed.

use crate::stop::Stop;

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
pub(crate) struct RunState {
    pub until: u32,
    until_written: bool,
    pub return_to: u32,
    pub caller: Option<Caller>,
    /// Whether BRK executes instead of ending the run.
    pub takes_break: bool,
    history: [u32; HISTORY],
    pub executed: usize,
}

impl RunState {
    pub fn new(until: Option<u32>, until_written: bool, caller: Option<Caller>) -> Self {
        Self {
            until: until.unwrap_or(NOWHERE),
            until_written,
            return_to: caller.map_or(NOWHERE, |caller| caller.pc),
            caller,
            takes_break: false,
            history: [NOWHERE; HISTORY],
            executed: 0,
        }
    }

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

    pub fn recent(&self) -> impl DoubleEndedIterator<Item = u32> {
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
