//! The life of one value of a variable: from all that may set it to all that may use it.

use std::ops::Range;

use crate::shrink::edit::Knowledge;
use crate::shrink::model::Masks;

pub(in crate::shrink) struct Web {
    /// A register, or the cells of a variable from its high byte on.
    pub slots: Range<usize>,
    /// Each node before or after which the value matters, in order.
    pub nodes: Vec<usize>,
    /// Those that read or change it. A call does neither: the nodes of its routine do.
    pub users: Vec<usize>,
    /// The steps from node to node that carry it.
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

impl Knowledge<'_> {
    /// The nodes that can run right after this one. That of a call is its routine's first.
    pub fn successors(&self, index: usize) -> Vec<usize> {
        let (nodes, node) = (&self.code.nodes, &self.code.nodes[index]);
        if node.is_return() {
            return self
                .code
                .callers_of(index)
                .filter_map(|call| nodes[call].next)
                .collect();
        } else if node.is_call() {
            return node.target.or(node.next).into_iter().collect();
        }
        let ways = [node.next, node.target]
            .into_iter()
            .zip(self.flow.directions[index]);
        ways.filter_map(|(successor, is_open)| successor.filter(|_| is_open))
            .collect()
    }

    /// The webs of a variable that no code outside can see.
    pub fn webs(&self, slots: Range<usize>) -> Vec<Web> {
        let (code, count) = (self.code, self.code.nodes.len());
        let matters = |live: &Masks| live[slots.clone()].iter().any(|&bits| bits != 0);
        let is_live =
            |index: usize| self.flow.facts[index].is_some() && matters(&self.live.before[index]);
        let is_used_by = |index: usize| {
            let is_known_call = code.nodes[index].is_call() && code.nodes[index].target.is_some();
            !is_known_call
                && slots
                    .clone()
                    .any(|slot| self.effects.of(code, index).touches(slot))
        };
        if !code.returns_in_order || !(0..count).any(is_used_by) {
            return Vec::new();
        }
        // A routine may only pass the value through, for another of its callers.
        let carries = |index: usize| {
            self.flow.facts[index].is_some() && (is_live(index) || is_used_by(index))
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
        let is_seen_outside = |index: usize| match &code.nodes[index] {
            node if node.is_entry && matters(&self.live.at_entry(index)) => true,
            node if code.promises.stops.contains(&node.instruction.address) => true,
            node if node.is_return() => matters(&self.live.for_outside(code, index)),
            _ => self.effects.leaves(code, index),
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
