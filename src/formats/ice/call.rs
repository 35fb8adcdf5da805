//! Lays out one call of a depacker.

use super::Dialect;
use super::decode::decode;
use super::depacker::Variant;
use crate::Error;
use crate::formats::{Assembled, Call};
use crate::harness::cpu::Register;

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
        None => file.len().next_multiple_of(2) + Assembled::CLEARANCE,
    };
    let gap = variant.gap.unwrap_or(0);
    let input = assembled.place(file.len().max(output_offset + raw_bytes + gap))?;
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
