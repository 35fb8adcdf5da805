//! Rules for where a value lives.

use super::proposal::Proposal;
use super::spelling::{instruction, with_register_renamed};
use crate::shrink::analysis::{Analysis, Basis, Facts, Web};
use crate::shrink::model::circuit::{Bits, Circuit, Symbolic};
use crate::shrink::model::{CELLS, Mode, Op, Operand, SP, Word};
use crate::shrink::source::Change;

/// Names the unknown value that a variable is left with. No side effect has this number.
const STALE: u32 = 0xffff;

fn value_in<'c>(state: &Symbolic<'c>, web: &Web) -> Bits<'c> {
    let slots = state.slots[web.slots.clone()].iter();
    slots.fold(0.into(), |value: Bits, &slot| value << 8 | slot)
}

impl Analysis<'_> {
    /// Proves one step of an induction: if `register` holds the live bits of the variable before a
    /// node, then it does so after `new` too, and all else is as it would have been.
    fn is_equivalent(&self, index: usize, new: &[Op], web: &Web, register: usize) -> bool {
        let (cfg, circuit) = (self.cfg, Circuit::default());
        let [mut old_state, mut new_state] = [(); 2]
            .map(|()| Facts::at_entry(cfg).state(&circuit, cfg.isa, self.effects.aliased_cells));
        let held = Bits::from(web.bits(&self.live.before[index]));
        let merged = value_in(&old_state, web) & held | old_state.slots[register] & !held;
        (old_state.slots[register], new_state.slots[register]) = (merged, merged);
        for slot in web.slots.clone() {
            new_state.slots[slot] = circuit.unknown(STALE, cfg.widths[slot].count_ones());
        }
        old_state.execute(&cfg.nodes[index].modelled_op());
        new.iter().for_each(|op| new_state.execute(op));

        let live = self.live_after(index);
        let agree =
            |old: Bits, new: Bits, bits: u32| ((old ^ new) & bits.into()).number() == Some(0);
        let mut others =
            (0..CELLS.end).filter(|slot| live[*slot] != 0 && !web.slots.contains(slot));
        let mut given = old_state
            .environment
            .given
            .iter()
            .zip(&new_state.environment.given);
        agree(
            value_in(&old_state, web),
            new_state.slots[register],
            web.bits(&live),
        ) && others.all(|slot| agree(old_state.slots[slot], new_state.slots[slot], live[slot]))
            && agree(old_state.taken, new_state.taken, 1)
            && old_state.environment.tags == new_state.environment.tags
            && given.all(|(old, new)| old.wires == new.wires)
    }

    fn in_register(&self, web: &Web, register: usize) -> Option<Proposal> {
        let (cfg, names) = (self.cfg, self.cfg.isa.registers());
        let clobbers = |&index: &usize| {
            !cfg.nodes[index].is_call()
                && !web.users.contains(&index)
                && self.effects.of(cfg, index).changes[register] != 0
        };
        if web.nodes.iter().any(clobbers) {
            return None;
        }
        let reason = format!(
            "this value of {} can live in {}",
            cfg.slot_name(web.slots.start),
            names[register]
        );
        let rewrite = |&index: &usize| {
            let node = &cfg.nodes[index];
            let twins = (cfg.isa.with_register)(&node.op, &web.slots, register);
            let new = twins
                .into_iter()
                .find(|new| self.is_equivalent(index, new, web, register))?;
            if new.is_empty() || web.slots.start > SP {
                return self.replace_by(index, &new, &reason);
            }
            let statement = node.line.map(|_| cfg.statement(index))?;
            let operand =
                with_register_renamed(statement.operand, names[web.slots.start], names[register])?;
            self.replace(
                [index],
                (
                    vec![instruction(statement.operation, &operand, None)],
                    node.bytes(),
                ),
                &reason,
            )
        };
        let mut edits = web.users.iter().map(rewrite);
        let first = edits.next()??;
        edits.try_fold(first, |all, edit| Some(all.and(edit?)))
    }

    /// `stx count; …; dec count` → `…; dex`. With two operands, a register can also be merged with its copy.
    pub fn promotions(&self) -> Vec<Proposal> {
        let cfg = self.cfg;
        let operands = cfg.nodes.iter().flat_map(|node| {
            [node.op.source, node.op.target].map(|operand| (operand, usize::from(node.op.size)))
        });
        let mut variables: Vec<_> = operands
            .filter(|(operand, size)| {
                operand.mode == Mode::Absolute && !operand.cells[..*size].contains(&0)
            })
            .map(|(operand, size)| (usize::from(operand.cells[0]), size))
            .chain(
                (0..SP)
                    .filter(|_| cfg.isa.has_two_operands)
                    .map(|register| (register, 1)),
            )
            .collect();
        variables.sort_unstable();
        variables.dedup();
        let best = |web: Web| {
            let is_copied = |register: usize| {
                let ends = [register, web.slots.start].map(Operand::register);
                web.users
                    .iter()
                    .map(|&index| &cfg.nodes[index].op)
                    .filter_map(cfg.isa.as_copy)
                    .any(|copy| copy.iter().all(|end| ends.contains(end)))
            };
            let is_worth_a_try = |&register: &usize| {
                web.slots.start > SP
                    || register != web.slots.start
                        && cfg.isa.data_registers.contains(&register)
                            == cfg.isa.data_registers.contains(&web.slots.start)
                        && is_copied(register)
            };
            let registers = 0..cfg.isa.registers().len();
            let edits = registers
                .filter(is_worth_a_try)
                .filter_map(|register| self.in_register(&web, register));
            edits.min_by_key(|edit| -edit.saving)
        };
        variables
            .into_iter()
            .flat_map(|(first, size)| self.webs(first..first + size))
            .filter_map(best)
            .collect()
    }

    /// `count: .byte 0` → `count:`, once the variable lives in a register.
    pub fn unused_variables(&self) -> Vec<Proposal> {
        let cfg = self.cfg;
        let is_table =
            |own: Operand| own.mode == Mode::Indexed && own.is_label && !own.cannot_alias;
        let may_be_indexed = cfg.premises.has_data_pointers
            || cfg
                .nodes
                .iter()
                .any(|node| node.op.operands().into_iter().any(is_table));
        if self.basis == Basis::Static && may_be_indexed {
            return Vec::new();
        }

        let unused = |&line: &_| {
            let bytes = cfg.addresses.only_use(line)?;
            let is_used = cfg
                .fixed_accesses()
                .any(|access| access.range.overlaps(bytes))
                || cfg
                    .interface
                    .written
                    .iter()
                    .any(|range| range.overlaps(bytes))
                || cfg
                    .sources
                    .labels_at(line)
                    .first()
                    .is_some_and(|label| cfg.sources.mentions(label));
            let keeps_alignment = bytes
                .size()
                .is_multiple_of(cfg.isa.cpu.description().alignment as usize);
            let (change, reason) = (
                Change::Set(line, Vec::new()),
                "nothing uses this variable any more",
            );
            (!is_used && keeps_alignment)
                .then(|| Proposal::new(vec![change], bytes.size() as i32, reason))
        };
        cfg.premises
            .variable_lines
            .iter()
            .filter_map(unused)
            .collect()
    }
}
