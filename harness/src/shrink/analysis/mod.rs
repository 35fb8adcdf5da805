//! What is known of a program: its control-flow graph, and the facts, the effects and the liveness at each node.

pub mod cfg;
mod dataflow;
mod effects;
mod facts;
mod liveness;
pub mod premises;
mod profile;
mod web;

use std::ops::Range;

use super::model::{Masks, union_with};
use cfg::Cfg;
use dataflow::Dataflow;
pub use effects::{Effect, Effects};
pub use facts::Facts;
pub use liveness::Liveness;
pub use profile::Profile;
pub use web::Web;

/// What an edit may rest on. Each includes the ones before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Basis {
    /// Static analysis alone, so that the edit is proved.
    Static,
    /// That no pointer aliases a variable, which only runs can support.
    NoAliasing,
    /// What was constant or equal in every run.
    Profile,
}

pub struct Analysis<'a> {
    pub cfg: &'a Cfg<'a>,
    pub basis: Basis,
    pub effects: Effects,
    pub dataflow: Dataflow,
    pub live: Liveness,
    profile: Option<Profile>,
}

impl<'a> Analysis<'a> {
    pub fn new(cfg: &'a Cfg<'a>, basis: Basis, profile: Option<Profile>) -> Self {
        let aliased_cells = if basis == Basis::Static {
            cfg.cells.len()
        } else {
            0
        };
        let effects = Effects::new(cfg, aliased_cells);
        let dataflow = dataflow::analyse(cfg, &effects);
        let live = Liveness::new(cfg, &effects, &dataflow, None);
        Self {
            cfg,
            basis,
            effects,
            dataflow,
            live,
            profile,
        }
    }

    /// What is live after a node, on any edge. After a call, that is once it has returned.
    pub fn live_after(&self, index: usize) -> Masks {
        let [mut after, taken] = self.live.after(self.cfg, &self.dataflow, index);
        if !self.cfg.nodes[index].is_call() {
            union_with(&mut after, &taken);
        }
        after
    }

    /// Whether the next branch from a node on has an edge that no run took. A value that seems constant
    /// there may be what keeps the branch from going that way, so an edit must not rely on it.
    fn leads_to_untaken_edge(&self, profile: &Profile, index: usize) -> bool {
        let nodes = &self.cfg.nodes;
        let mut branches = (index..nodes.len())
            .take_while(|&index| nodes[index].falls_through() && !nodes[index].is_call());
        branches
            .find(|&index| nodes[index].op.is_branch())
            .is_some_and(|branch| {
                self.dataflow.directions[branch] == [true; 2]
                    && !profile.has_forked(nodes[branch].instruction.address)
            })
    }

    /// The facts at the first of some nodes that are to be rewritten. It is `None` if the node is
    /// unreachable, or if the profile is the basis and has too little to say.
    pub fn facts_at(&self, mut nodes: Range<usize>) -> Option<Facts> {
        let (facts, first) = (
            self.dataflow.facts[nodes.start].clone()?,
            &self.cfg.nodes[nodes.start],
        );
        match &self.profile {
            Some(profile) if nodes.any(|index| self.leads_to_untaken_edge(profile, index)) => None,
            Some(profile) => profile.add_to(facts, self.cfg, first.instruction.address),
            None => Some(facts),
        }
    }
}
