//! The 68000's stack.

use super::encode::encoded;
use super::verb::Verb::{self, *};
use crate::shrink::analysis::Analysis;
use crate::shrink::analysis::cfg::Save;
use crate::shrink::model::{Mode, Op, Operand, SP};
use crate::shrink::rules::{Proposal, flags_are_dead};

/// See [`Isa::pushed`](crate::shrink::model::Isa::pushed).
pub fn pushed(op: &Op, depth: i32) -> Option<i32> {
    let verb = match Verb::of(op) {
        Some(Link | Unlk) => return None,
        Some(verb) => verb,
        None => return Some(0),
    };
    let registers = [op.source, op.target]
        .iter()
        .find(|operand| operand.mode == Mode::List)
        .map_or(1, |list| list.value.count_ones());
    let size = i32::from(op.size.max(2)) * registers as i32;
    if op.target.is_register(SP as u8..16) {
        let number = op.source.number().map(|number| number as i32);
        return match verb {
            Add => number.map(|number| -number),
            Sub => number,
            Lea if op.source == Operand::on_stack(Mode::Based, op.source.value) => {
                Some(-(op.source.value as i32))
            }
            _ => None,
        };
    }
    let on_stack = [op.source, op.target]
        .into_iter()
        .filter(|operand| usize::from(operand.register) == SP);
    on_stack.into_iter().try_fold(
        if verb == Pea { 4 } else { 0 },
        |sum, operand| match operand.mode {
            Mode::PreDecrement => Some(sum + size),
            Mode::PostIncrement => Some(sum - size),
            Mode::Based if operand.symbol == 0 && (0..depth).contains(&(operand.value as i32)) => {
                Some(sum)
            }
            _ => None,
        },
    )
}

/// Saves only the one register that needs it.
///
/// `movem.l d1-d3,-(sp); …; movem.l (sp)+,d1-d3` → `move.l d1,-(sp); …; move.l (sp)+,d1`
pub fn narrow_movem(analysis: &Analysis) -> Vec<Proposal> {
    let narrowed = |save: &Save| {
        let [register] = analysis.slots_that_need(save)[..] else {
            return None;
        };
        let mut ends = save.pulls.iter().chain([&save.push]);
        let is_movem = analysis.cfg.nodes[save.push].op.source.mode == Mode::List;
        (is_movem && ends.all(|&end| flags_are_dead(&analysis.live_after(end)))).then_some(())?;
        let reason = format!("only {} needs saving", analysis.cfg.slot_name(register));
        analysis.rewrite_save(save, &reason, |op| {
            let [source, target] = op.operands().map(|own| match own.mode {
                Mode::List => Operand::register(register),
                _ => own,
            });
            Some(vec![encoded(Move, 4, source, target)?])
        })
    };
    analysis.cfg.saves.iter().filter_map(narrowed).collect()
}
