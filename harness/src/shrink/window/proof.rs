//! Decides whether a sequence can replace a window in every state that the facts allow.

use super::Window;
use crate::shrink::analysis::Facts;
use crate::shrink::analysis::cfg::Cfg;
use crate::shrink::model::circuit::{Bits, Circuit, TRUE};
use crate::shrink::model::numbers::RESULTS;
use crate::shrink::model::{Isa, Masks, Op, SLOTS, Word, bits};

/// A state in which the two differ: the values of the slots, and then the results of the side effects.
pub fn counterexample(window: &Window, new: &[Op], isa: &Isa) -> Option<Vec<u32>> {
    let circuit = Circuit::default();
    let start = || window.facts.state(&circuit, isa, window.aliased_cells);
    let [old, new] = [&window.ops[..], new].map(|ops| {
        let mut state = start();
        state.execute_all(ops);
        state
    });
    let mut difference = old.taken ^ new.taken;
    for (old, new) in old.environment.given.iter().zip(&new.environment.given) {
        difference = difference | *old ^ *new;
    }
    for slot in (0..SLOTS).filter(|&slot| window.widths[slot] != 0) {
        let live = old
            .taken
            .choose(window.live[1][slot].into(), window.live[0][slot].into());
        difference = difference | (old.slots[slot] ^ new.slots[slot]) & live;
    }
    let is_comparable = old.environment.tags == new.environment.tags
        && old.environment.given.len() == new.environment.given.len();
    let values: Vec<Bits> = start()
        .slots
        .into_iter()
        .chain((0..RESULTS as u32).map(|number| circuit.unknown(number, 32)))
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

/// The bits that must be live before `new`.
pub fn inputs(window: &Window, new: &[Op], cfg: &Cfg) -> Masks {
    let circuit = Circuit::default();
    let mut state = Facts::at_entry(cfg).state(&circuit, cfg.isa, window.aliased_cells);
    new.iter().for_each(|op| state.execute(op));
    let results = window
        .live
        .iter()
        .flat_map(bits)
        .map(|index| state.slots[index / 32].wires[index % 32]);
    circuit.support(
        state
            .environment
            .given
            .iter()
            .chain([&state.taken])
            .flat_map(|word| word.wires)
            .chain(results),
    )
}
