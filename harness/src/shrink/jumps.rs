//! Edits to the flow: jumps that can be shorter or go, and code that nothing reaches.

use super::draft::{Change, NewLine, Target};
use super::edit::{Knowledge, Proposal};
use super::model::{CARRY, NEGATIVE, OVERFLOW, Verb, ZERO};
use super::spelling::{branch_name, instruction};
use super::window::fact_in_words;
use crate::Cpu;
use crate::cpu::Exit;

/// Instructions, and the bytes that they take.
pub(super) type Piece = (Vec<NewLine>, u32);

type Rule<K> = fn(&K, usize) -> Option<Proposal>;

impl Knowledge<'_> {
    /// Whether a short branch at `from` reaches `to`, once it has lost `gain` bytes.
    pub fn is_near(&self, from: usize, to: usize, gain: u32) -> bool {
        let [from, to] =
            [from, to].map(|index| i64::from(self.code.nodes[index].instruction.address));
        (-128..=127 + i64::from(gain)).contains(&(to - from - 2))
    }

    fn target(&self, index: usize) -> Option<Target> {
        self.code.nodes[index].line.map(Target::Line)
    }

    /// The shortest jump, in place of the nodes from `first` to `last`. It is none to the next node.
    pub fn jump(&self, first: usize, last: usize, to: usize) -> Option<Piece> {
        let nodes = &self.code.nodes;
        let gain = nodes[last].instruction.end() - nodes[first].instruction.address - 1;
        let (name, bytes) = match self.code.cpu {
            _ if nodes[last].instruction.end() == nodes[to].instruction.address => {
                return Some((Vec::new(), 0));
            }
            Cpu::Mos6502 => ("jmp", 3),
            Cpu::M68000 if self.is_near(first, to, gain) => ("bra.s", 2),
            Cpu::M68000 => ("bra.w", 4),
        };
        Some((vec![instruction(name, "", Some(self.target(to)?))], bytes))
    }

    /// The shortest call from `from` to about the place of `near`.
    pub fn call(&self, from: usize, near: usize, target: Target) -> Piece {
        let (name, bytes) = match self.code.cpu {
            Cpu::Mos6502 => ("jsr", 3),
            Cpu::M68000 if self.is_near(from, near, 0) => ("bsr.s", 2),
            Cpu::M68000 => ("bsr.w", 4),
        };
        (vec![instruction(name, "", Some(target))], bytes)
    }

    fn branch(&self, from: usize, condition: u8, to: usize, gain: u32) -> Option<Piece> {
        let bytes = if self.is_near(from, to, gain) { 2 } else { 4 };
        let line = instruction(
            &branch_name(self.code.cpu, condition, bytes),
            "",
            Some(self.target(to)?),
        );
        (bytes == 2 || self.code.cpu == Cpu::M68000).then_some((vec![line], bytes))
    }

    /// Puts `piece` in place of the first of `nodes`, and deletes the others, if that is shorter.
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
        (old > bytes).then(|| Proposal {
            changes,
            saving: old - bytes,
            reason: reason.to_owned(),
        })
    }

    /// Whether only the node before leads to this one.
    pub fn only_follows(&self, index: usize) -> bool {
        index < self.code.nodes.len()
            && self.code.nodes[index].inbound.is_empty()
            && self.code.follows_closely(index)
    }

    /// What each of `rules` proposes at each node that may be rewritten.
    pub fn by_rules(&self, rules: &[Rule<Self>]) -> Vec<Proposal> {
        let nodes =
            (0..self.code.nodes.len()).filter(|&index| self.code.nodes[index].line.is_some());
        nodes
            .flat_map(|index| rules.iter().filter_map(move |rule| rule(self, index)))
            .collect()
    }

    pub fn shorter_jumps(&self) -> Vec<Proposal> {
        self.by_rules(&[
            Self::unreachable,
            Self::idle_branch,
            Self::shorter_form,
            Self::jump_to_return,
            |this, index| {
                this.branch_over_exit(index)
                    .filter(|_| !this.code.nodes[index + 1].is_return())
            },
            |this, index| {
                this.relay(index)
                    .filter(|_| !this.code.nodes[index].is_return())
            },
        ])
    }

    pub fn borrowed_returns(&self) -> Vec<Proposal> {
        self.by_rules(&[Self::branch_over_exit, Self::relay])
    }

    fn unreachable(&self, index: usize) -> Option<Proposal> {
        let is_dead = |index: &usize| {
            self.flow.facts[*index].is_none() && self.code.nodes[*index].line.is_some()
        };
        let dead = (index..self.code.nodes.len()).take_while(is_dead);
        self.replace(dead, (Vec::new(), 0), "nothing leads here")
    }

    fn idle_branch(&self, index: usize) -> Option<Proposal> {
        let node = &self.code.nodes[index];
        let reason = match node.op.verb {
            Verb::Branch(_) if self.flow.directions[index] == [true, false] => {
                "the flags never make it branch"
            }
            Verb::Branch(_) if node.target.is_some() && node.target == node.next => {
                "it goes to the next instruction either way"
            }
            _ => return None,
        };
        self.replace([index], (Vec::new(), 0), reason)
    }

    fn shorter_form(&self, index: usize) -> Option<Proposal> {
        let node = &self.code.nodes[index];
        let to = node.target?;
        let piece = match (node.exit, node.op.verb) {
            (Exit::Jump(_), _) => self.jump(index, index, to)?,
            (Exit::Call(_), _) => self.call(index, to, self.target(to)?),
            (_, Verb::Branch(condition)) => self.branch(index, condition, to, 2)?,
            _ => return None,
        };
        let reason = if piece.1 == 0 {
            "its target comes next"
        } else {
            "its target is near enough"
        };
        self.replace([index], piece, reason)
    }

    fn jump_to_return(&self, index: usize) -> Option<Proposal> {
        let nodes = &self.code.nodes;
        match nodes[index].exit {
            Exit::Jump(_) if nodes[nodes[index].target?].is_return() => {
                let bytes = nodes[nodes[index].target?].bytes();
                self.replace(
                    [index],
                    (vec![instruction("rts", "", None)], bytes),
                    "it leads only to a return",
                )
            }
            _ if nodes[index].is_return() && nodes.get(index + 1)?.is_return() => self.replace(
                [index],
                self.jump(index, index, index + 1)?,
                "a return comes next",
            ),
            _ => None,
        }
    }

    /// `bcc on; jmp far; on:` is `bcs far`, and a return can be any other return.
    fn branch_over_exit(&self, index: usize) -> Option<Proposal> {
        let nodes = &self.code.nodes;
        let Verb::Branch(condition) = nodes[index].op.verb else {
            return None;
        };
        nodes[index]
            .next
            .filter(|&next| next == index + 1 && self.code.follows_closely(next))?;
        let exit = &nodes[index + 1];
        let (to, reason) = match exit.exit {
            _ if nodes[nodes[index].target?].instruction.address != exit.instruction.end() => {
                return None;
            }
            Exit::Jump(_) => (exit.target?, "the opposite branch goes there at once"),
            _ if exit.is_return() => {
                let others = (0..nodes.len()).filter(|&other| {
                    other != index + 1 && nodes[other].is_return() && nodes[other].line.is_some()
                });
                (
                    others.min_by_key(|other| other.abs_diff(index))?,
                    "the opposite branch can use another return",
                )
            }
            _ => return None,
        };
        let piece = self.branch(index, condition ^ 1, to, exit.bytes())?;
        self.redirect(index + 1, self.replace([index, index + 1], piece, reason)?)
    }

    /// A jump or a return that only branches lead to is not needed, if they reach further.
    fn relay(&self, index: usize) -> Option<Proposal> {
        let nodes = &self.code.nodes;
        let node = &nodes[index];
        if node.runs_on()
            || node.is_entry
            || node.inbound.is_empty()
            || self.code.is_fallen_into(index)
        {
            return None;
        }
        let reason = "the branches that lead here can go on by themselves";
        self.redirect(index, self.replace([index], (Vec::new(), 0), reason)?)
    }

    /// Adds to an edit that deletes a jump or a return the changes to the branches that lead there.
    fn redirect(&self, index: usize, mut proposal: Proposal) -> Option<Proposal> {
        let (nodes, node) = (&self.code.nodes, &self.code.nodes[index]);
        for &from in &node.inbound {
            let returns = (0..nodes.len()).filter(|&other| {
                other != index && nodes[other].is_return() && nodes[other].line.is_some()
            });
            let to = if node.is_return() {
                returns.min_by_key(|other| other.abs_diff(from))
            } else {
                node.target.filter(|&to| to != index)
            };
            let Verb::Branch(condition) = nodes[from].op.verb else {
                return None;
            };
            let (lines, _) = self
                .branch(from, condition, to?, 0)
                .filter(|piece| piece.1 <= nodes[from].bytes())?;
            proposal.changes.push(Change::Set(nodes[from].line?, lines));
        }
        Some(proposal)
    }

    /// On the 6502 a branch on a flag that is known is a byte shorter than a jump.
    pub fn jumps_as_branches(&self) -> Vec<Proposal> {
        let as_branch = |index: usize| {
            let node = &self.code.nodes[index];
            let (to, facts) = (
                node.target.filter(|_| matches!(node.exit, Exit::Jump(_)))?,
                self.facts_at(index)?,
            );
            let flags = [(CARRY, 4), (ZERO, 6), (NEGATIVE, 10), (OVERFLOW, 8)].into_iter();
            let (flag, condition) = flags
                .filter_map(|(flag, if_clear)| Some((flag, if_clear + facts.constant(flag)? as u8)))
                .next()?;
            self.replace(
                [index],
                self.branch(index, condition, to, 1)?,
                &fact_in_words(&facts, self.code, flag),
            )
        };
        (0..self.code.nodes.len())
            .filter(|_| self.code.cpu == Cpu::Mos6502)
            .filter_map(as_branch)
            .collect()
    }
}
