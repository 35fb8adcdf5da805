//! Induction variables, and the rule that makes one count down so that its step is its test.

use super::flags_are_dead;
use super::proposal::Proposal;
use crate::shrink::analysis::{Analysis, Web};
use crate::shrink::model::{
    EXTEND, GREATER, HIGHER, LESS, Mode, NOT_EQUAL, Op, Operand, Verb, intersect, mask,
};

/// A register that one instruction steps by 1, and one compares just before a branch.
pub struct Counter<'w> {
    pub web: &'w Web,
    pub register: usize,
    pub size: u8,
    /// The node that steps it.
    pub step: usize,
    pub counts_up: bool,
    /// The node that compares it with `limit`, which is a number, a register or a variable.
    pub test: usize,
    pub limit: Operand,
    /// The condition under which the loop goes on, and whether the branch is taken then.
    condition: u8,
    branches_to_go_on: bool,
    /// The other nodes that use or set it.
    pub others: Vec<usize>,
}

impl Analysis<'_> {
    /// What a rule proposes for each counter.
    pub fn each_counter(&self, rule: fn(&Analysis, &Counter) -> Option<Proposal>) -> Vec<Proposal> {
        let webs = self
            .cfg
            .isa
            .counters
            .clone()
            .flat_map(|register| self.webs(register..register + 1));
        let of_web = |web: Web| -> Vec<_> {
            self.counters(&web)
                .filter_map(|counter| rule(self, &counter))
                .collect()
        };
        webs.flat_map(of_web).collect()
    }

    pub fn counters<'w>(&self, web: &'w Web) -> impl Iterator<Item = Counter<'w>> {
        let users = || web.users.iter().copied();
        users().flat_map(move |step| users().filter_map(move |test| self.counter(web, step, test)))
    }

    fn counter<'w>(&self, web: &'w Web, step: usize, test: usize) -> Option<Counter<'w>> {
        let (nodes, register) = (&self.cfg.nodes, web.slots.start);
        let isa = self.cfg.isa;
        let (_, counts_up) = (isa.as_step)(&nodes[step].op).filter(|own| own.0 == register)?;
        let (_, limit) = (isa.as_comparison)(&nodes[test].op).filter(|own| own.0 == register)?;
        let is_variable =
            limit.mode == Mode::Absolute && !limit.cells[..nodes[test].op.size.into()].contains(&0);
        (is_variable || !limit.is_memory()).then_some(())?;
        let Verb::Branch(condition) = nodes.get(test + 1)?.op.verb else {
            return None;
        };

        let going_on = [NOT_EQUAL, isa.below, LESS]
            .into_iter()
            .find(|known| known / 2 == condition / 2)?;
        let after_step = self.live_after(step);
        let applies = self.has_only_fall_through(test + 1)
            && nodes[step].op.size == nodes[test].op.size
            && flags_are_dead(&after_step)
            && after_step[EXTEND] == 0
            && flags_are_dead(&self.live_after(test + 1));
        applies.then(|| Counter {
            others: web
                .users
                .iter()
                .copied()
                .filter(|index| ![step, test].contains(index))
                .collect(),
            size: nodes[step].op.size,
            condition: going_on,
            branches_to_go_on: condition == going_on,
            web,
            register,
            step,
            counts_up,
            test,
            limit,
        })
    }

    /// The constant that a node gives to a counter, if it does no more than that.
    pub fn start(&self, counter: &Counter, index: usize) -> Option<u32> {
        let op = &self.cfg.nodes[index].op;
        let [from, to] = (self.cfg.isa.as_copy)(op)?;
        (to == Operand::register(counter.register) && op.size >= counter.size).then_some(())?;
        let value = match from.mode {
            Mode::Register => self.dataflow.facts[index]
                .as_ref()?
                .constant(from.register.into()),
            _ => from.number(),
        };
        value.filter(|_| flags_are_dead(&self.live_after(index)))
    }

    /// Whether each step is tested, and the count is dead once the loop has ended.
    pub fn ends_at_its_limit(&self, counter: &Counter) -> bool {
        let edges = self.live.after(self.cfg, &self.dataflow, counter.test + 1);
        edges[usize::from(!counter.branches_to_go_on)][counter.register] == 0
            && !counter
                .web
                .reaches(counter.step, counter.step, counter.test)
    }

    pub fn is_tested_at_once(&self, counter: &Counter) -> bool {
        counter.test == counter.step + 1 && self.has_only_fall_through(counter.test)
    }

    /// Puts `test` in place of a counter's test, and has the loop go on while `condition` holds.
    pub fn retested(
        &self,
        counter: &Counter,
        test: &[Op],
        condition: u8,
        reason: &str,
    ) -> Option<Proposal> {
        let condition = condition ^ u8::from(!counter.branches_to_go_on);
        let proposal = self.replace_by(counter.test, test, reason)?;
        Some(proposal.and(self.with_condition(counter.test + 1, condition)?))
    }

    /// The condition for going on, if the register holds the limit less the count.
    fn condition_for_the_rest(&self, counter: &Counter, setter: usize) -> Option<u8> {
        let is_signed = counter.condition == LESS;
        let positive = 1..=mask(counter.size) >> u32::from(is_signed);
        let is_positive = counter
            .limit
            .number()
            .is_some_and(|limit| positive.contains(&(limit & mask(counter.size))));
        let is_tested_first = !counter.web.reaches(setter, counter.step, counter.test);
        match () {
            _ if counter.condition == NOT_EQUAL => Some(NOT_EQUAL),
            _ if !self.ends_at_its_limit(counter) => None,
            // "Below" is "not equal" if the count cannot pass the limit.
            _ if is_positive || is_tested_first && !is_signed => Some(NOT_EQUAL),
            _ if !self.cfg.isa.conditions.contains(&GREATER) => None,
            _ if self.is_tested_at_once(counter) => Some(if is_signed { GREATER } else { HIGHER }),
            _ => is_tested_first.then_some(GREATER),
        }
    }
}

/// `ldx #0; loop: …; inx; cpx #9; bne loop` → `ldx #9; loop: …; dex; bne loop`, if nothing else reads X.
pub fn count_down(analysis: &Analysis, counter: &Counter) -> Option<Proposal> {
    let (
        cfg,
        &Counter {
            register,
            size,
            limit,
            ..
        },
    ) = (analysis.cfg, counter);
    let [setter] = counter.others[..] else {
        return None;
    };
    let mut limit_bits = analysis.effects.of(cfg, counter.test).reads;
    limit_bits[register] = 0;
    let changes_limit =
        |&index: &usize| intersect(&analysis.effects.of(cfg, index).changes, &limit_bits);
    if !counter.counts_up
        || analysis.start(counter, setter) != Some(0)
        || counter.web.nodes.iter().any(changes_limit)
    {
        return None;
    }
    let condition = analysis.condition_for_the_rest(counter, setter)?;
    let step = (cfg.isa.decrement)(register, size)?;
    let test = (cfg.isa.compare_with_zero)(register, size)?;
    let load = (cfg.isa.load)(register, limit, size)?;
    let start = (
        analysis.spelling(counter.test).lines(&load, None, 0)?,
        load.bytes.into(),
    );
    let test = if analysis.is_tested_at_once(counter) {
        &[][..]
    } else {
        &[test]
    };
    let reason = "nothing else looks at the count, so it can count down";
    let proposal = analysis.retested(counter, test, condition, reason)?;
    let proposal = proposal.and(analysis.replace_by(counter.step, &[step], "")?);
    Some(proposal.and(analysis.replace([setter], start, "")?))
}
