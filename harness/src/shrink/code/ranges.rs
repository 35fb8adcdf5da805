//! The values that the 6502's index registers can have, and so the tables that reach no variable.

use super::Code;
use crate::Cpu;
use crate::shrink::model::m6502::Verb::{
    Axs, Cpx, Cpy, Dex, Dey, Inx, Iny, Lax, Ldx, Ldy, Tax, Tay, Tsx,
};
use crate::shrink::model::{Mode, Op, Reach, UNKNOWN, Verb};

/// Whether the register can have each value.
type Values = [bool; 256];

const X: u8 = 1;
const Y: u8 = 2;

/// What a register can be after an instruction.
fn after(op: &Op, register: u8, before: &Values) -> Values {
    let Verb::Mos6502(verb) = op.verb else {
        return if op.verb == Verb::Unknown {
            [true; 256]
        } else {
            *before
        };
    };
    let is_possible = |value: u8| match (verb, register) {
        (Inx, X) | (Iny, Y) => before[usize::from(value.wrapping_sub(1))],
        (Dex, X) | (Dey, Y) => before[usize::from(value.wrapping_add(1))],
        (Ldx, X) | (Ldy, Y) => op
            .source
            .number()
            .is_none_or(|number| number == value.into()),
        (Tax | Tsx | Lax | Axs, X) | (Tay, Y) => true,
        _ => before[usize::from(value)],
    };
    std::array::from_fn(|value| is_possible(value as u8))
}

/// Whether a branch right after `test` is taken, if the register's value tells.
fn is_taken(test: &Op, condition: u8, register: u8, value: u8) -> Option<bool> {
    let (other, sets_carry) = match (test.verb, register) {
        (Verb::Mos6502(Cpx), X) | (Verb::Mos6502(Cpy), Y) => (test.source.number()? as u8, true),
        (Verb::Mos6502(Inx | Dex), X) | (Verb::Mos6502(Iny | Dey), Y) => (0, false),
        _ => return None,
    };
    let flag = match condition / 2 {
        2 if sets_carry => value >= other,
        3 => value == other,
        5 => value.wrapping_sub(other) >= 0x80,
        _ => return None,
    };
    Some(flag == (condition % 2 == 1))
}

impl Code<'_> {
    /// What a register can be before each node.
    fn values(&self, register: u8) -> Vec<Values> {
        let mut values = vec![[false; 256]; self.nodes.len()];
        let entries = (0..self.nodes.len()).filter(|&index| self.nodes[index].is_entry);
        let mut arrivals: Vec<_> = entries.map(|index| (index, [true; 256])).collect();
        while let Some((index, new)) = arrivals.pop() {
            let (node, old) = (&self.nodes[index], values[index]);
            values[index] = std::array::from_fn(|value| old[value] | new[value]);
            if values[index] == old {
                continue;
            }
            let out = after(&node.op, register, &values[index]);
            let has_own_test = index > 0
                && !node.is_entry
                && self.predecessors(index).eq([index - 1])
                && self.nodes[index - 1].target.is_none();
            for (successor, way) in [(node.next, false), (node.target, true)] {
                let goes_there = |value: usize| match node.op.verb {
                    Verb::Branch(condition) if has_own_test => {
                        is_taken(&self.nodes[index - 1].op, condition, register, value as u8)
                            != Some(!way)
                    }
                    _ => true,
                };
                let is_lost = node.is_call() && !way && !self.call_keeps(index, register);
                arrivals.extend(successor.map(|to| {
                    (
                        to,
                        std::array::from_fn(|value| is_lost || out[value] && goes_there(value)),
                    )
                }));
            }
        }
        values
    }

    fn call_keeps(&self, call: usize, register: u8) -> bool {
        let only_zero: Values = std::array::from_fn(|value| value == 0);
        let keeps = |index: usize| {
            let node = &self.nodes[index];
            let is_load = matches!(
                (node.op.verb, register),
                (Verb::Mos6502(Ldx), X) | (Verb::Mos6502(Ldy), Y)
            );
            let is_unknown = node.is_call() && node.target.is_none() || node.goes_astray();
            !is_load && !is_unknown && after(&node.op, register, &only_zero) == only_zero
        };
        keeps(call) && self.called_by(&[call]).into_iter().all(keeps)
    }

    pub(super) fn narrow_tables(&mut self) {
        let is_in_doubt = |op: &Op| op.source.mode == Mode::Indexed && !op.source.misses_cells;
        let is_plain = self.cpu == Cpu::Mos6502 && self.returns_in_order;
        for register in [X, Y].into_iter().filter(|_| is_plain) {
            let is_own = |op: &Op| {
                is_in_doubt(op) && op.source.index == register && op.source.symbol != UNKNOWN
            };
            if !self.nodes.iter().any(|node| is_own(&node.op)) {
                continue;
            }
            let all_values = self.values(register);
            for (node, values) in self
                .nodes
                .iter_mut()
                .zip(all_values)
                .filter(|(node, _)| is_own(&node.op))
            {
                let table = &mut node.op.source;
                let wrap = if table.reach == Reach::Short {
                    0xff
                } else {
                    0xffff
                };
                let mut addresses = (0..)
                    .zip(values)
                    .filter(|(_, is_possible)| *is_possible)
                    .map(|(index, _)| (table.value + index) & wrap);
                table.misses_cells =
                    addresses.all(|address| self.cells.binary_search(&address).is_err());
            }
        }
    }
}
