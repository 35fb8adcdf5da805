//! Lays out one call of a depacker.

use super::Dialect;
use super::decode::decode;
use super::depacker::Variant;
use crate::Error;
use crate::formats::{Assembled, Call};
use crate::harness::cpu::Register;
use crate::text::grouped;

/// Room between code, input and output, so that a stray access lands in none of them.
const CLEARANCE: usize = 64;

/// More elapsed cycles than the slowest depacker takes on the worst data of this size.
pub(crate) fn cycle_limit(raw_bytes: usize) -> u64 {
    1_000_000 + 2_000 * raw_bytes as u64
}

pub(super) fn call(assembled: &Assembled<'_>) -> Result<Call, Error> {
    let variant = Variant::new(assembled.options, Some(assembled.packed))?;
    let packed = assembled.packed.bytes();
    let file = decode(packed)?.container.framed(packed);
    let raw_bytes = assembled.raw.len();
    let output_offset = match variant.gap {
        Some(_) => 0,
        None => file.len().next_multiple_of(2) + CLEARANCE,
    };
    let gap = variant.gap.unwrap_or(0);
    let input = place(assembled, file.len().max(output_offset + raw_bytes + gap))?;
    let output = input + output_offset as u32;
    let borrowed = output + raw_bytes as u32;

    let mut registers = vec![(Register::A0, input)];
    if variant.gap.is_none() {
        registers.push((Register::A1, output));
    }
    if variant.dialect == Dialect::V0 {
        registers.push((Register::D0, file.len() as u32));
    }
    let contract = assembled.contract.clone().input(input, file.len());
    Ok(Call {
        loads: vec![(input, file)],
        registers,
        entry: assembled.image.origin(),
        contract: contract
            .output(output, raw_bytes)
            .writable(borrowed, gap)
            .readable(borrowed, gap),
        cycle_limit: cycle_limit(raw_bytes + gap),
        output,
        expected: 0..raw_bytes,
        results: vec![(Register::D0, raw_bytes as u32)],
        refusal: variant.gap.map(|_| (Register::D0, u32::MAX)),
        restored: vec![(borrowed, gap)],
    })
}

/// The address of `bytes` of free RAM, on the roomier side of the code.
fn place(assembled: &Assembled<'_>, bytes: usize) -> Result<u32, Error> {
    let free = assembled.machine.free_ram();
    let (first, end) = (free.first() as usize, free.last() as usize + 1);
    let code = assembled.image.origin() as usize;
    let below = first..code.saturating_sub(CLEARANCE).min(end);
    let above = (code + assembled.image.size() + CLEARANCE).max(first)..end;
    let room = if below.len() > above.len() {
        below
    } else {
        above
    };
    if bytes > room.len() {
        return Err(Error::DoesNotFit(format!(
            "the packed and unpacked data take {} bytes, and machine {} has {} beside the depacker: {} short",
            grouped(bytes),
            assembled.machine,
            grouped(room.len()),
            grouped(bytes - room.len()),
        )));
    }
    Ok(room.start as u32)
}
