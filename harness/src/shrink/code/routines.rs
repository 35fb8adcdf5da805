//! Subroutines, and whether they keep to the stack's rules.

use std::collections::{BTreeMap, BTreeSet};

use super::Code;
use crate::Cpu;
use crate::cpu::Exit;
use crate::shrink::model::{Mode, Op, SP, Verb, m6502, m68000};

/// The code from an entry or a call's target up to its returns, without what it calls.
#[derive(Default)]
pub(in crate::shrink) struct Routine {
    /// In order of address.
    pub nodes: Vec<usize>,
    pub callers: Vec<usize>,
}

impl Routine {
    pub fn has(&self, index: usize) -> bool {
        self.nodes.binary_search(&index).is_ok()
    }
}

/// The bytes that an instruction puts on the stack; `None` if it sets the pointer, or reaches
/// past the `depth` bytes that its routine has pushed.
pub(in crate::shrink) fn pushed(op: &Op, depth: i32) -> Option<i32> {
    use m6502::Verb::{Pha, Php, Pla, Plp, Tsx, Txs};
    let verb = match op.verb {
        Verb::Mos6502(Pha | Php) => return Some(1),
        Verb::Mos6502(Pla | Plp) => return Some(-1),
        Verb::Mos6502(Tsx | Txs) => return None,
        Verb::M68000(m68000::Verb::Link | m68000::Verb::Unlk) => return None,
        Verb::M68000(verb) => verb,
        _ => return Some(0),
    };
    let registers = [op.source, op.target]
        .iter()
        .find(|operand| operand.mode == Mode::List)
        .map_or(1, |list| list.value.count_ones());
    let size = i32::from(op.size.max(2)) * registers as i32;
    if op.target.is_register(SP as u8..16) {
        let number = op.source.number().map(|number| number as i32);
        return match verb {
            m68000::Verb::Add => number.map(|number| -number),
            m68000::Verb::Sub => number,
            m68000::Verb::Lea
                if (op.source.mode, op.source.register) == (Mode::Based, SP as u8) =>
            {
                Some(-(op.source.value as i32))
            }
            _ => None,
        };
    }
    let on_stack = [op.source, op.target]
        .into_iter()
        .filter(|operand| usize::from(operand.register) == SP);
    on_stack.into_iter().try_fold(
        if verb == m68000::Verb::Pea { 4 } else { 0 },
        |sum, operand| match operand.mode {
            Mode::PreDecrement => Some(sum + size),
            Mode::PostIncrement => Some(sum - size),
            Mode::Based if (operand.value as i32) < depth => Some(sum),
            _ => None,
        },
    )
}

impl Code<'_> {
    pub(super) fn find_routines(&mut self) {
        let mut routines: BTreeMap<usize, Routine> = BTreeMap::new();
        for (index, node) in self
            .nodes
            .iter()
            .enumerate()
            .filter(|(_, node)| node.is_reachable)
        {
            if node.is_entry {
                routines.entry(index).or_default();
            }
            if let (Exit::Call(_), Some(target)) = (node.exit, node.target) {
                routines.entry(target).or_default().callers.push(index);
            }
        }
        for (&first, routine) in &mut routines {
            routine.nodes = self.walk(first);
        }
        self.routines = routines;
        self.minds_its_stack |= !self.returns_in_order;
    }

    /// The nodes of the routine that starts at `first`. Notes what it does with the stack.
    fn walk(&mut self, first: usize) -> Vec<usize> {
        let (mut depths, mut open) = (BTreeMap::new(), vec![(first, 0)]);
        while let Some((index, depth)) = open.pop() {
            let node = &self.nodes[index];
            if let Some(known) = depths.insert(index, depth) {
                self.returns_in_order &= known == depth;
                continue;
            }
            let change = pushed(&node.op, depth);
            let sets_pointer = node.op.target.is_register(SP as u8..16)
                || node.op.verb == Verb::Mos6502(m6502::Verb::Txs);
            let depth = depth + change.unwrap_or(0);
            // Code that is not known may take its arguments from the stack.
            self.minds_its_stack |= node.is_call() && node.target.is_none() && depth > 0
                || node.goes_astray() && self.cpu == Cpu::M68000;
            self.minds_its_stack |= change.is_none() || node.op.verb == Verb::Unknown;
            self.returns_in_order &= depth >= 0
                && (depth == 0 || !node.is_return())
                && (change.is_some() || !sets_pointer);
            let target = node.target.filter(|_| !matches!(node.exit, Exit::Call(_)));
            open.extend(
                target
                    .into_iter()
                    .chain(node.next)
                    .map(|index| (index, depth)),
            );
        }
        depths.into_keys().collect()
    }

    /// The calls of the routines that a node is part of.
    pub fn callers_of(&self, index: usize) -> impl Iterator<Item = usize> {
        let owners = self
            .routines
            .values()
            .filter(move |routine| routine.has(index));
        owners.flat_map(|routine| routine.callers.iter().copied())
    }

    /// The nodes that the calls among `nodes` can come to.
    pub fn called_by(&self, nodes: &[usize]) -> BTreeSet<usize> {
        let (mut open, mut seen) = (nodes.to_vec(), BTreeSet::new());
        while let Some(node) = open.pop().map(|next| &self.nodes[next]) {
            let callee = node
                .target
                .filter(|_| node.is_call())
                .and_then(|first| self.routines.get(&first));
            open.extend(
                callee
                    .iter()
                    .flat_map(|routine| &routine.nodes)
                    .filter(|&&inner| seen.insert(inner)),
            );
        }
        seen
    }

    /// Whether an instruction does the same at any depth of the stack.
    pub fn ignores_stack(&self, index: usize) -> bool {
        let op = &self.nodes[index].op;
        pushed(op, 0) == Some(0)
            && [op.source, op.target]
                .iter()
                .all(|operand| usize::from(operand.register) != SP)
    }
}
