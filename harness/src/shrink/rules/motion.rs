//! Edits that do something sooner or later than it was done.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::flags_are_free;
use crate::Cpu;
use crate::cpu::{Exit, Register};
use crate::shrink::draft::{Change, NewLine};
use crate::shrink::edit::{Knowledge, Proposal};
use crate::shrink::effects::{Effect, meet};
use crate::shrink::model::{Masks, Op, Operand, SP, Verb, m6502, m68000};
use crate::shrink::spelling::Spelling;

/// The most instructions that move together, and the most that they pass.
const LONGEST_MOVED: usize = 3;
const FARTHEST: usize = 24;

fn common(one: &Masks, other: &Masks) -> Masks {
    std::array::from_fn(|slot| one[slot] & other[slot])
}

impl Knowledge<'_> {
    /// Puts lines before a node. Of the jumps and branches to it, those that `runs_them` picks must
    /// come by the new lines, and the others not.
    pub fn put_before(
        &self,
        index: usize,
        mut lines: Vec<NewLine>,
        runs_them: impl Fn(usize) -> bool,
    ) -> Option<Change> {
        let node = self.code.nodes.get(index)?;
        if node.follows_closely && !node.inbound.iter().any(|&from| runs_them(from)) {
            return Some(Change::Add {
                after: self.code.line(index - 1),
                lines,
            });
        }
        let line = node
            .line
            .filter(|_| node.inbound.iter().all(|&from| runs_them(from)))?;
        lines.push(NewLine::Copy(line));
        Some(Change::Set(line, lines))
    }

    /// Takes some instructions away, and puts them before another.
    fn moved_before(
        &self,
        moved: Range<usize>,
        index: usize,
        runs_them: impl Fn(usize) -> bool,
        reason: &str,
    ) -> Option<Proposal> {
        let mut proposal = self.replace(
            moved.clone(),
            (Vec::new(), self.bytes(moved.clone())),
            reason,
        )?;
        let copies = moved.map(|index| NewLine::Copy(self.code.line(index)));
        proposal
            .changes
            .push(self.put_before(index, copies.collect(), runs_them)?);
        Some(proposal)
    }

    /// What a stretch does, of which it reads only what matters at its start.
    fn outward_effect(&self, nodes: &Range<usize>) -> Effect {
        let mut effect = self.effects.of_all(self.code, nodes.clone());
        // Such a call may never come back, so all that matters must be in place for it.
        if self.code.minds_its_stack && nodes.clone().any(|index| self.code.nodes[index].is_call())
        {
            (effect.reads, effect.changes) = (self.code.widths, self.code.widths);
        }
        effect.reads = common(&effect.reads, &self.live.before[nodes.start]);
        // A call leaves the stack as it was, and a push is an exchange.
        if !self.code.minds_its_stack {
            (effect.reads[SP], effect.changes[SP]) = (0, 0);
        }
        effect
    }

    /// Whether two stretches may come in either order, with `after` as what matters after both.
    fn commute(&self, one: &Range<usize>, other: &Range<usize>, after: &Masks) -> bool {
        let [one, other] = [one, other].map(|nodes| self.outward_effect(nodes));
        !(one.has_exchanges && other.has_exchanges
            || meet(&one.changes, &other.reads)
            || meet(&other.changes, &one.reads)
            || meet(&common(&one.changes, &other.changes), after))
    }

    fn can_swap(&self, first: &Range<usize>, second: &Range<usize>) -> bool {
        let nodes = &self.code.nodes;
        let end = nodes.get(second.end);
        end.is_some_and(|end| end.instruction.address == nodes[second.end - 1].instruction.end())
            && self.flow.facts[second.end].is_some()
            && self.is_stretch(&(first.start..second.end))
            && self.keeps_inside(first)
            && self.keeps_inside(second)
            && self.commute(first, second, &self.live.before[second.end])
    }

    /// One instruction, or a few that hand nothing on in a register, such as a load and its store.
    fn can_slide(&self, moved: &Range<usize>) -> bool {
        let Some(nodes) = self.code.nodes.get(moved.clone()) else {
            return false;
        };
        let (changes, after) = (
            self.effects.of_all(self.code, moved.clone()).changes,
            self.live_after(moved.end - 1),
        );
        let hands_on = |index: usize| {
            self.live_after(index)[..SP]
                .iter()
                .zip(&changes)
                .any(|(live, changed)| live & changed != 0)
        };
        nodes
            .iter()
            .all(|node| node.line.is_some() && (node.exit == Exit::Next || node.is_call()))
            && moved.clone().all(|index| self.code.ignores_stack(index))
            && (moved.len() == 1
                || flags_are_free(&after)
                    && moved
                        .clone()
                        .all(|index| hands_on(index) == (index + 1 < moved.end)))
    }

    /// Each instruction, as far up and as far down as it can go, and to wherever it makes a pair
    /// that stands elsewhere too.
    pub fn slides(&self) -> Vec<Proposal> {
        let count = self.code.nodes.len();
        let pair =
            |first: usize, second: usize| [first, second].map(|index| self.shape(index..index + 1));
        let is_inner = |from: usize, passed: Range<usize>| {
            passed.contains(&from) && !self.code.nodes[from].is_call()
        };
        let pairs: FxHashSet<_> = (1..count).map(|index| pair(index - 1, index)).collect();
        let all = (0..count)
            .flat_map(|first| (1..=LONGEST_MOVED).map(move |length| first..first + length));
        let mut proposals = Vec::new();
        for moved in all.filter(|moved| self.can_slide(moved)) {
            let ups = (moved.start.saturating_sub(FARTHEST)..moved.start)
                .filter(|&to| self.can_swap(&(to..moved.start), &moved));
            let downs = (moved.end + 1..count.min(moved.end + FARTHEST))
                .rev()
                .filter(|&to| self.can_swap(&moved, &(moved.end..to)));
            let is_promising = |&(nth, to): &(usize, usize)| {
                nth == 0
                    || pairs.contains(&pair(moved.end - 1, to))
                    || to > 0 && pairs.contains(&pair(to - 1, moved.start))
            };
            for (_, to) in ups
                .enumerate()
                .chain(downs.enumerate())
                .filter(is_promising)
            {
                proposals.extend(match to < moved.start {
                    true => self.moved_before(
                        moved.clone(),
                        to,
                        |from| !is_inner(from, to..moved.start),
                        "it can be done sooner",
                    ),
                    false if !self.code.nodes[to].follows_closely => None,
                    false => self.moved_before(
                        moved.clone(),
                        to,
                        |from| is_inner(from, moved.end..to),
                        "it can be done later",
                    ),
                });
            }
        }
        proposals
    }

    /// The first instruction of each way of a branch, if only that branch leads to it.
    fn starts_of_ways(&self, branch: usize) -> Option<[Option<usize>; 2]> {
        let nodes = &self.code.nodes;
        let is_own = |&index: &usize| {
            nodes[index].exit == Exit::Next
                && !nodes[index].is_entry
                && self.code.predecessors(index).eq([branch])
        };
        nodes[branch]
            .op
            .is_branch()
            .then(|| [nodes[branch].next, nodes[branch].target].map(|way| way.filter(is_own)))
    }

    /// Where an instruction that comes after a branch can go instead: before it, or before its test.
    fn place_before_branch(&self, index: usize, branch: usize) -> Option<usize> {
        let has_own_test =
            self.only_follows(branch) && self.code.nodes[branch - 1].exit == Exit::Next;
        let mut places = [branch].into_iter().chain(has_own_test.then(|| branch - 1));
        places.find(|&place| {
            self.commute(
                &(place..branch + 1),
                &(index..index + 1),
                &self.live_after(index),
            )
        })
    }

    /// An instruction that both ways of a branch begin with is needed only once.
    pub fn common_start(&self, branch: usize) -> Option<Proposal> {
        let [Some(next), Some(to)] = self.starts_of_ways(branch)? else {
            return None;
        };
        (self.code.nodes[next].op == self.code.nodes[to].op).then_some(())?;
        let place = self
            .place_before_branch(next, branch)
            .filter(|&place| self.place_before_branch(to, branch) == Some(place))?;
        let proposal =
            self.moved_before(next..next + 1, place, |_| true, "both ways begin with it")?;
        Some(proposal.and(self.replace_by(to, &[], "")?))
    }

    /// Where one way of a branch has a single instruction that the other does not mind, the jump
    /// around it can go.
    pub fn done_on_both_ways(&self) -> Vec<Proposal> {
        let (code, nodes) = (self.code, &self.code.nodes);
        let way = |branch: usize, way: usize| {
            let index = self.starts_of_ways(branch)?[way]?;
            let (effect, next) = (self.effects.of(code, index), &nodes[nodes[index].next?]);
            let minded = self.live.after(code, &self.flow, branch)[1 - way];
            let is_alone = !next.runs_on() || !next.inbound.is_empty();
            (is_alone && !effect.has_exchanges && !meet(&effect.changes, &minded)).then_some(())?;
            self.moved_before(
                index..index + 1,
                self.place_before_branch(index, branch)?,
                |_| true,
                "the other way of the branch does not mind it",
            )
        };
        (0..nodes.len())
            .flat_map(|branch| [0, 1].map(|side| way(branch, side)))
            .flatten()
            .collect()
    }

    /// A loop that tests at its top and jumps back can be entered by a jump and test at its end.
    pub fn test_at_the_end(&self, back: usize) -> Option<Proposal> {
        let nodes = &self.code.nodes;
        let first = nodes[back]
            .target
            .filter(|_| matches!(nodes[back].exit, Exit::Jump(_)))?;
        let branch = (first..back - usize::from(back > 0))
            .find(|&index| nodes[index].target == Some(back + 1))?;
        let Verb::Branch(condition) = nodes[branch].op.verb else {
            return None;
        };
        let is_in_a_row = (first..=back + 1).all(|index| nodes[index].follows_closely);
        let inverted = self
            .branch(back, condition ^ 1, branch + 1, 0)
            .filter(|_| is_in_a_row)?;
        let mut proposal = self.replace(
            [back],
            (Vec::new(), 0),
            "the loop's test can come at its end",
        )?;
        proposal = proposal.and(self.replace([branch], inverted, "")?);
        if self.code.is_fallen_into(first) {
            let (lines, bytes) = self.short_jump(self.bytes(branch..back), self.target(first)?);
            proposal.changes.push(Change::Add {
                after: self.code.line(first - 1),
                lines,
            });
            proposal.saving -= bytes;
        }
        proposal
            .changes
            .push(self.moved(&(first..branch + 1), back));
        Some(proposal)
    }

    /// The constants that more than one instruction spends bytes on, with those instructions.
    fn repeated_constants(&self) -> BTreeMap<u32, Vec<usize>> {
        let mut users: BTreeMap<u32, Vec<usize>> = BTreeMap::new();
        for (index, node) in self
            .code
            .nodes
            .iter()
            .enumerate()
            .filter(|(_, node)| node.line.is_some())
        {
            let value = match node.op.verb {
                Verb::Mos6502(m6502::Verb::Lda | m6502::Verb::Ldx | m6502::Verb::Ldy)
                | Verb::M68000(m68000::Verb::Move) => node.op.source.number(),
                Verb::M68000(m68000::Verb::Clr) => {
                    Some(0).filter(|_| node.op.target.is_register(0..8))
                }
                Verb::M68000(_) if node.bytes() > 2 => node.op.source.number(),
                _ => None,
            };
            value
                .into_iter()
                .for_each(|value| users.entry(value).or_default().push(index));
        }
        users.retain(|_, users| users.len() > 1);
        users
    }

    /// A register can be given a constant once, at an entry or before a loop.
    pub fn constants_in_registers(&self) -> Vec<Proposal> {
        let (code, nodes) = (self.code, &self.code.nodes);
        let everything = self.effects.of_all(code, 0..nodes.len());
        let is_loop = |index: usize| {
            code.is_fallen_into(index)
                && nodes[index]
                    .inbound
                    .iter()
                    .any(|&from| from >= index && !nodes[from].is_call())
        };
        let places: Vec<_> = (0..nodes.len())
            .filter(|&index| nodes[index].is_entry || is_loop(index))
            .collect();
        let mut proposals = Vec::new();
        for (value, users) in self.repeated_constants() {
            let unused = (0..8).find(|&register| !everything.touches(register));
            let is_loaded = |register: usize| {
                users
                    .iter()
                    .any(|&user| nodes[user].op.target == Operand::register(register))
            };
            let registers = (0..8).filter(|&register| match code.cpu {
                Cpu::Mos6502 => (1..3).contains(&register),
                Cpu::M68000 => Some(register) == unused || is_loaded(register),
            });
            for (register, &place) in
                registers.flat_map(|register| places.iter().map(move |place| (register, place)))
            {
                let (live, Some(facts)) = (&self.live.before[place], &self.flow.facts[place])
                else {
                    continue;
                };
                if live[register] != 0
                    || !flags_are_free(live)
                    || facts.constant(register) == Some(value)
                {
                    continue;
                }
                let load = Op::load(code.cpu, register, Operand::immediate(value), 4);
                proposals.extend(load.and_then(|load| {
                    let lines = Spelling::of(code, users.iter().copied()).lines(&load, None, 0);
                    Some(Proposal {
                        claim: None,
                        changes: vec![self.put_before(place, lines, |_| nodes[place].is_entry)?],
                        saving: -i32::from(load.bytes),
                        reason: format!(
                            "{} can hold ${value:02x} from here on",
                            Register::general(code.cpu)[register]
                        ),
                    })
                }));
            }
        }
        proposals
    }
}
