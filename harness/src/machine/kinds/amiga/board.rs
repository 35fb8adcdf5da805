//! The Amiga 500's bus: two kinds of RAM, and the few registers that programs wait for.

use std::ops::Range;

use crate::system::m68000::{Board, Region};
use crate::system::memory::Ram;

/// Where a trapdoor expansion lies, and how large one can be.
const SLOW_RAM: Range<u32> = 0xc0_0000..0xd8_0000;
/// Where an expansion at the side lies.
const FAST_RAM: Range<u32> = 0x20_0000..0xa0_0000;
const CIAS: Range<u32> = 0xbf_d000..0xbf_f000;
const CUSTOM_CHIPS: Range<u32> = 0xdf_f000..0xdf_f200;

const CYCLES_A_LINE: u64 = 454;
const LINES: u64 = 313;

/// How much RAM an Amiga has, and where.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct AmigaRam {
    pub chip: Range<u32>,
    /// Exec calls it fast, even where it shares the chips' bus. It may be empty.
    pub other: Range<u32>,
}

impl AmigaRam {
    pub const A500: Self = Self {
        chip: 0..0x8_0000,
        other: SLOW_RAM.start..SLOW_RAM.start + 0x8_0000,
    };
    /// Sizes are multiples of this.
    const UNIT: u32 = 0x1_0000;

    /// `None` if no Amiga with a 68000 has these sizes.
    pub fn new(chip_bytes: u32, other_bytes: u32) -> Option<Self> {
        let start = [SLOW_RAM, FAST_RAM]
            .iter()
            .find(|place| other_bytes <= place.end - place.start)?
            .start;
        let is_whole = (chip_bytes | other_bytes).is_multiple_of(Self::UNIT);
        (is_whole && (0x4_0000..=FAST_RAM.start).contains(&chip_bytes)).then_some(Self {
            chip: 0..chip_bytes,
            other: start..start + other_bytes,
        })
    }
}

/// No access waits: the bus is as with DMA off.
#[derive(Clone)]
pub(super) struct Amiga {
    pub ram: AmigaRam,
    /// The time at which this instruction began.
    now: u64,
}

impl Amiga {
    pub const A500: Self = Self {
        ram: AmigaRam::A500,
        now: 0,
    };
}

impl Board for Amiga {
    #[inline(always)]
    fn is_open(&self, address: u32) -> bool {
        address < self.ram.chip.end || self.ram.other.contains(&address)
    }

    fn region(&self, address: u32) -> Region {
        match CIAS.contains(&address) || CUSTOM_CHIPS.contains(&address) {
            true => Region::Io,
            false => Region::Nothing,
        }
    }

    /// Writes do nothing.
    fn io(&mut self, _: &mut Ram, address: u32, _: Option<u8>) -> u8 {
        let line = self.now / CYCLES_A_LINE % LINES;
        match address {
            0xbf_e001 => 0xbc, // CIAAPRA: the left mouse button is always pressed
            0xdf_f004 => 0x80, // VPOSR: a long frame
            0xdf_f005 => (line >> 8) as u8,
            0xdf_f006 => line as u8, // VHPOSR
            0xdf_f007 => (self.now % CYCLES_A_LINE / 2) as u8,
            0xdf_f016 => 0x55, // POTGOR: the right button never is
            0xdf_f01f => 0x60, // INTREQR: a frame has begun, and the blitter has finished
            _ => 0,
        }
    }

    #[inline(always)]
    fn start_instruction(&mut self, own_cycles: u64) {
        self.now = own_cycles;
    }
}
