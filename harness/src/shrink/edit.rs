//! A proposed edit, and what is known of the code when edits are sought.

use super::code::Code;
use super::draft::Change;
use super::effects::{Effects, Liveness};
use super::facts::{self, Facts, Flow};
use super::observed::Observed;

#[derive(Clone)]
pub(super) struct Proposal {
    pub changes: Vec<Change>,
    /// The bytes that it should save. The assembler has the last word. One that saves none is a detour.
    pub saving: i32,
    pub reason: String,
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
        let live = effects.liveness(code, &flow, None);
        Self {
            code,
            grounds,
            effects,
            flow,
            live,
            observed,
        }
    }

    /// `None` for a node that cannot be reached, or of which runs were to tell and did not.
    pub fn facts_at(&self, index: usize) -> Option<Facts> {
        let facts = self.flow.facts[index].clone()?;
        match &self.observed {
            Some(observed) => {
                observed.add_to(facts, self.code, self.code.nodes[index].instruction.address)
            }
            None => Some(facts),
        }
    }
}
