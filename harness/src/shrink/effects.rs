//! Which bits each instruction and each routine reads and changes, and from that, which are live.

use std::collections::BTreeMap;
use std::iter::successors;

use super::code::{Code, Node};
use super::facts::{Facts, Flow};
use super::model::circuit::{Circuit, FALSE, Symbolic};
use super::model::{CELLS, DECIMAL, MASKED, Masks, Op, SLOTS, SP, Verb};
use crate::cpu::Exit;

pub(super) fn unite(masks: &mut Masks, more: &Masks) {
    masks
        .iter_mut()
        .zip(more)
        .for_each(|(mask, more)| *mask |= more);
}

/// The indices of the bits that are set.
pub(super) fn bits(masks: &Masks) -> impl Iterator<Item = usize> {
    masks.iter().enumerate().flat_map(|(slot, &mask)| {
        let rests = successors(Some(mask), |rest| Some(rest & rest.wrapping_sub(1)));
        rests
            .take_while(|&rest| rest != 0)
            .map(move |rest| 32 * slot + rest.trailing_zeros() as usize)
    })
}

#[derive(Clone, PartialEq)]
pub(super) struct Effect {
    pub changes: Masks,
    pub reads: Masks,
    /// Whether it deals with the stack, a device, or memory through a pointer.
    pub has_exchanges: bool,
}

impl Effect {
    const NONE: Self = Self {
        changes: [0; SLOTS],
        reads: [0; SLOTS],
        has_exchanges: false,
    };

    fn add(&mut self, other: &Self) {
        unite(&mut self.changes, &other.changes);
        unite(&mut self.reads, &other.reads);
        self.has_exchanges |= other.has_exchanges;
    }

    pub fn touches(&self, slot: usize) -> bool {
        self.reads[slot] | self.changes[slot] != 0
    }
}

/// Whether any bit is in both.
pub(super) fn meet(one: &Masks, other: &Masks) -> bool {
    one.iter().zip(other).any(|(one, other)| one & other != 0)
}

/// What one instruction's results depend on.
struct Dependence {
    effect: Effect,
    /// What the outside, and the choice of the next instruction, depend on.
    always: Masks,
    /// For each bit that changes, its index and the bits that it depends on.
    results: Vec<(usize, Masks)>,
}

pub(super) struct Effects {
    /// The cells that a pointer might reach: all, or else none, which is an assumption and no proof.
    pub exposed_cells: usize,
    of_nodes: Vec<Dependence>,
    pub of_routines: BTreeMap<usize, Effect>,
}

/// A state of which nothing is known, but that decimal mode is off in code that never names it.
pub(super) fn blank_state<'c>(
    circuit: &'c Circuit,
    code: &Code,
    exposed_cells: usize,
) -> Symbolic<'c> {
    let mut facts = Facts::none(&code.widths);
    if !code.may_be_decimal {
        facts.assume(32 * DECIMAL, FALSE);
    }
    facts.state(circuit, code.cpu, exposed_cells)
}

impl Effects {
    pub fn new(code: &Code, exposed_cells: usize) -> Self {
        let mut effects = Self {
            exposed_cells,
            of_nodes: Vec::new(),
            of_routines: BTreeMap::new(),
        };
        effects.of_nodes = code
            .nodes
            .iter()
            .map(|node| effects.dependence(code, node))
            .collect();
        let mut stack = [0; SLOTS];
        stack[SP] = u32::MAX;
        effects.of_routines = code
            .routines
            .keys()
            .map(|&first| {
                (
                    first,
                    Effect {
                        changes: stack,
                        reads: stack,
                        has_exchanges: false,
                    },
                )
            })
            .collect();
        let anything = Effect {
            changes: code.widths,
            reads: code.widths,
            has_exchanges: true,
        };
        loop {
            let known = effects.of_routines.clone();
            for (first, sum) in &mut effects.of_routines {
                for &index in &code.routines[first].nodes {
                    let node = &code.nodes[index];
                    let callee = node.target.filter(|_| matches!(node.exit, Exit::Call(_)));
                    let effect =
                        callee.map_or(&effects.of_nodes[index].effect, |callee| &known[&callee]);
                    let may_end = node.goes_astray()
                        || code.promises.stops.contains(&node.instruction.address);
                    sum.add(if may_end { &anything } else { effect });
                }
            }
            if effects.of_routines == known {
                return effects;
            }
        }
    }

