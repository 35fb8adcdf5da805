//! Edits to a loop's counter in all its uses, so that its step is its test.

use super::flags_are_free;
use super::web::Web;
use crate::Cpu;
use crate::shrink::edit::{Knowledge, Proposal};
use crate::shrink::effects::meet;
use crate::shrink::model::m6502::Verb::{Cpx, Cpy, Dex, Dey, Inx, Iny, Ldx, Ldy, Tax, Tay};
use crate::shrink::model::m68000::Verb::{Add, Clr, Cmp, Move, Sub, Tst};
use crate::shrink::model::{
    CARRY_CLEAR, EXTEND, GREATER, HIGHER, LESS, Mode, NOT_EQUAL, Op, Operand, PLUS, Reach, Verb,
    m6502, m68000, mask,
};
use crate::shrink::spelling::{instruction, is_sum};

/// A register with one step by 1, and one test that a branch follows.
struct Counter<'w> {
    web: &'w Web,
    register: usize,
    size: u8,
    step: usize,
    counts_up: bool,
    test: usize,
    limit: Operand,
    /// The branch's condition for going on with the loop, and whether it branches then.
    condition: u8,
    branches_to_go_on: bool,
    /// Its other users.
    others: Vec<usize>,
}

/// Whether it counts up, if it is a step by 1.
fn direction(op: &Op, register: usize) -> Option<bool> {
    let is_by_one = op.source.number() == Some(1) && op.target == Operand::register(register);
    match op.verb {
        Verb::Mos6502(verb @ (Inx | Iny | Dex | Dey)) => Some(matches!(verb, Inx | Iny)),
        Verb::M68000(verb @ (Add | Sub)) if is_by_one => Some(verb == Add),
        _ => None,
    }
}

/// What it compares the register with, if that is a number or a variable.
fn limit(op: &Op, register: usize) -> Option<Operand> {
    let is_own = op.target == Operand::register(register) && op.source != op.target;
    let limit = match op.verb {
        Verb::Mos6502(Cpx | Cpy) => op.source,
        Verb::M68000(Cmp) if is_own => op.source,
        Verb::M68000(Tst) if is_own => Operand::immediate(0),
        _ => return None,
    };
    let is_variable = limit.mode == Mode::Absolute && !limit.cells[..op.size.into()].contains(&0);
    (is_variable || !limit.is_memory()).then_some(limit)
}

