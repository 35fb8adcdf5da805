//! The sizes that a depacker's code names. Many formats change their ways at a distance such as
//! 1,280 or 32,000, which no power of two is near.

use std::ops::RangeInclusive;

use crate::cpu::{Cpu, Instruction};

/// Each adds some dozens of inputs, which wait their turn with the others.
const MOST: usize = 24;
/// The two halves of an 8-bit processor's word are at most so many instructions apart.
const HALVES_APART: usize = 5;

/// Those within `wanted`, in the order of the code.
pub(super) fn named_in(
    cpu: Cpu,
    code: &[Instruction],
    wanted: RangeInclusive<usize>,
) -> Vec<usize> {
    let numbers = match cpu.description().register_bytes {
        1 => words_in_halves(code),
        _ => code.iter().filter_map(immediate).collect(),
    };
    let mut sizes = Vec::new();
    for size in numbers.into_iter().flat_map(magnitudes) {
        if wanted.contains(&size) && !sizes.contains(&size) && sizes.len() < MOST {
            sizes.push(size);
        }
    }
    sizes
}

/// A distance is often kept negated, and an instruction does not say whether its word has a sign.
fn magnitudes(number: i64) -> [usize; 2] {
    match i32::try_from(number) {
        Ok(word @ -0x8000..0x1_0000) => {
            [word as u16, (word as u16).wrapping_neg()].map(usize::from)
        }
        _ => [(number as i32).unsigned_abs() as usize; 2],
    }
}

fn immediate(instruction: &Instruction) -> Option<i64> {
    instruction
        .decoded
        .immediate()
        .map(|number| (number as i32).into())
}

/// Two bytes that are compared or added close together may be a word, and one alone a high byte.
fn words_in_halves(code: &[Instruction]) -> Vec<i64> {
    let is_arithmetic = |instruction: &Instruction| {
        ["cmp", "cpx", "cpy", "sbc", "adc"].contains(&instruction.decoded.mnemonic)
    };
    let bytes: Vec<_> = (code.iter().enumerate())
        .filter(|(_, instruction)| is_arithmetic(instruction))
        .filter_map(|(index, instruction)| Some((index, immediate(instruction)?)))
        .collect();
    let pairs = bytes.windows(2).flat_map(|pair| {
        let [(first_at, first), (second_at, second)] = [pair[0], pair[1]];
        (second_at - first_at <= HALVES_APART).then_some([second << 8 | first, first << 8 | second])
    });
    let high_bytes = bytes.iter().map(|(_, byte)| byte << 8);
    pairs.flatten().chain(high_bytes).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sizes(cpu: Cpu, instructions: &[&[u8]]) -> Vec<usize> {
        let code = instructions.iter().map(|bytes| {
            let mut memory = [0; Instruction::MAX_BYTES];
            memory[..bytes.len()].copy_from_slice(bytes);
            Instruction::decode(cpu, 0x1000, memory)
        });
        named_in(cpu, &code.collect::<Vec<_>>(), 301..=140_000)
    }

    #[test]
    fn a_68000_names_words_and_longs_of_either_sign() {
        let cmpi_w_32000 = &[0x0c, 0x40, 0x7d, 0x00];
        let cmpi_w_minus_1280 = &[0x0c, 0x40, 0xfb, 0x00];
        let addi_l_minus_70000 = &[0x06, 0x80, 0xff, 0xfe, 0xee, 0x90];
        assert_eq!(
            sizes(
                Cpu::M68000,
                &[cmpi_w_32000, cmpi_w_minus_1280, addi_l_minus_70000]
            ),
            [32_000, 33_536, 64_256, 1280, 70_000]
        );
    }

    #[test]
    fn a_6502_names_a_word_in_halves() {
        let (cmp_low, bne, cpx_high, lda) = (&[0xc9, 0x39], &[0xd0, 2], &[0xe0, 0x30], &[0xa9, 9]);
        let found = sizes(Cpu::Mos6502, &[cmp_low, bne, cpx_high, lda]);
        assert!(found.contains(&0x3039) && found.contains(&0x3000));
        assert!(!found.contains(&0x0900));
    }
}
