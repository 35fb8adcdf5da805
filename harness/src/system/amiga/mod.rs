//! What the Amiga 500 adds to a 68000: two kinds of RAM, a few registers that programs wait for,
//! and a stand-in for Kickstart 1.3.

mod exec;
mod libraries;

use std::ops::Range;

pub(crate) use exec::{CHIP, FAST};
pub(crate) use libraries::Kickstart;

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
pub(crate) struct AmigaRam {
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

    /// Whether all `len` bytes from `address` are RAM.
    pub fn holds(&self, address: u32, len: usize) -> bool {
        let holds = |ram: &Range<u32>| {
            address >= ram.start && len as u64 + u64::from(address) <= ram.end.into()
        };
        holds(&self.chip) || holds(&self.other)
    }

    /// The first address past all RAM.
    pub fn end(&self) -> u32 {
        if self.other.is_empty() {
            self.chip.end
        } else {
            self.other.end
        }
    }
}

/// What a read of `address` gives at this time, if it is a hardware register. Writes do nothing.
pub(super) fn register(address: u32, elapsed_cycles: u64) -> Option<u8> {
    let line = elapsed_cycles / CYCLES_A_LINE % LINES;
    Some(match address {
        0xbf_e001 => 0xbc, // CIAAPRA: the left mouse button is always pressed
        0xdf_f004 => 0x80, // VPOSR: a long frame
        0xdf_f005 => (line >> 8) as u8,
        0xdf_f006 => line as u8, // VHPOSR
        0xdf_f007 => (elapsed_cycles % CYCLES_A_LINE / 2) as u8,
        0xdf_f016 => 0x55, // POTGOR: the right button never is
        0xdf_f01f => 0x60, // INTREQR: a frame has begun, and the blitter has finished
        _ if CIAS.contains(&address) || CUSTOM_CHIPS.contains(&address) => 0,
        _ => return None,
    })
}
