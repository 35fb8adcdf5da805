//! The VIC-II as the processor feels it: raster counter, raster interrupt, badlines and sprites.
//!
//! Nothing ticks. Each answer is worked out from the time, in cycles since the start of a frame
//! long ago.

mod sprites;

use std::ops::Range;

use super::NEVER;
use sprites::Sprites;

const CONTROL: usize = 0x11;
const RASTER: usize = 0x12;
const INTERRUPT_FLAGS: usize = 0x19;
const INTERRUPT_MASK: usize = 0x1a;
const DISPLAY_ENABLE: u8 = 0x10;

/// The lines that can be badlines.
const DISPLAY_LINES: Range<u64> = 0x30..0xf8;
/// When the VIC wants the bus on a badline: cycles 12 to 54, counted from 1.
const BUS_WANTED: Range<u64> = 11..54;

#[derive(Clone, Copy, PartialEq)]
struct Beam {
    line_cycles: u64,
    lines: u64,
}

#[derive(Clone, PartialEq)]
pub(super) struct Vic {
    beam: Beam,
    sprites: Sprites,
    registers: [u8; 0x40],
    /// A frame whose line $30 has begun, and whether the display was on during that line.
    latched: (u64, bool),
    /// When the raster interrupt's flag was set, or will be.
    raster_flag_at: u64,
    /// When that interrupt was enabled.
    enabled_at: u64,
}

impl Vic {
    pub fn new(line_cycles: u64, lines: u64) -> Self {
        let mut registers = [0; 0x40];
        // As the KERNAL leaves them, with a raster compare line that has already matched.
        registers[CONTROL..][..2].copy_from_slice(&[0x9b, 0x37]);
        registers[0x16..=0x18].copy_from_slice(&[0x08, 0, 0x14]); // 40 columns, and the screen at $0400
        registers[0x20..=0x21].copy_from_slice(&[14, 6]); // the colours of border and background
        let raster_flag_at = if lines > 0x137 { 0 } else { NEVER };
        Self {
            beam: Beam { line_cycles, lines },
            sprites: Sprites::default(),
            registers,
            latched: (NEVER, false),
            raster_flag_at,
            enabled_at: 0,
        }
    }

    fn frame_and_line(&self, now: u64) -> (u64, u64) {
        let line = now / self.beam.line_cycles;
        (line / self.beam.lines, line % self.beam.lines)
    }

    fn start_of(&self, frame: u64, line: u64) -> u64 {
        (frame * self.beam.lines + line) * self.beam.line_cycles
    }

    fn display_on(&self, frame: u64) -> bool {
        if self.latched.0 == frame {
            self.latched.1
        } else {
            self.registers[CONTROL] & DISPLAY_ENABLE != 0
        }
    }

    /// The first cycle from `now` on in which the processor may read, and a time before which it
    /// will not have to wait again.
    pub fn free_cycles(&mut self, mut now: u64) -> Range<u64> {
        loop {
            self.sprites.catch_up(&self.registers, self.beam, now);
            let badline = self.next_badline(now);
            now = match self.sprites.requests(self.beam).trailing_ones() {
                0 if badline.contains(&now) => badline.end,
                0 => {
                    let request = self.sprites.next_request(&self.registers, self.beam);
                    return now..badline.start.min(request);
                }
                cycles => now + u64::from(cycles),
            };
        }
    }

    /// The cycles of the first badline that has not finished by `now`.
    fn next_badline(&self, now: u64) -> Range<u64> {
        let (frame, line) = self.frame_and_line(now);
        let first = DISPLAY_LINES.start + u64::from(self.registers[CONTROL] & 7);
        let from = first + line.saturating_sub(first) / 8 * 8;
        let this_frame = (from..DISPLAY_LINES.end)
            .step_by(8)
            .map(|line| (frame, line));
        this_frame
            .chain([(frame + 1, first)])
            .filter(|&(frame, _)| self.display_on(frame))
            .map(|(frame, line)| self.start_of(frame, line))
            .map(|start| start + BUS_WANTED.start..start + BUS_WANTED.end)
            .find(|stall| stall.end > now)
            .unwrap_or(NEVER..NEVER)
    }

    /// When the interrupt line goes, or went, low.
    pub fn interrupt_at(&self) -> u64 {
        if self.registers[INTERRUPT_MASK] & 1 != 0 {
            self.raster_flag_at.max(self.enabled_at)
        } else {
            NEVER
        }
    }

    fn compare_line(&self) -> u64 {
        u64::from(self.registers[CONTROL] >> 7) << 8 | u64::from(self.registers[RASTER])
    }

    fn next_match(&self, now: u64) -> u64 {
        let (frame, compare) = (self.frame_and_line(now).0, self.compare_line());
        let starts =
            [frame, frame + 1].map(|frame| self.start_of(frame, compare) + u64::from(compare == 0));
        let next = starts.into_iter().find(|&start| start > now);
        next.filter(|_| compare < self.beam.lines).unwrap_or(NEVER)
    }

    /// The counter returns to 0 a cycle late.
    fn raster_counter(&self, now: u64) -> u64 {
        match self.frame_and_line(now).1 {
            0 if now.is_multiple_of(self.beam.line_cycles) => self.beam.lines - 1,
            line => line,
        }
    }

    pub fn read(&self, register: usize, now: u64) -> u8 {
        let line = self.raster_counter(now);
        let value = self.registers[register];
        match register {
            CONTROL => value & 0x7f | (line >> 1) as u8 & 0x80,
            RASTER => line as u8,
            INTERRUPT_FLAGS => {
                0x70 | u8::from(self.raster_flag_at <= now)
                    | u8::from(self.interrupt_at() <= now) << 7
            }
            0x16 => value | 0xc0,
            0x18 => value | 0x01,
            0x1e | 0x1f => 0,
            INTERRUPT_MASK | 0x20..=0x2e => value | 0xf0,
            0x2f.. => 0xff,
            _ => value,
        }
    }

    pub fn write(&mut self, register: usize, value: u8, now: u64) {
        let (frame, line) = self.frame_and_line(now);
        if register == CONTROL && line >= DISPLAY_LINES.start {
            let just_in_time = line == DISPLAY_LINES.start && value & DISPLAY_ENABLE != 0;
            self.latched = (frame, self.display_on(frame) || just_in_time);
        }
        self.sprites.catch_up(&self.registers, self.beam, now);
        if register == sprites::EXPAND {
            self.sprites.write_expansion(value, self.beam);
        }
        if register == INTERRUPT_MASK && self.registers[INTERRUPT_MASK] & 1 == 0 {
            self.enabled_at = now;
        }
        let old_compare = self.compare_line();
        self.registers[register] = value;
        if register == INTERRUPT_FLAGS && value & 1 != 0 {
            self.raster_flag_at = self.next_match(now);
        } else if self.compare_line() != old_compare && self.raster_flag_at > now {
            // Only a match that begins sets the flag, and not one that the write carries on.
            let matches = self.compare_line() == self.raster_counter(now + 1);
            self.raster_flag_at = match matches && old_compare != self.raster_counter(now) {
                true => now + 1,
                false => self.next_match(now + 1),
            };
        }
    }
}
