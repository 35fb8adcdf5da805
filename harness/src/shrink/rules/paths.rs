//! Edits that hold because of the one way that leads to an instruction, or the few that lead on from it.

use std::iter::successors;

use crate::Cpu;
use crate::cpu::Exit;
use crate::shrink::edit::{Knowledge, Proposal};
use crate::shrink::effects::meet;
use crate::shrink::model::circuit::{Bits, Circuit};
use crate::shrink::model::{CARRY, CELLS, Op, Verb};

/// The most instructions to look back on.
const LONGEST_LEAD: usize = 12;

impl Knowledge<'_> {
    /// The nodes that always run just before this one, the latest first.
    fn lead(&self, index: usize) -> impl Iterator<Item = usize> {
        let only_predecessor = |&index: &usize| {
            let (nodes, mut all) = (&self.code.nodes, self.code.predecessors(index));
            let first = all.next()?;
            (all.next().is_none() && !nodes[index].is_entry && !nodes[first].is_call())
                .then_some(first)
        };
        successors(only_predecessor(&index), only_predecessor).take(LONGEST_LEAD)
    }

    /// A test whose flags an earlier one has set, at least for a branch with another condition.
    pub fn repeated_test(&self, index: usize) -> Option<Proposal> {
        let (code, op) = (self.code, &self.code.nodes[index].op);
        let effect = self.effects.of(code, index);
        let others = effect.changes[..CARRY].iter().chain(&effect.changes[CELLS]);
        let Verb::Branch(own) = code.nodes.get(index + 1)?.op.verb else {
            return None;
        };
        let is_test = code.nodes[index].exit == Exit::Next
            && !effect.has_exchanges
            && others.into_iter().all(|&bits| bits == 0);
        (is_test && self.only_follows(index + 1)).then_some(())?;
        let mut lead: Vec<_> = self.lead(index).collect();
        let is_alike = |other: &Op| (other.verb, other.target) == (op.verb, op.target);
        let earlier = lead.iter().position(|&at| is_alike(&code.nodes[at].op))?;
        lead.truncate(earlier + 1);

        let circuit = Circuit::default();
        let facts = self.flow.facts[lead[earlier]].as_ref()?;
        let mut before = facts.state(&circuit, code.cpu, self.effects.exposed_cells);
        let mut comes_here = Bits::from(1);
        for (nth, &at) in lead.iter().enumerate().rev() {
            let (node, next) = (
                &code.nodes[at],
                nth.checked_sub(1).map_or(index, |nth| lead[nth]),
            );
            before.execute(&node.op);
            if node.op.is_branch() {
                comes_here =
                    comes_here & (before.taken ^ u32::from(node.next == Some(next)).into());
            }
        }
        let mut after = before.clone();
        after.execute(op);
        let live = self.live_after(index + 1);
        let spoilt = (CARRY..CELLS.start).fold(0.into(), |all: Bits, flag| {
            all | (before.slots[flag] ^ after.slots[flag]) & live[flag].into()
        });
        let serves = |&condition: &u8| {
            let differs = spoilt | before.holds(condition) ^ after.holds(own);
            circuit
                .witness((differs & comes_here).wires[0], &[])
                .is_none()
        };
        let conditions = if code.cpu == Cpu::Mos6502 {
            4..12
        } else {
            2..16
        };
        let condition = [own].into_iter().chain(conditions).find(serves)?;
        let reason = "the test before it has set flags that tell the same";
        let deletion = self.replace_by(index, &[], reason)?;
        Some(deletion.and(self.with_condition(index + 1, condition)?))
    }

    /// A value that is set as the routine starts, and that its first steps overwrite on every way.
    pub fn overwritten_at_once(&self, first: usize) -> Option<Proposal> {
        let (code, effect) = (self.code, self.effects.of(self.code, first));
        let start = self.lead(first).last().unwrap_or(first);
        let is_early = code.nodes[start].is_entry && code.nodes[first].exit == Exit::Next;
        let matters = meet(&effect.changes, &self.live_after(first));
        (is_early && matters && !effect.has_exchanges).then_some(())?;
        let next = code.nodes[first].next?;
        let reason = "on every way from here, it is set again before it is used";
        self.is_overwritten(next, effect.changes, Some(first))
            .then(|| self.replace_by(first, &[], reason))?
    }
}
