//! When the VIC fetches sprites. Christian Bauer's article on the chip has the rules.

use super::Beam;
use super::NEVER;

pub(super) const ENABLE: usize = 0x15;
pub(super) const EXPAND: usize = 0x17;

/// In this cycle of a line, counted from 0, each sprite moves on to its next row.
const NEXT_ROW: u64 = 15;
/// In this one a doubled sprite decides whether it will.
const FLIP: u64 = 55;
/// A sprite has the bus for two cycles, and asks for it three before.
const REQUEST: u64 = 0b11111;
const ROW_BYTES: u8 = 3;
const LAST_BYTE: u8 = 63;

/// A bit for each sprite, but for `rows`.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Sprites {
    fetched: u8,
    /// Those that go on to their next row. A doubled one does so on every other line.
    advancing: u8,
    /// The offset of each one's row.
    rows: [u8; 8],
    /// The same for the row after it.
    next_rows: [u8; 8],
    /// The last cycle that has been worked out.
    time: u64,
}

fn each(bits: u8) -> impl Iterator<Item = usize> {
    (0..8).filter(move |sprite| bits >> sprite & 1 != 0)
}

/// The cycle of a line in which sprite 0 asks for the bus. Each later one asks two cycles later.
/// The VIC looks for sprites that begin in this cycle and the next.
fn first_request(beam: Beam) -> u64 {
    if beam.line_cycles == 63 { 54 } else { 55 }
}

impl Sprites {
    fn is_idle(&self, registers: &[u8]) -> bool {
        self.fetched | registers[ENABLE] == 0
    }

    /// `registers` have not changed since the last call.
    pub fn catch_up(&mut self, registers: &[u8], beam: Beam, now: u64) {
        let first = first_request(beam);
        while self.time < now && !self.is_idle(registers) {
            let (line, cycle) = (self.time / beam.line_cycles, self.time % beam.line_cycles);
            let later = [NEXT_ROW, first, first + 1]
                .into_iter()
                .find(|&it| it > cycle);
            let cycle = later.unwrap_or(beam.line_cycles + NEXT_ROW);
            self.time = line * beam.line_cycles + cycle;
            if self.time > now {
                break;
            }
            if cycle % beam.line_cycles == NEXT_ROW {
                self.advance();
            } else {
                self.begin(registers, (line % beam.lines) as u8);
            }
            if cycle == FLIP {
                self.advancing ^= self.fetched & registers[EXPAND];
            }
        }
        self.time = now;
    }

    fn begin(&mut self, registers: &[u8], line: u8) {
        for sprite in each(registers[ENABLE] & !self.fetched) {
            if registers[2 * sprite + 1] == line {
                self.fetched |= 1 << sprite;
                self.advancing |= 1 << sprite;
                (self.rows[sprite], self.next_rows[sprite]) = (0, ROW_BYTES);
            }
        }
    }

    fn advance(&mut self) {
        for sprite in each(self.fetched & self.advancing) {
            self.rows[sprite] = self.next_rows[sprite];
            self.next_rows[sprite] = (self.rows[sprite] + ROW_BYTES) & LAST_BYTE;
            if self.rows[sprite] == LAST_BYTE {
                self.fetched &= !(1 << sprite);
            }
        }
    }

    pub fn write_expansion(&mut self, value: u8, beam: Beam) {
        // Ending the doubling in the cycle before the next row mixes the two offsets. Such a
        // "crunched" sprite may miss its last byte, and go round again.
        if self.time % beam.line_cycles == NEXT_ROW - 1 {
            for sprite in each(!value & !self.advancing) {
                let (row, next) = (self.rows[sprite], self.next_rows[sprite]);
                self.next_rows[sprite] = 0x2a & (row & next) | 0x15 & (row | next);
            }
        }
        self.advancing |= !value;
    }

    /// A bit for each cycle, from the last that has been worked out to the end of this line's
    /// fetches, in which a sprite wants the bus.
    pub fn requests(&self, beam: Beam) -> u64 {
        let all = each(self.fetched).fold(0, |all, sprite| all | REQUEST << (2 * sprite));
        all >> self.cycles_since_first_request(beam).min(63)
    }

    fn cycles_since_first_request(&self, beam: Beam) -> u64 {
        (self.time + beam.line_cycles - first_request(beam)) % beam.line_cycles
    }

    /// A time before which no sprite will want the bus.
    pub fn next_request(&self, registers: &[u8], beam: Beam) -> u64 {
        match (self.requests(beam), self.cycles_since_first_request(beam)) {
            _ if self.is_idle(registers) => NEVER,
            // One may yet begin.
            (_, 0) => self.time + 1,
            (0, since) => self.time + beam.line_cycles - since,
            (requests, _) => self.time + u64::from(requests.trailing_zeros()),
        }
    }
}
