//! The superoptimiser: it looks for a shorter sequence in place of each window of a few
//! instructions, and has the solver prove that the two are equivalent.

mod examples;
mod projection;
mod proof;
mod reasons;
mod search;

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::analysis::{Analysis, Facts, Liveness};
use super::model::{Isa, Masks, Op, UNKNOWN};
use super::rules::{Claim, Proposal, Spelling};
use super::source::{Change, Target};
use crate::cpu::Exit;
use projection::Projection;

/// Stands where a rule's name would.
pub const NAME: &str = "peephole";

/// Consecutive instructions, with the facts at their start and the liveness at their end.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Window {
    ops: Vec<Op>,
    facts: Facts,
    /// What is live if it falls through, and if its last branch is taken.
    live: [Masks; 2],
    widths: Masks,
    aliased_cells: usize,
}

/// The shortest sequence of each window that has been searched. Most windows outlast an edit.
pub struct SearchCache {
    /// By the hash of a projection. A clash does no harm, since each result is proved where it is used.
    results: Mutex<FxHashMap<u64, Option<Vec<Op>>>>,
    with_undocumented: bool,
}

impl SearchCache {
    pub fn new(with_undocumented: bool) -> Self {
        Self {
            results: Mutex::default(),
            with_undocumented,
        }
    }

    fn shortest(
        &self,
        window: &Window,
        isa: &'static Isa,
        has_time: &(dyn Fn() -> bool + Sync),
    ) -> Option<Vec<Op>> {
        let projection = Projection::of(window, isa);
        let key = FxBuildHasher.hash_one(&projection.window);
        let known = self.results.lock().ok()?.get(&key).cloned();
        let shorter = match known {
            None if has_time() => {
                let shorter = search::shortest(&projection.window, isa, self.with_undocumented);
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

impl Analysis<'_> {
    /// The ranges of nodes that can be rewritten as one.
    fn windows(&self) -> Vec<Range<usize>> {
        let (cfg, longest) = (self.cfg, self.cfg.isa.longest_window);
        let is_plain = |index: usize| {
            let node = &cfg.nodes[index];
            let has_line = |target: usize| cfg.nodes[target].position.is_some();
            node.line.is_some()
                && self.dataflow.facts[index].is_some()
                && (node.exit == Exit::Next
                    || node.op.is_branch() && node.target.is_some_and(has_line))
        };
        let joins = |&index: &usize| {
            is_plain(index)
                && cfg.nodes[index].inbound.is_empty()
                && cfg.nodes[index].adjoins_previous
        };
        let from = |first: usize| {
            let later = (first + 1..cfg.nodes.len())
                .take(longest - 1)
                .take_while(joins)
                .count();
            (1..=1 + later).map(move |count| first..first + count)
        };
        (0..cfg.nodes.len())
            .filter(|&first| is_plain(first))
            .flat_map(from)
            .collect()
    }

    /// The instructions of a window. A branch in its middle must go to a successor of its last node.
    fn ops(&self, nodes: &Range<usize>) -> Option<Vec<Op>> {
        let (cfg, last) = (self.cfg, nodes.end - 1);
        let ends = [cfg.nodes[last].next, cfg.nodes[last].target];
        let op = |index: usize| {
            let node = &cfg.nodes[index];
            if index == last || !node.op.is_branch() {
                return Some(node.op);
            }
            let edge = ends.iter().position(|&end| end == node.target)?;
            let is_plain = self.dataflow.directions[last][edge]
                && !self.effects.of_all(cfg, index..nodes.end).has_side_effects;
            is_plain.then_some(Op {
                early_exit: Some(edge == 1),
                ..node.op
            })
        };
        nodes.clone().map(op).collect()
    }

    fn window(&self, nodes: &Range<usize>) -> Option<Window> {
        let ops = self.ops(nodes)?;
        // Two names without a slot would be taken for one if they have the same value today.
        let unknown = ops
            .iter()
            .flat_map(Op::operands)
            .filter(|own| own.symbol == UNKNOWN && own.cells[0] == 0);
        let mut values = FxHashSet::default();
        unknown
            .into_iter()
            .all(|own| values.insert(own.value))
            .then_some(())?;
        Some(Window {
            ops,
            facts: self.facts_at(nodes.clone())?,
            live: self.live.after(self.cfg, &self.dataflow, nodes.end - 1),
            widths: self.cfg.widths,
            aliased_cells: self.effects.aliased_cells,
        })
    }

    /// The proposal with its reason, if the solver proves its claim.
    pub fn confirmed(&self, proposal: &Proposal) -> Option<Proposal> {
        let Some(Claim { nodes, shorter }) = &proposal.claim else {
            return Some(proposal.clone());
        };
        let window = self
            .window(nodes)
            .filter(|window| self.still_holds(window, nodes, shorter))?;
        Some(Proposal {
            reason: reasons::reason(&window, shorter, self.cfg),
            claim: None,
            ..proposal.clone()
        })
    }

    /// The windows that have a shorter form, as far as there is time to search.
    pub fn shorter_sequences(
        &self,
        searched: &SearchCache,
        has_time: &(dyn Fn() -> bool + Sync),
    ) -> Vec<Proposal> {
        let propose = |nodes: Range<usize>| {
            let window = self.window(&nodes)?;
            let shorter = searched.shortest(&window, self.cfg.isa, has_time)?;
            Some(Proposal {
                rule: NAME,
                changes: self.changes(nodes.clone(), &window.ops, &shorter)?,
                saving: bytes(&window.ops) as i32 - bytes(&shorter) as i32,
                reason: String::new(),
                claim: Some(Claim { nodes, shorter }),
            })
        };
        self.windows().into_par_iter().filter_map(propose).collect()
    }

    /// Proves a replacement. What it reads becomes live, and in a loop that may make more live at the
    /// window's own end, so the proof is made with that wider liveness.
    fn still_holds(&self, window: &Window, nodes: &Range<usize>, new: &[Op]) -> bool {
        let needs = proof::inputs(window, new, self.cfg);
        if needs
            .iter()
            .zip(&self.live.before[nodes.start])
            .all(|(needed, live)| needed & !live == 0)
        {
            return proof::counterexample(window, new, self.cfg.isa).is_none();
        }
        let live = Liveness::new(
            self.cfg,
            &self.effects,
            &self.dataflow,
            Some((nodes.start, needs)),
        );
        let wider = Window {
            live: live.after(self.cfg, &self.dataflow, nodes.end - 1),
            ..window.clone()
        };
        proof::inputs(&wider, new, self.cfg) == needs
            && proof::counterexample(&wider, new, self.cfg.isa).is_none()
    }

    /// The changes that touch the fewest lines.
    fn changes(&self, nodes: Range<usize>, old: &[Op], new: &[Op]) -> Option<Vec<Change>> {
        let cfg = self.cfg;
        let spelling = Spelling::of(cfg, nodes.clone());
        let target = cfg.nodes[nodes.end - 1]
            .target
            .map(|target| Target::Line(cfg.line(target)));
        let lines = |at: Range<usize>| {
            let all = at.map(|at| spelling.lines(&new[at], target, at as u32));
            Some(all.collect::<Option<Vec<_>>>()?.concat())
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
                changes.push(Change::Set(cfg.line(nodes.start + at), lines(first..end)?));
            }
        }
        Some(changes)
    }
}
