//! The start and end that every TOS loader shares, and the check that they did their work.

use crate::Error;
use crate::formats::ice::PROGRAM_MAGIC;
use crate::harness::cpu::Register;
use crate::harness::image::{Image, TosProgram};
use crate::harness::machine::{Machine, MachineKind};
use crate::harness::{Cpu, mismatch};
use crate::template::{Template, asm};

/// The macros, for a loader's template to import.
pub(crate) const TEMPLATE: Template = asm!("68000/tos/hand-over.s");
/// What a loader's BSS must end in. A desk accessory has no other stack, and while the caches are
/// flushed GEMDOS and interrupts use it too.
pub(crate) const STACK_BYTES: usize = 1024;
/// How much of the stack a loader may leave other than zero.
const USED_STACK_BYTES: u32 = 192;
/// Where the emulated TOS puts a program's text.
pub(crate) const TEXT: u32 = 0x1100;
pub(crate) const BASEPAGE: u32 = TEXT - 256;
/// The addresses and sizes of text, data and BSS in the basepage.
pub(crate) const SEGMENT_TABLE: (u32, usize) = (BASEPAGE + 8, 24);
/// The header flag that leaves the heap uncleared.
const FAST_LOAD: u32 = 1;

/// A program file of position independent `text`, whose BSS reaches to `end` bytes from its start.
pub(crate) fn program_file(text: &[u8], end: usize, flags: u32) -> Vec<u8> {
    let mut text = text.to_vec();
    text.resize(text.len().next_multiple_of(2), 0);
    let bss_bytes = (end - text.len()).next_multiple_of(2);
    let (data, symbols, reserved) = (0, 0, 0);
    let fields = [
        text.len() as u32,
        data,
        bss_bytes as u32,
        symbols,
        reserved,
        flags,
    ]
    .map(u32::to_be_bytes);
    // Calling the program absolute would save 4 bytes, but early versions of TOS mishandle that.
    let (relocatable, no_relocations) = ([0; 2], [0; 4]);
    [
        &PROGRAM_MAGIC,
        fields.as_flattened(),
        &relocatable,
        &text,
        &no_relocations,
    ]
    .concat()
}

/// An ST that is about to start `program`.
pub(crate) fn load(program: &TosProgram, is_accessory: bool) -> Result<Machine, Error> {
    let mut machine = Machine::new(MachineKind::St);
    match is_accessory {
        true => machine.load_accessory(program)?,
        false => machine.load_tos(program)?,
    };
    Ok(machine)
}

/// Compares `machine`, which `loader` has brought to the entry, with what TOS makes of `original`.
pub(crate) fn compare(
    machine: &Machine,
    original: &TosProgram,
    is_accessory: bool,
    loader: &Image,
) -> Result<(), Error> {
    let expected = load(original, is_accessory)?;
    let defined_end = match original.flags & FAST_LOAD == 0 && !is_accessory {
        true => expected.get(Register::Sp)? - USED_STACK_BYTES,
        false => TEXT + (original.text.len() + original.data.len()) as u32 + original.bss_size,
    };
    let memory = expected.read(BASEPAGE, defined_end.saturating_sub(BASEPAGE) as usize)?;
    if let Some(difference) = mismatch::describe(machine, BASEPAGE, &memory, Some(loader))? {
        return Err(failed(difference));
    }
    let general = Register::general(Cpu::M68000).iter();
    for &register in general.chain(&[Register::Sp, Register::Pc]) {
        let (found, wanted) = (machine.get(register)?, expected.get(register)?);
        if found != wanted {
            return Err(failed(format!("{register} is ${found:x}, not ${wanted:x}")));
        }
    }
    Ok(())
}

pub(crate) fn failed(cause: impl std::fmt::Display) -> Error {
    Error::CheckFailed(format!(
        "the self-extractor failed its run on the ST: {cause}"
    ))
}
