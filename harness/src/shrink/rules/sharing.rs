//! Rules that share the end of some code, or move a block to where it is jumped to.

use std::ops::Range;

use super::proposal::Proposal;
use crate::cpu::Exit;
use crate::shrink::analysis::Analysis;
use crate::shrink::model::{Op, UNKNOWN};
use crate::shrink::source::Target;

pub const LONGEST_SHARED: usize = 24;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Destination {
    Nowhere,
    /// To the node with this offset from the start of the same region.
    Inside(usize),
    To(u32),
}

impl Analysis<'_> {
    /// What a region does, in a form that is equal wherever it stands.
    pub fn shape(&self, nodes: Range<usize>) -> Vec<(Op, Destination)> {
        let shape = |index: usize| {
            let node = &self.cfg.nodes[index];
            let is_unique = node.is_opaque
                || node
                    .op
                    .operands()
                    .iter()
                    .any(|own| own.symbol == UNKNOWN && own.cells[0] == 0);
            let destination = match (node.exit, node.target) {
                _ if is_unique => Destination::To(!node.instruction.address),
                (Exit::Branch(_) | Exit::Jump(_), Some(to))
                    if (nodes.start..=nodes.end).contains(&to) =>
                {
                    Destination::Inside(to - nodes.start)
                }
                (Exit::Branch(to) | Exit::Jump(Some(to)) | Exit::Call(Some(to)), _) => {
                    Destination::To(to)
                }
                (Exit::Next, _) => Destination::Nowhere,
                _ => Destination::To(!node.instruction.address),
            };
            // Lengths vary with the distance, so `bytes` serves to tell a call from a jump.
            (
                Op {
                    bytes: if destination == Destination::Nowhere {
                        0
                    } else {
                        node.falls_through().into()
                    },
                    ..node.op
                },
                destination,
            )
        };
        nodes.clone().map(shape).collect()
    }

    /// Whether a region has one exit, and would do the same one call deeper.
    pub fn can_be_called(&self, nodes: &Range<usize>) -> bool {
        self.is_single_exit(nodes) && nodes.clone().all(|index| self.cfg.ignores_stack(index))
    }

    /// The nodes from `first` to the next jump or return, if they can move: nothing falls into them.
    pub fn block(&self, first: usize) -> Option<Range<usize>> {
        let nodes = &self.cfg.nodes;
        let block = first..1 + (first..nodes.len()).find(|&index| !nodes[index].falls_through())?;
        let is_movable = nodes[first].position.is_some()
            && (first + 1..block.end).all(|index| self.cfg.nodes[index].adjoins_previous);
        (is_movable && !nodes[first].is_entry && !self.cfg.is_fallen_into(first)).then_some(block)
    }

    /// `jsr sub; rts` → `jmp sub`
    pub fn tail_call(&self, call: usize) -> Option<Proposal> {
        let nodes = &self.cfg.nodes;
        let Exit::Call(Some(_)) = nodes[call].exit else {
            return None;
        };
        let (to, after) = (
            nodes[call].target?,
            nodes[call]
                .next
                .filter(|&next| nodes[next].is_certain_return() && !self.cfg.inspects_stack)?,
        );
        let last = if self.has_only_fall_through(after) {
            after
        } else {
            call
        };
        self.replace(
            call..=last,
            self.jump(call, last, to)?,
            "the subroutine's return can serve for both",
        )
    }

    /// `jmp far; …; far: inx; rts` → `far: inx; rts; …`
    pub fn move_block(&self, jump: usize) -> Option<Proposal> {
        let node = &self.cfg.nodes[jump];
        let block = self
            .block(node.target.filter(|_| matches!(node.exit, Exit::Jump(_)))?)
            .filter(|block| !block.contains(&jump))?;
        let mut proposal = self.delete(
            [jump],
            "its target can move here, since nothing runs into that",
        )?;
        proposal.changes.push(self.moved(&block, jump));
        Some(proposal)
    }

    /// `inx; dey; rts; …; inx; dey; rts` → `jmp join; …; join: inx; dey; rts`. The same goes for the code
    /// before two jumps to one place, and before a call and its callee.
    pub fn merge_tails(&self, exit: usize) -> Option<Proposal> {
        let nodes = &self.cfg.nodes;
        let goes_alike = |&other: &usize| match nodes[exit].exit {
            Exit::Jump(Some(_)) => {
                Some(other) == nodes[exit].target
                    || nodes[other].exit == nodes[exit].exit && !nodes[other].is_opaque
            }
            Exit::Call(_) => Some(other) == nodes[exit].target && !self.cfg.inspects_stack,
            _ => nodes[exit].is_return() && nodes[other].is_certain_return(),
        };
        let mut proposals = Vec::new();
        for other in (0..nodes.len())
            .filter(|&other| other != exit)
            .filter(goes_alike)
        {
            for count in 1..=LONGEST_SHARED
                .min(exit)
                .min(other)
                .min(exit.abs_diff(other) - 1)
            {
                let (own, theirs) = (exit - count..exit, other - count..other);
                let falls_through = |index: usize| {
                    nodes[index].next == Some(index + 1) && nodes[index].line.is_some()
                };
                if !falls_through(own.start) || !falls_through(theirs.start) {
                    break;
                } else if self.shape(own.clone()) == self.shape(theirs.clone())
                    && self.is_single_entry(&(own.start..exit + 1))
                {
                    let jump = match nodes[exit].exit {
                        // Code that moves into the callee runs one call deeper.
                        Exit::Call(_) => self
                            .call(
                                own.start,
                                theirs.start,
                                Target::Line(self.cfg.line(theirs.start)),
                            )
                            .filter(|_| self.can_be_called(&own)),
                        _ => self.jump(own.start, exit, theirs.start),
                    };
                    proposals.extend(jump.and_then(|jump| {
                        self.replace(
                            own.start..=exit,
                            jump,
                            "the same code stands elsewhere, and goes on to the same place",
                        )
                    }));
                }
            }
        }
        proposals.into_iter().max_by_key(|proposal| proposal.saving)
    }
}
