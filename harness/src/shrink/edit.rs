//! A proposed edit, and what is known of the code when edits are sought.

use std::collections::BTreeMap;
use std::ops::Range;

use super::code::Code;
use super::draft::Change;
use super::effects::{Effects, Liveness};
use super::facts::{self, Facts, Flow};
use super::model::SLOTS;
use super::observed::Observed;
use super::window::Claim;

#[derive(Clone)]
pub(super) struct Proposal {
    pub changes: Vec<Change>,
    /// The bytes that it should save. The assembler has the last word. One that saves none is a detour.
    pub saving: i32,
    pub reason: String,
    /// A window's proposal is proved, and given its reason, only when its turn comes.
    pub claim: Option<Claim>,
}

impl Proposal {
    /// An edit that adds nothing stands in no other's way.
    pub fn only_deletes(&self) -> bool {
        self.changes
            .iter()
            .all(|change| matches!(change, Change::Set(_, lines) if lines.is_empty()))
    }

    /// Makes the changes of `other` too.
    pub fn and(mut self, other: Self) -> Self {
        self.changes.extend(other.changes);
        self.saving += other.saving;
        self
    }
}

/// The kinds of edit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Those of `Local` that are no trick for a single byte, which would make like code unlike.
    Plain,
    /// Shorter sequences, shorter jumps, and better places for variables.
    Local,
    /// Moved code, and shared tails.
    Layout,
    NewSubroutines,
    /// A branch to another routine's return, or one that stands for a jump, hides where routines end.
    Tangling,
    /// One that saves nothing by itself, and is kept only if the edits after it make up for that.
    Detour,
}

/// What an edit may rest on. Each includes the ones before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Grounds {
    /// The code's flow alone, which makes a proof.
    Flow,
    /// That no pointer reaches a variable.
    Unaliased,
    /// What was constant or equal in every run.
    Observed,
}

pub(super) struct Knowledge<'a> {
    pub code: &'a Code<'a>,
    pub grounds: Grounds,
    pub effects: Effects,
    pub flow: Flow,
    pub live: Liveness,
    observed: Option<Observed>,
}

impl<'a> Knowledge<'a> {
    pub fn new(code: &'a Code<'a>, grounds: Grounds, observed: Option<Observed>) -> Self {
        let effects = Effects::new(
            code,
            if grounds == Grounds::Flow {
                code.cells.len()
            } else {
                0
            },
        );
        let flow = facts::analyse(code, &effects);
        let live = effects.liveness(code, &flow, None, BTreeMap::new());
        let mut knowledge = Self {
            code,
            grounds,
            effects,
            flow,
            live,
            observed,
        };
        let entries = code
            .promises
            .entries
            .iter()
            .filter_map(|&address| code.index_of(address));
        let mut overwritten: BTreeMap<_, _> = entries
            .map(|entry| (entry, knowledge.set_by_first_steps(entry)))
            .collect();
        overwritten.retain(|_, bits| *bits != [0; SLOTS]);
        if !overwritten.is_empty() {
            knowledge.live = knowledge
                .effects
                .liveness(code, &knowledge.flow, None, overwritten);
        }
        knowledge
    }

    /// Whether the next branch from a node on can go a way that no run took. What the runs show
    /// there is just that, and an edit that built on it would close the other way.
    fn leads_to_untried_way(&self, observed: &Observed, index: usize) -> bool {
        let nodes = &self.code.nodes;
        let mut branches = (index..nodes.len())
            .take_while(|&index| nodes[index].runs_on() && !nodes[index].is_call());
        branches
            .find(|&index| nodes[index].op.is_branch())
            .is_some_and(|branch| {
                self.flow.directions[branch] == [true; 2]
                    && !observed.has_forked(nodes[branch].instruction.address)
            })
    }

    /// What holds at the first of some nodes that are to be rewritten. `None` if it cannot be
    /// reached, or if runs were to tell and do not.
    pub fn facts_at(&self, mut nodes: Range<usize>) -> Option<Facts> {
        let (facts, first) = (
            self.flow.facts[nodes.start].clone()?,
            &self.code.nodes[nodes.start],
        );
        match &self.observed {
            Some(observed) if nodes.any(|index| self.leads_to_untried_way(observed, index)) => None,
            Some(observed) => observed.add_to(facts, self.code, first.instruction.address),
            None => Some(facts),
        }
    }
}
