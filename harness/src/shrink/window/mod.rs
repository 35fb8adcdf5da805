//! Looks for a shorter sequence in place of each few instructions in a row.

mod alphabet;
mod examples;
mod projection;
mod proof;
mod reasons;
mod search;

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::clock::Clock;
use super::draft::{Change, Target};
use super::edit::{Knowledge, Proposal};
use super::facts::Facts;
use super::model::{Masks, Op};
use super::spelling::Spelling;
use crate::Cpu;
use crate::cpu::Exit;
use projection::Projection;
pub(super) use reasons::{fact_in_words, slot_name};

/// Instructions in a row, with all that is known at their start and matters at their end.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Window {
    ops: Vec<Op>,
    facts: Facts,
    /// If the flow runs on, and if a last branch is taken.
    live: [Masks; 2],
    widths: Masks,
    exposed_cells: usize,
}

/// That some nodes can be replaced.
#[derive(Clone)]
pub(super) struct Claim {
    nodes: Range<usize>,
    shorter: Vec<Op>,
}

/// The shortest sequence of each window that has been searched. Most windows outlast an edit.
pub(super) struct Searched {
    /// By the hash of a projection. A clash does no harm, since each result is proved where it is used.
    results: Mutex<FxHashMap<u64, Option<Vec<Op>>>>,
    with_undocumented: bool,
}

impl Searched {
    pub fn new(with_undocumented: bool) -> Self {
        Self {
            results: Mutex::default(),
            with_undocumented,
        }
    }

    fn shortest(&self, window: &Window, cpu: Cpu, clock: Clock) -> Option<Vec<Op>> {
        let projection = Projection::of(window, cpu);
        let key = FxBuildHasher.hash_one(&projection.window);
        let known = self.results.lock().ok()?.get(&key).cloned();
        let shorter = match known {
            None if clock.goes_on() => {
                let shorter = search::shortest(&projection.window, cpu, self.with_undocumented);
                self.results.lock().ok()?.insert(key, shorter.clone());
                shorter
            }
            known => known.flatten(),
        };
        shorter?.iter().map(|op| projection.restored(op)).collect()
    }
}

fn bytes(ops: &[Op]) -> u32 {
    ops.iter().map(|op| u32::from(op.bytes)).sum()
}

