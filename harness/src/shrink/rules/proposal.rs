//! An edit that has not been checked yet.

use std::ops::Range;

use crate::shrink::model::Op;
use crate::shrink::source::Change;

#[derive(Clone, Default)]
pub struct Proposal {
    pub rule: &'static str,
    pub changes: Vec<Change>,
    /// The bytes that it should save. The assembler has the last word.
    pub saving: i32,
    pub reason: String,
    /// What the solver has yet to prove. That is slow, so it waits for the proposal's turn.
    pub claim: Option<Claim>,
}

/// That `shorter` can replace some nodes.
#[derive(Clone)]
pub struct Claim {
    pub nodes: Range<usize>,
    pub shorter: Vec<Op>,
}

impl Proposal {
    pub fn new(changes: Vec<Change>, saving: i32, reason: impl Into<String>) -> Self {
        Self {
            changes,
            saving,
            reason: reason.into(),
            ..Self::default()
        }
    }

    /// An edit that adds nothing stands in no other's way.
    pub fn only_deletes(&self) -> bool {
        let mut changes = self.changes.iter();
        changes.all(|change| matches!(change, Change::Set(_, lines) if lines.is_empty()))
    }

    /// Makes the changes of `other` too.
    pub fn and(mut self, other: Self) -> Self {
        self.changes.extend(other.changes);
        self.saving += other.saving;
        self
    }
}
