//! The NMOS 6502.

mod candidates;
mod counters;
mod execute;
mod index_ranges;

use std::ops::Range;

use super::Target;
use crate::Cpu;
use crate::cpu::Decoded;
use crate::shrink::analysis::cfg::Cfg;
use crate::shrink::model::{
    self, Access, CARRY_CLEAR, Encoding, Isa, Mode, Op, Operand, Reach, SP,
};
use crate::shrink::rules::{Pass, Rule};
use crate::syntax::Syntax;
use Verb::*;

pub static TARGET: Target = Target {
    isa: &ISA,
    rules: &[
        Rule::global("index-ends-at-256", Pass::LOCAL_OR_DETOUR, |code| {
            code.each_counter(counters::end_at_256)
        }),
        Rule::global("count-to-minus-one", Pass::LOCAL_OR_DETOUR, |code| {
            code.each_counter(counters::end_by_sign)
        }),
    ],
    refine: |cfg| {
        cfg.may_be_decimal |= may_set_decimal_mode(cfg);
        index_ranges::mark_tables_without_aliases(cfg);
    },
};

static ISA: Isa = Isa {
    cpu: Cpu::Mos6502,
    data_registers: 0..3,
    counters: X..Y + 1,
    sizes: &[1],
    conditions: 4..12,
    below: CARRY_CLEAR,
    jumps: &[Encoding::far("jmp", 3)],
    calls: &[Encoding::far("jsr", 3)],
    branches: &[Encoding::near("", 2)],
    subroutine_return: Encoding::far("rts", 1),
    interrupt_return: "rti",
    stack_words: &["pha", "php", "pla", "plp", "tsx", "txs"],
    has_two_operands: false,
    longest_window: 7,
    longest_replacement: 3,
    decode,
    execute_on_numbers: |state, op| state.execute_6502(op),
    execute_symbolically: |state, op| state.execute_6502(op),
    accesses: |op| match Verb::of(op) {
        Some(Sta | Stx | Sty | Sax) => [Access::Write; 2],
        Some(verb) if verb.modifies() => [Access::Modify; 2],
        _ => [Access::Read; 2],
    },
    pushed: |op, _| match Verb::of(op) {
        Some(Pha | Php) => Some(1),
        Some(Pla | Plp) => Some(-1),
        Some(Tsx | Txs) => None,
        _ => Some(0),
    },
    may_trap: |decoded| decoded.mnemonic == "brk",
    as_copy,
    as_step: |op| match Verb::of(op)? {
        verb @ (Inx | Dex) => Some((X, verb == Inx)),
        verb @ (Iny | Dey) => Some((Y, verb == Iny)),
        _ => None,
    },
    as_comparison: |op| match Verb::of(op)? {
        Cpx => Some((X, op.source)),
        Cpy => Some((Y, op.source)),
        _ => None,
    },
    load: |register, source, _| Some([Lda, Ldx, Ldy][register].with(source)),
    decrement: |register, _| Some([Dex, Dey][register - X].implied()),
    compare_with_zero: |register, _| Some([Cpx, Cpy][register - X].with(Operand::immediate(0))),
    resized: |_, _| None,
    with_register,
    candidates: candidates::all,
    spell,
    spell_operand: |operand, value| match operand.mode {
        Mode::Immediate => format!("#{value}"),
        Mode::Absolute => value,
        _ => String::new(),
    },
};

const A: usize = 0;
const X: usize = 1;
const Y: usize = 2;

macro_rules! verbs {
    ($($verb:ident)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        enum Verb { $($verb),* }
        const VERBS: &[Verb] = &[$($verb),*];
    };
}

// The undocumented ones come last, from `Lax` on. The unstable ones are left out.
verbs!(Lda Ldx Ldy Sta Stx Sty Tax Tay Txa Tya Inx Iny Dex Dey Inc Dec Asl Lsr Rol Ror Adc Sbc And Ora Eor Cmp Cpx Cpy
    Bit Clc Sec Clv Pha Pla Php Plp Tsx Txs Cld Sed Cli Sei Nop Lax Sax Dcp Isc Slo Rla Sre Rra Anc Alr Axs);

