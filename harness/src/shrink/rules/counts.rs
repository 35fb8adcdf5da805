//! Edits to where a count ends: at 0 or one past it, whichever spares a step before its loop.

use super::flags_are_free;
use crate::Cpu;
use crate::shrink::edit::{Knowledge, Proposal};
use crate::shrink::model::m6502::Verb::{Dex, Dey, Inx, Iny};
use crate::shrink::model::m68000::Verb::{Add, Db, Move, Sub};
use crate::shrink::model::{
    CARRY_CLEAR, EXTEND, NEVER, NOT_EQUAL, Op, Operand, PLUS, Verb, Word, m68000,
};

impl Knowledge<'_> {
    /// The nodes that set a register for the step from `first` to `last`, if nothing else uses it.
    fn setters(&self, register: usize, first: usize, last: usize) -> Option<Vec<usize>> {
        let (code, nodes) = (self.code, &self.code.nodes);
        let (mut passed, mut setters, mut next) = (vec![first], Vec::new(), 0);
        while let Some(&index) = passed.get(next) {
            let is_stop = code
                .promises
                .stops
                .contains(&nodes[index].instruction.address);
            (code.returns_in_order && !is_stop && !code.routines.contains_key(&index))
                .then_some(())?;
            for from in code.predecessors(index).filter(|&from| from != last) {
                let touches = self.effects.of(code, from).touches(register);
                let list = if touches { &mut setters } else { &mut passed };
                list.extend((!list.contains(&from)).then_some(from));
            }
            next += 1;
        }
        let is_dead = |to: Option<usize>| to.is_some_and(|to| self.live.before[to][register] == 0);
        let keeps_it_inside = |&index: &usize| {
            let node = &nodes[index];
            let mut ways = [node.next, node.target].into_iter();
            !node.op.is_branch()
                || ways.all(|to| is_dead(to) || to.is_some_and(|to| passed.contains(&to)))
        };
        let is_closed = passed[1..].iter().all(keeps_it_inside)
            && nodes[last].target.is_some_and(|to| passed.contains(&to))
            && is_dead(nodes[last].next);
        is_closed.then_some(setters)
    }

    /// Has a node that sets a count of `size` bytes give `more` than it does.
    pub fn biased(&self, index: usize, register: usize, size: u8, more: i32) -> Option<Proposal> {
        let (op, live) = (&self.code.nodes[index].op, self.live_after(index));
        (flags_are_free(&live) && live[EXTEND] == 0).then_some(())?;
        let new = match op.verb {
            // Only a count that starts at 128 or less can end by its sign.
            Verb::Mos6502(Inx | Iny) if more == -1 => {
                let facts = self.flow.facts[index].as_ref()?;
                (facts.wires[32 * register + 7] == 0).then_some(None)?
            }
            Verb::M68000(verb @ (Add | Sub | Move))
                if op.target == Operand::register(register) && op.size >= size =>
            {
                let number = op.source.number()?;
                let sum = if verb == Sub {
                    number.wrapping_neg()
                } else {
                    number
                };
                let (verb, number) = match sum.plus(more as u32).extended(size) as i32 {
                    0 if verb != Move => return self.replace_by(index, &[], ""),
                    sum @ ..0 if verb != Move => (Sub, sum.wrapping_neg()),
                    sum => (if verb == Move { Move } else { Add }, sum),
                };
                let number = Operand::immediate(number as u32);
                Some(m68000::encoded(verb, op.size, number, op.target)?)
            }
            _ => return None,
        };
        self.replace_by(index, new.as_slice(), "")
    }

    /// `first` is a `dbra`, or a step down that its branch follows.
    pub fn count_ends_elsewhere(&self, first: usize) -> Option<Proposal> {
        let (code, op) = (self.code, &self.code.nodes[first].op);
        let (register, last) = match op.verb {
            Verb::Mos6502(verb @ (Dex | Dey)) => (1 + usize::from(verb == Dey), first + 1),
            Verb::M68000(Db(NEVER)) => (op.target.register.into(), first),
            Verb::M68000(Sub) if op.source.number() == Some(1) && op.target.is_register(0..8) => {
                (op.target.register.into(), first + 1)
            }
            _ => return None,
        };
        (last == first || self.only_follows(last)).then_some(())?;
        let live = self.live_after(last);
        (flags_are_free(&live) && live[EXTEND] == 0).then_some(())?;
        let (edit, more) = match (code.nodes[last].op.verb, code.cpu) {
            (Verb::Branch(NOT_EQUAL), Cpu::Mos6502) => (self.with_condition(last, PLUS)?, -1),
            (Verb::Branch(NOT_EQUAL), _) => (self.with_condition(last, CARRY_CLEAR)?, -1),
            (Verb::Branch(CARRY_CLEAR), Cpu::M68000) => (self.with_condition(last, NOT_EQUAL)?, 1),
            _ if last == first => {
                let step = m68000::encoded(Sub, 2, Operand::immediate(1), op.target)?;
                // The branch stands further on than the `dbra` did.
                let bytes = if self.is_near(code.nodes[first].next?, code.nodes[first].target?, 0) {
                    2
                } else {
                    4
                };
                let branch = Op::plain(Verb::Branch(NOT_EQUAL), bytes);
                (self.replace_by(first, &[step, branch], "")?, 1)
            }
            _ => return None,
        };
        let setters = self.setters(register, first, last)?;
        let mut edits = setters
            .into_iter()
            .map(|index| self.biased(index, register, op.size, more));
        let reason = match more {
            1 => "the count can start one higher, and end at 0",
            _ => "the count can start one lower, and end below 0",
        };
        let proposal = edits.try_fold(edit, |all, edit| Some(edit?.and(all)))?;
        Some(Proposal {
            reason: reason.into(),
            ..proposal
        })
    }
}
