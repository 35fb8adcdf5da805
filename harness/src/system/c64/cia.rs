//! A 6526's two timers and their interrupt. They catch up with the time when they are accessed.

use super::vic::NEVER;

const START: u8 = 0x01;
const ONE_SHOT: u8 = 0x08;
const FORCE_LOAD: u8 = 0x10;
/// The control bits that choose what timer B counts; timer A has only the lower.
const INPUT: u8 = 0x60;
const COUNTS_TIMER_A: u8 = 0x40;

#[derive(Clone, Copy, PartialEq)]
struct Timer {
    counter: u16,
    latch: u16,
    control: u8,
}

impl Timer {
    fn period(&self) -> u64 {
        u64::from(self.latch) + 1
    }

    /// The ticks to the next underflow.
    fn remaining(&self) -> u64 {
        u64::from(self.counter) + 1
    }

    /// Counts down, and returns the number of underflows.
    fn count(&mut self, ticks: u64) -> u64 {
        let Some(beyond) = ticks.checked_sub(self.remaining()) else {
            self.counter -= ticks as u16;
            return 0;
        };
        if self.control & ONE_SHOT != 0 {
            self.control &= !START;
            self.counter = self.latch;
            return 1;
        }
        self.counter = self.latch - (beyond % self.period()) as u16;
        1 + beyond / self.period()
    }
}

#[derive(Clone, PartialEq)]
pub(super) struct Cia {
    registers: [u8; 16],
    timers: [Timer; 2],
    flags: u8,
    mask: u8,
    /// The time that the counters and flags stand at.
    time: u64,
    interrupt_at: u64,
}

impl Cia {
    pub fn new() -> Self {
        let timer = Timer {
            counter: 0xffff,
            latch: 0xffff,
            control: 0,
        };
        Self {
            registers: [0; 16],
            timers: [timer; 2],
            flags: 0,
            mask: 0,
            time: 0,
            interrupt_at: NEVER,
        }
    }

    /// When the interrupt line goes, or went, low.
    pub fn interrupt_at(&self) -> u64 {
        self.interrupt_at
    }

    fn a_runs(&self) -> bool {
        self.timers[0].control & (START | 0x20) == START
    }

    /// What timer B counts, if it runs.
    fn b_input(&self) -> Option<u8> {
        let control = self.timers[1].control;
        (control & START != 0).then_some(control & INPUT)
    }

    fn catch_up(&mut self, now: u64) {
        let cycles = now - std::mem::replace(&mut self.time, now);
        let a_underflows = if self.a_runs() {
            self.timers[0].count(cycles)
        } else {
            0
        };
        let b_underflows = match self.b_input() {
            Some(0) => self.timers[1].count(cycles),
            Some(COUNTS_TIMER_A..) => self.timers[1].count(a_underflows),
            _ => 0,
        };
        self.flags |= u8::from(a_underflows > 0) | u8::from(b_underflows > 0) << 1;
    }

    fn schedule(&mut self) {
        // Once low, the line stays low until the flags are read.
        if self.interrupt_at <= self.time {
            return;
        }
        let [a, b] = self.timers;
        let a_at = self.a_runs().then(|| self.time + a.remaining());
        let b_at = match self.b_input() {
            Some(0) => Some(self.time + b.remaining()),
            Some(COUNTS_TIMER_A..) if a.control & ONE_SHOT == 0 || b.counter == 0 => {
                a_at.map(|a_at| a_at + u64::from(b.counter) * a.period())
            }
            _ => None,
        };
        let causes = [(self.flags, Some(self.time)), (1, a_at), (2, b_at)];
        let enabled = causes.into_iter().filter(|(bits, _)| bits & self.mask != 0);
        self.interrupt_at = enabled.filter_map(|(_, time)| time).min().unwrap_or(NEVER);
    }

    pub fn read(&mut self, register: usize, now: u64) -> u8 {
        self.catch_up(now);
        match register {
            // No key is pressed: an input line reads high.
            0 | 1 => self.registers[register] | !self.registers[register + 2],
            4..=7 => self.timers[register / 2 - 2].counter.to_le_bytes()[register % 2],
            13 => {
                let value =
                    std::mem::take(&mut self.flags) | u8::from(self.interrupt_at <= now) << 7;
                self.interrupt_at = NEVER;
                self.schedule();
                value
            }
            14 | 15 => self.timers[register - 14].control,
            _ => self.registers[register],
        }
    }

    pub fn write(&mut self, register: usize, value: u8, now: u64) {
        self.catch_up(now);
        match register {
            4..=7 => {
                let timer = &mut self.timers[register / 2 - 2];
                let mut latch = timer.latch.to_le_bytes();
                latch[register % 2] = value;
                timer.latch = u16::from_le_bytes(latch);
                if register % 2 == 1 && timer.control & START == 0 {
                    timer.counter = timer.latch;
                }
            }
            13 if value & 0x80 != 0 => self.mask |= value & 0x1f,
            13 => self.mask &= !value,
            14 | 15 => {
                let timer = &mut self.timers[register - 14];
                timer.control = value & !FORCE_LOAD;
                if value & FORCE_LOAD != 0 {
                    timer.counter = timer.latch;
                }
            }
            _ => self.registers[register] = value,
        }
        self.schedule();
    }
}
