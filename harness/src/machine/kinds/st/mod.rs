//! The Atari ST, with a stand-in for TOS 1.04.

mod bios;
mod board;
mod gemdos;
mod line_a;
mod loader;
mod tos;

use super::description::{Description, ascii_text, range};
use crate::Cpu;
use crate::cpu::Register::{self, A0, A1, A2, D1, D2};
use crate::image::FileKind;
use crate::machine::Machine;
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

/// The system variables `_v_bas_ad` and `sshiftmd`, and the video chip's registers.
const LOGICAL_SCREEN: u32 = 0x44e;
const RESOLUTION: u32 = 0x44c;
const VIDEO_BASE: [u32; 2] = [0xff_8201, 0xff_8203];
const VIDEO_MODE: u32 = 0xff_8260;

/// What a call may change, besides d0.
const SCRATCH: [Register; 5] = [D1, D2, A0, A1, A2];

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
        let tos = Tos::new(SCREEN, None);
        Box::new(System68000::new(St::default(), Some(tos), seed))
    },
    boot: Machine::set_system_variables,
};
