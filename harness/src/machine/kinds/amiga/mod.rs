//! The Amiga 500, with a stand-in for Kickstart 1.3.

mod board;
mod exec;
mod libraries;
mod loader;

use super::description::{Description, ascii_text, range};
use crate::Cpu;
use crate::cpu::Register;
use crate::image::FileKind;
use crate::system::m68000::System68000;
use board::{Amiga, AmigaRam};
use libraries::Kickstart;

pub(super) const A500: Description = Description {
    name: "amiga",
    cpu: Cpu::M68000,
    clock_hz: 7_093_790,
    is_generic: false,
    ram: &[range(0, 0x7_ffff), range(0xc0_0000, 0xc7_ffff)],
    // The processor reads ahead, so the last bytes are of no use.
    free_ram: range(0x1000, 0x7_fff7),
    hardware: &[range(0xa0_0000, 0xbf_ffff), range(0xd8_0000, 0xff_ffff)],
    system_ram: &[range(0, 0xfff), range(0xc0_0000, 0xc0_7fff)],
    ram_switch: None,
    own_files: &[FileKind::Hunk],
    other_files: &[FileKind::Elf],
    loads_sections_apart: true,
    // The stacks and the return address follow the size of the RAM, so `boot` sets them.
    start_registers: &[(Register::Status, 0x2700)],
    return_address: 0,
    console_text: ascii_text,
    build: |seed| {
        let kickstart = Kickstart::new(AmigaRam::A500);
        Box::new(System68000::new(Amiga::A500, kickstart, seed))
    },
    boot: |machine| machine.set_up_kickstart(AmigaRam::A500),
};
