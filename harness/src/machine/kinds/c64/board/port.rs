//! The 6510's port at addresses 0 and 1.

use super::NEVER;

/// The lines that read high as inputs: the three for banking, and the tape's switch.
const PULLED_UP: u8 = 0x17;
/// The lines that nothing pulls. As inputs they keep the level that was last driven.
const FLOATING: u8 = 0xc8;
/// These two have no pin, and lose their charge.
const FADING: [u8; 2] = [0x40, 0x80];
/// It varies with the chip and its warmth. This is the shortest that VICE gives it.
const FADE_CYCLES: u64 = 350_000;

#[derive(Clone, PartialEq)]
pub(super) struct Port {
    /// The lines that are outputs.
    pub direction: u8,
    output: u8,
    driven: u8,
    fades_at: [u64; 2],
}

impl Port {
    pub fn new() -> Self {
        Self {
            direction: 0,
            output: 0,
            driven: 0,
            fades_at: [NEVER; 2],
        }
    }

    pub fn write(&mut self, address: u16, value: u8, now: u64) {
        match address {
            0 => self.direction = value,
            _ => self.output = value,
        }
        self.driven = self.driven & !self.direction | self.output & self.direction;
        for (line, fades_at) in FADING.into_iter().zip(&mut self.fades_at) {
            *fades_at = match self.driven & !self.direction & line {
                0 => NEVER,
                _ => (*fades_at).min(now + FADE_CYCLES),
            };
        }
    }

    pub fn next_fade(&self) -> u64 {
        self.fades_at[0].min(self.fades_at[1])
    }

    /// What address 1 reads as.
    pub fn lines(&mut self, now: u64) -> u8 {
        for (line, fades_at) in FADING.into_iter().zip(&mut self.fades_at) {
            if *fades_at <= now {
                (self.driven, *fades_at) = (self.driven & !line, NEVER);
            }
        }
        self.driven & (self.direction | FLOATING) | PULLED_UP & !self.direction
    }
}
