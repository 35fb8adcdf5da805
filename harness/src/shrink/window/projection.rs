//! A window without all that is irrelevant to it, so that one search serves many places and many versions.

use super::Window;

use crate::shrink::model::{CARRY, CELLS, Isa, Op, Operand, SLOTS, SP, SYMBOLS, UNKNOWN};

pub struct Projection {
    /// Its cells and symbols are numbered in the order of their first use.
    pub window: Window,
    /// The slot that each slot stands for.
    origins: [Option<usize>; SLOTS],
    /// The value of each symbol, which changes whenever code moves.
    values: Vec<u32>,
}

fn with_operands(op: &Op, mut change: impl FnMut(Operand) -> Option<Operand>) -> Option<Op> {
    Some(Op {
        source: change(op.source)?,
        target: change(op.target)?,
        ..*op
    })
}

impl Projection {
    pub fn of(whole: &Window, isa: &Isa) -> Self {
        let operands = || whole.ops.iter().flat_map(|op| [op.source, op.target]);
        let named = operands().fold(1 << SP, |all, operand| all | operand.registers());
        // Registers that operands do not name are implied. One that holds a constant may be of use.
        let is_kept = |slot: usize| {
            !isa.has_two_operands
                || slot >= CARRY
                || named >> slot & 1 != 0
                || isa.data_registers.contains(&slot) && whole.facts.constant(slot).is_some()
        };
        let mut origins: [_; SLOTS] = std::array::from_fn(|slot| {
            Some(slot).filter(|&slot| slot < CELLS.start && is_kept(slot))
        });
        let mut values = Vec::new();
        let mut number = |slot: u8, range: std::ops::Range<usize>| {
            let old = Some(usize::from(slot));
            let new = range
                .into_iter()
                .find(|&new| [old, None].contains(&origins[new]))?;
            origins[new] = old;
            Some(new as u8)
        };
        let mut project = |mut operand: Operand| {
            for cell in operand.cells.iter_mut().filter(|cell| **cell != 0) {
                *cell = number(*cell, CELLS)?;
            }
            if ![0, UNKNOWN].contains(&operand.symbol) {
                operand.symbol = number(operand.symbol, SYMBOLS)?;
                let nth = usize::from(operand.symbol) - SYMBOLS.start;
                values.extend((nth == values.len()).then_some(operand.value));
                // An odd address cannot hold a word.
                operand.value = 2 * nth as u32 + operand.value % 2;
            }
            Some(operand)
        };
        let ops = whole.ops.iter().map(|op| {
            with_operands(op, &mut project).expect("no more slots are needed than before")
        });
        let ops: Vec<_> = ops.collect();
        let of_origin =
            |masks: &[u32; SLOTS], slot: usize| origins[slot].map_or(0, |old| masks[old]);
        // Of any other register it matters only whether it is free.
        let is_taken = |slot: usize| {
            isa.data_registers.contains(&slot)
                && origins[slot].is_none()
                && whole.live.iter().any(|live| live[slot] != 0)
        };
        let widths = std::array::from_fn(|slot| {
            if slot < CELLS.start {
                whole.widths[slot]
            } else {
                of_origin(&whole.widths, slot)
            }
        });
        let has_pointers = operands().any(|operand| operand.is_memory() && !operand.cannot_alias);
        let window = Window {
            facts: whole.facts.renamed(&origins, &widths, isa),
            live: whole.live.map(|live| {
                std::array::from_fn(|slot| {
                    if is_taken(slot) {
                        u32::MAX
                    } else {
                        of_origin(&live, slot)
                    }
                })
            }),
            widths,
            aliased_cells: if has_pointers {
                origins[CELLS]
                    .iter()
                    .flatten()
                    .count()
                    .min(whole.aliased_cells)
            } else {
                0
            },
            ops,
        };
        Self {
            window,
            origins,
            values,
        }
    }

    /// An instruction of the projection as one of the whole window.
    pub fn restored(&self, op: &Op) -> Option<Op> {
        let origin = |slot: u8| self.origins[usize::from(slot)].map(|slot| slot as u8);
        with_operands(op, |mut operand| {
            for cell in operand.cells.iter_mut().filter(|cell| **cell != 0) {
                *cell = origin(*cell)?;
            }
            if ![0, UNKNOWN].contains(&operand.symbol) {
                operand.value = *self
                    .values
                    .get(usize::from(operand.symbol) - SYMBOLS.start)?;
                operand.symbol = origin(operand.symbol)?;
            }
            Some(operand)
        })
    }
}
