//! From a decoded instruction to its verb and operands.

use super::Verb::{self, *};
use crate::cpu::Decoded;
use crate::shrink::model::{self, Mode, Op, Operand, SP, Word};

#[rustfmt::skip]
const VERBS: [Verb; 38] = [
    Move, Lea, Clr, Tst, Not, Neg, Ext, Swap, Add, Sub, Cmp, And, Or, Eor, Addx, Subx, Exg, Lsl, Lsr, Asl, Asr,
    Rol, Ror, Roxl, Roxr, Btst, Bchg, Bclr, Bset, Mulu, Muls, Divu, Divs, Pea, Movem, Link, Unlk, Nop,
];

fn verb_of(decoded: &Decoded) -> Option<Verb> {
    let name = match decoded.mnemonic {
        "scc" => return decoded.condition.map(S),
        "dbcc" => return decoded.condition.map(Db),
        "movea" | "moveq" => "move",
        "adda" | "addi" | "addq" => "add",
        "suba" | "subi" | "subq" => "sub",
        "cmpa" | "cmpi" | "cmpm" => "cmp",
        "andi" => "and",
        "ori" => "or",
        "eori" => "eor",
        name => name,
    };
    let has_name = |verb: &Verb| format!("{verb:?}").eq_ignore_ascii_case(name);
    VERBS.into_iter().find(has_name)
}

/// `None` if it has no verb, or operands that the model lacks.
pub(in crate::shrink::model) fn decode(decoded: &Decoded) -> Option<Op> {
    let verb = verb_of(decoded)?;
    let [first, second] = decoded.operands.map(|own| {
        let operand = Operand::from(own);
        let misses_cells = operand.is_memory() && usize::from(operand.register) == SP;
        Operand {
            misses_cells,
            ..operand
        }
    });
    let is_special =
        |operand: Operand| matches!(operand.mode, Mode::Flags | Mode::Status | Mode::UserStack);
    let is_unmodelled = match verb {
        Link | Unlk => usize::from(first.register) == SP,
        Btst => second.mode == Mode::Immediate,
        _ => is_special(first) || is_special(second),
    };
    let (mut source, target) = match verb {
        Clr | Tst | Not | Neg | Ext | Swap | Unlk | S(_) | Db(_) => (Operand::default(), first),
        _ if (Lsl..=Roxr).contains(&verb) && first.is_memory() => (Operand::immediate(1), first),
        _ => (first, second),
    };
    let size = match verb {
        Lea | Pea | Swap | Exg | Link | Unlk => 4,
        Btst | Bchg | Bclr | Bset if target.mode == Mode::Register => 4,
        Btst | Bchg | Bclr | Bset | S(_) | Nop => 1,
        _ => decoded.size.unwrap_or(2),
    };
    if source.mode == Mode::Immediate {
        let is_bit_number = (Btst..=Bset).contains(&verb);
        source.value = source.value.extended(if is_bit_number { 1 } else { size });
    }
    (!is_unmodelled).then_some(Op {
        size,
        source,
        target,
        ..Op::plain(model::Verb::M68000(verb), decoded.len)
    })
}
