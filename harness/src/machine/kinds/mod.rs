//! The list of machines. Each has a folder with its description, its board and its loaders.

mod amiga;
mod c64;
mod description;
mod error;
mod plain;
mod st;

use std::fmt;
use std::str::FromStr;

use crate::image::FileKind;
use crate::{AddressRange, Cpu};
pub use c64::{Extracted, NotExtracted};
use description::Description;
pub use error::MachineError;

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

    pub(crate) const fn description(self) -> &'static Description {
        match self {
            Self::Mos6502 => &plain::MOS6502,
            Self::C64 => &c64::PAL,
            Self::C64Ntsc => &c64::NTSC,
            Self::M68000 => &plain::M68000,
            Self::St => &st::ST,
            Self::Amiga => &amiga::A500,
        }
    }

    /// The machine that runs such a file, unless the user names another.
    pub fn for_file(file: FileKind) -> Option<Self> {
        let is_owner = |kind: &Self| kind.description().own_files.contains(&file);
        Self::ALL.iter().copied().find(is_owner)
    }

    /// The first real computer that has this processor, or else the plain machine.
    pub fn for_cpu(cpu: Cpu) -> Self {
        let with_it = Self::ALL.iter().filter(|kind| kind.cpu() == cpu);
        let best = with_it.min_by_key(|kind| kind.description().is_generic);
        *best.expect("every processor has a machine")
    }

    /// The name on the command line and in specs.
    pub const fn name(self) -> &'static str {
        self.description().name
    }

    /// Its processor.
    pub const fn cpu(self) -> Cpu {
        self.description().cpu
    }

    /// Cycles a second. The plain machines run at 1 and 8 MHz.
    pub const fn clock_hz(self) -> u32 {
        self.description().clock_hz
    }

    /// How long the real machine takes for `elapsed_cycles`.
    pub fn seconds(self, elapsed_cycles: u64) -> f64 {
        elapsed_cycles as f64 / f64::from(self.clock_hz())
    }

    /// The RAM that holds no vector, system variable or stack. On the C64, part of it lies under
    /// ROM and I/O. On the Amiga it is the chip RAM.
    pub fn free_ram(self) -> AddressRange {
        self.description().free_ram
    }

    /// If ROM or I/O can hide RAM: the address of the bank switch, and the value with which none does.
    pub fn ram_switch(self) -> Option<(u32, u8)> {
        self.description().ram_switch
    }

    /// Whether it can start such a file.
    pub fn loads(self, file: FileKind) -> bool {
        let own = self.description();
        own.own_files.contains(&file) || own.other_files.contains(&file)
    }

    /// The first address past all RAM, which may have gaps.
    pub(crate) fn ram_size(self) -> u32 {
        self.description()
            .ram
            .last()
            .map_or(0, |ram| ram.last() + 1)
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
            .ok_or_else(|| error::unknown("machine", name, all.map(Self::name)))
    }
}
