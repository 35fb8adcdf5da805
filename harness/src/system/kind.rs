//! The list of machines.

use std::fmt;
use std::str::FromStr;

use super::MachineError;
use super::amiga::AmigaRam;
use crate::{AddressRange, Cpu};

/// Which computer a [`Machine`](crate::machine::Machine) is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MachineKind {
    /// `6502`: the processor with 64 KiB of plain RAM.
    Mos6502,
    /// `c64`: a PAL Commodore 64.
    C64,
    /// `c64-ntsc`: an NTSC Commodore 64.
    C64Ntsc,
    /// `68000`: the processor with 16 MiB of plain RAM and no wait states.
    M68000,
    /// `st`: a PAL Atari ST with 4 MiB.
    St,
    /// `amiga`: a PAL Amiga 500 with 512 KiB of chip RAM, 512 KiB more, and Kickstart 1.3.
    Amiga,
}

impl MachineKind {
    /// Every kind.
    pub const ALL: &'static [Self] = &[
        Self::Mos6502,
        Self::C64,
        Self::C64Ntsc,
        Self::M68000,
        Self::St,
        Self::Amiga,
    ];

    /// The name on the command line and in specs.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Mos6502 => "6502",
            Self::C64 => "c64",
            Self::C64Ntsc => "c64-ntsc",
            Self::M68000 => "68000",
            Self::St => "st",
            Self::Amiga => "amiga",
        }
    }

    /// Its processor.
    pub const fn cpu(self) -> Cpu {
        match self {
            Self::Mos6502 | Self::C64 | Self::C64Ntsc => Cpu::Mos6502,
            Self::M68000 | Self::St | Self::Amiga => Cpu::M68000,
        }
    }

    /// Cycles a second. The plain machines run at 1 and 8 MHz.
    pub const fn clock_hz(self) -> u32 {
        match self {
            Self::Mos6502 => 1_000_000,
            Self::C64 => 985_248,
            Self::C64Ntsc => 1_022_727,
            Self::M68000 => 8_000_000,
            Self::St => 8_021_247,
            Self::Amiga => 7_093_790,
        }
    }

    /// How long the real machine takes for `elapsed_cycles`.
    pub fn seconds(self, elapsed_cycles: u64) -> f64 {
        elapsed_cycles as f64 / f64::from(self.clock_hz())
    }

    /// The RAM that holds no vector, system variable or stack. On the C64, part of it lies under
    /// ROM and I/O. On the Amiga it is the chip RAM.
    pub fn free_ram(self) -> AddressRange {
        let (first, last) = match self {
            Self::Mos6502 => (0x200, 0xffff),
            Self::C64 | Self::C64Ntsc => (0x400, 0xffff),
            Self::M68000 | Self::St => (0x1000, self.stack_top() - 0x1_0001),
            Self::Amiga => (0x1000, AmigaRam::A500.chip.end - 9),
        };
        AddressRange::new(first, last).expect("every machine has free RAM")
    }

    /// The first address past the RAM, which starts at address 0. The Amiga's has a gap.
    pub(crate) const fn ram_size(self) -> u32 {
        match self {
            Self::St => 0x40_0000,
            Self::Amiga => AmigaRam::A500.other.end,
            _ => self.cpu().last_address() + 1,
        }
    }

    /// Where a 68000's stack starts: below the last 32 KiB, which are the ST's screen.
    pub(crate) const fn stack_top(self) -> u32 {
        self.ram_size() - 0x8000
    }
}

impl fmt::Display for MachineKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for MachineKind {
    type Err = MachineError;

    fn from_str(name: &str) -> Result<Self, MachineError> {
        let all = Self::ALL.iter().copied();
        all.clone()
            .find(|kind| kind.name().eq_ignore_ascii_case(name))
            .ok_or_else(|| MachineError::unknown("machine", name, all.map(Self::name)))
    }
}
