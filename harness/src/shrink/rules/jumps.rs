//! Edits to the flow: jumps that can be shorter or go, and code that nothing reaches.

use super::Piece;
use crate::Cpu;
use crate::cpu::Exit;
use crate::shrink::draft::{Change, Target};
use crate::shrink::edit::{Knowledge, Proposal};
use crate::shrink::effects::bits;
use crate::shrink::model::circuit::Circuit;
use crate::shrink::model::{CARRY, NEGATIVE, OVERFLOW, Op, Verb, Word, ZERO};
use crate::shrink::spelling::{branch_name, instruction};
use crate::shrink::window::fact_in_words;

/// The most instructions that a jump may pass over.
const LONGEST_TEST: usize = 4;

impl Knowledge<'_> {
    /// Whether a short branch at `from` reaches `to`, once it has lost `gain` bytes.
    pub fn is_near(&self, from: usize, to: usize, gain: i32) -> bool {
        let [from, to] =
            [from, to].map(|index| i64::from(self.code.nodes[index].instruction.address));
        (-128..=127 + i64::from(gain)).contains(&(to - from - 2))
    }

    pub fn target(&self, index: usize) -> Option<Target> {
        self.code.nodes[index].anchor.map(Target::Line)
    }

    /// The shortest jump, in place of the nodes from `first` to `last`. It is none to the next node.
    pub fn jump(&self, first: usize, last: usize, to: usize) -> Option<Piece> {
        let nodes = &self.code.nodes;
        let gain = self.bytes(first..last + 1) - 1;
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

    pub fn branch(&self, from: usize, condition: u8, to: usize, gain: i32) -> Option<Piece> {
        let bytes = if self.is_near(from, to, gain) { 2 } else { 4 };
        let line = instruction(
            &branch_name(self.code.cpu, condition, bytes as u8),
            "",
            Some(self.target(to)?),
        );
        (bytes == 2 || self.code.cpu == Cpu::M68000).then_some((vec![line], bytes))
    }

    /// Gives a branch this condition, which changes nothing if it is its own.
    pub fn with_condition(&self, index: usize, condition: u8) -> Option<Proposal> {
        let op = &self.code.nodes[index].op;
        self.target(self.code.nodes[index].target?)?;
        match op.verb == Verb::Branch(condition) {
            true => self.replace([], (Vec::new(), 0), ""),
            false => self.replace_by(index, &[Op::plain(Verb::Branch(condition), op.bytes)], ""),
        }
    }

    pub fn unreachable(&self, index: usize) -> Option<Proposal> {
        let is_dead = |index: &usize| {
            self.flow.facts[*index].is_none() && self.code.nodes[*index].line.is_some()
        };
        let dead = (index..self.code.nodes.len()).take_while(is_dead);
        self.replace(dead, (Vec::new(), 0), "nothing leads here")
    }

    pub fn idle_branch(&self, index: usize) -> Option<Proposal> {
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

    pub fn shorter_form(&self, index: usize) -> Option<Proposal> {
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

    pub fn jump_to_return(&self, index: usize) -> Option<Proposal> {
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

    /// The nearest return but `avoided` for a branch: one of its own routine, unless it `may_borrow`.
    fn other_return(&self, branch: usize, avoided: usize, may_borrow: bool) -> Option<usize> {
        let nodes = &self.code.nodes;
        let is_own = |other: &usize| {
            let mut routines = self.code.routines.values();
            routines.all(|routine| routine.has(branch) == routine.has(*other))
        };
        (0..nodes.len())
            .filter(|&other| {
                other != avoided && nodes[other].is_return() && nodes[other].line.is_some()
            })
            .filter(|other| may_borrow || is_own(other))
            .min_by_key(|other| other.abs_diff(branch))
    }

    /// `bcc on; jmp far; on:` is `bcs far`, and a return can be another return.
    pub fn branch_over_exit(&self, index: usize, may_borrow: bool) -> Option<Proposal> {
        let nodes = &self.code.nodes;
        let Verb::Branch(condition) = nodes[index].op.verb else {
            return None;
        };
        nodes[index]
            .next
            .filter(|&next| next == index + 1 && self.code.nodes[next].follows_closely)?;
        let exit = &nodes[index + 1];
        let (to, reason) = match exit.exit {
            _ if nodes[nodes[index].target?].instruction.address != exit.instruction.end() => {
                return None;
            }
            Exit::Jump(_) => (exit.target?, "the opposite branch goes there at once"),
            _ if exit.is_return() => (
                self.other_return(index, index + 1, may_borrow)?,
                "the opposite branch can use another return",
            ),
            _ => return None,
        };
        let piece = self.branch(index, condition ^ 1, to, exit.bytes())?;
        self.redirect(
            index + 1,
            may_borrow,
            self.replace([index, index + 1], piece, reason)?,
        )
    }

    /// A jump or a return that only branches lead to is not needed, if they reach further.
    pub fn relay(&self, index: usize, may_borrow: bool) -> Option<Proposal> {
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
        self.redirect(
            index,
            may_borrow,
            self.replace([index], (Vec::new(), 0), reason)?,
        )
    }

    /// Adds to an edit that deletes a jump or a return the changes to the branches that lead there.
    fn redirect(&self, index: usize, may_borrow: bool, mut proposal: Proposal) -> Option<Proposal> {
        let (nodes, node) = (&self.code.nodes, &self.code.nodes[index]);
        for &from in &node.inbound {
            let to = if node.is_return() {
                self.other_return(from, index, may_borrow)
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
    pub fn jump_as_branch(&self, index: usize) -> Option<Proposal> {
        let node = &self.code.nodes[index];
        let is_long_jump = matches!(node.exit, Exit::Jump(_)) && self.code.cpu == Cpu::Mos6502;
        let (to, facts) = (
            node.target.filter(|_| is_long_jump)?,
            self.facts_at(index..index + 1)?,
        );
        let mut flags = [(CARRY, 4), (ZERO, 6), (NEGATIVE, 10), (OVERFLOW, 8)].into_iter();
        let (flag, condition) = flags
            .find_map(|(flag, if_clear)| Some((flag, if_clear + facts.constant(flag)? as u8)))?;
        self.replace(
            [index],
            self.branch(index, condition, to, 1)?,
            &fact_in_words(&facts, self.code, flag),
        )
    }

    /// A jump to a test whose outcome is known from here can go where the test would lead.
    pub fn jump_past_test(&self, jump: usize) -> Option<Proposal> {
        let (code, nodes) = (self.code, &self.code.nodes);
        let first = nodes[jump]
            .target
            .filter(|_| matches!(nodes[jump].exit, Exit::Jump(_)))?;
        let branch = (first..nodes.len())
            .take(LONGEST_TEST)
            .find(|&index| nodes[index].exit != Exit::Next)?;
        let is_plain = nodes[branch].op.is_branch()
            && (first + 1..=branch).all(|index| nodes[index].follows_closely)
            && !self.effects.of_all(code, first..=branch).has_exchanges;
        let facts = self.flow.facts[jump].as_ref().filter(|_| is_plain)?;
        let circuit = Circuit::default();
        let mut state = facts.state(&circuit, code.cpu, self.effects.exposed_cells);
        let before = state.slots;
        nodes[first..=branch]
            .iter()
            .for_each(|node| state.execute(&node.op));
        let to = [nodes[branch].next, nodes[branch].target][state.taken.number()? as usize]?;
        let is_unchanged =
            |bit: usize| state.slots[bit / 32].wires[bit % 32] == before[bit / 32].wires[bit % 32];
        let piece = self
            .jump(jump, jump, to)
            .filter(|_| to != first && bits(&self.live.before[to]).all(is_unchanged))?;
        self.replace(
            [jump],
            piece,
            "the test that it leads to always goes the same way from here",
        )
    }
}
