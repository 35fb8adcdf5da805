//! Rules for code motion. None saves a byte by itself, so all are detours.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::flags_are_dead;
use super::proposal::Proposal;
use super::spelling::Spelling;
use crate::cpu::Exit;
use crate::shrink::analysis::{Analysis, Effect};
use crate::shrink::model::{Masks, Mode, Operand, SP, Verb, intersect};
use crate::shrink::source::NewLine;

/// The most instructions that move together, and the most that they pass.
const LONGEST_MOVED: usize = 3;
const FARTHEST: usize = 24;

fn common(one: &Masks, other: &Masks) -> Masks {
    std::array::from_fn(|slot| one[slot] & other[slot])
}

impl Analysis<'_> {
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
        let copies = moved.map(|index| NewLine::Copy(self.cfg.line(index)));
        proposal
            .changes
            .push(self.put_before(index, copies.collect(), runs_them)?);
        Some(proposal)
    }

    /// The effect of a region, without the reads of values that it sets itself.
    fn outward_effect(&self, nodes: &Range<usize>) -> Effect {
        let mut effect = self.effects.of_all(self.cfg, nodes.clone());
        // A callee that drops its return address never comes back, so nothing may move past the call.
        if self.cfg.inspects_stack && nodes.clone().any(|index| self.cfg.nodes[index].is_call()) {
            (effect.reads, effect.changes) = (self.cfg.widths, self.cfg.widths);
        }
        effect.reads = common(&effect.reads, &self.live.before[nodes.start]);
        // A call restores the stack pointer, and a push is kept in order as a side effect.
        if !self.cfg.inspects_stack {
            (effect.reads[SP], effect.changes[SP]) = (0, 0);
        }
        effect
    }

    /// Whether two regions may run in either order, if `after` is live after both.
    fn commute(&self, one: &Range<usize>, other: &Range<usize>, after: &Masks) -> bool {
        let [one, other] = [one, other].map(|nodes| self.outward_effect(nodes));
        // A loop may be a delay, and then what a handler or a device sees must stay on its side of it.
        !(one.has_side_effects && (other.has_side_effects || other.has_loop)
            || one.has_loop && other.has_side_effects
            || intersect(&one.changes, &other.reads)
            || intersect(&other.changes, &one.reads)
            || intersect(&common(&one.changes, &other.changes), after))
    }

    fn can_swap(&self, first: &Range<usize>, second: &Range<usize>) -> bool {
        let nodes = &self.cfg.nodes;
        let end = nodes.get(second.end);
        end.is_some_and(|end| end.instruction.address == nodes[second.end - 1].instruction.end())
            && self.dataflow.facts[second.end].is_some()
            && self.is_single_entry(&(first.start..second.end))
            && self.is_single_exit(first)
            && self.is_single_exit(second)
            && self.commute(first, second, &self.live.before[second.end])
    }

    /// Whether this is one instruction, or a few that leave no value in a register, such as a load and its store.
    fn can_move(&self, moved: &Range<usize>) -> bool {
        let Some(nodes) = self.cfg.nodes.get(moved.clone()) else {
            return false;
        };
        let (changes, after) = (
            self.effects.of_all(self.cfg, moved.clone()).changes,
            self.live_after(moved.end - 1),
        );
        let passes_a_register_on = |index: usize| {
            self.live_after(index)[..SP]
                .iter()
                .zip(&changes)
                .any(|(live, changed)| live & changed != 0)
        };
        nodes
            .iter()
            .all(|node| node.line.is_some() && (node.exit == Exit::Next || node.is_call()))
            && moved.clone().all(|index| self.cfg.ignores_stack(index))
            && (moved.len() == 1
                || flags_are_dead(&after)
                    && moved
                        .clone()
                        .all(|index| passes_a_register_on(index) == (index + 1 < moved.end)))
    }

    /// `lda #0; inx; sta v` → `lda #0; sta v; inx`
    ///
    /// It moves each instruction as far up and as far down as it can go, and to wherever it makes a pair
    /// that stands elsewhere too.
    pub fn reorderings(&self) -> Vec<Proposal> {
        let count = self.cfg.nodes.len();
        let pair =
            |first: usize, second: usize| [first, second].map(|index| self.shape(index..index + 1));
        let is_inner = |from: usize, passed: Range<usize>| {
            passed.contains(&from) && !self.cfg.nodes[from].is_call()
        };
        let pairs: FxHashSet<_> = (1..count).map(|index| pair(index - 1, index)).collect();
        let all = (0..count)
            .flat_map(|first| (1..=LONGEST_MOVED).map(move |length| first..first + length));
        let mut proposals = Vec::new();
        for moved in all.filter(|moved| self.can_move(moved)) {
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
                    false if !self.cfg.nodes[to].adjoins_previous => None,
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

    /// The first instruction of each arm of a branch, if only that branch leads to it.
    fn first_of_arms(&self, branch: usize) -> Option<[Option<usize>; 2]> {
        let nodes = &self.cfg.nodes;
        let is_own = |&index: &usize| {
            nodes[index].exit == Exit::Next
                && !nodes[index].is_entry
                && self.cfg.predecessors(index).eq([branch])
        };
        nodes[branch]
            .op
            .is_branch()
            .then(|| [nodes[branch].next, nodes[branch].target].map(|edge| edge.filter(is_own)))
    }

    /// Where an instruction that comes after a branch can go instead: before it, or before its test.
    fn place_before_branch(&self, index: usize, branch: usize) -> Option<usize> {
        let has_own_test =
            self.has_only_fall_through(branch) && self.cfg.nodes[branch - 1].exit == Exit::Next;
        let mut places = [branch].into_iter().chain(has_own_test.then(|| branch - 1));
        places.find(|&place| {
            self.commute(
                &(place..branch + 1),
                &(index..index + 1),
                &self.live_after(index),
            )
        })
    }

    /// `bcc other; lda #1; jmp on; other:` → `lda #1; bcc other; jmp on; other:`, so that the jump can go next.
    pub fn speculations(&self) -> Vec<Proposal> {
        let (cfg, nodes) = (self.cfg, &self.cfg.nodes);
        let edge = |branch: usize, edge: usize| {
            let index = self.first_of_arms(branch)?[edge]?;
            let (effect, next) = (self.effects.of(cfg, index), &nodes[nodes[index].next?]);
            let live_on_other_arm = self.live.after(cfg, &self.dataflow, branch)[1 - edge];
            let is_alone = !next.falls_through() || !next.inbound.is_empty();
            (is_alone
                && !effect.has_side_effects
                && !intersect(&effect.changes, &live_on_other_arm))
            .then_some(())?;
            self.moved_before(
                index..index + 1,
                self.place_before_branch(index, branch)?,
                |_| true,
                "it does no harm where the branch goes the other way",
            )
        };
        (0..nodes.len())
            .flat_map(|branch| [0, 1].map(|side| edge(branch, side)))
            .flatten()
            .collect()
    }

    /// `top: cpx #0; beq out; …; jmp top; out:` → `jmp top; body: …; top: cpx #0; bne body; out:`
    pub fn rotate_loop(&self, back: usize) -> Option<Proposal> {
        let nodes = &self.cfg.nodes;
        let first = nodes[back]
            .target
            .filter(|_| matches!(nodes[back].exit, Exit::Jump(_)))?;
        let branch = (first..back - usize::from(back > 0))
            .find(|&index| nodes[index].target == Some(back + 1))?;
        let Verb::Branch(condition) = nodes[branch].op.verb else {
            return None;
        };
        let is_in_a_row = (first..=back + 1).all(|index| nodes[index].adjoins_previous);
        let inverted = self
            .branch(back, condition ^ 1, branch + 1, 0)
            .filter(|_| is_in_a_row)?;
        let mut proposal = self.delete([back], "the loop's test can come at its end")?;
        proposal = proposal.and(self.replace([branch], inverted, "")?);
        if self.cfg.is_fallen_into(first) {
            let jump = self.jump_over(self.bytes(branch..back), self.target(first)?)?;
            proposal = proposal.and(self.put_after(first - 1, jump)?);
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
            .cfg
            .nodes
            .iter()
            .enumerate()
            .filter(|(_, node)| node.line.is_some())
        {
            let isa = self.cfg.isa;
            let value = match (isa.as_copy)(&node.op) {
                Some([from, to]) => from
                    .number()
                    .filter(|_| to.mode == Mode::Register || node.op.source == from),
                // Only with two operands can a register take the place of an immediate one.
                None => node
                    .op
                    .source
                    .number()
                    .filter(|_| isa.has_two_operands && node.bytes() > 2),
            };
            if let Some(value) = value {
                users.entry(value).or_default().push(index);
            }
        }
        users.retain(|_, users| users.len() > 1);
        users
    }

    /// `loop: ldy #0; …; ldy #0` → `ldy #0; loop: ldy #0; …; ldy #0`, so that the later loads can go.
    /// It loads the constant at an entry or before a loop.
    pub fn hoisted_constants(&self) -> Vec<Proposal> {
        let (cfg, nodes) = (self.cfg, &self.cfg.nodes);
        let everything = self.effects.of_all(cfg, 0..nodes.len());
        let is_loop = |index: usize| {
            cfg.is_fallen_into(index)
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
            let unused = cfg
                .isa
                .counters
                .clone()
                .find(|&register| !everything.touches(register));
            let is_loaded = |register: usize| {
                users
                    .iter()
                    .any(|&user| nodes[user].op.target == Operand::register(register))
            };
            // Registers that are all alike need not all be tried.
            let registers = cfg.isa.counters.clone().filter(|&register| {
                !cfg.isa.has_two_operands || Some(register) == unused || is_loaded(register)
            });
            for (register, &place) in
                registers.flat_map(|register| places.iter().map(move |place| (register, place)))
            {
                let (live, Some(facts)) = (&self.live.before[place], &self.dataflow.facts[place])
                else {
                    continue;
                };
                if live[register] != 0
                    || !flags_are_dead(live)
                    || facts.constant(register) == Some(value)
                {
                    continue;
                }
                let load = (cfg.isa.load)(register, Operand::immediate(value), 4);
                proposals.extend(load.and_then(|load| {
                    let lines = Spelling::of(cfg, [].into_iter()).lines(&load, None, 0)?;
                    let change = self.put_before(place, lines, |_| nodes[place].is_entry)?;
                    let reason = format!(
                        "{} can hold ${value:02x} from here on",
                        cfg.slot_name(register)
                    );
                    Some(Proposal::new(vec![change], -i32::from(load.bytes), reason))
                }));
            }
        }
        proposals
    }
}
