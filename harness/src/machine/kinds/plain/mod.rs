//! The machines `6502` and `68000`: a processor, and RAM at every address.

use super::description::{Description, ascii_text, range};
use super::st::Tos;
use crate::Cpu;
use crate::cpu::Register;
use crate::image::FileKind;
use crate::system::m68000::{self, System68000};
use crate::system::mos6502::{self, System6502};

pub(super) const MOS6502: Description = Description {
    name: "6502",
    cpu: Cpu::Mos6502,
    clock_hz: 1_000_000,
    is_generic: true,
    ram: &[range(0, 0xffff)],
    free_ram: range(0x200, 0xffff),
    hardware: &[],
    system_ram: &[range(0xfffa, 0xffff)], // the vectors
    ram_switch: None,
    own_files: &[FileKind::Xex],
    other_files: super::c64::PAL.own_files,
    loads_sections_apart: false,
    start_registers: super::c64::PAL.start_registers,
    return_address: 0,
    console_text: ascii_text,
    build: |seed| Box::new(System6502::new(mos6502::PlainRam::new(seed))),
    boot: |_| {},
};

pub(super) const M68000: Description = Description {
    name: "68000",
    cpu: Cpu::M68000,
    clock_hz: 8_000_000,
    ram: &[range(0, 0xff_ffff)],
    free_ram: range(0x1000, 0xfe_7fff),
    system_ram: &[range(0, 0x3ff)], // the vectors
    own_files: &[FileKind::Elf],
    other_files: &[FileKind::Tos],
    start_registers: &[
        (Register::Status, 0x2700),
        (Register::Ssp, 0xff_8000),
        (Register::Usp, 0xff_0000),
    ],
    return_address: 0xff_fffc,
    // A TOS program brings the ST's system calls with it.
    build: |seed| Box::new(System68000::new(m68000::PlainRam, None::<Tos>, seed)),
    ..MOS6502
};
