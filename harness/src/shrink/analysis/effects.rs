//! The bits that each instruction and each routine reads and changes.

use std::collections::BTreeMap;

use super::cfg::{Cfg, Node};
use super::facts::Facts;
use crate::cpu::Exit;
use crate::shrink::model::circuit::Circuit;
use crate::shrink::model::{Masks, SLOTS, SP, bits, union_with};

#[derive(Clone, PartialEq)]
pub struct Effect {
    pub changes: Masks,
    pub reads: Masks,
    /// Whether it accesses the stack, or any other memory that is no variable.
    pub has_side_effects: bool,
    pub has_loop: bool,
}

impl Effect {
    const NONE: Self = Self {
        changes: [0; SLOTS],
        reads: [0; SLOTS],
        has_side_effects: false,
        has_loop: false,
    };

    fn add(&mut self, other: &Self) {
        union_with(&mut self.changes, &other.changes);
        union_with(&mut self.reads, &other.reads);
        self.has_side_effects |= other.has_side_effects;
        self.has_loop |= other.has_loop;
    }

    pub fn touches(&self, slot: usize) -> bool {
        self.reads[slot] | self.changes[slot] != 0
    }
}

/// What each result of one instruction depends on.
pub struct Dependence {
    pub effect: Effect,
    /// What its side effects and its branch depend on, which is needed in any case.
    pub always: Masks,
    /// For each bit that it changes, the bit's index and the bits that it is computed from.
    pub results: Vec<(usize, Masks)>,
}

pub struct Effects {
    /// How many cells a pointer may alias: all of them, or none if runs are to show that.
    pub aliased_cells: usize,
    pub of_nodes: Vec<Dependence>,
    pub of_routines: BTreeMap<usize, Effect>,
}

impl Effects {
    pub fn new(cfg: &Cfg, aliased_cells: usize) -> Self {
        let mut effects = Self {
            aliased_cells,
            of_nodes: Vec::new(),
            of_routines: BTreeMap::new(),
        };
        effects.of_nodes = cfg
            .nodes
            .iter()
            .map(|node| effects.dependence(cfg, node))
            .collect();
        let mut stack = [0; SLOTS];
        stack[SP] = u32::MAX;
        effects.of_routines = cfg
            .routines
            .keys()
            .map(|&first| {
                (
                    first,
                    Effect {
                        changes: stack,
                        reads: stack,
                        has_side_effects: false,
                        has_loop: false,
                    },
                )
            })
            .collect();
        let anything = Effect {
            changes: cfg.widths,
            reads: cfg.widths,
            has_side_effects: true,
            has_loop: true,
        };
        loop {
            let known = effects.of_routines.clone();
            for (first, sum) in &mut effects.of_routines {
                for &index in &cfg.routines[first].nodes {
                    let node = &cfg.nodes[index];
                    let callee = node.target.filter(|_| matches!(node.exit, Exit::Call(_)));
                    let effect =
                        callee.map_or(&effects.of_nodes[index].effect, |callee| &known[&callee]);
                    let may_end = node.is_opaque
                        || node.leaves_known_code()
                        || cfg.interface.until.contains(&node.instruction.address);
                    sum.add(if may_end { &anything } else { effect });
                }
            }
            if effects.of_routines == known {
                return effects;
            }
        }
    }

    /// What a node does, with the routine that it calls.
    pub fn of(&self, cfg: &Cfg, index: usize) -> &Effect {
        let callee = cfg.nodes[index]
            .target
            .filter(|_| cfg.nodes[index].is_call() && !cfg.nodes[index].is_opaque);
        let routine = callee.and_then(|callee| self.of_routines.get(&callee));
        routine.unwrap_or(&self.of_nodes[index].effect)
    }

    pub fn of_all(&self, cfg: &Cfg, nodes: impl IntoIterator<Item = usize>) -> Effect {
        let mut sum = Effect::NONE;
        nodes
            .into_iter()
            .for_each(|index| sum.add(self.of(cfg, index)));
        sum
    }

    fn dependence(&self, cfg: &Cfg, node: &Node) -> Dependence {
        let circuit = Circuit::default();
        let mut state = Facts::at_entry(cfg).state(&circuit, cfg.isa, self.aliased_cells);
        let before = state.slots;
        state.execute(&node.modelled_op());
        let always = circuit.support(
            state
                .environment
                .given
                .iter()
                .chain([&state.taken])
                .flat_map(|word| word.wires),
        );
        let (mut effect, mut results) = (
            Effect {
                changes: [0; SLOTS],
                reads: always,
                has_side_effects: !state.environment.tags.is_empty(),
                has_loop: node.goes_back(),
            },
            Vec::new(),
        );
        for (slot, bit) in bits(&cfg.widths).map(|index| (index / 32, index % 32)) {
            let wire = state.slots[slot].wires[bit];
            if wire != before[slot].wires[bit] {
                let support = circuit.support([wire]);
                effect.changes[slot] |= 1 << bit;
                union_with(&mut effect.reads, &support);
                results.push((32 * slot + bit, support));
            }
        }
        Dependence {
            effect,
            always,
            results,
        }
    }
}
