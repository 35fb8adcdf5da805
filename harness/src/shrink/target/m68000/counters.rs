//! The rule for a `dbra` whose count had to be adjusted for it.

use super::encode::encoded;
use super::verb::Verb::{self, Add, Db, Move, Sub};
use crate::shrink::analysis::Analysis;
use crate::shrink::model::{self, EXTEND, Masks, NEVER, NOT_EQUAL, Op, Operand, Word};
use crate::shrink::rules::{Proposal, flags_are_dead};

/// `subq.w #1,d0; loop: …; dbra d0,loop` → `loop: …; subq.w #1,d0; bne.s loop`
pub fn dbra_to_branch(analysis: &Analysis, dbra: usize) -> Option<Proposal> {
    let node = &analysis.cfg.nodes[dbra];
    (Verb::of(&node.op) == Some(Db(NEVER)) && all_flags_are_dead(&analysis.live_after(dbra)))
        .then_some(())?;
    let step = encoded(Sub, 2, Operand::immediate(1), node.op.target)?;
    // The branch stands further on than the `dbra` did.
    let is_near = analysis.is_near(node.next?, node.target?, 0);
    let branch = Op::plain(model::Verb::Branch(NOT_EQUAL), if is_near { 2 } else { 4 });
    let reason = "the count can start one higher, and end at 0";
    let proposal = analysis.replace_by(dbra, &[step, branch], reason)?;
    let mut definitions = definitions(analysis, node.op.target.register.into(), dbra)?.into_iter();
    definitions.try_fold(proposal, |all, index| {
        Some(all.and(one_higher(analysis, index, node.op.target)?))
    })
}

fn all_flags_are_dead(live: &Masks) -> bool {
    flags_are_dead(live) && live[EXTEND] == 0
}

/// Has a node that sets or adjusts a counter leave its low word one higher.
fn one_higher(analysis: &Analysis, index: usize, counter: Operand) -> Option<Proposal> {
    let op = &analysis.cfg.nodes[index].op;
    let (verb, number) = (Verb::of(op)?, op.source.number()?);
    let applies = matches!(verb, Add | Sub | Move) && op.target == counter && op.size >= 2;
    (applies && all_flags_are_dead(&analysis.live_after(index))).then_some(())?;
    let addend = if verb == Sub {
        number.wrapping_neg()
    } else {
        number
    };
    let (verb, number) = match addend.plus(1_u32).extended(2) as i32 {
        sum if verb == Move => (Move, sum),
        0 => return analysis.delete([index], ""),
        sum @ ..0 => (Sub, -sum),
        sum => (Add, sum),
    };
    let new = encoded(verb, op.size, Operand::immediate(number as u32), counter)?;
    analysis.replace_by(index, &[new], "")
}

/// The nodes that last change a register before a `dbra`, if nothing else reads the value that they give.
fn definitions(analysis: &Analysis, register: usize, dbra: usize) -> Option<Vec<usize>> {
    let (cfg, nodes) = (analysis.cfg, &analysis.cfg.nodes);
    let (mut passed, mut setters, mut next) = (vec![dbra], Vec::new(), 0);
    while let Some(&index) = passed.get(next) {
        let is_stop = cfg
            .interface
            .until
            .contains(&nodes[index].instruction.address);
        (cfg.returns_to_callers && !is_stop && !cfg.routines.contains_key(&index)).then_some(())?;
        for from in cfg.predecessors(index).filter(|&from| from != dbra) {
            let touches = analysis.effects.of(cfg, from).touches(register);
            let list = if touches { &mut setters } else { &mut passed };
            list.extend((!list.contains(&from)).then_some(from));
        }
        next += 1;
    }
    let is_dead = |to: Option<usize>| to.is_some_and(|to| analysis.live.before[to][register] == 0);
    let keeps_it_inside = |&index: &usize| {
        let node = &nodes[index];
        let mut edges = [node.next, node.target].into_iter();
        !node.op.is_branch()
            || edges.all(|to| is_dead(to) || to.is_some_and(|to| passed.contains(&to)))
    };
    let is_closed = passed[1..].iter().all(keeps_it_inside)
        && nodes[dbra].target.is_some_and(|to| passed.contains(&to))
        && is_dead(nodes[dbra].next);
    is_closed.then_some(setters)
}
