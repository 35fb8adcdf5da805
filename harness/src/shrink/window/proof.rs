//! Decides whether a sequence can stand in for a window in every state that its facts allow.

use super::Window;
use super::examples::ANSWERS;
use crate::Cpu;
use crate::shrink::code::Code;
use crate::shrink::effects::{bits, blank_state};
use crate::shrink::model::circuit::{Bits, Circuit, TRUE};
use crate::shrink::model::{Masks, Op, SLOTS, Word};

/// The values of the slots and of the answers with which the two differ, if there are any.
pub(super) fn counterexample(window: &Window, new: &[Op], cpu: Cpu) -> Option<Vec<u32>> {
    let circuit = Circuit::default();
    let start = || window.facts.state(&circuit, cpu, window.exposed_cells);
    let [old, new] = [&window.ops[..], new].map(|ops| {
        let mut state = start();
        state.execute_all(ops);
        state
    });
    let mut difference = old.taken ^ new.taken;
    for (old, new) in old.outside.given.iter().zip(&new.outside.given) {
        difference = difference | *old ^ *new;
    }
    for slot in (0..SLOTS).filter(|&slot| window.widths[slot] != 0) {
        let live = old
            .taken
            .choose(window.live[1][slot].into(), window.live[0][slot].into());
        difference = difference | (old.slots[slot] ^ new.slots[slot]) & live;
    }
    let is_comparable =
        old.outside.tags == new.outside.tags && old.outside.given.len() == new.outside.given.len();
    let values: Vec<Bits> = start()
        .slots
        .into_iter()
        .chain((0..ANSWERS as u32).map(|number| circuit.answer(number, 32)))
        .collect();
    circuit.witness(
        if is_comparable {
            difference.is_zero().flipped().wires[0]
        } else {
            TRUE
        },
        &values,
    )
}

/// The bits at the start that all that matters of `new` depends on.
pub(super) fn inputs(window: &Window, new: &[Op], code: &Code) -> Masks {
    let circuit = Circuit::default();
    let mut state = blank_state(&circuit, code, window.exposed_cells);
    new.iter().for_each(|op| state.execute(op));
    let results = window
        .live
        .iter()
        .flat_map(bits)
        .map(|index| state.slots[index / 32].wires[index % 32]);
    circuit.support(
        state
            .outside
            .given
            .iter()
            .chain([&state.taken])
            .flat_map(|word| word.wires)
            .chain(results),
    )
}
