//! Edits that move or share code: tails, tail calls, subroutines that go and subroutines that come.

use std::collections::HashMap;
use std::ops::Range;

use super::draft::{Change, NewLine, Target};
use super::edit::{Knowledge, Proposal};
use super::jumps::Piece;
use super::model::Op;
use super::spelling::instruction;
use crate::Cpu;
use crate::cpu::Exit;

const LONGEST_SHARED: usize = 24;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Leads {
    Nowhere,
    /// To the node with this offset from the start of the same stretch.
    Inside(usize),
    To(u32),
}

impl Knowledge<'_> {
    fn bytes(&self, nodes: Range<usize>) -> u32 {
        self.code.nodes[nodes].iter().map(|node| node.bytes()).sum()
    }

    /// Whether these lines are in a row, and are entered only at the first.
    pub fn is_stretch(&self, nodes: &Range<usize>) -> bool {
        let code = self.code;
        let is_inner = |index: usize| {
            code.follows_closely(index)
                && code.nodes[index]
                    .inbound
                    .iter()
                    .all(|from| nodes.contains(from))
        };
        code.nodes[nodes.start].line.is_some() && (nodes.start + 1..nodes.end).all(is_inner)
    }

    /// What a stretch does, in a form that is the same wherever it stands.
    fn shape(&self, nodes: Range<usize>) -> Vec<(Op, Leads)> {
        let shape = |index: usize| {
            let node = &self.code.nodes[index];
            let leads = match (node.exit, node.target) {
                (Exit::Branch(_), Some(to)) if (nodes.start..=nodes.end).contains(&to) => {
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
    fn can_be_called(&self, nodes: &Range<usize>) -> bool {
        let keeps_inside = |index: usize| {
            let node = &self.code.nodes[index];
            node.runs_on()
                && (!node.op.is_branch()
                    || node
                        .target
                        .is_some_and(|to| (nodes.start..=nodes.end).contains(&to)))
        };
        nodes
            .clone()
            .all(|index| keeps_inside(index) && self.code.ignores_stack(index))
    }

    pub fn layouts(&self) -> Vec<Proposal> {
        self.by_rules(&[
            Self::inlined,
            Self::tail_call,
            Self::moved_to_its_jump,
            Self::shared_tail,
            Self::hoisted,
        ])
    }

    /// The code from `first` to where it stops running on, if nothing runs into it and it can move.
    fn block(&self, first: usize) -> Option<Range<usize>> {
        let nodes = &self.code.nodes;
        let block = first..1 + (first..nodes.len()).find(|&index| !nodes[index].runs_on())?;
        let is_movable = nodes[first].line.is_some()
            && (first + 1..block.end).all(|index| self.code.follows_closely(index));
        (is_movable && !nodes[first].is_entry && !self.code.is_fallen_into(first)).then_some(block)
    }

    fn moved(&self, block: &Range<usize>, after: usize) -> Change {
        Change::Move {
            first: self.code.line(block.start),
            last: self.code.line(block.end - 1),
            after: self.code.line(after),
        }
    }

    fn inlined(&self, call: usize) -> Option<Proposal> {
        let nodes = &self.code.nodes;
        let first = nodes[call]
            .target
            .filter(|_| matches!(nodes[call].exit, Exit::Call(_)) && !self.code.minds_its_stack)?;
        let own = &self.code.routines.get(&first)?.nodes;
        let body = first..first + own.len();
        let returns: Vec<_> = own
            .iter()
            .copied()
            .filter(|&index| self.effects.leaves(self.code, index))
            .collect();
        let is_whole = own.iter().copied().eq(body.clone())
            && returns == [body.end - 1]
            && nodes[body.end - 1].is_return();
        let has_one_caller = nodes[first].inbound.iter().all(|from| {
            *from == call || body.contains(from) && nodes[*from].exit != nodes[call].exit
        });
        if !is_whole
            || !has_one_caller
            || body.contains(&call)
            || self.block(first).is_none()
            || !self.is_stretch(&body)
        {
            return None;
        }
        let mut proposal = self.replace(
            [call, body.end - 1],
            (Vec::new(), 0),
            "this is the subroutine's only call, so its code can stand here",
        )?;
        proposal.changes.push(self.moved(&body, call));
        Some(proposal)
    }

    fn tail_call(&self, call: usize) -> Option<Proposal> {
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

    fn moved_to_its_jump(&self, jump: usize) -> Option<Proposal> {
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
    fn shared_tail(&self, exit: usize) -> Option<Proposal> {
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

    /// An instruction that both ways of a branch begin with may come before the branch's test.
    fn hoisted(&self, branch: usize) -> Option<Proposal> {
        let nodes = &self.code.nodes;
        let (next, to) = (
            nodes[branch].next?,
            nodes[branch]
                .target
                .filter(|_| nodes[branch].op.is_branch())?,
        );
        let is_alone = self.only_follows(next)
            && nodes[to].inbound == [branch]
            && !self.code.is_fallen_into(to)
            && !nodes[to].is_entry;
        if !is_alone
            || nodes[next].op != nodes[to].op
            || nodes[next].exit != Exit::Next
            || !self.effects.are_independent(next, branch)
        {
            return None;
        }
        let mut proposal = self.replace(
            [next, to],
            (Vec::new(), nodes[next].bytes()),
            "both ways begin with it",
        )?;
        let lines = vec![
            self.copy(next, None),
            self.copy(branch, Some(Target::Line(self.code.line(to)))),
        ];
        proposal
            .changes
            .push(Change::Set(self.code.line(branch), lines));
        Some(proposal)
    }

    /// A node's instruction as it is written, but for its target.
    fn copy(&self, index: usize, target: Option<Target>) -> NewLine {
        let statement = self.code.statement(index);
        let before_target = statement
            .operand
            .rfind(',')
            .map_or("", |comma| &statement.operand[..=comma]);
        instruction(
            statement.operation,
            if target.is_some() {
                before_target
            } else {
                statement.operand
            },
            target,
        )
    }

    /// Code that stands in several places can be a subroutine.
    pub fn new_subroutines(&self) -> Vec<Proposal> {
        let nodes = &self.code.nodes;
        let mut places: HashMap<_, Vec<Range<usize>>> = HashMap::new();
        for first in (0..nodes.len()).filter(|_| !self.code.minds_its_stack) {
            let runs_on = |&index: &usize| {
                nodes[index].line.is_some() && nodes[index].next == Some(index + 1)
            };
            for last in (first..nodes.len())
                .take(LONGEST_SHARED)
                .take_while(runs_on)
            {
                let stretch = first..last + 1;
                if self.can_be_called(&stretch) && self.is_stretch(&stretch) {
                    let alike = places.entry(self.shape(stretch.clone())).or_default();
                    alike.extend(
                        alike
                            .last()
                            .is_none_or(|before| before.end <= first)
                            .then_some(stretch),
                    );
                }
            }
        }
        let mut repeated: Vec<_> = places
            .into_values()
            .filter(|alike| alike.len() > 1)
            .collect();
        repeated.sort_by_key(|alike| (alike[0].start, alike[0].end));
        repeated
            .iter()
            .filter_map(|alike| self.subroutine(alike))
            .collect()
    }

    fn subroutine(&self, places: &[Range<usize>]) -> Option<Proposal> {
        let (code, nodes) = (self.code, &self.code.nodes);
        // One that a return follows is a subroutine already.
        let ready = places.iter().find(|place| nodes[place.end].is_return());
        let (mut changes, mut cost, near, target) = match ready {
            Some(place) => (
                Vec::new(),
                0,
                place.start,
                Target::Line(code.line(place.start)),
            ),
            None => {
                // A label between two routines is in nobody's scope.
                let starts_routine = |index: usize| {
                    nodes
                        .get(index)
                        .and_then(|node| node.line)
                        .is_none_or(|line| {
                            code.draft
                                .labels_at(line)
                                .iter()
                                .any(|label| !code.draft.is_local(label))
                        })
                };
                let ends = (0..nodes.len()).filter(|&index| {
                    !nodes[index].runs_on()
                        && nodes[index].line.is_some()
                        && starts_routine(index + 1)
                });
                let after = ends.min_by_key(|end| end.abs_diff(places[places.len() / 2].start))?;
                let (lines, bytes) = self.body(places[0].clone());
                (
                    vec![Change::Add {
                        after: code.line(after),
                        lines,
                    }],
                    bytes,
                    after,
                    Target::Mark(u32::MAX),
                )
            }
        };
        let mut gain = 0;
        for place in places.iter().filter(|&place| Some(place) != ready) {
            let (lines, bytes) = self.call(place.start, near, target);
            changes.extend(self.replace(place.clone(), (lines, 0), "")?.changes);
            (gain, cost) = (gain + self.bytes(place.clone()), cost + bytes);
        }
        let reason = format!(
            "the same code stands in {} places, so it can be a subroutine; that takes more stack",
            places.len()
        );
        // The calls come first, so that the edit is listed at one of them.
        changes.rotate_left(usize::from(ready.is_none()));
        (gain > cost).then(|| Proposal {
            changes,
            saving: gain - cost,
            reason,
        })
    }

    /// A stretch as a subroutine of its own.
    fn body(&self, stretch: Range<usize>) -> Piece {
        let (code, mut lines) = (
            self.code,
            vec![NewLine::Mark {
                mark: u32::MAX,
                is_global: true,
            }],
        );
        let is_branched_to = |index: usize| {
            code.nodes[index]
                .inbound
                .iter()
                .any(|from| stretch.contains(from) && code.nodes[*from].op.is_branch())
        };
        for index in stretch.start..=stretch.end {
            lines.extend(is_branched_to(index).then_some(NewLine::Mark {
                mark: index as u32,
                is_global: false,
            }));
            let node = &code.nodes[index];
            lines.push(match node.target {
                _ if index == stretch.end => instruction("rts", "", None),
                Some(to) if node.op.is_branch() => self.copy(index, Some(Target::Mark(to as u32))),
                to => self.copy(
                    index,
                    to.and_then(|to| code.nodes[to].line).map(Target::Line),
                ),
            });
        }
        (
            lines,
            self.bytes(stretch) + if code.cpu == Cpu::Mos6502 { 1 } else { 2 },
        )
    }
}
