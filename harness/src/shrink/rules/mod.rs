//! Rules: the edits that reach too far for a window. Each is a function that proposes an edit,
//! and its comment shows the code before and after. A target may have rules of its own.

mod counters;
mod jumps;
mod motion;
mod proposal;
mod rewrite;
mod saves;
mod sharing;
mod spelling;
mod subroutines;
mod variables;

use super::analysis::Analysis;
use super::model::{CARRY, Masks, OVERFLOW};
use Pass::*;
pub use counters::Counter;
pub use proposal::{Claim, Proposal};
pub use spelling::{Spelling, instruction, is_sum};

/// The rules for every target. Among edits that save as much, the first comes first.
pub const RULES: &[Rule] = &[
    Rule::at_node("dead-code", Pass::LOCAL, |code, at| code.dead_code(at)),
    Rule::at_node("dead-branch", Pass::LOCAL, |code, at| code.dead_branch(at)),
    Rule::at_node("shorter-jump", Pass::LOCAL, |code, at| {
        code.shorter_jump(at)
    }),
    Rule::at_node("jump-to-return", Pass::LOCAL, |code, at| {
        code.jump_to_return(at)
    }),
    Rule::at_node("invert-branch", Pass::LOCAL, |code, at| {
        code.invert_branch(at, false)
    }),
    Rule::at_node("thread-jump", Pass::LOCAL, |code, at| {
        code.thread_jump(at, false)
    }),
    Rule::at_node("sink-tail", &[Detour], |code, at| code.sink_tail(at)).adding_up_to(24),
    Rule::at_node("inline", Pass::LAYOUT_OR_DETOUR, |code, at| code.inline(at)),
    Rule::at_node("tail-call", Pass::LAYOUT_OR_DETOUR, |code, at| {
        code.tail_call(at)
    }),
    Rule::at_node("move-block", Pass::LAYOUT_OR_DETOUR, |code, at| {
        code.move_block(at)
    }),
    Rule::at_node("merge-tails", Pass::LAYOUT_OR_DETOUR, |code, at| {
        code.merge_tails(at)
    }),
    Rule::global("outline", &[Outlining, Detour], |code| code.outlines()),
    Rule::global("count-down", Pass::LOCAL_OR_DETOUR, |code| {
        code.each_counter(counters::count_down)
    }),
    Rule::global("needless-save", Pass::LOCAL, |code| code.needless_saves()),
    Rule::global("promote-to-register", Pass::LOCAL, |code| code.promotions()),
    Rule::global("unused-variable", Pass::LOCAL, |code| {
        code.unused_variables()
    }),
    Rule::at_node("invert-branch", &[Late], |code, at| {
        code.invert_branch(at, true)
    }),
    Rule::at_node("thread-jump", &[Late], |code, at| {
        code.thread_jump(at, true)
    }),
    Rule::at_node("jump-to-branch", &[Late], |code, at| {
        code.jump_to_branch(at)
    }),
    Rule::global("hoist-constant", &[Detour], |code| code.hoisted_constants()),
    Rule::at_node("rotate-loop", &[Detour], |code, at| code.rotate_loop(at)),
    Rule::global("speculate", &[Detour], |code| code.speculations()),
    Rule::global("reorder", &[Detour], |code| code.reorderings()),
];

/// When in the search an edit is tried.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pass {
    /// The `Local` edits but for those that rewrite code to save one byte, and so may make
    /// repeated code differ before it has been shared.
    Cleanup,
    /// Shorter sequences, shorter jumps, and better places for variables.
    Local,
    /// Moved code, and shared tails.
    Layout,
    /// New subroutines.
    Outlining,
    /// Edits that hide the program's structure from the other rules.
    Late,
    /// Edits that save nothing, and are kept only if the edits after them make up for that.
    Detour,
}

impl Pass {
    pub const LOCAL: &[Self] = &[Cleanup, Local];
    pub const LOCAL_OR_DETOUR: &[Self] = &[Cleanup, Local, Detour];
    const LAYOUT_OR_DETOUR: &[Self] = &[Layout, Detour];

    pub fn takes(self, proposal: &Proposal) -> bool {
        match self {
            Cleanup => proposal.saving > i32::from(!proposal.only_deletes()),
            Detour => proposal.saving <= 0,
            _ => proposal.saving > 0,
        }
    }
}

pub struct Rule {
    /// Users see it, in `rule`.
    name: &'static str,
    passes: &'static [Pass],
    finder: Finder,
    /// The most bytes that it may add as a detour.
    most_added: i32,
}

enum Finder {
    AtNode(fn(&Analysis, usize) -> Option<Proposal>),
    Global(fn(&Analysis) -> Vec<Proposal>),
}

impl Rule {
    /// A rule that is tried at each node that may be rewritten.
    pub const fn at_node(
        name: &'static str,
        passes: &'static [Pass],
        find: fn(&Analysis, usize) -> Option<Proposal>,
    ) -> Self {
        Self {
            name,
            passes,
            finder: Finder::AtNode(find),
            most_added: 4,
        }
    }

    /// A rule that looks at the whole program at once.
    pub const fn global(
        name: &'static str,
        passes: &'static [Pass],
        find: fn(&Analysis) -> Vec<Proposal>,
    ) -> Self {
        Self {
            name,
            passes,
            finder: Finder::Global(find),
            most_added: 4,
        }
    }

    const fn adding_up_to(self, most_added: i32) -> Self {
        Self { most_added, ..self }
    }

    pub fn proposals(&self, analysis: &Analysis, pass: Pass) -> impl Iterator<Item = Proposal> {
        let nodes = &analysis.cfg.nodes;
        let editable = (0..nodes.len()).filter(|&index| nodes[index].line.is_some());
        let mut found = match self.finder {
            _ if !self.passes.contains(&pass) => Vec::new(),
            Finder::AtNode(find) => editable.filter_map(|index| find(analysis, index)).collect(),
            Finder::Global(find) => find(analysis),
        };
        found.retain(|proposal| pass.takes(proposal) && proposal.saving >= -self.most_added);
        found.into_iter().map(|proposal| Proposal {
            rule: self.name,
            ..proposal
        })
    }
}

/// Whether none of the flags that a branch can test is live.
pub fn flags_are_dead(live: &Masks) -> bool {
    live[CARRY..=OVERFLOW] == [0; 4]
}
