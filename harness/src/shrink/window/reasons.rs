//! Says in words why a window can be shorter.

use fastrand::Rng;

use super::Window;
use super::examples::{Example, examples, run};
use crate::shrink::analysis::cfg::Cfg;
use crate::shrink::model::{CELLS, DECIMAL, Op};

/// Why `new` can stand in for the window: the facts that it needs, and the results that it may spoil.
pub fn reason(window: &Window, new: &[Op], cfg: &Cfg) -> String {
    let (examples, mut rng) = (examples(window, cfg.isa), Rng::with_seed(2));
    let mut is_needed = |slot: usize| {
        examples.iter().any(|example| {
            let mut values =
                [&example.start.slots[..], &example.start.environment.results].concat();
            values[slot] = rng.u32(..) & window.widths[slot];
            let other = Example::new(window, cfg.isa, &values);
            !other.is_met_by(window, &run(other.start, new))
        })
    };
    let needed: Vec<_> = (0..CELLS.end)
        .filter(|&slot| window.widths[slot] != 0 && slot != DECIMAL && is_needed(slot))
        .collect();
    let mut parts = Vec::new();
    for fact in needed
        .into_iter()
        .map(|slot| window.facts.describe(cfg, slot))
    {
        parts.extend((!parts.contains(&fact)).then_some(fact));
    }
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
        .map(|slot| format!("{}{}", partly(slot), cfg.slot_name(slot)))
        .collect();
    unused.extend(if flags.len() > 1 {
        Some("the flags that differ".into())
    } else {
        flags.first().map(|&flag| cfg.slot_name(flag))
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
