//! The start and end that every TOS loader shares, and the check that they did their work.

use crate::Error;
use crate::harness::Cpu;
use crate::harness::cpu::Register;
use crate::harness::guard::Contract;
use crate::harness::image::TosProgram;
use crate::harness::machine::{Machine, MachineKind};
use crate::sfx::check::{Check, failed};
use crate::template::{Template, asm};

pub(in crate::sfx) const MAGIC: [u8; 2] = [0x60, 0x1a];
/// The macros, for a loader's template to import.
pub(in crate::sfx) const TEMPLATE: Template = asm!("68000/tos/hand-over.s");
/// What a loader's BSS must end in. A desk accessory has no other stack, and while the caches are
/// flushed GEMDOS and interrupts use it too.
pub(in crate::sfx) const STACK_BYTES: usize = 1024;
/// How much of the stack a loader may leave other than zero.
const USED_STACK_BYTES: u32 = 192;
/// Where the emulated TOS puts a program's text.
pub(in crate::sfx) const TEXT: u32 = 0x1100;
const BASEPAGE: u32 = TEXT - 256;
/// The addresses and sizes of text, data and BSS in the basepage.
pub(in crate::sfx) const SEGMENT_TABLE: (u32, usize) = (BASEPAGE + 8, 24);
/// The header flag that leaves the heap uncleared.
const FAST_LOAD: u32 = 1;

/// A program file of position independent `text`, whose BSS reaches to `end` bytes from its start.
pub(in crate::sfx) fn program_file(text: &[u8], end: usize, flags: u32) -> Vec<u8> {
    let mut text = text.to_vec();
    text.resize(text.len().next_multiple_of(2), 0);
    let bss_bytes = (end - text.len()).next_multiple_of(2);
    let (text_bytes, data, symbols, reserved) = (text.len() as u32, 0, 0, 0);
    let fields = [text_bytes, data, bss_bytes as u32, symbols, reserved, flags];
    let header = [&MAGIC, fields.map(u32::to_be_bytes).as_flattened()].concat();
    // Calling the program absolute would save 4 bytes, but early versions of TOS mishandle that.
    let (relocatable, no_relocations) = ([0; 2], [0; 4]);
    [&header[..], &relocatable, &text, &no_relocations].concat()
}

/// An ST that is about to start `program`.
pub(in crate::sfx) fn load(program: &TosProgram, is_accessory: bool) -> Result<Machine, Error> {
    let mut machine = Machine::new(MachineKind::St);
    match is_accessory {
        true => machine.load_accessory(program)?,
        false => machine.load_tos(program)?,
    };
    Ok(machine)
}

/// An ST that is about to start the self-extractor `file`, which may use `used_bytes` from the start
/// of its text.
pub(in crate::sfx) fn start(
    file: &[u8],
    used_bytes: usize,
    is_accessory: bool,
) -> Result<(Machine, Contract), Error> {
    let contract = Contract::new(Cpu::M68000, "TOS self-extractor")
        .clobbers_all()
        .output(TEXT, used_bytes)
        .readable(TEXT, used_bytes)
        .output(SEGMENT_TABLE.0, SEGMENT_TABLE.1);
    let program = TosProgram::parse(file).map_err(failed)?;
    Ok((load(&program, is_accessory)?, contract))
}

/// Compares the machine, which a loader has brought to the entry, with what TOS makes of `original`.
pub(in crate::sfx) fn compare(
    check: &Check,
    original: &TosProgram,
    is_accessory: bool,
) -> Result<(), Error> {
    let expected = load(original, is_accessory)?;
    let defined_end = match original.flags & FAST_LOAD == 0 && !is_accessory {
        true => expected.get(Register::Sp)? - USED_STACK_BYTES,
        false => TEXT + (original.text.len() + original.data.len()) as u32 + original.bss_size,
    };
    check.expect_memory(
        &expected,
        BASEPAGE,
        defined_end.saturating_sub(BASEPAGE) as usize,
    )?;
    if !is_accessory {
        check.expect_memory(&expected, expected.get(Register::Sp)?, 8)?;
    }
    check.expect_registers(&expected, Register::general(Cpu::M68000))?;
    check.expect_registers(&expected, &[Register::Sp, Register::Pc])
}