impl Knowledge<'_> {
    pub fn better_counters(&self) -> Vec<Proposal> {
        let registers = if self.code.cpu == Cpu::Mos6502 {
            1..3
        } else {
            0..8
        };
        let webs = registers.flat_map(|register| self.webs(register..register + 1));
        let rules = [
            Self::counted_down,
            Self::counted_up_to_256,
            Self::counted_to_minus,
            Self::stepped_at_its_test,
        ];
        let mut proposals = Vec::new();
        for web in webs {
            for counter in self.counters(&web) {
                proposals.extend(rules.iter().filter_map(|rule| rule(self, &counter)));
            }
        }
        proposals
    }

    fn counters<'w>(&self, web: &'w Web) -> impl Iterator<Item = Counter<'w>> {
        let users = || web.users.iter().copied();
        users().flat_map(move |step| users().filter_map(move |test| self.counter(web, step, test)))
    }

    /// Whether a count on the 68000 only goes up from 0 to a limit that is a positive word.
    pub fn stays_small(&self, web: &Web) -> bool {
        self.counters(web).any(|counter| {
            let is_start_or_use = |&other: &usize| {
                self.effects.of(self.code, other).changes[counter.register] == 0
                    || self.start(&counter, other) == Some(0)
            };
            counter.counts_up
                && counter.size >= 2
                && matches!(counter.limit.number(), Some(1..=0x7fff))
                && self.ends_at_its_limit(&counter)
                && counter.others.iter().all(is_start_or_use)
        })
    }

    fn counter<'w>(&self, web: &'w Web, step: usize, test: usize) -> Option<Counter<'w>> {
        let (nodes, register) = (&self.code.nodes, web.slots.start);
        let (counts_up, limit) = (
            direction(&nodes[step].op, register)?,
            limit(&nodes[test].op, register)?,
        );
        let Verb::Branch(condition) = nodes.get(test + 1)?.op.verb else {
            return None;
        };
        // The 6502's carry is clear while the count is below its limit, and the 68000's is set.
        let below = CARRY_CLEAR + u8::from(self.code.cpu == Cpu::M68000);
        let going_on = [NOT_EQUAL, below, LESS]
            .into_iter()
            .find(|known| known / 2 == condition / 2)?;
        let after_step = self.live_after(step);
        let is_plain = self.only_follows(test + 1)
            && nodes[step].op.size == nodes[test].op.size
            && flags_are_free(&after_step)
            && after_step[EXTEND] == 0
            && flags_are_free(&self.live_after(test + 1));
        is_plain.then(|| Counter {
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
    fn start(&self, counter: &Counter, index: usize) -> Option<u32> {
        let op = &self.code.nodes[index].op;
        let is_whole = op.target == Operand::register(counter.register) && op.size >= counter.size;
        let value = match op.verb {
            Verb::Mos6502(Ldx | Ldy) => op.source.number(),
            Verb::Mos6502(Tax | Tay) => self.flow.facts[index].as_ref()?.constant(0),
            Verb::M68000(Move) if is_whole => op.source.number(),
            Verb::M68000(Clr) if is_whole => Some(0),
            _ => None,
        };
        value.filter(|_| flags_are_free(&self.live_after(index)))
    }

    /// Whether each step is tested, and the count no longer matters once the loop has ended.
    fn ends_at_its_limit(&self, counter: &Counter) -> bool {
        let ways = self.live.after(self.code, &self.flow, counter.test + 1);
        ways[usize::from(!counter.branches_to_go_on)][counter.register] == 0
            && !counter
                .web
                .reaches(counter.step, counter.step, counter.test)
    }

    fn is_tested_at_once(&self, counter: &Counter) -> bool {
        counter.test == counter.step + 1 && self.only_follows(counter.test)
    }

    /// Puts `test` in place of a counter's test, and has the loop go on while `condition` holds.
    fn retested(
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

    /// The condition for going on, of what is left from a count to its limit.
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
            _ if self.code.cpu == Cpu::Mos6502 => None,
            _ if self.is_tested_at_once(counter) => Some(if is_signed { GREATER } else { HIGHER }),
            _ => is_tested_first.then_some(GREATER),
        }
    }

    /// A count from 0 that has no other use can be what is left to its limit.
    fn counted_down(&self, counter: &Counter) -> Option<Proposal> {
        let (
            code,
            &Counter {
                register,
                size,
                limit,
                ..
            },
        ) = (self.code, counter);
        let [setter] = counter.others[..] else {
            return None;
        };
        let mut limit_bits = self.effects.of(code, counter.test).reads;
        limit_bits[register] = 0;
        let changes_limit =
            |&index: &usize| meet(&self.effects.of(code, index).changes, &limit_bits);
        if !counter.counts_up
            || self.start(counter, setter) != Some(0)
            || counter.web.nodes.iter().any(changes_limit)
        {
            return None;
        }
        let condition = self.condition_for_the_rest(counter, setter)?;
        let (own, none) = (Operand::register(register), Operand::default());
        let (step, test) = match code.cpu {
            Cpu::Mos6502 => (
                m6502::encoded([Dex, Dey][register - 1], none),
                m6502::encoded([Cpx, Cpy][register - 1], Operand::immediate(0)),
            ),
            Cpu::M68000 => (
                m68000::encoded(Sub, size, Operand::immediate(1), own)?,
                m68000::encoded(Tst, size, none, own)?,
            ),
        };
        let load = Op::load(code.cpu, register, limit, size)?;
        let start = (
            self.spelling(counter.test).lines(&load, None, 0),
            load.bytes.into(),
        );
        let test = if self.is_tested_at_once(counter) {
            &[][..]
        } else {
            &[test]
        };
        let reason = "nothing else looks at the count, so it can count down";
        let proposal = (condition == NOT_EQUAL
            && !counter.web.reaches(setter, counter.step, counter.test))
        .then(|| self.with_step_as_test(counter, reason))
        .flatten()
        .or_else(|| {
            Some(
                self.retested(counter, test, condition, reason)?
                    .and(self.replace_by(counter.step, &[step], "")?),
            )
        });
        Some(proposal?.and(self.replace([setter], start, "")?))
    }

    /// An index on the 6502 can end at 256, if each table's address makes up for that.
    fn counted_up_to_256(&self, counter: &Counter) -> Option<Proposal> {
        let (code, limit) = (self.code, counter.limit.number()?);
        let (tables, setters): (Vec<usize>, Vec<_>) = counter.others.iter().partition(|&&index| {
            let (op, changes) = (&code.nodes[index].op, &self.effects.of(code, index).changes);
            op.source.mode == Mode::Indexed
                && usize::from(op.source.index) == counter.register
                && changes[counter.register] == 0
        });
        let [setter] = setters[..] else {
            return None;
        };
        let start = self.start(counter, setter).filter(|&start| start < limit)?;
        let is_plain = code.cpu == Cpu::Mos6502
            && counter.counts_up
            && self.is_tested_at_once(counter)
            && self.ends_at_its_limit(counter);
        let bias = 256_u32
            .checked_sub(limit)
            .filter(|_| is_plain && !tables.is_empty())?;
        let reason =
            format!("the index can run up to 256, if its tables are given {bias} bytes lower");
        let load = Op::load(
            code.cpu,
            counter.register,
            Operand::immediate(start + bias),
            1,
        )?;
        let mut proposal = self
            .retested(counter, &[], NOT_EQUAL, &reason)?
            .and(self.replace_by(setter, &[load], "")?);
        for index in tables {
            let node = &code.nodes[index];
            let (statement, table) = (
                node.line.map(|_| code.statement(index))?,
                node.op.source.value,
            );
            let (address, register) = statement.operand.rsplit_once(',')?;
            // An index that crosses a page reads the page below first, which these devices would notice.
            let is_quiet =
                |base: &u32| *base > 0xff && !matches!(base >> 8, 0xd0..0xd4 | 0xdc..0xe0);
            let offset = match node.op.source.reach {
                Reach::Short if table + limit <= 0xff => format!("+{limit}"),
                Reach::Long if table.checked_sub(bias).is_some_and(|base| is_quiet(&base)) => {
                    format!("-{bias}")
                }
                _ => return None,
            };
            let line = is_sum(address).then(|| {
                instruction(
                    statement.operation,
                    &format!("{}{offset},{register}", address.trim_end()),
                    None,
                )
            })?;
            proposal = proposal.and(self.replace([index], (vec![line], node.bytes()), "")?);
        }
        Some(proposal)
    }

    /// A count on the 6502 that starts at 128 or less is $ff as soon as it is negative.
    fn counted_to_minus(&self, counter: &Counter) -> Option<Proposal> {
        let mut setters = counter
            .others
            .iter()
            .filter(|&&index| self.effects.of(self.code, index).changes[counter.register] != 0);
        let is_plain = self.code.cpu == Cpu::Mos6502
            && !counter.counts_up
            && counter.limit.number() == Some(0xff)
            && self.is_tested_at_once(counter)
            && self.ends_at_its_limit(counter)
            && setters.all(|&index| {
                self.start(counter, index)
                    .is_some_and(|start| start <= 0x80)
            });
        is_plain.then(|| {
            self.retested(
                counter,
                &[],
                PLUS,
                "the count starts low enough for its sign to tell the end",
            )
        })?
    }

    /// On the 68000 a count that is tested for 0, and stepped later, can be stepped and tested at once.
    fn stepped_at_its_test(&self, counter: &Counter) -> Option<Proposal> {
        let is_plain = !counter.counts_up
            && (counter.limit.number(), counter.condition) == (Some(0), NOT_EQUAL);
        is_plain.then(|| self.with_step_as_test(counter, "the count's step can be its test"))?
    }

    fn with_step_as_test(&self, counter: &Counter, reason: &str) -> Option<Proposal> {
        let &Counter {
            web, step, test, ..
        } = counter;
        // A start that comes to the step before the test, as when a bit count is filled, takes that step in.
        let others = counter.others.iter().copied();
        let (stepped, tested): (Vec<_>, Vec<_>) =
            others.partition(|&other| web.reaches(other, step, test));
        let is_start = |&other: &usize| {
            self.start(counter, other).is_some() && !web.reaches(other, test, step)
        };
        let is_plain = self.code.cpu == Cpu::M68000
            && self.ends_at_its_limit(counter)
            && !web.reaches(test, test, step)
            && tested.iter().all(|&other| !web.reaches(test, other, test))
            && stepped.iter().all(is_start)
            && self.live_after(test + 1)[EXTEND] == 0;
        let (one, own) = (Operand::immediate(1), Operand::register(counter.register));
        let op = m68000::encoded(Sub, counter.size, one, own).filter(|_| is_plain)?;
        let proposal = self
            .retested(counter, &[op], CARRY_CLEAR, reason)?
            .and(self.replace_by(step, &[], "")?);
        let mut starts = stepped
            .into_iter()
            .map(|start| self.biased(start, counter.register, counter.size, -1));
        starts.try_fold(proposal, |all, edit| Some(all.and(edit?)))
    }
}