    /// What the node does, where a call to unknown code may do anything.
    pub fn op(&self, node: &Node) -> Op {
        match (node.exit, node.target) {
            (Exit::Call(_), None) => Op::plain(Verb::Unknown, node.op.bytes),
            _ => node.op,
        }
    }

    /// Whether a routine may return at this node, or after it.
    pub fn leaves(&self, code: &Code, index: usize) -> bool {
        code.nodes[index].is_return() || code.nodes[index].goes_astray()
    }

    /// What a node does, with the routine that it calls.
    pub fn of(&self, code: &Code, index: usize) -> &Effect {
        let callee = code.nodes[index]
            .target
            .filter(|_| code.nodes[index].is_call());
        let routine = callee.and_then(|callee| self.of_routines.get(&callee));
        routine.unwrap_or(&self.of_nodes[index].effect)
    }

    pub fn of_all(&self, code: &Code, nodes: impl IntoIterator<Item = usize>) -> Effect {
        let mut sum = Effect::NONE;
        nodes
            .into_iter()
            .for_each(|index| sum.add(self.of(code, index)));
        sum
    }

    fn dependence(&self, code: &Code, node: &Node) -> Dependence {
        let circuit = Circuit::default();
        let mut state = blank_state(&circuit, code, self.exposed_cells);
        let before = state.slots;
        state.execute(&self.op(node));
        let always = circuit.support(
            state
                .outside
                .given
                .iter()
                .chain([&state.taken])
                .flat_map(|word| word.wires),
        );
        let (mut effect, mut results) = (
            Effect {
                changes: [0; SLOTS],
                reads: always,
                has_exchanges: !state.outside.tags.is_empty(),
            },
            Vec::new(),
        );
        for (slot, bit) in bits(&code.widths).map(|index| (index / 32, index % 32)) {
            let wire = state.slots[slot].wires[bit];
            if wire != before[slot].wires[bit] {
                let support = circuit.support([wire]);
                effect.changes[slot] |= 1 << bit;
                unite(&mut effect.reads, &support);
                results.push((32 * slot + bit, support));
            }
        }
        Dependence {
            effect,
            always,
            results,
        }
    }

    /// The bits that matter before each node. `more` matter before one of them in any case.
    pub fn liveness(
        &self,
        code: &Code,
        flow: &Flow,
        more: Option<(usize, Masks)>,
        overwritten: BTreeMap<usize, Masks>,
    ) -> Liveness {
        let mut always = [0; SLOTS];
        [SP, DECIMAL, MASKED]
            .into_iter()
            .for_each(|slot| always[slot] = code.widths[slot]);
        let mut read_by_others = [0; SLOTS];
        for (&first, effect) in &self.of_routines {
            let node = &code.nodes[first];
            if node.is_entry && !code.promises.entries.contains(&node.instruction.address) {
                unite(&mut read_by_others, &effect.reads);
            }
        }
        let mut live = Liveness {
            read_by_others,
            before: vec![always; code.nodes.len()],
            overwritten,
        };
        more.into_iter()
            .for_each(|(index, masks)| unite(&mut live.before[index], &masks));
        loop {
            let mut has_grown = false;
            for index in (0..code.nodes.len())
                .rev()
                .filter(|&index| flow.facts[index].is_some())
            {
                let mut before = self.live_before(code, flow, &live, index);
                unite(&mut before, &live.before[index]);
                has_grown |= std::mem::replace(&mut live.before[index], before) != before;
            }
            if !has_grown {
                return live;
            }
        }
    }

