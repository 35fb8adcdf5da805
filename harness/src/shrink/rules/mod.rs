//! The edits that no search of a window can find, since they reach across the code.

mod bases;
mod counters;
mod counts;
mod frames;
mod indices;
mod jumps;
mod motion;
mod paths;
mod saves;
mod sharing;
mod subroutines;
mod variables;
mod web;

use std::ops::Range;

use super::draft::{Change, NewLine};
use super::edit::{Kind, Knowledge, Proposal};
use super::model::{CARRY, Masks, OVERFLOW, Op};
use super::spelling::Spelling;
use crate::cpu::Exit;

/// The most bytes that a detour may add, and one that gives work to an edit at every call.
const GENTLE: i32 = 4;
const STEEP: i32 = 24;

/// Instructions, and the bytes that they take.
type Piece = (Vec<NewLine>, i32);

type Rule<K> = fn(&K, usize) -> Option<Proposal>;

/// Whether none of the flags that a branch can test matters.
fn flags_are_free(live: &Masks) -> bool {
    live[CARRY..=OVERFLOW] == [0; 4]
}

impl Knowledge<'_> {
    /// What the rules of one kind propose, whatever it saves.
    pub fn by_kind(&self, kind: Kind) -> Vec<Proposal> {
        match kind {
            Kind::Plain | Kind::Local => [
                self.by_rules(&[
                    Self::unreachable,
                    Self::idle_branch,
                    Self::shorter_form,
                    Self::jump_to_return,
                    Self::jump_past_test,
                    Self::repeated_test,
                    Self::count_ends_elsewhere,
                    Self::frame_in_registers,
                    |this, index| this.branch_over_exit(index, false),
                    |this, index| this.relay(index, false),
                ]),
                self.better_counters(),
                self.bases_that_step(),
                self.needless_saves(),
                self.variables_in_registers(),
                self.unused_variables(),
            ]
            .concat(),
            Kind::Layout => self.by_rules(&[
                Self::moved_to_its_call,
                Self::copied_to_its_calls,
                Self::tail_call,
                Self::moved_to_its_jump,
                Self::shared_tail,
                Self::common_start,
            ]),
            Kind::NewSubroutines => self.new_subroutines(),
            Kind::Tangling => [
                self.by_rules(&[
                    |this, index| this.branch_over_exit(index, true),
                    |this, index| this.relay(index, true),
                    Self::jump_as_branch,
                    Self::overwritten_at_once,
                ]),
                self.based_on_constants(),
                self.base_registers(),
            ]
            .concat(),
            Kind::Detour => self.detours(),
        }
    }

    fn detours(&self) -> Vec<Proposal> {
        let gentle = [
            self.by_kind(Kind::Layout),
            self.new_subroutines(),
            self.better_counters(),
            self.bases_that_step(),
            self.saves_in_registers(),
            self.constants_in_registers(),
            self.by_rules(&[Self::jump_past_test, Self::test_at_the_end]),
            self.done_on_both_ways(),
            self.slides(),
        ];
        let steep = self.by_rules(&[Self::end_after_its_calls]);
        let adding = |most: i32| move |proposal: &Proposal| proposal.saving >= -most;
        let gentle = gentle.into_iter().flatten().filter(adding(GENTLE));
        steep
            .into_iter()
            .filter(adding(STEEP))
            .chain(gentle)
            .collect()
    }

    /// Puts `piece` in place of the first of `nodes`, and deletes the others.
    pub fn replace(
        &self,
        nodes: impl IntoIterator<Item = usize>,
        (lines, bytes): Piece,
        reason: &str,
    ) -> Option<Proposal> {
        let (mut lines, mut changes, mut old) = (Some(lines), Vec::new(), 0);
        for index in nodes {
            changes.push(Change::Set(
                self.code.nodes[index].line?,
                lines.take().unwrap_or_default(),
            ));
            old += self.code.nodes[index].bytes();
        }
        Some(Proposal {
            claim: None,
            changes,
            saving: old - bytes,
            reason: reason.to_owned(),
        })
    }

    /// The names that a node has for its operands.
    pub fn spelling(&self, index: usize) -> Spelling<'_> {
        let has_line = self.code.nodes[index].anchor.is_some();
        Spelling::of(self.code, has_line.then_some(index).into_iter())
    }

    /// Puts instructions in place of a node. A branch among them keeps its target.
    pub fn replace_by(&self, index: usize, ops: &[Op], reason: &str) -> Option<Proposal> {
        let (spelling, target) = (
            self.spelling(index),
            self.code.nodes[index].target.and_then(|to| self.target(to)),
        );
        let lines = ops.iter().flat_map(|op| spelling.lines(op, target, 0));
        self.replace(
            [index],
            (
                lines.collect(),
                ops.iter().map(|op| i32::from(op.bytes)).sum(),
            ),
            reason,
        )
    }

    /// Whether only the node before leads to this one.
    pub fn only_follows(&self, index: usize) -> bool {
        index < self.code.nodes.len()
            && self.code.nodes[index].inbound.is_empty()
            && self.code.nodes[index].follows_closely
    }

    /// What each of `rules` proposes at each node that may be rewritten.
    fn by_rules(&self, rules: &[Rule<Self>]) -> Vec<Proposal> {
        let nodes =
            (0..self.code.nodes.len()).filter(|&index| self.code.nodes[index].line.is_some());
        nodes
            .flat_map(|index| rules.iter().filter_map(move |rule| rule(self, index)))
            .collect()
    }

    pub fn bytes(&self, nodes: Range<usize>) -> i32 {
        self.code.nodes[nodes].iter().map(|node| node.bytes()).sum()
    }

    /// Whether these lines are in a row, and are entered only at the first. A call enters, wherever it is.
    pub fn is_stretch(&self, nodes: &Range<usize>) -> bool {
        let code = self.code;
        let is_inner = |index: usize| {
            code.nodes[index].follows_closely
                && code.nodes[index]
                    .inbound
                    .iter()
                    .all(|from| nodes.contains(from) && !code.nodes[*from].is_call())
        };
        code.nodes[nodes.start].anchor.is_some() && (nodes.start + 1..nodes.end).all(is_inner)
    }

    /// Whether the flow can leave these nodes only for the one after them. Calls come back.
    pub fn keeps_inside(&self, nodes: &Range<usize>) -> bool {
        self.code.nodes[nodes.clone()]
            .iter()
            .all(|node| match node.exit {
                Exit::Next | Exit::Call(_) => true,
                _ => node
                    .target
                    .is_some_and(|to| (nodes.start..=nodes.end).contains(&to)),
            })
    }

    /// What matters after a node, whichever way it goes.
    pub fn live_after(&self, index: usize) -> Masks {
        self.live.after_any(self.code, &self.flow, index)
    }
}
