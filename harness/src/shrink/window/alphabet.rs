//! The instructions that a window's replacement may be made of.

use super::Window;
use crate::Cpu;
use crate::shrink::model::{Mode, Op, Operand, Reach, SP, Verb, Word, m6502, m68000};

/// `results` are the constants that the window leaves in registers, or changes them by.
pub(super) fn of(window: &Window, cpu: Cpu, results: &[u32], with_undocumented: bool) -> Vec<Op> {
    let own: Vec<_> = window
        .ops
        .iter()
        .flat_map(|op| [op.source, op.target])
        .filter(|operand| !matches!(operand.mode, Mode::None | Mode::List))
        .collect();
    let numbers: Vec<_> = own.iter().filter_map(Operand::number).collect();
    let mut values = [&[0, 1, u32::MAX][..], results].concat();
    for &number in &numbers {
        values.extend([
            number.wrapping_neg(),
            number.wrapping_sub(1),
            number.wrapping_add(1),
            !number,
        ]);
        values.extend(
            numbers
                .iter()
                .flat_map(|&other| [number.wrapping_add(other), number.wrapping_sub(other)])
                .filter(|_| numbers.len() > 1),
        );
        if cpu == Cpu::M68000 {
            values.extend([number.extended(1), number.extended(2)]);
            values.extend(number.is_power_of_two().then_some(number.trailing_zeros()));
        }
    }
    let mut operands = own.clone();
    operands.extend(values.iter().map(|&value| {
        Operand::immediate(if cpu == Cpu::Mos6502 {
            value.low(1)
        } else {
            value
        })
    }));
    let last = window.ops[window.ops.len() - 1];
    if cpu == Cpu::M68000 {
        operands.extend(relatives(window, &own, &numbers));
    }
    operands.sort_unstable();
    operands.dedup();
    let (mut ops, conditions) = match cpu {
        Cpu::Mos6502 => (m6502::alphabet(&operands, with_undocumented), 4..12),
        Cpu::M68000 => (m68000::alphabet(&operands, last.is_branch()), 2..16),
    };
    // Only what reached as far before is sure to reach.
    let branch_bytes = if matches!(last.verb, Verb::Branch(_)) {
        last.bytes
    } else {
        2
    };
    ops.extend(
        conditions
            .filter(|_| last.is_branch())
            .map(|condition| Op::plain(Verb::Branch(condition), branch_bytes)),
    );
    ops.extend(window.ops.iter().filter(|op| op.leaves.is_none()));
    ops
}

/// Other ways to use the 68000's registers and addresses that the window names, and a few more registers.
fn relatives(window: &Window, own: &[Operand], numbers: &[u32]) -> Vec<Operand> {
    let mut registers: Vec<usize> = Vec::new();
    let mut more = Vec::new();
    for operand in own {
        match operand.mode {
            Mode::Absolute | Mode::Immediate if operand.symbol != 0 && operand.value > 0xff => {
                let address = Operand {
                    mode: Mode::Absolute,
                    reach: Reach::Relative,
                    misses_cells: true,
                    ..*operand
                };
                more.push(address);
            }
            Mode::Absolute if operand.value.extended(2) == operand.value => more.push(Operand {
                reach: Reach::Short,
                ..*operand
            }),
            Mode::Absolute | Mode::Immediate => {}
            Mode::Indexed => registers.push(operand.index.into()),
            Mode::BasedIndexed => {
                registers.extend([operand.register, operand.index].map(usize::from))
            }
            _ => registers.push(operand.register.into()),
        }
    }
    for &base in registers.iter().filter(|&&register| register >= 8) {
        let based = |mode, value| Operand {
            misses_cells: base == SP,
            ..Operand::of(mode, base, value)
        };
        more.extend(
            [Mode::Based, Mode::PostIncrement, Mode::PreDecrement].map(|mode| based(mode, 0)),
        );
        let offsets = numbers
            .iter()
            .flat_map(|&number| [number, number.wrapping_neg()]);
        more.extend(
            offsets
                .filter(|&offset| offset.extended(2) == offset)
                .map(|offset| based(Mode::Based, offset)),
        );
        for &index in registers.iter().filter(|&&index| index < 8) {
            more.extend([false, true].map(|is_index_long| Operand {
                index: index as u8,
                is_index_long,
                ..based(Mode::BasedIndexed, 0)
            }));
        }
    }
    // One that holds a constant may save an immediate, and a free one can hold it.
    let is_constant = |&register: &usize| window.facts.constant(register).is_some();
    let is_free = |register: &usize| {
        window.live.iter().all(|live| live[*register] == 0) && !registers.contains(register)
    };
    more.extend(
        (0..8)
            .filter(is_constant)
            .chain((0..8).find(is_free))
            .chain(registers.iter().copied())
            .map(Operand::register),
    );
    more
}
