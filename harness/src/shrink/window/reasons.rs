//! Says in words why a window can be shorter.

use fastrand::Rng;

use super::Window;
use super::examples::{Example, examples, run};
use crate::cpu::Register;
use crate::shrink::code::Code;
use crate::shrink::facts::Facts;
use crate::shrink::model::{CARRY, CELLS, DECIMAL, EXTEND, NEGATIVE, OVERFLOW, Op, SP, ZERO};

pub(in crate::shrink) fn slot_name(code: &Code, slot: usize) -> String {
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
pub(in crate::shrink) fn fact_in_words(facts: &Facts, code: &Code, slot: usize) -> String {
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
