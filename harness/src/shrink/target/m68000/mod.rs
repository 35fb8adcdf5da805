//! The 68000. All encodings of one operation are one verb, so `Add` is `addq` and `adda` too.

mod bases;
mod candidates;
mod counters;
mod encode;
mod execute;
mod frames;
mod indices;
mod stack;
mod verb;

use std::ops::Range;

use super::Target;
use crate::Cpu;
use crate::shrink::model::{Access, CARRY_CLEAR, Encoding, Isa, Mode, Op, Operand, SP};
use crate::shrink::rules::{Pass, Rule};
use encode::encoded;
use verb::Verb::{self, *};

pub static TARGET: Target = Target {
    isa: &ISA,
    rules: &[
        Rule::at_node("dbra-to-branch", Pass::LOCAL, counters::dbra_to_branch),
        Rule::at_node("frame-to-registers", Pass::LOCAL, |code, at| {
            code.frame_to_registers(at)
        }),
        Rule::global("index-to-pointer", Pass::LOCAL_OR_DETOUR, |code| {
            code.indices_to_pointers()
        }),
        Rule::global("narrow-movem", Pass::LOCAL, stack::narrow_movem),
        Rule::global("base-register", &[Pass::Late], |code| code.base_registers()),
    ],
    refine: |_| {},
};

static ISA: Isa = Isa {
    cpu: Cpu::M68000,
    data_registers: 0..8,
    counters: 0..8,
    sizes: &[1, 2, 4],
    conditions: 2..16,
    below: CARRY_CLEAR ^ 1,
    jumps: &[Encoding::near("bra.s", 2), Encoding::far("bra.w", 4)],
    calls: &[Encoding::near("bsr.s", 2), Encoding::far("bsr.w", 4)],
    branches: &[Encoding::near(".s", 2), Encoding::far(".w", 4)],
    subroutine_return: Encoding::far("rts", 2),
    interrupt_return: "rte",
    stack_words: &["sp", "a7", "pea", "link", "unlk"],
    has_two_operands: true,
    longest_window: 4,
    longest_replacement: 2,
    decode: verb::decode,
    execute_on_numbers: |state, op| state.execute_68000(op),
    execute_symbolically: |state, op| state.execute_68000(op),
    accesses: |op| match Verb::of(op) {
        Some(Lea | Pea) => [Access::Address, Access::Write],
        Some(Move | Movem | Clr | S(_)) => [Access::Read, Access::Write],
        Some(verb) if verb.writes_target() => [Access::Read, Access::Modify],
        _ => [Access::Read; 2],
    },
    pushed: stack::pushed,
    may_trap: |decoded| match decoded.mnemonic {
        "divu" | "divs" => decoded.immediate().is_none_or(|divisor| divisor == 0),
        name => matches!(name, "trap" | "trapv" | "chk" | "illegal" | "dc"),
    },
    as_copy: |op| match Verb::of(op)? {
        Move | Movem => Some(op.operands()),
        Clr => Some([Operand::immediate(0), op.target]),
        _ => None,
    },
    as_step: |op| {
        let verb = Verb::of(op).filter(|verb| matches!(verb, Add | Sub))?;
        (op.source.number() == Some(1) && op.target.mode == Mode::Register)
            .then_some((op.target.register.into(), verb == Add))
    },
    as_comparison: |op| {
        let limit = match Verb::of(op)? {
            Cmp if op.source != op.target => op.source,
            Tst => Operand::immediate(0),
            _ => return None,
        };
        (op.target.mode == Mode::Register).then_some((op.target.register.into(), limit))
    },
    load: |register, source, size| {
        // As a long word, a small number fits into `moveq`.
        let sizes = [size].into_iter().chain(source.number().map(|_| 4));
        let moves =
            sizes.filter_map(|size| encoded(Move, size, source, Operand::register(register)));
        moves.min_by_key(|op| op.bytes)
    },
    decrement: |register, size| {
        encoded(
            Sub,
            size,
            Operand::immediate(1),
            Operand::register(register),
        )
    },
    compare_with_zero: |register, size| {
        encoded(Tst, size, Operand::default(), Operand::register(register))
    },
    resized: |op, size| {
        encoded(
            Verb::of(op).filter(|_| !op.is_branch())?,
            size,
            op.source,
            op.target,
        )
    },
    with_register,
    candidates: candidates::all,
    spell: encode::spell,
    spell_operand: encode::spell_operand,
};

fn with_register(op: &Op, slots: &Range<usize>, register: usize) -> Vec<Vec<Op>> {
    let Some(verb) = Verb::of(op) else {
        return Vec::new();
    };
    let rename = |own: u8| {
        if usize::from(own) == slots.start {
            register as u8
        } else {
            own
        }
    };
    let [source, target] = [op.source, op.target].map(|own| match own.mode {
        Mode::Absolute if usize::from(own.cells[0]) == slots.start => Operand::register(register),
        Mode::None | Mode::Immediate | Mode::Absolute | Mode::List => own,
        Mode::Indexed => Operand {
            index: rename(own.index),
            ..own
        },
        Mode::BasedIndexed => Operand {
            register: rename(own.register),
            index: rename(own.index),
            ..own
        },
        _ => Operand {
            register: rename(own.register),
            ..own
        },
    });
    let is_bit = (Btst..=Bset).contains(&verb) && target.mode == Mode::Register;
    let twin = match slots.start < SP {
        true => Some(Op {
            source,
            target,
            ..*op
        }),
        false => encoded(verb, if is_bit { 4 } else { op.size }, source, target),
    };
    let is_needless = verb == Move && source == target;
    is_needless
        .then(Vec::new)
        .into_iter()
        .chain(twin.map(|twin| vec![twin]))
        .collect()
}
