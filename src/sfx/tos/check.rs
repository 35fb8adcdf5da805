//! Runs a self-extractor, and compares with a machine into which TOS loaded the original.

use super::layout::Layout;
use crate::harness::cpu::Register;
use crate::harness::guard::Contract;
use crate::harness::image::{Image, TosProgram};
use crate::harness::machine::{Machine, MachineKind, Outcome, Run};
use crate::harness::{Cpu, mismatch};
use crate::{Error, ice};

/// Where the emulated TOS puts a program's text.
pub(super) const TEXT: u32 = 0x1100;
const BASEPAGE: u32 = TEXT - 256;
/// The addresses and sizes of text, data and BSS in the basepage.
const SEGMENT_TABLE: (u32, usize) = (BASEPAGE + 8, 24);
/// The loader's last step, which runs below the stack pointer.
const FINISH_BYTES: usize = 16;
/// The header flag that leaves the heap uncleared.
const FAST_LOAD: u32 = 1;

pub(super) fn run(
    self_extractor: &[u8],
    original: &TosProgram,
    loader: &Image,
    layout: &Layout<'_>,
    profile: bool,
) -> Result<Outcome, Error> {
    let mut expected = Machine::new(MachineKind::St);
    let program_bytes = expected.load_tos(original)?.size() + original.bss_size as usize;
    let mut machine = Machine::new(MachineKind::St);
    let program = TosProgram::parse(self_extractor).map_err(failed)?;
    machine.load_tos(&program)?;

    let used_bytes = loader.size() + layout.used_end();
    let stream = TEXT + (loader.size() + ice::HEADER_BYTES) as u32;
    let finish = machine.get(Register::Sp)? - FINISH_BYTES as u32;
    let contract = Contract::new(Cpu::M68000, "TOS self-extractor")
        .clobbers_all()
        .input(stream, layout.packed_bytes - ice::HEADER_BYTES)
        .output(TEXT, used_bytes)
        .readable(TEXT, used_bytes)
        .output(SEGMENT_TABLE.0, SEGMENT_TABLE.1)
        .writable(finish, FINISH_BYTES);
    let run = Run::new()
        .contract(&contract)
        .until(TEXT)
        .limit(ice::cycle_limit(layout.file_bytes()));
    let outcome = machine.run(if profile { run.profile() } else { run })?;
    outcome.check(loader).map_err(failed)?;

    let defined_end = match original.flags & FAST_LOAD {
        0 => finish,
        _ => TEXT + program_bytes as u32,
    };
    let memory = expected.read(BASEPAGE, (defined_end - BASEPAGE) as usize)?;
    if let Some(difference) = mismatch::describe(&machine, BASEPAGE, &memory, Some(loader))? {
        return Err(failed(difference));
    }
    for register in [Register::Pc, Register::Sp, Register::A0] {
        let (found, wanted) = (machine.get(register)?, expected.get(register)?);
        if found != wanted {
            return Err(failed(format!("{register} is ${found:x}, not ${wanted:x}")));
        }
    }
    Ok(outcome)
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::CheckFailed(format!(
        "the self-extractor failed its run on the ST: {cause}"
    ))
}