impl Verb {
    #[inline]
    fn of(op: &Op) -> Option<Self> {
        match op.verb {
            model::Verb::Native(number) => Some(VERBS[usize::from(number)]),
            _ => None,
        }
    }

    fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// Whether it is a read-modify-write instruction.
    fn modifies(self) -> bool {
        (Inc..=Ror).contains(&self) || (Dcp..=Rra).contains(&self)
    }

    /// The caller knows that the instruction exists.
    fn with(self, source: Operand) -> Op {
        let bytes = match (source.mode, source.reach) {
            (Mode::None, _) => 1,
            (_, Reach::Long) => 3,
            _ => 2,
        };
        Op {
            source,
            ..Op::plain(model::Verb::Native(self as u8), bytes)
        }
    }

    fn implied(self) -> Op {
        self.with(Operand::default())
    }
}

fn decode(decoded: &Decoded) -> Option<Op> {
    let verb = *VERBS.iter().find(|verb| verb.name() == decoded.mnemonic)?;
    let source = Operand {
        index: decoded.operands[0].index.max(X as u8),
        ..decoded.operands[0].into()
    };
    ((verb, source.mode) != (Lax, Mode::Immediate)).then(|| verb.with(source))
}

/// A status that is pulled brings no new mode, unless none was ever pushed.
fn may_set_decimal_mode(cfg: &Cfg) -> bool {
    let has = |verb| {
        cfg.nodes
            .iter()
            .any(|node| Verb::of(&node.op) == Some(verb))
    };
    has(Sed)
        || has(Cld)
        || has(Plp) && !has(Php)
        || cfg.premises.has_patched_opcodes
        || cfg.premises.omitted_words.contains("sed")
}

fn as_copy(op: &Op) -> Option<[Operand; 2]> {
    let [a, x, y, sp] = [A, X, Y, SP].map(Operand::register);
    let stack = |mode| Operand::on_stack(mode, 0);
    let status = Operand::of(Mode::Status, 0, 0);
    Some(match Verb::of(op)? {
        verb @ (Lda | Ldx | Ldy) => [op.source, [a, x, y][verb as usize - Lda as usize]],
        verb @ (Sta | Stx | Sty) => [[a, x, y][verb as usize - Sta as usize], op.source],
        Tax => [a, x],
        Tay => [a, y],
        Txa => [x, a],
        Tya => [y, a],
        Tsx => [sp, x],
        Txs => [x, sp],
        Pha => [a, stack(Mode::PreDecrement)],
        Pla => [stack(Mode::PostIncrement), a],
        Php => [status, stack(Mode::PreDecrement)],
        Plp => [stack(Mode::PostIncrement), status],
        _ => return None,
    })
}

fn with_register(op: &Op, _: &Range<usize>, register: usize) -> Vec<Vec<Op>> {
    let Some(verb) = Verb::of(op) else {
        return Vec::new();
    };
    let twin = match (verb, register) {
        (Ldx, A) | (Sta, X) => Some(Tax),
        (Ldy, A) | (Sta, Y) => Some(Tay),
        (Stx, A) | (Lda, X) => Some(Txa),
        (Sty, A) | (Lda, Y) => Some(Tya),
        (Inc, X) => Some(Inx),
        (Inc, Y) => Some(Iny),
        (Dec, X) => Some(Dex),
        (Dec, Y) => Some(Dey),
        (Asl | Lsr | Rol | Ror, A) => Some(verb),
        _ => None,
    };
    vec![twin.map(Verb::implied).into_iter().collect()]
}

fn spell(op: &Op, [mut operand, _]: [String; 2], syntax: Syntax) -> (String, String) {
    let verb = Verb::of(op).unwrap_or(Nop);
    if operand.is_empty() && verb.modifies() && matches!(syntax, Syntax::Ca65 | Syntax::Tass64) {
        operand.push('a');
    }
    let name = match (verb, syntax) {
        (Axs, Syntax::Acme | Syntax::Dasm) => "sbx".into(),
        (Alr, Syntax::Acme | Syntax::Dasm) => "asr".into(),
        (Isc, Syntax::Dasm) => "isb".into(),
        _ => verb.name(),
    };
    (name, operand)
}
