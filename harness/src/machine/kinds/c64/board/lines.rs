//! The IRQ and NMI lines, and when the processor notices them.

use std::ops::Range;

use super::{C64, NEVER};
use crate::cpu::mos6502::{CLI, Flow, IRQ_VECTOR, NMI_VECTOR, SEI};

/// An instruction looks at the lines in its last cycle but one.
const LAG: u64 = 2;

#[derive(Clone, Default, PartialEq)]
pub(super) struct Lines {
    /// Times before which [`C64::poll_lines`] has nothing to do, with IRQs enabled and without.
    pub irq_due: u64,
    pub other_due: u64,
    /// The last cycles in which IRQ was low until an access released it. The instruction that
    /// did so may have noticed it before.
    released_irq: Range<u64>,
    /// The last cycles that the processor spent waiting for the VIC.
    pub last_wait: Range<u64>,
}

impl C64 {
    fn irq_low_since(&self) -> u64 {
        self.vic.interrupt_at().min(self.cias[0].low_since())
    }

    /// Makes an `access` to a chip, which may change the lines.
    pub(super) fn access_chip<T>(&mut self, access: impl FnOnce(&mut Self) -> T) -> T {
        self.cias[0].catch_up(self.clock);
        let low_since = self.irq_low_since();
        let result = access(self);
        if low_since <= self.clock && low_since != self.irq_low_since() {
            self.lines.released_irq = low_since..self.clock + 1;
        }
        self.schedule_polls();
        result
    }

    pub(super) fn schedule_polls(&mut self) {
        let [first, second] = &self.cias;
        let was_just_released = self.lines.released_irq.end + LAG > self.clock;
        self.lines.irq_due = match was_just_released {
            true => 0,
            false => self.irq_low_since().min(first.next_fall()),
        };
        self.lines.other_due =
            (second.edge_at().min(second.next_fall())).min(self.port.next_fade());
    }

    /// Whether an NMI came by `then`. If so, it counts as served.
    fn serves_nmi(&mut self, then: u64) -> bool {
        self.cias[1].catch_up(self.clock);
        let is_due = self.cias[1].edge_at() <= then;
        if is_due {
            self.cias[1].serve_edge();
        }
        is_due
    }

    /// An NMI that comes before an IRQ or BRK has read its vector takes that entry over.
    pub(super) fn vector_for(&mut self, wanted: u16) -> u16 {
        match wanted == IRQ_VECTOR && self.serves_nmi(self.clock - LAG) {
            true => NMI_VECTOR,
            false => wanted,
        }
    }

    /// The vector of the interrupt that follows an instruction. `masked` is the I flag before it.
    pub(super) fn poll_lines(&mut self, flow: Flow, opcode: u8, mut masked: bool) -> Option<u16> {
        let wait = self.lines.last_wait.clone();
        let waited_last = wait.end + 1 == self.clock;
        let then = match flow {
            // Such a branch looks at the lines only in its first cycle.
            Flow::ShortBranch if waited_last => wait.start - LAG,
            Flow::ShortBranch => self.clock - LAG - 1,
            _ => self.clock.saturating_sub(LAG),
        };
        // While CLI or SEI waits for the VIC, its change of the I flag takes effect.
        masked &= !(waited_last && opcode == CLI);
        let irq_then = match opcode {
            SEI if waited_last => wait.start - 1,
            _ => then,
        };
        self.cias[0].catch_up(self.clock);
        let released = &self.lines.released_irq;
        // As in VICE, a line that falls again at once must be noticed anew.
        let falls_again = self.cias[0].fall().is_some_and(|time| time >= released.end);
        let is_low =
            self.irq_low_since() <= irq_then || released.contains(&irq_then) && !falls_again;
        let vector = match self.serves_nmi(then) {
            true => Some(NMI_VECTOR),
            false => (is_low && !masked).then_some(IRQ_VECTOR),
        };
        if self.port.next_fade() != NEVER {
            self.show_port();
        }
        self.schedule_polls();
        vector
    }
}
