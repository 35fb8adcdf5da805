//! Which instructions exist, and the shortest encoding of each.

use super::Verb::{self, *};
use crate::shrink::model::{self, CONDITIONS, Mode, Op, Operand, Reach, SP, Word};

const ON_ONE: [Verb; 6] = [Clr, Tst, Not, Neg, Ext, Swap];
const ON_TWO: [Verb; 23] = [
    Move, Lea, Add, Sub, Cmp, And, Or, Eor, Addx, Subx, Exg, Lsl, Lsr, Asl, Asr, Rol, Ror, Roxl,
    Roxr, Btst, Bchg, Bclr, Bset,
];

fn extension_bytes(operand: &Operand, size: u8) -> u8 {
    match operand.mode {
        Mode::Immediate => size.max(2),
        Mode::Absolute if operand.reach == Reach::Long => 4,
        Mode::Based if operand.value == 0 && operand.symbol == 0 => 0,
        Mode::Absolute | Mode::Indexed | Mode::Based | Mode::BasedIndexed => 2,
        _ => 0,
    }
}

/// The suffix that the verb's name takes for these operands, or `None` if it cannot have them.
fn form(verb: Verb, size: u8, source: &Operand, target: &Operand) -> Option<&'static str> {
    let (from_data, to_data, to_address) = (
        source.is_register(0..8),
        target.is_register(0..8),
        target.is_register(8..16),
    );
    let is_alterable = to_data || target.is_memory() && target.reach != Reach::Relative;
    let is_quick = source
        .number()
        .is_some_and(|number| (1..=8).contains(&number));
    let is_immediate = source.mode == Mode::Immediate;
    // A symbol may come to need more bits than it has now.
    let fits = source
        .number()
        .map_or(!is_immediate || size == 4, |number| {
            number.extended(size) == number
        });
    if size == 1 && (to_address || source.is_register(8..16)) || !fits {
        return None;
    }
    let forms = match verb {
        Move => [
            (
                to_data
                    && size == 4
                    && source
                        .number()
                        .is_some_and(|number| number.extended(1) == number),
                "q",
            ),
            (to_address, "a"),
            (is_alterable, ""),
        ],
        Add | Sub | Cmp | And | Or | Eor => {
            let (is_sum, is_logic) = (matches!(verb, Add | Sub), matches!(verb, And | Or | Eor));
            let is_plain = match verb {
                Cmp => to_data,
                Eor => from_data && is_alterable,
                _ => {
                    to_data && !(is_logic && source.is_register(8..16)) || from_data && is_alterable
                }
            };
            let general = if to_address {
                (!is_logic, "a")
            } else {
                (is_immediate && is_alterable, "i")
            };
            [
                (is_sum && is_quick && (is_alterable || to_address), "q"),
                general,
                (is_plain, ""),
            ]
        }
        _ => {
            let steps = |operand: &Operand| {
                matches!(operand.mode, Mode::PostIncrement | Mode::PreDecrement)
            };
            let exists = match verb {
                Lea => to_address && size == 4 && source.is_memory() && !steps(source),
                Clr | Tst | Not | Neg => is_alterable,
                Ext => to_data && size > 1,
                Swap => to_data && size == 4,
                Addx | Subx => from_data && to_data,
                Exg => {
                    size == 4
                        && source.mode == Mode::Register
                        && target.mode == Mode::Register
                        && source < target
                }
                Mulu | Muls | Divu | Divs => to_data && !source.is_register(8..16),
                Pea | Movem | Link | Unlk | Nop => false,
                S(_) => is_alterable && size == 1,
                Db(_) => to_data && size == 2,
                Btst | Bchg | Bclr | Bset => {
                    (from_data
                        || source
                            .number()
                            .is_some_and(|number| number < 8 * u32::from(size)))
                        && is_alterable
                        && size == if to_data { 4 } else { 1 }
                }
                _ => to_data && is_quick || is_alterable && size == 2 && source.number() == Some(1),
            };
            [(exists, ""); 3]
        }
    };
    forms
        .into_iter()
        .find(|(applies, _)| *applies)
        .map(|(_, suffix)| suffix)
}

/// The instruction in its shortest encoding, if it exists.
pub(in crate::shrink) fn encoded(
    verb: Verb,
    size: u8,
    source: Operand,
    target: Operand,
) -> Option<Op> {
    let suffix = form(verb, size, &source, &target)?;
    let source_bytes = match verb {
        Db(_) => 2,
        _ if suffix == "q" || (Lsl..=Roxr).contains(&verb) => 0,
        Btst | Bchg | Bclr | Bset => extension_bytes(&source, 1),
        _ => extension_bytes(&source, size),
    };
    let bytes = 2 + source_bytes + extension_bytes(&target, size);
    Some(Op {
        size,
        source,
        target,
        ..Op::plain(model::Verb::M68000(verb), bytes)
    })
}

/// Every instruction that can be made of `operands`. `dbcc` is among them if there is a branch to replace.
pub(in crate::shrink) fn alphabet(operands: &[Operand], has_branch: bool) -> Vec<Op> {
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

/// The name of the shortest encoding, with its size if it has a choice of them.
pub(in crate::shrink) fn mnemonic(verb: Verb, op: &Op) -> String {
    let suffix = form(verb, op.size, &op.source, &op.target).unwrap_or_default();
    let name = format!("{verb:?}{suffix}").to_lowercase();
    match verb {
        S(condition) => format!("s{}", CONDITIONS[usize::from(condition)]),
        Db(condition) => format!("db{}", CONDITIONS[usize::from(condition)]),
        Lea | Link | Unlk | Swap | Exg | Btst | Bchg | Bclr | Bset => name,
        Move if suffix == "q" => name,
        _ => format!("{name}.{}", ["b", "w", "l"][usize::from(op.size / 2)]),
    }
}
