//! The 68000 instructions that a window's replacement may be built from.

use super::encode::encoded;
use super::verb::Verb::{self, *};
use crate::shrink::model::{Mode, Op, Operand, Reach, SP, Vocabulary, Word};

const ON_ONE: [Verb; 6] = [Clr, Tst, Not, Neg, Ext, Swap];

const ON_TWO: [Verb; 23] = [
    Move, Lea, Add, Sub, Cmp, And, Or, Eor, Addx, Subx, Exg, Lsl, Lsr, Asl, Asr, Rol, Ror, Roxl,
    Roxr, Btst, Bchg, Bclr, Bset,
];

/// Every instruction that can be made of the window's operands and their relatives.
pub fn all(vocabulary: &Vocabulary) -> Vec<Op> {
    let mut operands = [vocabulary.operands.clone(), related_operands(vocabulary)].concat();
    operands.extend(vocabulary.values.iter().copied().map(Operand::immediate));
    for &number in &vocabulary.numbers {
        let bit = number.is_power_of_two().then_some(number.trailing_zeros());
        operands.extend(
            [number.extended(1), number.extended(2)]
                .into_iter()
                .chain(bit)
                .map(Operand::immediate),
        );
    }
    operands.sort_unstable();
    operands.dedup();
    let has_branch = vocabulary.ops.last().is_some_and(Op::is_branch);
    let none = Operand::default();
    let others = [4, 5, 6, 7, 1, 0]
        .map(S)
        .into_iter()
        .chain([1, 4, 5, 6, 7].map(Db).into_iter().filter(|_| has_branch));
    let on_one = ON_ONE.into_iter().chain(others).map(|verb| (verb, &none));
    let on_two = ON_TWO
        .into_iter()
        .flat_map(|verb| operands.iter().map(move |source| (verb, source)));
    let mut ops = Vec::new();
    for (verb, &source) in on_one.chain(on_two) {
        // Only whole pushes and pulls keep the stack safe from interrupts.
        for &target in operands
            .iter()
            .filter(|target| !target.is_register(SP as u8..16) || matches!(verb, Add | Lea))
        {
            ops.extend(
                [2, 4, 1]
                    .into_iter()
                    .filter_map(|size| encoded(verb, size, source, target)),
            );
        }
    }
    ops
}

/// Other addressing modes on the window's registers and addresses, and a few more registers.
fn related_operands(vocabulary: &Vocabulary) -> Vec<Operand> {
    let Vocabulary {
        operands: own,
        numbers,
        ..
    } = vocabulary;
    let mut registers: Vec<usize> = Vec::new();
    let mut more = Vec::new();
    for operand in own {
        match operand.mode {
            Mode::Absolute | Mode::Immediate if operand.is_label => {
                let address = Operand {
                    mode: Mode::Absolute,
                    reach: Reach::Relative,
                    cannot_alias: true,
                    ..*operand
                };
                more.push(address);
            }
            Mode::Absolute if operand.symbol == 0 && operand.value.extended(2) == operand.value => {
                more.push(Operand {
                    reach: Reach::Short,
                    ..*operand
                })
            }
            Mode::Absolute | Mode::Immediate => {}
            Mode::Indexed => registers.push(operand.index.into()),
            Mode::BasedIndexed => {
                registers.extend([operand.register, operand.index].map(usize::from))
            }
            _ => registers.push(operand.register.into()),
        }
    }
    for &base in registers.iter().filter(|&&register| register >= 8) {
        let based = |mode, value| Operand::based(mode, base, value);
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
    // A register that holds a constant may save an immediate, and a dead one can be given it.
    let mut dead = vocabulary.dead_registers.iter();
    let spare = dead.find(|register| !registers.contains(register));
    let usable = vocabulary
        .constant_registers
        .iter()
        .chain(spare)
        .chain(&registers);
    more.extend(usable.copied().map(Operand::register));
    more
}
