//! Subroutines that come, and subroutines that go.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Piece;
use super::sharing::LONGEST_SHARED;
use crate::Cpu;
use crate::shrink::code::{Node, Routine};
use crate::shrink::draft::{Change, NewLine, Target};
use crate::shrink::edit::{Knowledge, Proposal};
use crate::shrink::model::CELLS;
use crate::shrink::spelling::instruction;

/// The mark at the start of a new subroutine.
const START: u32 = u32::MAX;
/// The most instructions that move from the end of a subroutine to its calls.
const LONGEST_END: usize = 3;

impl Knowledge<'_> {
    /// A node's instruction as it is written, but for its target.
    pub fn copy(&self, index: usize, target: Option<Target>) -> NewLine {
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

    /// A jump over no more than `bytes`.
    pub fn short_jump(&self, bytes: i32, target: Target) -> Piece {
        let (name, size) = match self.code.cpu {
            Cpu::Mos6502 => ("jmp", 3),
            Cpu::M68000 if bytes < 128 => ("bra.s", 2),
            Cpu::M68000 => ("bra.w", 4),
        };
        (vec![instruction(name, "", Some(target))], size)
    }

    /// A stretch with labels of its own, for the `nth` copy of an edit. A return leads to its end.
    fn copy_of(&self, stretch: &Range<usize>, nth: usize) -> Piece {
        let nodes = &self.code.nodes;
        let mark = |index: usize| (nth * (nodes.len() + 1) + index) as u32;
        let leads_to = |index: usize| match &nodes[index] {
            node if node.is_return() => Some(stretch.end),
            node => node.target.filter(|_| !node.is_call()),
        };
        let (mut lines, mut bytes) = (Vec::new(), 0);
        for index in stretch.start..=stretch.end {
            if stretch.clone().any(|from| leads_to(from) == Some(index)) {
                lines.push(NewLine::Mark {
                    mark: mark(index),
                    is_global: false,
                });
            }
            let Some(node) = nodes.get(index).filter(|_| index < stretch.end) else {
                break;
            };
            let inner = leads_to(index).map(|to| Target::Mark(mark(to)));
            let (more, size) = match inner.or(node.target.and_then(|callee| self.target(callee))) {
                Some(end) if node.is_return() => self.short_jump(self.bytes(stretch.clone()), end),
                Some(target) => (vec![self.copy(index, Some(target))], node.bytes()),
                None => (vec![NewLine::Copy(self.code.line(index))], node.bytes()),
            };
            lines.extend(more);
            bytes += size;
        }
        (lines, bytes)
    }

    /// The nodes of the subroutine that starts here, if they are in a row, and only calls lead in.
    fn whole_subroutine(&self, first: usize) -> Option<Range<usize>> {
        let (code, nodes) = (self.code, &self.code.nodes);
        let routine = code
            .routines
            .get(&first)
            .filter(|_| !code.minds_its_stack)?;
        let body = first..first + routine.nodes.len();
        let is_plain = |index: usize| {
            (nodes[index].is_return() || !self.effects.leaves(code, index))
                && !routine.callers.contains(&index)
                && (index == first || !code.routines.contains_key(&index))
        };
        let is_whole = routine.nodes.iter().copied().eq(body.clone())
            && body.clone().all(is_plain)
            && self.is_stretch(&body)
            && nodes[first]
                .inbound
                .iter()
                .all(|from| routine.callers.contains(from) || body.contains(from));
        (is_whole && !nodes[first].is_entry && !code.is_fallen_into(first)).then_some(body)
    }

    /// Its labels and comments move with it.
    pub fn moved_to_its_call(&self, call: usize) -> Option<Proposal> {
        let nodes = &self.code.nodes;
        let body = self.whole_subroutine(nodes[call].target.filter(|_| nodes[call].is_call())?)?;
        (self.code.routines[&body.start].callers == [call]).then_some(())?;
        let reason = "this is the subroutine's only call, so its code can stand here";
        let mut proposal = self.replace([call], (Vec::new(), 0), reason)?;
        for index in body.clone().filter(|&index| nodes[index].is_return()) {
            let piece = match index + 1 == body.end {
                true => (Vec::new(), 0),
                false => self.short_jump(self.bytes(body.clone()), self.target(nodes[call].next?)?),
            };
            proposal = proposal.and(self.replace([index], piece, "")?);
        }
        proposal.changes.push(self.moved(&body, call));
        Some(proposal)
    }

    pub fn copied_to_its_calls(&self, first: usize) -> Option<Proposal> {
        let body = self.whole_subroutine(first)?;
        let deletion = self.replace(body.clone(), (Vec::new(), 0), "")?;
        let copied = first..body.end - usize::from(self.code.nodes[body.end - 1].is_return());
        let reason = "the subroutine's code can stand in place of each call";
        let calls = self.code.routines[&first].callers.iter().enumerate();
        let copies =
            calls.map(|(nth, &call)| self.replace([call], self.copy_of(&copied, nth), reason));
        let copies: Option<Vec<_>> = copies.collect();
        Some(copies?.into_iter().reduce(Proposal::and)?.and(deletion))
    }

    /// The last instructions of a subroutine can follow each call. If they only turn a flag into
    /// a number, the callers can then test the flag.
    pub fn end_after_its_calls(&self, first: usize) -> Option<Proposal> {
        let (code, nodes) = (self.code, &self.code.nodes);
        let end = (first + 1..nodes.len())
            .take(LONGEST_END)
            .find(|&index| nodes[index].is_return())?;
        let (tail, effect) = (first..end, self.effects.of_all(code, first..end));
        let ends_only_here = |(&start, routine): (&usize, &Routine)| {
            let mut exits = routine
                .nodes
                .iter()
                .filter(|&&index| self.effects.leaves(code, index));
            !nodes[start].is_entry && exits.all(|&index| index == end)
        };
        let mut owners = code.routines.iter().filter(|(_, routine)| routine.has(end));
        let is_plain = !code.minds_its_stack
            && !effect.has_exchanges
            && effect.changes[CELLS].iter().all(|&bits| bits == 0)
            && !nodes[tail.clone()].iter().any(Node::is_call)
            && self.is_stretch(&(first..end + 1))
            && self.can_be_called(&tail)
            && owners.all(ends_only_here);
        let reason = "the subroutine's last instructions can follow each call";
        let mut proposal = self
            .replace(tail.clone(), (Vec::new(), 0), reason)
            .filter(|_| is_plain)?;
        for (nth, call) in code.callers_of(end).enumerate() {
            let (lines, bytes) = self.copy_of(&tail, nth);
            proposal.changes.push(Change::Add {
                after: nodes[call].line?,
                lines,
            });
            proposal.saving -= bytes;
        }
        Some(proposal)
    }

    /// Code that stands in several places can be a subroutine.
    pub fn new_subroutines(&self) -> Vec<Proposal> {
        let nodes = &self.code.nodes;
        let mut places: FxHashMap<_, Vec<Range<usize>>> = FxHashMap::default();
        for first in (0..nodes.len()).filter(|_| !self.code.minds_its_stack) {
            let is_in_a_row = |&index: &usize| {
                nodes[index].line.is_some()
                    && nodes.get(index + 1).is_some_and(|next| {
                        next.instruction.address == nodes[index].instruction.end()
                    })
            };
            for last in (first..nodes.len())
                .take(LONGEST_SHARED)
                .take_while(is_in_a_row)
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

    /// A stretch as a subroutine of its own: the node that it comes after, and its code.
    fn new_body(&self, places: &[Range<usize>]) -> Option<(usize, Piece)> {
        let (code, nodes, stretch) = (self.code, &self.code.nodes, &places[0]);
        let last = stretch.end - 1;
        // In front of a subroutine that it ends by calling, it needs neither that call nor a return.
        let callee = nodes[last].target.filter(|&callee| {
            nodes[last].is_call()
                && nodes[callee].follows_closely
                && !nodes[callee - 1].runs_on()
                && !nodes[stretch.end]
                    .inbound
                    .iter()
                    .any(|from| stretch.contains(from))
                && !places.iter().any(|place| place.contains(&(callee - 1)))
        });
        if let Some(callee) = callee {
            return Some((callee - 1, self.copy_of(&(stretch.start..last), 0)));
        }
        // A label between two routines is in nobody's scope.
        let starts_routine = |index: usize| {
            let line = nodes.get(index).and_then(|node| node.anchor);
            line.is_none_or(|line| {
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
                && !places.iter().any(|place| place.contains(&index))
        });
        let after = ends.min_by_key(|end| end.abs_diff(places[places.len() / 2].start))?;
        let (mut lines, bytes) = self.copy_of(stretch, 0);
        lines.push(instruction("rts", "", None));
        Some((
            after,
            (lines, bytes + if code.cpu == Cpu::Mos6502 { 1 } else { 2 }),
        ))
    }

    fn subroutine(&self, places: &[Range<usize>]) -> Option<Proposal> {
        // One that a return follows is a subroutine already.
        let ready = places
            .iter()
            .find(|place| self.code.nodes[place.end].is_return());
        let (near, target, body) = match ready {
            Some(place) => (place.start, self.target(place.start)?, None),
            None => {
                let (after, body) = self.new_body(places)?;
                (after, Target::Mark(START), Some(body))
            }
        };
        let reason = format!(
            "the same code stands in {} places, so it can be a subroutine; that takes more stack",
            places.len()
        );
        let others = places.iter().filter(|&place| Some(place) != ready);
        let calls = others.map(|place| {
            self.replace(place.clone(), self.call(place.start, near, target), &reason)
        });
        let mut proposal = calls
            .collect::<Option<Vec<_>>>()?
            .into_iter()
            .reduce(Proposal::and)?;
        if let Some((mut lines, bytes)) = body {
            lines.insert(
                0,
                NewLine::Mark {
                    mark: START,
                    is_global: true,
                },
            );
            proposal.changes.push(Change::Add {
                after: self.code.line(near),
                lines,
            });
            proposal.saving -= bytes;
        }
        // A call for one instruction never leads anywhere.
        Some(proposal).filter(|proposal| proposal.saving > 0 || places[0].len() > 1)
    }
}
