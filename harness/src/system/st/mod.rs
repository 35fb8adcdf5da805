//! What the Atari ST adds to a 68000, besides its bus waits: a memory map, and a stand-in for TOS.

mod gemdos;
mod tos;

pub(crate) use tos::Tos;

use super::MachineKind;

/// Where a program is loaded.
pub(crate) const BASEPAGE: u32 = 0x1000;
/// Below lie the vectors and system variables.
pub(super) const FIRST_USER_ADDRESS: u32 = 0x800;
/// The hardware registers. Here they only hold what was written to them.
const FIRST_IO_ADDRESS: u32 = 0xff_8000;

/// The key that is always pressed: its scan code and its character.
const SPACE_BAR: u32 = 0x0039_0020;
/// A bit each for A: and B:.
const DRIVES: u32 = 3;

/// Whether anything answers at `address` in supervisor mode.
pub(super) fn is_open_to_supervisor(address: u32) -> bool {
    !(MachineKind::St.ram_size()..FIRST_IO_ADDRESS).contains(&address)
}
