//! Runs a self-extractor, and compares with a machine into which TOS loaded the original.

use super::Options;
use super::hand_over::{self, SEGMENT_TABLE, TEXT, failed};
use super::layout::Layout;
use crate::harness::Cpu;
use crate::harness::guard::Contract;
use crate::harness::image::{Image, TosProgram};
use crate::harness::machine::{Outcome, Run};
use crate::{Error, ice};

pub(super) fn run(
    self_extractor: &[u8],
    original: &TosProgram,
    loader: &Image,
    layout: &Layout<'_>,
    options: &Options,
) -> Result<Outcome, Error> {
    let program = TosProgram::parse(self_extractor).map_err(failed)?;
    let mut machine = hand_over::load(&program, options.accessory)?;

    let used_bytes = loader.size() + layout.used_end();
    let stream = TEXT + (loader.size() + ice::HEADER_BYTES) as u32;
    let contract = Contract::new(Cpu::M68000, "TOS self-extractor")
        .clobbers_all()
        .input(stream, layout.packed_bytes - ice::HEADER_BYTES)
        .output(TEXT, used_bytes)
        .readable(TEXT, used_bytes)
        .output(SEGMENT_TABLE.0, SEGMENT_TABLE.1);
    let run = Run::new()
        .contract(&contract)
        .until(TEXT)
        .limit(ice::cycle_limit(layout.file_bytes()));
    let outcome = machine.run(if options.profile { run.profile() } else { run })?;
    outcome.check(loader).map_err(failed)?;
    hand_over::compare(&machine, original, options.accessory, loader)?;
    Ok(outcome)
}
