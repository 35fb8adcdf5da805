//! Rules that let a loop's index end where its step sets a flag.

use super::Verb::{Ldx, Ldy};
use super::X;
use crate::shrink::analysis::Analysis;
use crate::shrink::model::{Mode, NOT_EQUAL, Operand, PLUS, Reach};
use crate::shrink::rules::{Counter, Proposal, instruction, is_sum};

/// `ldx #0; loop: sta t,x; inx; cpx #9; bne loop` → `ldx #247; loop: sta t-247,x; inx; bne loop`
pub fn end_at_256(analysis: &Analysis, counter: &Counter) -> Option<Proposal> {
    let (cfg, limit) = (analysis.cfg, counter.limit.number()?);
    let (tables, setters): (Vec<usize>, Vec<_>) = counter.others.iter().partition(|&&index| {
        let (op, changes) = (
            &cfg.nodes[index].op,
            &analysis.effects.of(cfg, index).changes,
        );
        op.source.mode == Mode::Indexed
            && usize::from(op.source.index) == counter.register
            && changes[counter.register] == 0
    });
    let [setter] = setters[..] else {
        return None;
    };
    let start = analysis
        .start(counter, setter)
        .filter(|&start| start < limit)?;
    let applies = counter.counts_up
        && analysis.is_tested_at_once(counter)
        && analysis.ends_at_its_limit(counter);
    let bias = 256_u32
        .checked_sub(limit)
        .filter(|_| applies && !tables.is_empty())?;
    let reason = format!("the index can run up to 256, if its tables are given {bias} bytes lower");
    let load = [Ldx, Ldy][counter.register - X].with(Operand::immediate(start + bias));
    let mut proposal = analysis
        .retested(counter, &[], NOT_EQUAL, &reason)?
        .and(analysis.replace_by(setter, &[load], "")?);
    for index in tables {
        let node = &cfg.nodes[index];
        let (statement, table) = (
            node.line.map(|_| cfg.statement(index))?,
            node.op.source.value,
        );
        let (address, register) = statement.operand.rsplit_once(',')?;
        // The index now crosses a page, so the processor first reads the page below.
        let is_quiet = |base: u32| base > 0xff && cfg.has_quiet_reads(base & !0xff, table + limit);
        (node.op.source.reach == Reach::Long && table.checked_sub(bias).is_some_and(is_quiet))
            .then_some(())?;
        let line = is_sum(address).then(|| {
            instruction(
                statement.operation,
                &format!("{}-{bias},{register}", address.trim_end()),
                None,
            )
        })?;
        proposal = proposal.and(analysis.replace([index], (vec![line], node.bytes()), "")?);
    }
    Some(proposal)
}

/// `ldx #8; loop: …; dex; cpx #$ff; bne loop` → `ldx #8; loop: …; dex; bpl loop`, from 128 or less.
pub fn end_by_sign(analysis: &Analysis, counter: &Counter) -> Option<Proposal> {
    let mut setters = counter
        .others
        .iter()
        .filter(|&&index| analysis.effects.of(analysis.cfg, index).changes[counter.register] != 0);
    let applies = !counter.counts_up
        && counter.limit.number() == Some(0xff)
        && analysis.is_tested_at_once(counter)
        && analysis.ends_at_its_limit(counter)
        && setters.all(|&index| {
            analysis
                .start(counter, index)
                .is_some_and(|start| start <= 0x80)
        });
    applies.then(|| {
        analysis.retested(
            counter,
            &[],
            PLUS,
            "the count starts low enough for its sign to tell the end",
        )
    })?
}
