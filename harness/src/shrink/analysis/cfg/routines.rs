//! Subroutines, and whether they use the stack only for calls, pushes and pulls.

use std::collections::{BTreeMap, BTreeSet};

use super::Cfg;
use crate::cpu::Exit;
use crate::shrink::model::{Mode, Operand, SP, Verb};

/// The code from an entry or a call's target up to its returns, without what it calls.
#[derive(Default)]
pub struct Routine {
    /// In order of address.
    pub nodes: Vec<usize>,
    pub callers: Vec<usize>,
    /// Whether it may read or change the address that it returns to.
    pub uses_return_address: bool,
    /// How many bytes above that address it is known to access.
    pub argument_bytes: i32,
    /// Its own calls, each with the bytes that it has on the stack there.
    pub calls: Vec<(usize, i32)>,
}

impl Routine {
    pub fn has(&self, index: usize) -> bool {
        self.nodes.binary_search(&index).is_ok()
    }
}

impl Cfg<'_> {
    pub fn find_routines(&mut self) {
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
            self.walk(first, routine);
        }
        self.routines = routines;
        let mut words = self.isa.stack_words.iter();
        self.inspects_stack |= !self.returns_to_callers
            || words.any(|word| self.premises.omitted_words.contains(*word));
    }

    /// Finds the nodes of the routine that starts at `first`, and how it uses the stack.
    fn walk(&mut self, first: usize, routine: &mut Routine) {
        let (mut depths, mut open) = (BTreeMap::new(), vec![(first, 0)]);
        let mut frame_pointer = None;
        while let Some((index, depth)) = open.pop() {
            let node = &self.nodes[index];
            if let Some(known) = depths.insert(index, depth) {
                self.returns_to_callers &= known == depth;
                continue;
            }
            let change = (self.isa.pushed)(&node.op, depth);
            let destination = (self.isa.as_copy)(&node.op).map_or(node.op.target, |[_, to]| to);
            let sets_pointer = destination == Operand::register(SP);
            let processor = self.isa.cpu.description();
            let return_size = processor.return_address_size as i32;
            // `link` sets a register to where it has saved that register, just below the return address.
            if change.is_none()
                && node.op.source.mode == Mode::Register
                && node.op.target.mode == Mode::Immediate
            {
                frame_pointer = Some(node.op.source.register);
            }
            for own in node.op.operands() {
                let offset = match own.register {
                    // After `tsx`, the last byte pushed is at `$0101,x`.
                    _ if own.mode == Mode::Indexed
                        && processor.stack_page == Some(own.value & !0xff) =>
                    {
                        (own.value & 0xff) as i32 - 1 - depth
                    }
                    _ if own.mode != Mode::Based => continue,
                    register if usize::from(register) == SP => own.value as i32 - depth,
                    register if Some(register) == frame_pointer => own.value as i32 - return_size,
                    _ => continue,
                };
                routine.uses_return_address |= (0..return_size).contains(&offset);
                routine.argument_bytes = routine
                    .argument_bytes
                    .max(offset + i32::from(node.op.size) - return_size);
            }
            routine
                .calls
                .extend(node.is_call().then_some((index, depth)));
            let may_reach_it =
                |own: &Operand| usize::from(own.register) == SP && own.mode != Mode::Based;
            let operands = (self.isa.as_copy)(&node.op).unwrap_or(node.op.operands());
            let names_stack_page = node.op.source.has_address()
                && processor.stack_page == Some(node.op.source.value & !0xff);
            routine.uses_return_address |= change.is_none() && operands.iter().any(may_reach_it);
            let depth = depth + change.unwrap_or(0);
            routine.uses_return_address |= depth < 0;
            routine.argument_bytes = routine.argument_bytes.max(-depth - return_size);
            self.inspects_stack |= names_stack_page;
            // Unknown code may take its arguments from the stack.
            self.inspects_stack |= node.is_call() && node.target.is_none() && depth > 0
                || node.leaves_known_code() && self.isa.cpu.description().stack_page.is_none();
            self.inspects_stack |= change.is_none() || node.op.verb == Verb::Unknown;
            self.returns_to_callers &= depth >= 0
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
        routine.nodes = depths.into_keys().collect();
    }

    /// The calls of the routines that a node is part of.
    pub fn callers_of(&self, index: usize) -> impl Iterator<Item = usize> {
        let owners = self
            .routines
            .values()
            .filter(move |routine| routine.has(index));
        owners.flat_map(|routine| routine.callers.iter().copied())
    }

    /// The nodes of all routines that the calls among `nodes` lead to, directly or not.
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
        (self.isa.pushed)(op, 0) == Some(0)
            && [op.source, op.target]
                .iter()
                .all(|operand| usize::from(operand.register) != SP)
    }
}
