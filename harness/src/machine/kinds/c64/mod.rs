//! The Commodore 64.

mod board;
mod extract;
mod loader;
mod petscii;
mod writes;

use super::description::{Description, range};
use crate::Cpu;
use crate::cpu::Register;
use crate::image::FileKind;
use crate::machine::Machine;
use crate::system::mos6502::System6502;
use board::C64;
pub use extract::{Extracted, NotExtracted};

pub(super) const PAL: Description = Description {
    name: "c64",
    cpu: Cpu::Mos6502,
    clock_hz: 985_248,
    is_generic: false,
    ram: &[range(0, 0xffff)],
    free_ram: range(0x400, 0xffff),
    hardware: &[range(0, 1), range(0xa000, 0xbfff), range(0xd000, 0xffff)],
    system_ram: &[
        range(0x91, 0x91),   // the STOP key
        range(0xa0, 0xa2),   // the jiffy clock
        range(0xc0, 0xc0),   // the tape motor
        range(0xc5, 0xc6),   // the last key, and the keys in the buffer
        range(0xcb, 0xcf),   // this key, and the cursor's blinking
        range(0xd1, 0xd3),   // the cursor's place
        range(0xf3, 0xf6),   // its place in colour RAM, and the table of keys
        range(0x277, 0x280), // the keyboard buffer
        range(0x286, 0x291), // the cursor's colours, key repeat and the shift keys
        range(0x2a1, 0x2a1), // the sources of NMI that RS-232 has on
        range(0x314, 0x319), // the vectors of IRQ, BRK and NMI
        range(0x328, 0x329), // that of the STOP key, which RESTORE asks
        range(0x400, 0x7ff), // the screen
    ],
    ram_switch: Some((1, 0x34)),
    own_files: &[
        FileKind::Sid,
        FileKind::Prg,
        FileKind::P00,
        FileKind::T64,
        FileKind::D64,
        FileKind::Cartridge,
    ],
    other_files: &[],
    loads_sections_apart: false,
    start_registers: &[(Register::Sp, loader::SP_AFTER_SYS)],
    return_address: 0,
    console_text: petscii::text,
    build: |seed| Box::new(System6502::new(C64::new(63, 312, 0x4025, seed))),
    boot: Machine::set_up_kernal,
};

pub(super) const NTSC: Description = Description {
    name: "c64-ntsc",
    clock_hz: 1_022_727,
    own_files: &[],
    other_files: PAL.own_files,
    build: |seed| Box::new(System6502::new(C64::new(65, 263, 0x4295, seed))),
    ..PAL
};
