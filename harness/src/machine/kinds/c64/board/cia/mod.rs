//! A 6526, the CIA of the first C64: its two timers and their interrupt, to the cycle.
//!
//! It catches up with the time when it is accessed or asked. It goes cycle by cycle only around a
//! command or an underflow, and skips what lies between.

mod interrupts;
mod timer;

use super::NEVER;
use interrupts::{Interrupts, TIMER_A, TIMER_B};
use timer::{Input, Timer};

#[derive(Clone, PartialEq)]
pub(super) struct Cia {
    registers: [u8; 16],
    timers: [Timer; 2],
    interrupts: Interrupts,
    /// The last cycle that has been worked out.
    time: u64,
}

impl Cia {
    pub fn new() -> Self {
        Self {
            registers: [0; 16],
            timers: [Timer::new(); 2],
            interrupts: Interrupts::new(),
            time: 0,
        }
    }

    /// Makes the commands so far lie in the past, so that a started timer counts from the next cycle.
    pub fn settle(&mut self) {
        for timer in &mut self.timers {
            while timer.quiet_cycles() == 0 {
                timer.tick();
            }
        }
    }

    pub fn catch_up(&mut self, now: u64) {
        while self.time < now {
            let [a, b] = &mut self.timers;
            let quiet = a.quiet_cycles().min(b.quiet_cycles()).min(now - self.time);
            if quiet > 0 && self.interrupts.is_quiet(self.time) {
                a.skip(quiet);
                b.skip(quiet);
                self.time += quiet;
                continue;
            }
            self.time += 1;
            let (a_underflows, b_underflows) = (a.tick(), b.tick());
            if a_underflows {
                b.count_underflow_of_a();
            }
            let flags = u8::from(a_underflows) * TIMER_A + u8::from(b_underflows) * TIMER_B;
            self.interrupts.tick(flags, self.time);
        }
    }

    /// When the interrupt line fell, if it is low.
    pub fn low_since(&self) -> u64 {
        self.interrupts.low_since
    }

    /// When the line fell, or will in the next cycle.
    pub fn fall(&self) -> Option<u64> {
        self.interrupts.fall(self.time)
    }

    /// When the line fell, unless that edge has been served.
    pub fn edge_at(&self) -> u64 {
        self.interrupts.edge_at
    }

    pub fn serve_edge(&mut self) {
        self.interrupts.serve_edge(self.time);
    }

    /// A time before which the line will not fall anew.
    pub fn next_fall(&self) -> u64 {
        let ([a, b], mask) = (&self.timers, self.interrupts.mask);
        if self.low_since() != NEVER || mask == 0 && self.interrupts.is_quiet(self.time) {
            return NEVER;
        }
        let b_matters = mask & TIMER_B != 0;
        let a_matters = mask & TIMER_A != 0 || b_matters && b.input == Input::TimerA;
        let waits = [
            (!self.interrupts.is_quiet(self.time)).then_some(0),
            a_matters.then(|| a.quiet_cycles()),
            b_matters.then(|| b.quiet_cycles()),
        ];
        let wait = waits.into_iter().flatten().min().unwrap_or(NEVER);
        wait.saturating_add(self.time + 1)
    }

    /// Whether it may interrupt without another access.
    pub fn is_armed(&self) -> bool {
        let runs = |flag, timer: &Timer| self.interrupts.mask & flag != 0 && timer.is_started();
        self.low_since() != NEVER
            || runs(TIMER_A, &self.timers[0])
            || runs(TIMER_B, &self.timers[1])
    }

    pub fn read(&mut self, register: usize, now: u64, has_waited: bool) -> u8 {
        self.catch_up(now);
        // No key is pressed: an input line reads high.
        let port = |index: usize| self.registers[index] | !self.registers[index + 2];
        match register {
            0 => port(0),
            1 => (self.timers.iter().zip([0x40, 0x80])).fold(port(1), |lines, (timer, line)| {
                match timer.output() {
                    Some(true) => lines | line,
                    Some(false) => lines & !line,
                    None => lines,
                }
            }),
            4..=7 => self.timers[register / 2 - 2].counter.to_le_bytes()[register % 2],
            13 => self.interrupts.read(now, has_waited),
            14 | 15 => self.timers[register - 14].control,
            _ => self.registers[register],
        }
    }

    pub fn write(&mut self, register: usize, value: u8, now: u64) {
        self.catch_up(now);
        match register {
            4..=7 => self.timers[register / 2 - 2].write_latch(register % 2 == 1, value),
            13 => self.interrupts.write_mask(value, now),
            14 | 15 => {
                let input = match value {
                    // CNT is high, so timer B counts A whether or not it waits for that.
                    _ if register == 15 && value & 0x40 != 0 => Input::TimerA,
                    _ if value & 0x20 != 0 => Input::Pin,
                    _ => Input::Cycles,
                };
                self.timers[register - 14].write_control(value, input);
            }
            _ => self.registers[register] = value,
        }
    }
}
