//! Rules that make subroutines, and rules that dissolve them.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::proposal::Proposal;
use super::rewrite::Snippet;
use super::sharing::LONGEST_SHARED;
use super::spelling::instruction;
use crate::shrink::analysis::Analysis;
use crate::shrink::analysis::cfg::{Node, Routine};
use crate::shrink::model::CELLS;
use crate::shrink::source::{NewLine, Target};

/// The number of the label at the start of a new subroutine.
const START: u32 = u32::MAX;
/// The most instructions that move from the end of a subroutine to its calls.
const LONGEST_END: usize = 3;

impl Analysis<'_> {
    /// A node's instruction as it is written, with another target.
    pub fn copy(&self, index: usize, target: Option<Target>) -> NewLine {
        let statement = self.cfg.statement(index);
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

    /// A copy of a region, with labels of its own. `nth` tells the copies in one edit apart.
    fn copy_of(&self, region: &Range<usize>, nth: usize) -> Snippet {
        let nodes = &self.cfg.nodes;
        let mark = |index: usize| (nth * (nodes.len() + 1) + index) as u32;
        let leads_to = |index: usize| nodes[index].target.filter(|_| !nodes[index].is_call());
        let (mut lines, mut bytes) = (Vec::new(), 0);
        for index in region.start..=region.end {
            if region.clone().any(|from| leads_to(from) == Some(index)) {
                lines.push(NewLine::Mark {
                    mark: mark(index),
                    is_global: false,
                });
            }
            let Some(node) = nodes.get(index).filter(|_| index < region.end) else {
                break;
            };
            let inner = leads_to(index).map(|to| Target::Mark(mark(to)));
            let (more, size) = match inner.or(node.target.and_then(|callee| self.target(callee))) {
                Some(target) => (vec![self.copy(index, Some(target))], node.bytes()),
                None => (vec![NewLine::Copy(self.cfg.line(index))], node.bytes()),
            };
            lines.extend(more);
            bytes += size;
        }
        (lines, bytes)
    }

    /// The nodes of the subroutine that starts here, if they are consecutive and only calls enter them.
    fn whole_subroutine(&self, first: usize) -> Option<Range<usize>> {
        let (cfg, nodes) = (self.cfg, &self.cfg.nodes);
        let routine = cfg.routines.get(&first).filter(|_| !cfg.inspects_stack)?;
        let body = first..first + routine.nodes.len();
        let applies = |index: usize| {
            (nodes[index].is_return() || !cfg.nodes[index].may_leave_routine())
                && !routine.callers.contains(&index)
                && (index == first || !cfg.routines.contains_key(&index))
        };
        let is_whole = routine.nodes.iter().copied().eq(body.clone())
            && body.clone().all(applies)
            && self.is_single_entry(&body)
            && nodes[first]
                .inbound
                .iter()
                .all(|from| routine.callers.contains(from) || body.contains(from));
        (is_whole && !nodes[first].is_entry && !cfg.is_fallen_into(first)).then_some(body)
    }

    /// `jsr sub; …; sub: inx; rts` → `sub: inx; …`, for the only call. Labels and comments move too.
    pub fn inline(&self, call: usize) -> Option<Proposal> {
        let nodes = &self.cfg.nodes;
        let body = self.whole_subroutine(nodes[call].target.filter(|_| nodes[call].is_call())?)?;
        (self.cfg.routines[&body.start].callers == [call]).then_some(())?;
        let reason = "this is the subroutine's only call, so its code can stand here";
        let mut proposal = self.delete([call], reason)?;
        for index in body.clone().filter(|&index| nodes[index].is_return()) {
            let snippet = match index + 1 == body.end {
                true => (Vec::new(), 0),
                false => {
                    self.jump_over(self.bytes(body.clone()), self.target(nodes[call].next?)?)?
                }
            };
            proposal = proposal.and(self.replace([index], snippet, "")?);
        }
        proposal.changes.push(self.moved(&body, call));
        Some(proposal)
    }

    /// `jsr sub; …; sub: …; rol a; rts` → `jsr sub; rol a; …; sub: …; rts`, at every call. If the tail only
    /// turns a flag into a number, the callers can then test the flag.
    pub fn sink_tail(&self, first: usize) -> Option<Proposal> {
        let (cfg, nodes) = (self.cfg, &self.cfg.nodes);
        let end = (first + 1..nodes.len())
            .take(LONGEST_END)
            .find(|&index| nodes[index].is_return())?;
        let (tail, effect) = (first..end, self.effects.of_all(cfg, first..end));
        let ends_only_here = |(&start, routine): (&usize, &Routine)| {
            let mut exits = routine
                .nodes
                .iter()
                .filter(|&&index| cfg.nodes[index].may_leave_routine());
            !nodes[start].is_entry && exits.all(|&index| index == end)
        };
        let mut owners = cfg.routines.iter().filter(|(_, routine)| routine.has(end));
        let applies = !cfg.inspects_stack
            && !effect.has_side_effects
            && effect.changes[CELLS].iter().all(|&bits| bits == 0)
            && !nodes[tail.clone()].iter().any(Node::is_call)
            && self.is_single_entry(&(first..end + 1))
            && self.can_be_called(&tail)
            && owners.all(ends_only_here);
        let reason = "the subroutine's last instructions can follow each call";
        let mut proposal = self.delete(tail.clone(), reason).filter(|_| applies)?;
        for (nth, call) in cfg.callers_of(end).enumerate() {
            nodes[call].line?;
            proposal = proposal.and(self.put_after(call, self.copy_of(&tail, nth))?);
        }
        Some(proposal)
    }

    /// `asl a; rol b; …; asl a; rol b` → `jsr shared; …; jsr shared; …; shared: asl a; rol b; rts`
    pub fn outlines(&self) -> Vec<Proposal> {
        let nodes = &self.cfg.nodes;
        let mut places: FxHashMap<_, Vec<Range<usize>>> = FxHashMap::default();
        for first in (0..nodes.len()).filter(|_| !self.cfg.inspects_stack) {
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
                let region = first..last + 1;
                if self.can_be_called(&region) && self.is_single_entry(&region) {
                    let alike = places.entry(self.shape(region.clone())).or_default();
                    alike.extend(
                        alike
                            .last()
                            .is_none_or(|before| before.end <= first)
                            .then_some(region),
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

    /// The subroutine for a repeated region: the node that it goes after, and its lines.
    fn new_body(&self, places: &[Range<usize>]) -> Option<(usize, Snippet)> {
        let (cfg, nodes, region) = (self.cfg, &self.cfg.nodes, &places[0]);
        let last = region.end - 1;
        // If it ends in a call, it can stand just before the callee and fall into it.
        let callee = nodes[last].target.filter(|&callee| {
            nodes[last].is_call()
                && nodes[callee].adjoins_previous
                && !nodes[callee - 1].falls_through()
                && !nodes[region.end]
                    .inbound
                    .iter()
                    .any(|from| region.contains(from))
                && !places.iter().any(|place| place.contains(&(callee - 1)))
        });
        if let Some(callee) = callee {
            return Some((callee - 1, self.copy_of(&(region.start..last), 0)));
        }
        // Just before a global label, a new label splits no scope of local ones.
        let starts_routine = |index: usize| {
            let line = nodes.get(index).and_then(|node| node.position);
            line.is_none_or(|line| {
                cfg.sources
                    .labels_at(line)
                    .iter()
                    .any(|label| !cfg.sources.is_local(label))
            })
        };
        let ends = (0..nodes.len()).filter(|&index| {
            !nodes[index].falls_through()
                && nodes[index].line.is_some()
                && starts_routine(index + 1)
                && !places.iter().any(|place| place.contains(&index))
        });
        let after = ends.min_by_key(|end| end.abs_diff(places[places.len() / 2].start))?;
        let (mut lines, bytes) = self.copy_of(region, 0);
        let (end, end_bytes) = self.subroutine_return();
        lines.extend(end);
        Some((after, (lines, bytes + end_bytes)))
    }

    fn subroutine(&self, places: &[Range<usize>]) -> Option<Proposal> {
        // A copy that is followed by a return can be called as it is.
        let ready = places
            .iter()
            .find(|place| self.cfg.nodes[place.end].is_certain_return());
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
            self.replace(
                place.clone(),
                self.call(place.start, near, target)?,
                &reason,
            )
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
            proposal = proposal.and(self.put_after(near, (lines, bytes))?);
        }
        // A single instruction is not worth a detour.
        Some(proposal).filter(|proposal| proposal.saving > 0 || places[0].len() > 1)
    }
}
