//! Range analysis of X and Y, which shows that an indexed access cannot alias a variable.

use super::Verb::{self, *};
use super::{ISA, X, Y};
use crate::shrink::analysis::cfg::Cfg;
use crate::shrink::model::{self, Mode, Op, Reach, UNKNOWN};

/// Whether the register can have each value.
type Values = [bool; 256];

/// What a register can be after an instruction.
fn after(op: &Op, register: usize, before: &Values) -> Values {
    let Some(verb) = Verb::of(op) else {
        return if op.verb == model::Verb::Unknown {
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
fn is_taken(test: &Op, condition: u8, register: usize, value: u8) -> Option<bool> {
    let (other, sets_carry) = match ((ISA.as_comparison)(test), (ISA.as_step)(test)) {
        (Some((own, limit)), _) if own == register => (limit.number()? as u8, true),
        (_, Some((own, _))) if own == register => (0, false),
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

impl Cfg<'_> {
    /// What a register can be before each node.
    fn index_values(&self, register: usize) -> Vec<Values> {
        let mut index_values = vec![[false; 256]; self.nodes.len()];
        let entries = (0..self.nodes.len())
            .filter(|&index| self.nodes[index].is_entry || self.nodes[index].is_opaque);
        let mut arrivals: Vec<_> = entries.map(|index| (index, [true; 256])).collect();
        while let Some((index, new)) = arrivals.pop() {
            let (node, old) = (&self.nodes[index], index_values[index]);
            index_values[index] = std::array::from_fn(|value| old[value] | new[value]);
            if index_values[index] == old {
                continue;
            }
            let out = after(&node.modelled_op(), register, &index_values[index]);
            let has_own_test = index > 0
                && !node.is_entry
                && self.predecessors(index).eq([index - 1])
                && self.nodes[index - 1].target.is_none();
            for (successor, edge) in [(node.next, false), (node.target, true)] {
                let goes_there = |value: usize| match node.modelled_op().verb {
                    model::Verb::Branch(condition) if has_own_test => {
                        is_taken(
                            &self.nodes[index - 1].modelled_op(),
                            condition,
                            register,
                            value as u8,
                        ) != Some(!edge)
                    }
                    _ => true,
                };
                let is_lost = node.is_call() && !edge && !self.call_keeps(index, register);
                arrivals.extend(successor.map(|to| {
                    (
                        to,
                        std::array::from_fn(|value| is_lost || out[value] && goes_there(value)),
                    )
                }));
            }
        }
        index_values
    }

    fn call_keeps(&self, call: usize, register: usize) -> bool {
        let only_zero: Values = std::array::from_fn(|value| value == 0);
        let keeps = |index: usize| {
            let node = &self.nodes[index];
            let is_load = matches!(
                (Verb::of(&node.op), register),
                (Some(Ldx), X) | (Some(Ldy), Y)
            );
            let is_unknown = node.is_call() && node.target.is_none() || node.leaves_known_code();
            !is_load && !is_unknown && after(&node.modelled_op(), register, &only_zero) == only_zero
        };
        keeps(call) && self.called_by(&[call]).into_iter().all(keeps)
    }
}

pub fn mark_tables_without_aliases(cfg: &mut Cfg) {
    let is_in_doubt = |op: &Op| op.source.mode == Mode::Indexed && !op.source.cannot_alias;
    let applies = cfg.returns_to_callers;
    for register in [X, Y].into_iter().filter(|_| applies) {
        let is_own = |op: &Op| {
            is_in_doubt(op)
                && usize::from(op.source.index) == register
                && op.source.symbol != UNKNOWN
        };
        if !cfg.nodes.iter().any(|node| is_own(&node.op)) {
            continue;
        }
        let all_values = cfg.index_values(register);
        for (node, index_values) in cfg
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
                .zip(index_values)
                .filter(|(_, is_possible)| *is_possible)
                .map(|(index, _)| (table.value + index) & wrap);
            table.cannot_alias =
                addresses.all(|address| cfg.cells.binary_search(&address).is_err());
        }
    }
}
