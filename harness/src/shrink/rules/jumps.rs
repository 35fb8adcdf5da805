//! Rules for jumps and branches.

use super::proposal::Proposal;
use crate::cpu::Exit;
use crate::shrink::analysis::Analysis;
use crate::shrink::model::{
    CARRY, CARRY_CLEAR, NEGATIVE, NOT_EQUAL, OVERFLOW, OVERFLOW_CLEAR, PLUS, Verb, ZERO,
};
use crate::shrink::source::Change;

impl Analysis<'_> {
    /// `rts; lda #0` → `rts`
    pub fn dead_code(&self, index: usize) -> Option<Proposal> {
        let is_dead = |index: &usize| {
            self.dataflow.facts[*index].is_none() && self.cfg.nodes[*index].line.is_some()
        };
        let dead = (index..self.cfg.nodes.len()).take_while(is_dead);
        self.delete(dead, "nothing leads here")
    }

    /// `sec; bcc away` → `sec`
    pub fn dead_branch(&self, index: usize) -> Option<Proposal> {
        let node = &self.cfg.nodes[index];
        let reason = match node.op.verb {
            Verb::Branch(_) if self.dataflow.directions[index] == [true, false] => {
                "the flags never make it branch"
            }
            Verb::Branch(_) if node.target.is_some() && node.target == node.next => {
                "it goes to the next instruction either way"
            }
            _ => return None,
        };
        self.delete([index], reason)
    }

    /// `jsr near` → `bsr.s near`, and `jmp next; next:` → `next:`
    pub fn shorter_jump(&self, index: usize) -> Option<Proposal> {
        let node = &self.cfg.nodes[index];
        let to = node.target?;
        let snippet = match (node.exit, node.op.verb) {
            (Exit::Jump(_), _) => self.jump(index, index, to)?,
            (Exit::Call(_), _) => self.call(index, to, self.target(to)?)?,
            (_, Verb::Branch(condition)) => self.branch(index, condition, to, 2)?,
            _ => return None,
        };
        let reason = if snippet.1 == 0 {
            "its target comes next"
        } else {
            "its target is near enough"
        };
        self.replace([index], snippet, reason)
    }

    /// `jmp done; …; done: rts` → `rts; …; done: rts`
    pub fn jump_to_return(&self, index: usize) -> Option<Proposal> {
        let nodes = &self.cfg.nodes;
        match nodes[index].exit {
            Exit::Jump(_) if nodes[nodes[index].target?].is_certain_return() => self.replace(
                [index],
                self.subroutine_return(),
                "it leads only to a return",
            ),
            _ if nodes[index].is_return() && nodes.get(index + 1)?.is_certain_return() => self
                .replace(
                    [index],
                    self.jump(index, index, index + 1)?,
                    "a return comes next",
                ),
            _ => None,
        }
    }

    /// The nearest return, other than `avoided`, that a branch can go to. It is one of the branch's own
    /// routine, unless `of_any_routine` is set.
    fn other_return(&self, branch: usize, avoided: usize, of_any_routine: bool) -> Option<usize> {
        let nodes = &self.cfg.nodes;
        let is_own = |other: &usize| {
            let mut routines = self.cfg.routines.values();
            routines.all(|routine| routine.has(branch) == routine.has(*other))
        };
        (0..nodes.len())
            .filter(|&other| {
                other != avoided && nodes[other].is_return() && nodes[other].line.is_some()
            })
            .filter(|other| of_any_routine || is_own(other))
            .min_by_key(|other| other.abs_diff(branch))
    }

    /// `bcc on; jmp far; on:` → `bcs far`. A return in place of the jump becomes a branch to another return.
    pub fn invert_branch(&self, index: usize, of_any_routine: bool) -> Option<Proposal> {
        let nodes = &self.cfg.nodes;
        let Verb::Branch(condition) = nodes[index].op.verb else {
            return None;
        };
        nodes[index]
            .next
            .filter(|&next| next == index + 1 && self.cfg.nodes[next].adjoins_previous)?;
        let exit = &nodes[index + 1];
        let (to, reason) = match exit.exit {
            _ if nodes[nodes[index].target?].instruction.address != exit.instruction.end() => {
                return None;
            }
            Exit::Jump(_) => (exit.target?, "the opposite branch goes there at once"),
            _ if exit.is_return() => (
                self.other_return(index, index + 1, of_any_routine)?,
                "the opposite branch can use another return",
            ),
            _ => return None,
        };
        let snippet = self.branch(index, condition ^ 1, to, exit.bytes())?;
        self.redirect(
            index + 1,
            of_any_routine,
            self.replace([index, index + 1], snippet, reason)?,
        )
    }

    /// `beq hop; …; hop: jmp far` → `beq far; …`, if only branches lead to `hop`.
    pub fn thread_jump(&self, index: usize, of_any_routine: bool) -> Option<Proposal> {
        let nodes = &self.cfg.nodes;
        let node = &nodes[index];
        if node.falls_through()
            || node.is_entry
            || node.inbound.is_empty()
            || self.cfg.is_fallen_into(index)
        {
            return None;
        }
        let reason = "the branches that lead here can go on by themselves";
        self.redirect(index, of_any_routine, self.delete([index], reason)?)
    }

    /// Completes an edit that deletes a jump or a return, by redirecting the branches to it.
    fn redirect(
        &self,
        index: usize,
        of_any_routine: bool,
        mut proposal: Proposal,
    ) -> Option<Proposal> {
        let (nodes, node) = (&self.cfg.nodes, &self.cfg.nodes[index]);
        for &from in &node.inbound {
            let to = if node.is_return() {
                self.other_return(from, index, of_any_routine)
            } else {
                node.target.filter(|&to| to != index)
            };
            let Verb::Branch(condition) = nodes[from].op.verb else {
                return None;
            };
            let (lines, _) = self
                .branch(from, condition, to?, 0)
                .filter(|snippet| snippet.1 <= nodes[from].bytes())?;
            proposal.changes.push(Change::Set(nodes[from].line?, lines));
        }
        Some(proposal)
    }

    /// `sec; jmp near` → `sec; bcs near`, where a branch is shorter than a jump.
    pub fn jump_to_branch(&self, index: usize) -> Option<Proposal> {
        let node = &self.cfg.nodes[index];
        let is_long_jump = matches!(node.exit, Exit::Jump(_))
            && self.cfg.isa.branches[0].bytes < self.cfg.isa.jumps[0].bytes;
        let (to, facts) = (
            node.target.filter(|_| is_long_jump)?,
            self.facts_at(index..index + 1)?,
        );
        let mut flags = [
            (CARRY, CARRY_CLEAR),
            (ZERO, NOT_EQUAL),
            (NEGATIVE, PLUS),
            (OVERFLOW, OVERFLOW_CLEAR),
        ]
        .into_iter();
        let (flag, condition) = flags
            .find_map(|(flag, if_clear)| Some((flag, if_clear + facts.constant(flag)? as u8)))?;
        self.replace(
            [index],
            self.branch(index, condition, to, 1)?,
            &facts.describe(self.cfg, flag),
        )
    }
}
