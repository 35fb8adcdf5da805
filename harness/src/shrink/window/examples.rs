//! States of plain numbers, on which nearly every wrong sequence fails at once.

use fastrand::Rng;

use super::Window;
use crate::Cpu;
use crate::cpu::Register;
use crate::shrink::code::Code;
use crate::shrink::effects::bits;
use crate::shrink::model::{
    CARRY, CELLS, DECIMAL, EXTEND, Exchange, NEGATIVE, OVERFLOW, Op, Outside, SLOTS, SP, State,
    Word, ZERO,
};

pub(super) const ANSWERS: usize = 8;
const EXAMPLES: usize = 24;

/// The exchanges so far, as a count and a hash.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Trace {
    answers: [u32; ANSWERS],
    pub count: usize,
    pub hash: u64,
}

impl Outside<u32> for Trace {
    #[inline(always)]
    fn exchange(&mut self, _: Exchange, tag: u32, given: [u32; 2], _: &mut [u32]) -> u32 {
        self.hash = [tag, given[0], given[1]].into_iter().fold(self.hash, mix);
        self.count += 1;
        self.answers[(self.count - 1) % ANSWERS]
    }
}

pub(super) fn mix(hash: u64, word: u32) -> u64 {
    (hash.rotate_left(23) ^ u64::from(word))
        .wrapping_mul(0x9e37_79b9_7f4a_7c15)
        .wrapping_add(1)
}

pub(super) type Numbers = State<u32, Trace>;

pub(super) fn run(mut state: Numbers, ops: &[Op]) -> Numbers {
    ops.iter().for_each(|op| state.execute(op));
    state
}

/// A start, and what the window makes of it.
pub(super) struct Example {
    pub start: Numbers,
    pub end: Numbers,
}

impl Example {
    /// `values` are those of the slots, and then the answers.
    pub fn new(window: &Window, values: &[u32]) -> Self {
        let answers = std::array::from_fn(|index| values[SLOTS + index]);
        let start = State {
            slots: std::array::from_fn(|slot| values[slot]),
            taken: 0,
            outside: Trace {
                answers,
                count: 0,
                hash: 0,
            },
        };
        Self {
            start,
            end: run(start, &window.ops),
        }
    }

    /// A bit for each slot that matters and is not as it should be.
    #[inline(always)]
    pub fn wrong_slots(&self, window: &Window, state: &Numbers) -> u128 {
        let live = &window.live[self.end.taken as usize];
        (0..CELLS.end).fold(0, |wrong, slot| {
            wrong | u128::from((state.slots[slot] ^ self.end.slots[slot]) & live[slot] != 0) << slot
        })
    }

    #[inline(always)]
    pub fn is_met_by(&self, window: &Window, state: &Numbers) -> bool {
        let mut slots = state
            .slots
            .iter()
            .zip(&self.end.slots)
            .zip(&window.live[self.end.taken as usize]);
        state.outside.hash == self.end.outside.hash
            && state.taken == self.end.taken
            && slots.all(|((own, right), live)| (own ^ right) & live == 0)
    }
}

/// Values for the slots and the answers. The first example has only random ones, which tell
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
    let widths = window.widths.into_iter().chain([u32::MAX; ANSWERS]);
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
fn fitted(window: &Window, cpu: Cpu, mut values: Vec<u32>) -> Vec<u32> {
    let free = values.clone();
    for index in bits(&window.widths) {
        let wire = window.facts.wires[index] as usize;
        let bit = (wire / 2)
            .checked_sub(1)
            .map_or(0, |first| free[first / 32].bit(first as u32 % 32))
            ^ wire as u32 & 1;
        values[index / 32] = values[index / 32] & !(1 << (index % 32)) | bit << (index % 32);
    }
    if let Some((register, size)) = window.facts.zero_test(cpu) {
        values[ZERO] = values[register].low(size).is_zero();
    }
    values
}

pub(super) fn examples(window: &Window, cpu: Cpu) -> Vec<Example> {
    let mut rng = Rng::with_seed(0);
    (0..EXAMPLES)
        .map(|index| {
            Example::new(
                window,
                &fitted(window, cpu, any_values(window, index == 0, &mut rng)),
            )
        })
        .collect()
}

/// A bit for each slot that `op` can change.
pub(super) fn changed_slots(op: &Op, anything: &[Numbers]) -> u128 {
    let changed = |start: &Numbers| {
        let end = run(*start, std::slice::from_ref(op));
        (0..CELLS.end).fold(0, |changed, slot| {
            changed | u128::from(end.slots[slot] != start.slots[slot]) << slot
        })
    };
    anything
        .iter()
        .map(changed)
        .fold(0, |all, changed| all | changed)
}