impl Knowledge<'_> {
    /// The ranges of nodes that can be rewritten as one.
    fn windows(&self) -> Vec<Range<usize>> {
        let (code, longest) = (self.code, if self.code.cpu == Cpu::Mos6502 { 7 } else { 4 });
        let is_plain = |index: usize| {
            let node = &code.nodes[index];
            let has_line = |target: usize| code.nodes[target].anchor.is_some();
            node.line.is_some()
                && self.flow.facts[index].is_some()
                && (node.exit == Exit::Next
                    || node.op.is_branch() && node.target.is_some_and(has_line))
        };
        let joins = |&index: &usize| {
            is_plain(index)
                && code.nodes[index].inbound.is_empty()
                && code.nodes[index].follows_closely
        };
        let from = |first: usize| {
            let later = (first + 1..code.nodes.len())
                .take(longest - 1)
                .take_while(joins)
                .count();
            (1..=1 + later).map(move |count| first..first + count)
        };
        (0..code.nodes.len())
            .filter(|&first| is_plain(first))
            .flat_map(from)
            .collect()
    }

    /// The instructions of a window. A branch in its middle must lead where its end does.
    fn ops(&self, nodes: &Range<usize>) -> Option<Vec<Op>> {
        let (code, last) = (self.code, nodes.end - 1);
        let ends = [code.nodes[last].next, code.nodes[last].target];
        let op = |index: usize| {
            let node = &code.nodes[index];
            if index == last || !node.op.is_branch() {
                return Some(node.op);
            }
            let way = ends.iter().position(|&end| end == node.target)?;
            let is_plain = self.flow.directions[last][way]
                && !self.effects.of_all(code, index..nodes.end).has_exchanges;
            is_plain.then_some(Op {
                leaves: Some(way == 1),
                ..node.op
            })
        };
        nodes.clone().map(op).collect()
    }

    fn window(&self, nodes: &Range<usize>) -> Option<Window> {
        Some(Window {
            ops: self.ops(nodes)?,
            facts: self.facts_at(nodes.clone())?,
            live: self.live.after(self.code, &self.flow, nodes.end - 1),
            widths: self.code.widths,
            exposed_cells: self.effects.exposed_cells,
        })
    }

    /// The proposal with its reason, if what it claims can be proved.
    pub fn confirmed(&self, proposal: &Proposal) -> Option<Proposal> {
        let Some(Claim { nodes, shorter }) = &proposal.claim else {
            return Some(proposal.clone());
        };
        let window = self
            .window(nodes)
            .filter(|window| self.still_holds(window, nodes, shorter))?;
        Some(Proposal {
            reason: reasons::reason(&window, shorter, self.code),
            claim: None,
            ..proposal.clone()
        })
    }

    /// The windows that have a shorter form, as far as there is time to search.
    pub fn shorter_sequences(&self, searched: &Searched, clock: Clock) -> Vec<Proposal> {
        let propose = |nodes: Range<usize>| {
            let window = self.window(&nodes)?;
            let shorter = searched.shortest(&window, self.code.cpu, clock)?;
            Some(Proposal {
                changes: self.changes(nodes.clone(), &window.ops, &shorter),
                saving: bytes(&window.ops) as i32 - bytes(&shorter) as i32,
                reason: String::new(),
                claim: Some(Claim { nodes, shorter }),
            })
        };
        self.windows().into_par_iter().filter_map(propose).collect()
    }

    /// What the new sequence counts on becomes live, and in a loop that may reach its own end.
    fn still_holds(&self, window: &Window, nodes: &Range<usize>, new: &[Op]) -> bool {
        let needs = proof::inputs(window, new, self.code);
        if needs
            .iter()
            .zip(&self.live.before[nodes.start])
            .all(|(needed, live)| needed & !live == 0)
        {
            return proof::counterexample(window, new, self.code.cpu).is_none();
        }
        let live = self.effects.liveness(
            self.code,
            &self.flow,
            Some((nodes.start, needs)),
            BTreeMap::new(),
        );
        let wider = Window {
            live: live.after(self.code, &self.flow, nodes.end - 1),
            ..window.clone()
        };
        proof::inputs(&wider, new, self.code) == needs
            && proof::counterexample(&wider, new, self.code.cpu).is_none()
    }

    /// Touches as few lines as it can.
    fn changes(&self, nodes: Range<usize>, old: &[Op], new: &[Op]) -> Vec<Change> {
        let code = self.code;
        let spelling = Spelling::of(code, nodes.clone());
        let target = code.nodes[nodes.end - 1]
            .target
            .map(|target| Target::Line(code.line(target)));
        let lines = |at: Range<usize>| {
            at.flat_map(|at| spelling.lines(&new[at], target, at as u32))
                .collect::<Vec<_>>()
        };
        let steps = similar::capture_diff_slices(similar::Algorithm::Lcs, old, new);
        let is_inserted = |step: &similar::DiffOp| step.tag() == similar::DiffTag::Insert;
        let parts: Vec<_> = match steps.iter().any(is_inserted) {
            true => vec![(0..old.len(), 0..new.len())],
            false => steps
                .iter()
                .filter(|step| step.tag() != similar::DiffTag::Equal)
                .map(|step| (step.old_range(), step.new_range()))
                .collect(),
        };
        let mut changes = Vec::new();
        for (from, to) in parts {
            for (nth, at) in from.clone().enumerate() {
                let first = (to.start + nth).min(to.end);
                let end = if at + 1 == from.end {
                    to.end
                } else {
                    (first + 1).min(to.end)
                };
                changes.push(Change::Set(code.line(nodes.start + at), lines(first..end)));
            }
        }
        changes
    }
}
