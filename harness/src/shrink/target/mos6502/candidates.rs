//! The 6502 instructions that a window's replacement may be built from.

use std::sync::LazyLock;

use super::{ISA, Verb, decode};
use crate::cpu::Instruction;
use crate::shrink::model::{CARRY_CLEAR, Mode, NOT_EQUAL, Op, Operand, PLUS, Vocabulary};

static OPCODES: LazyLock<Vec<Op>> = LazyLock::new(|| {
    let of_opcode =
        |opcode| decode(&Instruction::decode(ISA.cpu, 0, [opcode; Instruction::MAX_BYTES]).decoded);
    (0..=255).filter_map(of_opcode).collect()
});

/// Every instruction that has no operand or one of the window's, and leaves the stack and the modes alone.
pub fn all(vocabulary: &Vocabulary) -> Vec<Op> {
    let mut operands = vocabulary.operands.clone();
    operands.extend(
        vocabulary
            .values
            .iter()
            .map(|value| Operand::immediate(value & 0xff)),
    );
    operands.sort_unstable();
    operands.dedup();
    let form = |own: &Operand| {
        (
            own.mode,
            own.reach,
            (own.mode == Mode::Indexed).then_some(own.index),
        )
    };
    let mut ops = Vec::new();
    for (verb, op) in OPCODES.iter().filter_map(|&op| Some((Verb::of(&op)?, op))) {
        if verb > Verb::Clv && !(vocabulary.with_undocumented && verb >= Verb::Lax) {
            continue;
        }

        let fitting = operands
            .iter()
            .filter(|operand| form(operand) == form(&op.source));
        ops.extend(fitting.map(|&source| Op { source, ..op }));
        ops.extend((op.source.mode == Mode::None).then_some(op));
    }
    // `bne skip; inc high; skip:` carries into a word's high byte, so it counts as one instruction.
    let is_step = |op: &&Op| {
        matches!(Verb::of(op), Some(Verb::Inc | Verb::Dec))
            && op.source.mode == Mode::Absolute
            && op.source.cells[0] != 0
    };
    let steps: Vec<_> = ops.iter().filter(is_step).copied().collect();
    for condition in [CARRY_CLEAR, CARRY_CLEAR ^ 1, NOT_EQUAL, PLUS] {
        ops.extend(steps.iter().map(|&step| Op {
            skipped_if: Some(condition),
            bytes: step.bytes + 2,
            ..step
        }));
    }
    ops
}
