//! The 68000's operations, and which one a decoded instruction is.

use crate::cpu::Decoded;
use crate::shrink::model::{self, Mode, Op, Operand, SP, Word};
use Verb::*;

macro_rules! verbs {
    ($($verb:ident)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Verb {
            $($verb,)*
            /// Scc and DBcc, with their conditions.
            S(u8),
            Db(u8),
        }
        const VERBS: &[Verb] = &[$($verb),*];
    };
}

verbs!(Move Lea Clr Tst Not Neg Ext Swap Add Sub Cmp And Or Eor Addx Subx Exg Lsl Lsr Asl Asr Rol Ror Roxl Roxr
    Btst Bchg Bclr Bset Mulu Muls Divu Divs Pea Movem Link Unlk Nop);

impl Verb {
    #[inline]
    pub fn of(op: &Op) -> Option<Self> {
        match op.verb {
            model::Verb::Native(number) => Some(match number.checked_sub(VERBS.len() as u8) {
                Some(condition) => S(condition),
                None => VERBS[usize::from(number)],
            }),
            model::Verb::CountedBranch(condition) => Some(Db(condition)),
            _ => None,
        }
    }

    pub fn op(self, size: u8, source: Operand, target: Operand, bytes: u8) -> Op {
        let verb = match self {
            Db(condition) => model::Verb::CountedBranch(condition),
            S(condition) => model::Verb::Native(VERBS.len() as u8 + condition),
            _ => model::Verb::Native(VERBS.partition_point(|&known| known < self) as u8),
        };
        Op {
            size,
            source,
            target,
            ..Op::plain(verb, bytes)
        }
    }

    pub fn writes_target(self) -> bool {
        !matches!(self, Tst | Cmp | Btst)
    }
}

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
    VERBS.iter().copied().find(has_name)
}

/// `None` if it has no verb, or operands that the model lacks.
pub fn decode(decoded: &Decoded) -> Option<Op> {
    let verb = verb_of(decoded)?;
    let [first, second] = decoded.operands.map(Operand::from);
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
    (!is_unmodelled).then(|| verb.op(size, source, target, decoded.len))
}
