//! One timer of a 6526. Each command passes through a latch or two before it acts, a cycle for each.
//! Wolfgang Lorenz worked these delays out, for his test suite.

const START: u8 = 0x01;
const SHOWS_ON_PORT: u8 = 0x02;
const TOGGLES: u8 = 0x04;
const ONE_SHOT: u8 = 0x08;
const FORCE_LOAD: u8 = 0x10;

/// What a timer counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Input {
    Cycles,
    /// The CNT pin, on which nothing happens.
    Pin,
    TimerA,
}

/// The commands on their way. Each array's last element is the one that acts.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Latches {
    count: [bool; 2],
    load: [bool; 3],
    one_shot: [bool; 2],
    /// Timer A has just underflowed, and this one counts that.
    step: bool,
    underflow: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Timer {
    pub counter: u16,
    latch: u16,
    pub control: u8,
    pub input: Input,
    latches: Latches,
    toggle: bool,
    /// A start sets `toggle`, but as in VICE not one that follows the end of a one-shot run.
    was_told_to_start: bool,
}

impl Timer {
    pub fn new() -> Self {
        Self {
            counter: 0xffff,
            latch: 0xffff,
            control: 0,
            input: Input::Cycles,
            latches: Latches::default(),
            toggle: false,
            was_told_to_start: false,
        }
    }

    fn has(&self, bit: u8) -> bool {
        self.control & bit != 0
    }

    pub fn is_started(&self) -> bool {
        self.has(START)
    }

    fn next_latches(&self) -> Latches {
        let now = self.latches;
        Latches {
            count: [
                self.has(START) && self.input == Input::Cycles,
                now.count[0] || now.step && self.has(START),
            ],
            load: [false, now.load[0], now.load[1]],
            one_shot: [self.has(ONE_SHOT), now.one_shot[0]],
            step: false,
            underflow: false,
        }
    }

    /// Lets a cycle pass, and tells whether the timer underflows in it.
    pub fn tick(&mut self) -> bool {
        self.counter = self.counter.saturating_sub(self.latches.count[1].into());
        let mut next = self.next_latches();
        // It does not wrap: the count that would take it below 0 loads it instead.
        if self.counter == 0 && next.count[1] {
            (next.underflow, next.load[2]) = (true, true);
            self.toggle = !self.toggle;
            if next.one_shot.contains(&true) {
                self.control &= !START;
                next.count[0] = false;
            }
        }
        if next.load[2] {
            self.counter = self.latch;
            next.count[1] = false;
        }
        self.latches = next;
        next.underflow
    }

    /// The cycles for which it will at most count down.
    pub fn quiet_cycles(&self) -> u64 {
        match self.latches {
            latches if latches != self.next_latches() => 0,
            latches if latches.count[1] => self.counter.saturating_sub(1).into(),
            _ => u64::MAX,
        }
    }

    /// Lets no more than the [`quiet_cycles`](Self::quiet_cycles) pass.
    pub fn skip(&mut self, cycles: u64) {
        if self.latches.count[1] {
            self.counter -= cycles as u16;
        }
    }

    pub fn count_underflow_of_a(&mut self) {
        self.latches.step = self.input == Input::TimerA && self.has(START);
    }

    /// The level that it puts on its line of port B, if it does.
    pub fn output(&self) -> Option<bool> {
        let level = if self.has(TOGGLES) {
            self.toggle
        } else {
            self.latches.underflow
        };
        self.has(SHOWS_ON_PORT).then_some(level)
    }

    pub fn write_latch(&mut self, is_high: bool, value: u8) {
        let mut bytes = self.latch.to_le_bytes();
        bytes[usize::from(is_high)] = value;
        self.latch = u16::from_le_bytes(bytes);
        if self.latches.load[2] || is_high && !self.has(START) {
            self.counter = self.latch;
        }
    }

    pub fn write_control(&mut self, value: u8, input: Input) {
        self.toggle |= value & START != 0 && !self.was_told_to_start;
        self.was_told_to_start = value & START != 0;
        self.latches.load[0] = value & FORCE_LOAD != 0;
        (self.control, self.input) = (value & !FORCE_LOAD, input);
    }
}
