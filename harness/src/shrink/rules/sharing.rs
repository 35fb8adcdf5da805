//! Edits that share the end of some code, or move code to where a jump leads.

use std::ops::Range;

use crate::cpu::Exit;
use crate::shrink::draft::{Change, Target};
use crate::shrink::edit::{Knowledge, Proposal};
use crate::shrink::model::Op;

pub(super) const LONGEST_SHARED: usize = 24;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::shrink) enum Leads {
    Nowhere,
    /// To the node with this offset from the start of the same stretch.
    Inside(usize),
    To(u32),
}

impl Knowledge<'_> {
    /// What a stretch does, in a form that is the same wherever it stands.
    pub fn shape(&self, nodes: Range<usize>) -> Vec<(Op, Leads)> {
        let shape = |index: usize| {
            let node = &self.code.nodes[index];
            let leads = match (node.exit, node.target) {
                (Exit::Branch(_) | Exit::Jump(_), Some(to))
                    if (nodes.start..=nodes.end).contains(&to) =>
                {
                    Leads::Inside(to - nodes.start)
                }
                (Exit::Branch(to) | Exit::Jump(Some(to)) | Exit::Call(Some(to)), _) => {
                    Leads::To(to)
                }
                (Exit::Next, _) => Leads::Nowhere,
                _ => Leads::To(!node.instruction.address),
            };
            // A call's size is its distance's affair, and its verb does not tell it from a jump.
            (
                Op {
                    bytes: if leads == Leads::Nowhere {
                        0
                    } else {
                        node.runs_on().into()
                    },
                    ..node.op
                },
                leads,
            )
        };
        nodes.clone().map(shape).collect()
    }

    /// Whether a stretch keeps to itself, and would do the same one call deeper.
    pub fn can_be_called(&self, nodes: &Range<usize>) -> bool {
        self.keeps_inside(nodes) && nodes.clone().all(|index| self.code.ignores_stack(index))
    }

    /// The code from `first` to where it stops running on, if nothing runs into it and it can move.
    pub fn block(&self, first: usize) -> Option<Range<usize>> {
        let nodes = &self.code.nodes;
        let block = first..1 + (first..nodes.len()).find(|&index| !nodes[index].runs_on())?;
        let is_movable = nodes[first].anchor.is_some()
            && (first + 1..block.end).all(|index| self.code.nodes[index].follows_closely);
        (is_movable && !nodes[first].is_entry && !self.code.is_fallen_into(first)).then_some(block)
    }

    pub fn moved(&self, block: &Range<usize>, after: usize) -> Change {
        Change::Move {
            first: self.code.line(block.start),
            last: self.code.line(block.end - 1),
            after: self.code.line(after),
        }
    }

    pub fn tail_call(&self, call: usize) -> Option<Proposal> {
        let nodes = &self.code.nodes;
        let Exit::Call(Some(_)) = nodes[call].exit else {
            return None;
        };
        let (to, after) = (
            nodes[call].target?,
            nodes[call]
                .next
                .filter(|&next| nodes[next].is_return() && !self.code.minds_its_stack)?,
        );
        let last = if self.only_follows(after) {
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

    pub fn moved_to_its_jump(&self, jump: usize) -> Option<Proposal> {
        let node = &self.code.nodes[jump];
        let block = self
            .block(node.target.filter(|_| matches!(node.exit, Exit::Jump(_)))?)
            .filter(|block| !block.contains(&jump))?;
        let mut proposal = self.replace(
            [jump],
            (Vec::new(), 0),
            "its target can move here, since nothing runs into that",
        )?;
        proposal.changes.push(self.moved(&block, jump));
        Some(proposal)
    }

    /// The code before a jump, a call or a return may stand before the same destination elsewhere.
    pub fn shared_tail(&self, exit: usize) -> Option<Proposal> {
        let nodes = &self.code.nodes;
        let goes_alike = |&other: &usize| match nodes[exit].exit {
            Exit::Jump(Some(_)) => {
                Some(other) == nodes[exit].target || nodes[other].exit == nodes[exit].exit
            }
            Exit::Call(_) => Some(other) == nodes[exit].target && !self.code.minds_its_stack,
            _ => nodes[exit].is_return() && nodes[other].is_return(),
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
                let runs_on = |index: usize| {
                    nodes[index].next == Some(index + 1) && nodes[index].line.is_some()
                };
                if !runs_on(own.start) || !runs_on(theirs.start) {
                    break;
                } else if self.shape(own.clone()) == self.shape(theirs.clone())
                    && self.is_stretch(&(own.start..exit + 1))
                {
                    let jump = match nodes[exit].exit {
                        // What moves into a subroutine must not leave it, or mind the stack.
                        Exit::Call(_) => Some(self.call(
                            own.start,
                            theirs.start,
                            Target::Line(self.code.line(theirs.start)),
                        ))
                        .filter(|_| self.can_be_called(&own)),
                        _ => self.jump(own.start, exit, theirs.start),
                    };
                    proposals.extend(jump.and_then(|jump| {
                        self.replace(
                            own.start..=exit,
                            jump,
                            "the same code stands elsewhere, and goes on alike",
                        )
                    }));
                }
            }
        }
        proposals.into_iter().max_by_key(|proposal| proposal.saving)
    }
}
