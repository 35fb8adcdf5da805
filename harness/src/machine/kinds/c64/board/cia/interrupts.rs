//! The interrupt control register of the old 6526, whose line follows its flags by a cycle.

use super::NEVER;

pub(super) const TIMER_A: u8 = 0x01;
pub(super) const TIMER_B: u8 = 0x02;
const REQUEST: u8 = 0x80;

/// Times are those of cycles. What is due in a cycle happens before the processor's access.
#[derive(Clone, PartialEq)]
pub(super) struct Interrupts {
    flags: u8,
    pub mask: u8,
    /// When bit 7 will be set, and when the line will fall.
    request_at: u64,
    fall_at: u64,
    last_read: Option<u64>,
    /// Timer B underflowed in the cycle after a read, so that the next read will miss its flag.
    hides_timer_b: bool,
    /// When the line fell, if it is low.
    pub low_since: u64,
    /// When the line fell, unless the processor has served that edge.
    pub edge_at: u64,
    served_until: u64,
}

impl Interrupts {
    pub fn new() -> Self {
        Self {
            flags: 0,
            mask: 0,
            request_at: NEVER,
            fall_at: NEVER,
            last_read: None,
            hides_timer_b: false,
            low_since: NEVER,
            edge_at: NEVER,
            served_until: 0,
        }
    }

    fn was_read(&self, cycles_ago: u64, now: u64) -> bool {
        self.last_read.is_some_and(|read| read + cycles_ago == now)
    }

    /// Whether nothing is on its way, so that only an underflow can change anything.
    pub fn is_quiet(&self, now: u64) -> bool {
        self.request_at == NEVER && self.last_read.is_none_or(|read| read + 2 <= now)
    }

    pub fn tick(&mut self, underflows: u8, now: u64) {
        if self.was_read(2, now) {
            self.flags &= !REQUEST;
        }
        if self.request_at == now {
            self.flags |= REQUEST;
            if std::mem::replace(&mut self.fall_at, NEVER) == now && self.low_since == NEVER {
                self.low_since = now;
                if now > self.served_until {
                    self.edge_at = self.edge_at.min(now);
                }
            }
            self.request_at = NEVER;
        }
        self.flags |= underflows;
        if underflows & TIMER_B != 0 {
            self.hides_timer_b = self.was_read(1, now);
        }
        if underflows & self.mask != 0 {
            self.request(now + 1);
        }
    }

    fn request(&mut self, time: u64) {
        self.request_at = self.request_at.min(time);
        self.fall_at = self.request_at;
    }

    /// When the line fell or, after an underflow just now, will fall.
    pub fn fall(&self, now: u64) -> Option<u64> {
        Some(self.low_since.min(self.fall_at)).filter(|&time| time <= now + 1)
    }

    /// An edge that comes as the processor begins to serve one is lost with it.
    pub fn serve_edge(&mut self, now: u64) {
        (self.edge_at, self.served_until) = (NEVER, now + 1);
    }

    pub fn read(&mut self, now: u64, has_waited: bool) -> u8 {
        if std::mem::take(&mut self.hides_timer_b) {
            self.flags &= !TIMER_B;
        }
        // A read between the flag and the line loses the interrupt. As in VICE, one that has
        // waited for the VIC does not.
        if self.fall_at == now + 1 {
            self.fall_at = NEVER;
            if has_waited && self.low_since == NEVER {
                self.flags |= REQUEST;
                self.edge_at = self.edge_at.min(now + 1);
            }
        }
        (self.last_read, self.low_since) = (Some(now), NEVER);
        let value = self.flags;
        self.flags &= REQUEST;
        value
    }

    pub fn write_mask(&mut self, value: u8, now: u64) {
        if value & 0x80 != 0 {
            self.mask |= value & 0x1f;
        } else {
            self.mask &= !value;
        }
        if self.flags & self.mask != 0 {
            if self.low_since == NEVER {
                self.request(now + 2);
            }
        } else if self.was_read(2, now) {
            (self.request_at, self.fall_at) = (NEVER, NEVER);
        }
    }
}