    fn live_before(&self, code: &Code, flow: &Flow, live: &Liveness, index: usize) -> Masks {
        let node = &code.nodes[index];
        let [mut after, taken] = live.after(code, flow, index);
        if code.promises.stops.contains(&node.instruction.address) {
            return code.widths;
        } else if node.is_return() {
            return live.at_return(code, index);
        } else if let (Exit::Call(_), Some(callee)) = (node.exit, node.target) {
            // What the routine only passes through is live here only if it is after this very call.
            let reads = if code.returns_in_order {
                &self.of_routines[&callee].reads
            } else {
                &code.widths
            };
            return std::array::from_fn(|slot| taken[slot] & (reads[slot] | after[slot]));
        }
        unite(&mut after, &taken);
        let Dependence {
            effect,
            always,
            results,
        } = &self.of_nodes[index];
        let mut before: Masks =
            std::array::from_fn(|slot| always[slot] | after[slot] & !effect.changes[slot]);
        for (_, support) in results
            .iter()
            .filter(|(bit, _)| after[bit / 32] >> (bit % 32) & 1 != 0)
        {
            unite(&mut before, support);
        }
        before
    }
}

pub(super) struct Liveness {
    pub before: Vec<Masks>,
    /// For some entries, the bits of `before` that the first steps overwrite in fact.
    overwritten: BTreeMap<usize, Masks>,
    /// What the routines that no test calls may read.
    read_by_others: Masks,
}

impl Liveness {
    /// What matters after a node if it runs on, and if it goes to its target.
    pub fn after(&self, code: &Code, flow: &Flow, index: usize) -> [Masks; 2] {
        let successors = [code.nodes[index].next, code.nodes[index].target];
        [0, 1].map(|way| match (flow.directions[index][way], successors[way]) {
            (false, _) => [0; SLOTS],
            (true, Some(successor)) => self.before[successor],
            (true, None) => code.widths,
        })
    }

    /// What matters after a node, whichever way it goes.
    pub fn after_any(&self, code: &Code, flow: &Flow, index: usize) -> Masks {
        let [mut after, taken] = self.after(code, flow, index);
        if !code.nodes[index].is_call() {
            unite(&mut after, &taken);
        }
        after
    }

    /// What matters of the state in which a caller outside the code enters at a node.
    pub fn at_entry(&self, entry: usize) -> Masks {
        let overwritten = self.overwritten.get(&entry).unwrap_or(&[0; SLOTS]);
        std::array::from_fn(|slot| self.before[entry][slot] & !overwritten[slot])
    }

    fn at_return(&self, code: &Code, index: usize) -> Masks {
        let mut live = self.for_outside(code, index);
        for call in code.callers_of(index) {
            unite(
                &mut live,
                code.nodes[call]
                    .next
                    .map_or(&code.widths, |next| &self.before[next]),
            );
        }
        live
    }

    /// What matters at a return to a caller that is no part of the code.
    pub fn for_outside(&self, code: &Code, index: usize) -> Masks {
        let mut live = [0; SLOTS];
        let owners = code
            .routines
            .iter()
            .filter(|(_, routine)| routine.has(index));
        for first in owners.map(|(&first, _)| &code.nodes[first]) {
            let is_tested = code.promises.entries.contains(&first.instruction.address);
            if !code.returns_in_order || first.is_entry && !is_tested {
                return code.widths;
            } else if !is_tested {
                continue;
            }
            let public_cells = CELLS.filter(|slot| !code.private_cells.contains(slot));
            public_cells
                .chain(code.promises.results.iter().copied())
                .for_each(|slot| live[slot] = code.widths[slot]);
            // The next call may count on what this one leaves.
            CELLS.for_each(|slot| live[slot] |= self.read_by_others[slot]);
            let kept = if code.promises.calls_in_a_row {
                0..SLOTS
            } else {
                CELLS
            };
            for entry in code
                .promises
                .entries
                .iter()
                .filter_map(|&address| code.index_of(address))
            {
                let needed = self.at_entry(entry);
                kept.clone().for_each(|slot| live[slot] |= needed[slot]);
            }
        }
        live
    }
}