/// States that keep to no facts, with every flag set in one and clear in another.
pub(super) fn anything(window: &Window) -> Vec<Numbers> {
    let mut rng = Rng::with_seed(1);
    let state = |flags: u32| {
        let mut values = any_values(window, true, &mut rng);
        (CARRY..DECIMAL)
            .for_each(|flag| values[flag] = flags.bit((flag - CARRY) as u32) & window.widths[flag]);
        values[DECIMAL] = 0;
        Example::new(window, &values).start
    };
    [0, 0x1f, 0x0a, 0x15].map(state).into()
}

fn slot_name(code: &Code, slot: usize) -> String {
    match slot {
        CARRY => "the carry".into(),
        ZERO => "the Z flag".into(),
        NEGATIVE => "the N flag".into(),
        OVERFLOW => "the V flag".into(),
        EXTEND => "the X flag".into(),
        DECIMAL => "decimal mode".into(),
        _ if slot < SP => Register::general(code.cpu)[slot].to_string(),
        _ => {
            let address = slot
                .checked_sub(CELLS.start)
                .and_then(|cell| code.cells.get(cell))
                .copied();
            let named = |address: u32| {
                code.image
                    .symbols()
                    .iter()
                    .rev()
                    .find(|symbol| address.wrapping_sub(symbol.value) < 2)
                    .map(|symbol| (&symbol.name, address - symbol.value))
            };
            match address.map(|address| (address, named(address))) {
                Some((_, Some((name, 0)))) => name.clone(),
                Some((_, Some((name, offset)))) => format!("{name}+{offset}"),
                Some((address, None)) => format!("${address:02x}"),
                None => "an address".into(),
            }
        }
    }
}

/// What is known of a slot, in words.
pub(in crate::shrink) fn fact_in_words(
    facts: &crate::shrink::facts::Facts,
    code: &Code,
    slot: usize,
) -> String {
    let name = slot_name(code, slot);
    let twin = (0..CELLS.end).find(|&other| {
        other != slot && facts.wires[32 * other..][..32] == facts.wires[32 * slot..][..32]
    });
    match (facts.constant(slot), twin, facts.zero_test(code.cpu)) {
        (Some(value), ..) if code.widths[slot] == 1 => format!(
            "{name} is always {} here",
            if value == 1 { "set" } else { "clear" }
        ),
        (Some(value), ..) => format!("{name} is always ${value:02x} here"),
        (_, Some(other), _) => format!(
            "{} and {} are always equal here",
            slot_name(code, slot.min(other)),
            slot_name(code, slot.max(other))
        ),
        (.., Some((register, _))) if [register, ZERO, NEGATIVE].contains(&slot) => {
            format!("the flags already tell of {}", slot_name(code, register))
        }
        _ => format!("some bits of {name} are known here"),
    }
}

/// Why `new` can stand in for the window: the facts that it needs, and the results that it may spoil.
pub(super) fn reason(window: &Window, new: &[Op], code: &Code) -> String {
    let (examples, mut rng) = (examples(window, code.cpu), Rng::with_seed(2));
    let mut is_needed = |slot: usize| {
        examples.iter().any(|example| {
            let mut values = [&example.start.slots[..], &example.start.outside.answers].concat();
            values[slot] = rng.u32(..) & window.widths[slot];
            let other = Example::new(window, &values);
            !other.is_met_by(window, &run(other.start, new))
        })
    };
    let needed: Vec<_> = (0..CELLS.end)
        .filter(|&slot| window.widths[slot] != 0 && slot != DECIMAL && is_needed(slot))
        .collect();
    let mut parts: Vec<_> = needed
        .into_iter()
        .map(|slot| fact_in_words(&window.facts, code, slot))
        .collect();
    parts.dedup();
    let ends: Vec<_> = examples
        .iter()
        .map(|example| run(example.start, new))
        .collect();
    let differs = |&slot: &usize| {
        examples
            .iter()
            .zip(&ends)
            .any(|(example, end)| example.end.slots[slot] != end.slots[slot])
    };
    let (flags, others): (Vec<_>, Vec<_>) = (0..CELLS.end)
        .filter(differs)
        .partition(|&slot| window.widths[slot] == 1);
    let partly = |slot: usize| {
        if window.live.iter().any(|live| live[slot] != 0) {
            "the rest of "
        } else {
            ""
        }
    };
    let mut unused: Vec<_> = others
        .into_iter()
        .map(|slot| format!("{}{}", partly(slot), slot_name(code, slot)))
        .collect();
    unused.extend(if flags.len() > 1 {
        Some("the flags that differ".into())
    } else {
        flags.first().map(|&flag| slot_name(code, flag))
    });
    parts.extend(
        (!unused.is_empty()).then(|| format!("nothing after it needs {}", unused.join(" or "))),
    );
    if parts.is_empty() {
        "it does the same in fewer bytes".into()
    } else {
        parts.join(", and ")
    }
}
