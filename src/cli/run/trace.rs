//! A run that prints each instruction.

use std::io::{BufWriter, Write};

use super::start;
use crate::harness::Cpu;
use crate::harness::image::Image;
use crate::harness::machine::{Machine, MachineError, Outcome, Run, Step, Stop};

/// A trace runs in slices of this many cycles, to notice when its reader has gone.
const TRACE_SLICE: u64 = 100_000;

pub(super) fn trace(
    machine: &mut Machine,
    mut call: Option<u32>,
    image: &Image,
    plan: impl Fn() -> Run<'static>,
    limit: u64,
    out: &mut dyn Write,
) -> Result<Outcome, MachineError> {
    let mut out = BufWriter::new(out);
    let cpu = machine.kind().cpu();
    let (mut cycles, mut elapsed) = (0, 0);
    let heading = "   elapsed took  instruction, and the registers after it";
    let mut is_read = writeln!(out, "{heading}").is_ok();
    loop {
        let (mut now, left) = (elapsed, limit - elapsed);
        let mut outcome = if is_read {
            let mut print = |step: &Step| {
                is_read &= writeln!(out, "{now:>10} {}", trace_line(step, cpu, image)).is_ok();
                now += step.elapsed_cycles;
            };
            let slice = plan().limit(left.min(TRACE_SLICE));
            start(machine, call.take(), slice.trace(&mut print))?
        } else {
            start(machine, call.take(), plan().limit(left))?
        };
        (cycles, elapsed) = (cycles + outcome.cycles, elapsed + outcome.elapsed_cycles);
        if outcome.stop != Stop::CycleLimit || elapsed >= limit {
            (outcome.cycles, outcome.elapsed_cycles) = (cycles, elapsed);
            return Ok(outcome);
        }
    }
}

fn trace_line(step: &Step, cpu: Cpu, image: &Image) -> String {
    let instruction = &step.instruction;
    let bytes: String = instruction
        .bytes
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect();
    let label = instruction.label(image).unwrap_or_default();
    let bytes_width = 2 * cpu.longest_instruction();
    let text_width = (2 * bytes_width).min(32);
    let label_width = if image.symbols().is_empty() { 0 } else { 16 };
    let registers = step.registers.to_string().replace('\n', " ");
    format!(
        "{:>4}  ${:04x} {label:label_width$} {bytes:bytes_width$}  {:text_width$}  {registers}",
        step.elapsed_cycles, instruction.address, instruction.text
    )
}
