//! The Atari ST, with a stand-in for TOS 1.04.

mod board;
mod gemdos;
mod loader;
mod tos;

use super::description::{Description, ascii_text, range};
use crate::Cpu;
use crate::cpu::Register;
use crate::image::FileKind;
use crate::system::m68000::System68000;
use board::{RAM_SIZE, St};
pub(super) use tos::Tos;

/// Where a program is loaded.
const BASEPAGE: u32 = 0x1000;
/// The screen has the end of the RAM.
const SCREEN_BYTES: u32 = 0x8000;
const SCREEN: u32 = RAM_SIZE - SCREEN_BYTES;

/// The key that is always pressed: its scan code and its character.
const SPACE_BAR: u32 = 0x0039_0020;
/// A bit each for A: and B:.
const DRIVES: u32 = 3;

pub(super) const ST: Description = Description {
    name: "st",
    cpu: Cpu::M68000,
    clock_hz: 8_021_247,
    is_generic: false,
    ram: &[range(0, RAM_SIZE - 1)],
    free_ram: range(BASEPAGE, SCREEN - 0x1_0001),
    hardware: &[range(RAM_SIZE, 0xff_ffff)],
    system_ram: &[range(0, BASEPAGE - 1), range(SCREEN, RAM_SIZE - 1)],
    ram_switch: None,
    own_files: &[FileKind::Tos],
    other_files: &[FileKind::Elf],
    loads_sections_apart: false,
    start_registers: &[
        (Register::Status, 0x2700),
        (Register::Ssp, SCREEN),
        (Register::Usp, SCREEN - 0x8000),
    ],
    return_address: RAM_SIZE - 4,
    console_text: ascii_text,
    build: |seed| {
        Box::new(System68000::new(
            St::default(),
            Some(Tos::new(SCREEN)),
            seed,
        ))
    },
    boot: |_| {},
};
