//! The pieces that rules build their proposals from.

use std::ops::Range;

use super::proposal::Proposal;
use super::spelling::{Spelling, instruction};
use crate::cpu::Exit;
use crate::shrink::analysis::Analysis;
use crate::shrink::model::{CONDITIONS, Encoding, Op, Verb};
use crate::shrink::source::{Change, NewLine, Target};

/// New lines, and the bytes that they take.
pub type Snippet = (Vec<NewLine>, i32);

/// The shortest of `encodings` that reaches.
fn transfer(
    prefix: &str,
    encodings: &[Encoding],
    is_near: bool,
    target: Target,
) -> Option<Snippet> {
    let own = encodings.iter().find(|own| is_near || !own.is_short)?;
    let line = instruction(&format!("{prefix}{}", own.name), "", Some(target));
    Some((vec![line], own.bytes.into()))
}

impl Analysis<'_> {
    /// Puts `snippet` in place of the first of `nodes`, and deletes the others.
    pub fn replace(
        &self,
        nodes: impl IntoIterator<Item = usize>,
        (lines, bytes): Snippet,
        reason: &str,
    ) -> Option<Proposal> {
        let (mut lines, mut changes, mut old) = (Some(lines), Vec::new(), 0);
        for index in nodes {
            changes.push(Change::Set(
                self.cfg.nodes[index].line?,
                lines.take().unwrap_or_default(),
            ));
            old += self.cfg.nodes[index].bytes();
        }
        Some(Proposal::new(changes, old - bytes, reason))
    }

    /// A node's own text for its operands.
    pub fn spelling(&self, index: usize) -> Spelling<'_> {
        let has_line = self.cfg.nodes[index].position.is_some();
        Spelling::of(self.cfg, has_line.then_some(index).into_iter())
    }

    /// Puts instructions in place of a node. A branch among them keeps its target.
    pub fn replace_by(&self, index: usize, ops: &[Op], reason: &str) -> Option<Proposal> {
        let (spelling, target) = (
            self.spelling(index),
            self.cfg.nodes[index].target.and_then(|to| self.target(to)),
        );
        let lines = ops.iter().map(|op| spelling.lines(op, target, 0));
        self.replace(
            [index],
            (
                lines.collect::<Option<Vec<_>>>()?.concat(),
                ops.iter().map(|op| i32::from(op.bytes)).sum(),
            ),
            reason,
        )
    }

    /// Whether a node is reached only by falling through from the one before it.
    pub fn has_only_fall_through(&self, index: usize) -> bool {
        index < self.cfg.nodes.len()
            && self.cfg.nodes[index].inbound.is_empty()
            && self.cfg.nodes[index].adjoins_previous
    }

    pub fn bytes(&self, nodes: Range<usize>) -> i32 {
        self.cfg.nodes[nodes].iter().map(|node| node.bytes()).sum()
    }

    /// Whether these nodes are consecutive lines, and are entered only at the first. A call of an inner
    /// node counts as entering, even from inside.
    pub fn is_single_entry(&self, nodes: &Range<usize>) -> bool {
        let cfg = self.cfg;
        let is_inner = |index: usize| {
            cfg.nodes[index].adjoins_previous
                && cfg.nodes[index]
                    .inbound
                    .iter()
                    .all(|from| nodes.contains(from) && !cfg.nodes[*from].is_call())
        };
        cfg.nodes[nodes.start].position.is_some() && (nodes.start + 1..nodes.end).all(is_inner)
    }

    /// Whether these nodes can be left only for the node after them. Calls are taken to return.
    pub fn is_single_exit(&self, nodes: &Range<usize>) -> bool {
        self.cfg.nodes[nodes.clone()]
            .iter()
            .all(|node| match node.exit {
                Exit::Next | Exit::Call(_) => true,
                _ => node
                    .target
                    .is_some_and(|to| (nodes.start..=nodes.end).contains(&to)),
            })
    }

    pub fn target(&self, index: usize) -> Option<Target> {
        self.cfg.nodes[index].position.map(Target::Line)
    }

    /// Gives a branch this condition.
    pub fn with_condition(&self, index: usize, condition: u8) -> Option<Proposal> {
        let op = &self.cfg.nodes[index].op;
        self.target(self.cfg.nodes[index].target?)?;
        match op.verb == Verb::Branch(condition) {
            true => Some(Proposal::default()),
            false => self.replace_by(index, &[Op::plain(Verb::Branch(condition), op.bytes)], ""),
        }
    }

    /// Puts lines before a node. The jumps and branches to it that `runs_them` picks must run the
    /// new lines, and the others must not.
    pub fn put_before(
        &self,
        index: usize,
        mut lines: Vec<NewLine>,
        runs_them: impl Fn(usize) -> bool,
    ) -> Option<Change> {
        let node = self.cfg.nodes.get(index)?;
        if node.adjoins_previous && !node.inbound.iter().any(|&from| runs_them(from)) {
            return Some(Change::Add {
                after: self.cfg.line(index - 1),
                lines,
            });
        }
        let line = node
            .line
            .filter(|_| node.inbound.iter().all(|&from| runs_them(from)))?;
        lines.push(NewLine::Copy(line));
        Some(Change::Set(line, lines))
    }

    /// Moves a block of lines to after a node.
    pub fn moved(&self, block: &Range<usize>, after: usize) -> Change {
        Change::Move {
            first: self.cfg.line(block.start),
            last: self.cfg.line(block.end - 1),
            after: self.cfg.line(after),
        }
    }

    /// Deletes nodes.
    pub fn delete(&self, nodes: impl IntoIterator<Item = usize>, reason: &str) -> Option<Proposal> {
        self.replace(nodes, (Vec::new(), 0), reason)
    }

    /// Puts a snippet after a node.
    pub fn put_after(&self, index: usize, (lines, bytes): Snippet) -> Option<Proposal> {
        let after = self.cfg.nodes[index].position?;
        Some(Proposal::new(
            vec![Change::Add { after, lines }],
            -bytes,
            "",
        ))
    }

    /// Whether a short branch at `from` reaches `to`, once `gain` bytes between them have gone.
    pub fn is_near(&self, from: usize, to: usize, gain: i32) -> bool {
        let [from, to] =
            [from, to].map(|index| i64::from(self.cfg.nodes[index].instruction.address));
        (-128..=127 + i64::from(gain)).contains(&(to - from - 2))
    }

    /// The shortest jump, in place of the nodes from `first` to `last`. It is empty if `to` comes next.
    pub fn jump(&self, first: usize, last: usize, to: usize) -> Option<Snippet> {
        if self.cfg.nodes[last].instruction.end() == self.cfg.nodes[to].instruction.address {
            return Some((Vec::new(), 0));
        }
        let is_near = self.is_near(first, to, self.bytes(first..last + 1) - 1);
        transfer("", self.cfg.isa.jumps, is_near, self.target(to)?)
    }

    /// The shortest jump over so many bytes.
    pub fn jump_over(&self, bytes: i32, target: Target) -> Option<Snippet> {
        transfer("", self.cfg.isa.jumps, bytes < 128, target)
    }

    /// The shortest call from `from` to a target that lies at about `near`.
    pub fn call(&self, from: usize, near: usize, target: Target) -> Option<Snippet> {
        transfer("", self.cfg.isa.calls, self.is_near(from, near, 0), target)
    }

    pub fn branch(&self, from: usize, condition: u8, to: usize, gain: i32) -> Option<Snippet> {
        let name = format!("b{}", CONDITIONS[usize::from(condition)]);
        transfer(
            &name,
            self.cfg.isa.branches,
            self.is_near(from, to, gain),
            self.target(to)?,
        )
    }

    pub fn subroutine_return(&self) -> Snippet {
        let Encoding { name, bytes, .. } = self.cfg.isa.subroutine_return;
        (vec![instruction(name, "", None)], bytes.into())
    }
}
