//! Webs: the live range of one value of a variable, from all its definitions to all its uses.

use std::ops::Range;

use super::Analysis;
use crate::shrink::model::Masks;

pub struct Web {
    /// A register, or the cells of a variable from its high byte on.
    pub slots: Range<usize>,
    /// Each node before or after which the value is live, in order.
    pub nodes: Vec<usize>,
    /// Those that read or change it. A call does neither: the nodes of its routine do.
    pub users: Vec<usize>,
    /// The edges on which it is live.
    edges: Vec<(usize, usize)>,
}

impl Web {
    /// The variable's bits among `masks`.
    pub fn bits(&self, masks: &Masks) -> u32 {
        masks[self.slots.clone()]
            .iter()
            .fold(0, |bits, mask| bits << 8 | mask)
    }

    /// Whether the value can get from one node to another without passing a third.
    pub fn reaches(&self, from: usize, to: usize, avoided: usize) -> bool {
        let (mut seen, mut next) = (vec![from], 0);
        while let Some(&index) = seen.get(next) {
            for &(_, successor) in self.edges.iter().filter(|edge| edge.0 == index) {
                if successor == to {
                    return true;
                } else if successor != avoided && !seen.contains(&successor) {
                    seen.push(successor);
                }
            }
            next += 1;
        }
        false
    }
}

fn root(parents: &[usize], mut index: usize) -> usize {
    while parents[index] != index {
        index = parents[index];
    }
    index
}

impl Analysis<'_> {
    /// The nodes that can run right after this one. After a call, that is the callee's first.
    pub fn successors(&self, index: usize) -> Vec<usize> {
        let (nodes, node) = (&self.cfg.nodes, &self.cfg.nodes[index]);
        if node.is_return() {
            return self
                .cfg
                .callers_of(index)
                .filter_map(|call| nodes[call].next)
                .collect();
        } else if node.is_call() {
            return node.target.or(node.next).into_iter().collect();
        }
        let edges = [node.next, node.target]
            .into_iter()
            .zip(self.dataflow.directions[index]);
        edges
            .filter_map(|(successor, is_open)| successor.filter(|_| is_open))
            .collect()
    }

    /// The webs of a variable that no code outside can see.
    pub fn webs(&self, slots: Range<usize>) -> Vec<Web> {
        let (cfg, count) = (self.cfg, self.cfg.nodes.len());
        let has_live_bits = |live: &Masks| live[slots.clone()].iter().any(|&bits| bits != 0);
        let is_live = |index: usize| {
            self.dataflow.facts[index].is_some() && has_live_bits(&self.live.before[index])
        };
        let is_used_by = |index: usize| {
            let is_known_call = cfg.nodes[index].is_call() && cfg.nodes[index].target.is_some();
            !is_known_call
                && slots
                    .clone()
                    .any(|slot| self.effects.of(cfg, index).touches(slot))
        };
        if !cfg.returns_to_callers || !(0..count).any(is_used_by) {
            return Vec::new();
        }
        // A routine may merely preserve the value for one of its callers.
        let carries = |index: usize| {
            self.dataflow.facts[index].is_some() && (is_live(index) || is_used_by(index))
        };
        let edges: Vec<_> = (0..count)
            .filter(|&index| carries(index))
            .flat_map(|index| {
                self.successors(index)
                    .into_iter()
                    .map(move |next| (index, next))
            })
            .filter(|&(_, next)| is_live(next))
            .collect();
        let mut parents: Vec<_> = (0..count).collect();
        for &(from, to) in &edges {
            let [one, other] = [from, to].map(|index| root(&parents, index));
            parents[one.max(other)] = one.min(other);
        }
        let roots: Vec<_> = (0..count).map(|index| root(&parents, index)).collect();
        let is_seen_outside = |index: usize| match &cfg.nodes[index] {
            node if node.is_opaque => true,
            node if node.is_entry && has_live_bits(&self.live.before[index]) => true,
            node if cfg.interface.until.contains(&node.instruction.address) => true,
            node if node.is_return() => has_live_bits(&self.live.for_outside_callers(cfg, index)),
            _ => cfg.nodes[index].may_leave_routine(),
        };
        let web = |first: usize| {
            let edges: Vec<_> = edges
                .iter()
                .copied()
                .filter(|edge| roots[edge.0] == first)
                .collect();
            let nodes: Vec<_> = (first..count)
                .filter(|&index| !edges.is_empty() && roots[index] == first)
                .collect();
            let users = nodes
                .iter()
                .copied()
                .filter(|&index| is_used_by(index))
                .collect();
            let is_closed = !nodes.is_empty() && !nodes.iter().any(|&index| is_seen_outside(index));
            is_closed.then(|| Web {
                slots: slots.clone(),
                nodes,
                users,
                edges,
            })
        };
        (0..count)
            .filter(|&index| roots[index] == index && carries(index))
            .filter_map(web)
            .collect()
    }
}
