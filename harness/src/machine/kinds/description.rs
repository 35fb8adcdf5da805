//! All that the rest of the harness knows of a machine.

use crate::cpu::Register;
use crate::image::FileKind;
use crate::machine::Machine;
use crate::machine::computer::Computer;
use crate::{AddressRange, Cpu};

pub(crate) struct Description {
    /// On the command line and in specs.
    pub name: &'static str,
    pub cpu: Cpu,
    pub clock_hz: u32,
    /// Whether it stands in for computers that we do not know, on which any address may be hardware.
    pub is_generic: bool,

    /// In rising order.
    pub ram: &'static [AddressRange],
    /// The RAM that holds no vector, system variable or stack.
    pub free_ram: AddressRange,
    /// I/O and ROM, and RAM that they may hide.
    pub hardware: &'static [AddressRange],
    /// The RAM that the system's own interrupt handlers or DMA may read or write, besides the stack.
    pub system_ram: &'static [AddressRange],
    /// The address of a bank switch, and the value with which nothing hides RAM.
    pub ram_switch: Option<(u32, u8)>,

    /// The kinds of program for which it is the machine, unless the user names another.
    pub own_files: &'static [FileKind],
    /// The other kinds that it loads.
    pub other_files: &'static [FileKind],
    /// Whether each section of a program is loaded on its own, at any distance from the others.
    pub loads_sections_apart: bool,

    /// The registers that a subroutine finds set, in the order of setting.
    pub start_registers: &'static [(Register, u32)],
    /// Where a subroutine returns to.
    pub return_address: u32,
    /// The text of what a program has printed.
    pub console_text: fn(&[u8]) -> String,

    /// Makes the processor and its board, with the noise that belongs to a seed.
    pub(in crate::machine) build: fn(u64) -> Box<dyn Computer>,
    /// Does what the system does before any program runs.
    pub(in crate::machine) boot: fn(&mut Machine),
}

pub(super) const fn range(first: u32, last: u32) -> AddressRange {
    AddressRange::new(first, last).expect("a range runs forward")
}

/// Without the control codes that would drive a terminal.
pub(super) fn ascii_text(bytes: &[u8]) -> String {
    let shown = |&byte: &u8| match byte {
        b'\r' => None,
        b' '..=b'~' | b'\n' | b'\t' => Some(byte.into()),
        _ => Some(char::REPLACEMENT_CHARACTER),
    };
    bytes.iter().filter_map(shown).collect()
}
