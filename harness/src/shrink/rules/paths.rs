//! Edits that hold because of the one way that leads to an instruction, or the few that lead on from it.

use std::iter::successors;

use crate::Cpu;
use crate::cpu::Exit;
use crate::shrink::edit::{Knowledge, Proposal};
use crate::shrink::effects::meet;
use crate::shrink::model::circuit::{Bits, Circuit, Symbolic};
use crate::shrink::model::{CARRY, CELLS, Masks, Op, Verb, Word};

/// The most instructions to look back on, and to follow on all ways together.
const LONGEST_LEAD: usize = 12;
const MOST_STEPS: usize = 60;

/// One way through the code, with the bits of a value that it has yet to overwrite.
#[derive(Clone)]
struct Walk<'c> {
    state: Symbolic<'c>,
    pending: Masks,
    returns: Vec<usize>,
}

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
        (is_early && matters && !effect.has_exchanges && !code.minds_its_stack).then_some(())?;
        let circuit = Circuit::default();
        let facts = self.flow.facts[first].as_ref()?;
        let mut walk = Walk {
            state: facts.state(&circuit, code.cpu, self.effects.exposed_cells),
            pending: effect.changes,
            returns: Vec::new(),
        };
        walk.state.execute(&code.nodes[first].op);
        let mut open = vec![(code.nodes[first].next?, walk)];
        for _ in 0..MOST_STEPS {
            let Some((index, walk)) = open.pop() else {
                let reason = "on every way from here, it is set again before it is used";
                return self.replace_by(first, &[], reason);
            };
            open.extend(self.steps_on(index, walk).filter(|_| index != first)?);
        }
        None
    }

    /// The walks after a node. `None` if it may use the value.
    fn steps_on<'c>(&self, index: usize, mut walk: Walk<'c>) -> Option<Vec<(usize, Walk<'c>)>> {
        let (code, node) = (self.code, &self.code.nodes[index]);
        if !meet(&walk.pending, &self.live.before[index]) {
            return Some(Vec::new());
        } else if code.promises.stops.contains(&node.instruction.address) {
            return None;
        } else if node.is_return() {
            return Some(vec![(walk.returns.pop()?, walk)]);
        } else if node.is_call() {
            walk.returns.push(node.next?);
            return Some(vec![(node.target?, walk)]);
        }
        let effect = self.effects.of(code, index);
        (!meet(&walk.pending, &effect.reads)).then_some(())?;
        walk.pending = std::array::from_fn(|slot| walk.pending[slot] & !effect.changes[slot]);
        walk.state.execute(&node.op);
        let ways = match (node.exit, walk.state.taken.number()) {
            (Exit::Next, _) | (Exit::Branch(_), Some(0)) => vec![node.next?],
            (Exit::Branch(_), None) => vec![node.next?, node.target?],
            _ => vec![node.target?],
        };
        Some(ways.into_iter().map(|way| (way, walk.clone())).collect())
    }
}
