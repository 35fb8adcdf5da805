//! The forward dataflow analysis, which finds the facts at each node and the edges that can be taken.

use std::collections::BTreeSet;

use super::cfg::Cfg;
use super::effects::Effects;
use super::facts::Facts;
use crate::cpu::Exit;
use crate::shrink::model::circuit::{Circuit, FALSE, Symbolic, TRUE};
use crate::shrink::model::{Mode, SLOTS, SP, ZERO};

pub struct Dataflow {
    /// For each node; `None` if it is unreachable.
    pub facts: Vec<Option<Facts>>,
    /// For each node, whether it can fall through, and whether it can go to its target.
    pub directions: Vec<[bool; 2]>,
}

/// A pull brings back what its push saved: a constant, or a copy of a register that has not changed since.
fn restore(
    state: &mut Symbolic,
    cfg: &Cfg,
    effects: &Effects,
    dataflow: &Dataflow,
    pull: usize,
) -> Option<()> {
    let save = cfg.saves.iter().find(|save| save.pulls.contains(&pull))?;
    let (facts, op) = (dataflow.facts[save.push].as_ref()?, &cfg.nodes[pull].op);
    let ([from, _], [_, to]) = (
        (cfg.isa.as_copy)(&cfg.nodes[save.push].op)?,
        (cfg.isa.as_copy)(op)?,
    );
    let is_whole =
        to.mode == Mode::Register && u32::from(op.size) == cfg.isa.cpu.description().register_bytes;
    let (from, changes) = (
        usize::from(from.register),
        effects.of_all(cfg, save.inside.iter().copied()).changes,
    );
    let is_copy = |&other: &usize| {
        changes[other] == 0 && facts.wires[32 * other..][..32] == facts.wires[32 * from..][..32]
    };
    let copy = (0..cfg.isa.registers().len())
        .filter(|&other| other != usize::from(to.register))
        .find(is_copy);
    let value = facts
        .constant(from)
        .map(Into::into)
        .or(copy.map(|other| state.slots[other]));
    state.slots[usize::from(to.register)] = value.filter(|_| is_whole)?;
    Some(())
}

pub fn analyse(cfg: &Cfg, effects: &Effects) -> Dataflow {
    let count = cfg.nodes.len();
    let mut dataflow = Dataflow {
        facts: vec![None; count],
        directions: vec![[false; 2]; count],
    };
    let unknown = Facts::at_entry(cfg);
    let mut open = BTreeSet::new();
    let mut arrivals: Vec<_> = (0..count)
        .filter(|&index| cfg.nodes[index].is_entry || cfg.nodes[index].is_opaque)
        .map(|index| (index, unknown.clone()))
        .collect();
    loop {
        for (index, new) in arrivals.drain(..) {
            let joined = dataflow.facts[index]
                .as_ref()
                .map_or(new.clone(), |old| old.joined(&new));
            if dataflow.facts[index].replace(joined) != dataflow.facts[index] {
                open.insert(index);
            }
        }
        let Some(index) = open.pop_first() else {
            return dataflow;
        };
        let (node, Some(facts)) = (&cfg.nodes[index], &dataflow.facts[index]) else {
            continue;
        };
        let mut only_stack = [0; SLOTS];
        only_stack[SP] = 1;
        match (node.exit, node.target) {
            (Exit::Call(_), Some(callee)) => {
                dataflow.directions[index] = [true; 2];
                arrivals.push((callee, facts.with(&unknown, &only_stack, cfg)));
                let body = cfg.routines[&callee].nodes.iter();
                let leaves = body.filter(|&&inner| {
                    dataflow.facts[inner].is_some() && cfg.nodes[inner].may_leave_routine()
                });
                for &inner in leaves.filter(|_| node.next.is_some()) {
                    let returned = dataflow.facts[inner]
                        .as_ref()
                        .filter(|_| cfg.nodes[inner].is_return() && cfg.returns_to_callers);
                    let after = returned.map_or(unknown.clone(), |returned| {
                        facts.with(returned, &effects.of_routines[&callee].changes, cfg)
                    });
                    arrivals.extend(node.next.map(|next| (next, after)));
                }
                arrivals.extend(
                    node.next
                        .filter(|_| !cfg.returns_to_callers)
                        .map(|next| (next, unknown.clone())),
                );
            }
            _ => {
                let circuit = Circuit::default();
                let mut state = facts.state(&circuit, cfg.isa, effects.aliased_cells);
                let start = state.slots;
                state.execute(&node.modelled_op());

                restore(&mut state, cfg, effects, &dataflow, index);
                let taken = match node.exit {
                    Exit::Jump(_) => TRUE,
                    _ => state.taken.wires[0],
                };
                dataflow.directions[index] =
                    [taken != TRUE && node.falls_through(), taken != FALSE];
                for (successor, condition) in [(node.next, taken ^ 1), (node.target, taken)] {
                    if let Some(successor) = successor.filter(|_| condition != FALSE) {
                        let [given, if_zero] = [condition, state.slots[ZERO].wires[0]]
                            .map(|wire| facts.consequences(&circuit, &start, wire));
                        arrivals.push((
                            successor,
                            Facts::of(&state, &circuit, cfg, &given, &if_zero),
                        ));
                    }
                }
                // What holds at a return bears on its calls, and what holds at a push on its pulls.
                open.extend(
                    cfg.callers_of(index)
                        .filter(|_| cfg.nodes[index].may_leave_routine()),
                );
                let saves = cfg.saves.iter().filter(|save| save.push == index);
                open.extend(saves.flat_map(|save| &save.pulls));
            }
        }
    }
}
