//! Which instructions exist, the shortest encoding of each, and its text.

use super::verb::Verb::{self, *};
use crate::shrink::model::{CONDITIONS, Mode, Op, Operand, Reach, SP, Word};
use crate::syntax::Syntax;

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
    let is_odd = |own: &Operand| own.mode == Mode::Absolute && own.value % 2 == 1;
    if size > 1 && verb != Lea && (is_odd(source) || is_odd(target)) {
        return None;
    }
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
            let applies = match verb {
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
                (applies, ""),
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
pub fn encoded(verb: Verb, size: u8, source: Operand, target: Operand) -> Option<Op> {
    let suffix = form(verb, size, &source, &target)?;
    let source_bytes = match verb {
        Db(_) => 2,
        _ if suffix == "q" || (Lsl..=Roxr).contains(&verb) => 0,
        Btst | Bchg | Bclr | Bset => extension_bytes(&source, 1),
        _ => extension_bytes(&source, size),
    };
    let bytes = 2 + source_bytes + extension_bytes(&target, size);
    Some(verb.op(size, source, target, bytes))
}

/// The name of the shortest encoding, with its size if it has a choice of them.
fn mnemonic(verb: Verb, op: &Op) -> String {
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

pub fn spell(op: &Op, [source, target]: [String; 2], _: Syntax) -> (String, String) {
    let verb = Verb::of(op).unwrap_or(Nop);
    // A shift in memory has no count.
    let has_source = !(source.is_empty() || op.target.is_memory() && (Lsl..=Roxr).contains(&verb));
    let operands = match verb {
        Db(_) => format!("{target},"),
        _ if !has_source => target,
        _ if target.is_empty() => source,
        _ => format!("{source},{target}"),
    };
    (mnemonic(verb, op), operands)
}

fn register(number: u8) -> String {
    match number {
        0..8 => format!("d{number}"),
        _ if usize::from(number) == SP => "sp".into(),
        _ => format!("a{}", number - 8),
    }
}

pub fn spell_operand(operand: &Operand, value: String) -> String {
    let (base, offset) = (register(operand.register), operand.value as i32);
    match (operand.mode, operand.reach) {
        (Mode::Register, _) => base,
        (Mode::Immediate, _) => format!("#{value}"),
        (Mode::Absolute, Reach::Relative) => format!("{value}(pc)"),
        (Mode::Absolute, Reach::Short) => format!("({value}).w"),
        (Mode::Absolute, Reach::Long) => value,
        (Mode::Based, _) if offset == 0 => format!("({base})"),
        (Mode::Based, _) => format!("{offset}({base})"),
        (Mode::BasedIndexed, _) => {
            let size = if operand.is_index_long { 'l' } else { 'w' };
            format!("{offset}({base},{}.{size})", register(operand.index))
        }
        (Mode::PostIncrement, _) => format!("({base})+"),
        (Mode::PreDecrement, _) => format!("-({base})"),
        _ => String::new(),
    }
}
