//! Example states, on which nearly every wrong sequence fails before the solver is asked.

use fastrand::Rng;

use super::Window;
use crate::shrink::model::numbers::{Numbers, RESULTS, Trace};
use crate::shrink::model::{CARRY, CELLS, DECIMAL, Isa, Masks, Op, SLOTS, State, Word, ZERO, bits};

const EXAMPLES: usize = 24;

pub fn run(mut state: Numbers, ops: &[Op]) -> Numbers {
    state.execute_all(ops);
    state
}

fn used_slots(window: &Window) -> usize {
    CELLS.start
        + window.widths[CELLS]
            .iter()
            .take_while(|&&width| width != 0)
            .count()
}

/// A bit for each of the first `count` slots that differs within its mask.
#[inline(always)]
fn differing(one: &Numbers, other: &Numbers, masks: &Masks, count: usize) -> u128 {
    let slots = one.slots[..count].iter().zip(&other.slots).zip(masks);
    slots.rfold(0, |bits, ((one, other), mask)| {
        bits << 1 | u128::from((one ^ other) & mask != 0)
    })
}

/// A state before the window, and the state after it.
pub struct Example {
    pub start: Numbers,
    pub end: Numbers,
    /// How many slots from the first on can change.
    pub slots: usize,
}

impl Example {
    /// `values` are those of the slots, and then the results of the side effects.
    pub fn new(window: &Window, isa: &Isa, values: &[u32]) -> Self {
        let results = std::array::from_fn(|index| values[SLOTS + index]);
        let start = State {
            slots: std::array::from_fn(|slot| values[slot]),
            taken: 0,
            semantics: isa.execute_on_numbers,
            environment: Trace {
                results,
                count: 0,
                hash: 0,
            },
        };
        Self {
            start,
            end: run(start, &window.ops),
            slots: used_slots(window),
        }
    }

    /// A bit for each live slot that is wrong.
    #[inline(always)]
    pub fn wrong_slots(&self, window: &Window, state: &Numbers) -> u128 {
        let live = &window.live[self.end.taken as usize];
        differing(state, &self.end, live, self.slots)
    }

    #[inline(always)]
    pub fn is_met_by(&self, window: &Window, state: &Numbers) -> bool {
        let mut slots = state.slots[..self.slots]
            .iter()
            .zip(&self.end.slots)
            .zip(&window.live[self.end.taken as usize]);
        state.environment.hash == self.end.environment.hash
            && state.taken == self.end.taken
            && slots.all(|((own, right), live)| (own ^ right) & live == 0)
    }
}

/// Values for the slots and the results of side effects. The first example has only random ones, which tell
/// sequences apart best, and the others have the ones at which carries and comparisons turn.
fn any_values(window: &Window, is_plain: bool, rng: &mut Rng) -> Vec<u32> {
    let own = window.ops.iter().filter_map(|op| op.source.number());
    let edges: Vec<u32> = [
        0,
        0,
        1,
        0x7f,
        0x80,
        0xff,
        0x100,
        0x8000,
        0xffff,
        1 << 31,
        u32::MAX,
        u32::MAX,
    ]
    .into_iter()
    .chain(own.flat_map(|number| [number, number.wrapping_neg()]))
    .collect();
    let widths = window.widths.into_iter().chain([u32::MAX; RESULTS]);
    widths
        .map(|width| {
            width
                & if is_plain || rng.bool() {
                    rng.u32(..)
                } else {
                    edges[rng.usize(..edges.len())]
                }
        })
        .collect()
}

/// `values`, made to agree with what is known.
fn fitted(window: &Window, isa: &Isa, mut values: Vec<u32>) -> Vec<u32> {
    let free = values.clone();
    for index in bits(&window.widths) {
        let wire = window.facts.wires[index] as usize;
        let bit = (wire / 2)
            .checked_sub(1)
            .map_or(0, |first| free[first / 32].bit(first as u32 % 32))
            ^ wire as u32 & 1;
        values[index / 32] = values[index / 32] & !(1 << (index % 32)) | bit << (index % 32);
    }
    if let Some((register, size)) = window.facts.zero_test(isa) {
        values[ZERO] = values[register].low(size).is_zero();
    }
    values
}

pub fn examples(window: &Window, isa: &Isa) -> Vec<Example> {
    let mut rng = Rng::with_seed(0);
    (0..EXAMPLES)
        .map(|index| {
            Example::new(
                window,
                isa,
                &fitted(window, isa, any_values(window, index == 0, &mut rng)),
            )
        })
        .collect()
}

/// A bit for each slot that `op` can change.
pub fn changed_slots(window: &Window, op: &Op, unconstrained: &[Numbers]) -> u128 {
    let count = used_slots(window);
    let changed = |start: &Numbers| {
        differing(
            start,
            &run(*start, std::slice::from_ref(op)),
            &window.widths,
            count,
        )
    };
    unconstrained
        .iter()
        .map(changed)
        .fold(0, |all, changed| all | changed)
}

/// States that ignore the facts, with every flag set in one and clear in another.
pub fn unconstrained(window: &Window, isa: &Isa) -> Vec<Numbers> {
    let mut rng = Rng::with_seed(1);
    let state = |flags: u32| {
        let mut values = any_values(window, true, &mut rng);
        (CARRY..DECIMAL)
            .for_each(|flag| values[flag] = flags.bit((flag - CARRY) as u32) & window.widths[flag]);
        values[DECIMAL] = 0;
        Example::new(window, isa, &values).start
    };
    [0, 0x1f, 0x0a, 0x15].map(state).into()
}
