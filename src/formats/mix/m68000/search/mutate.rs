//! Random changes to a model.

use fastrand::Rng;

use super::Bounds;
use crate::formats::mix::m68000::counts::{Context, Counts, MAX_WEIGHT, NEAREST, REACH};

/// A model near `model`, within the bounds.
pub(super) fn mutate(model: &Counts, bounds: &Bounds, random: &mut Rng) -> Counts {
    loop {
        let mut changed = model.clone();
        if model.distances != NEAREST && random.u8(..50) == 0 {
            let distance = bounds.distances[below(bounds.distances.len(), random)];
            move_distance(&mut changed, 2 + below(REACH - 2, random), distance);
        } else {
            change(&mut changed, random);
        }
        let is_distinct =
            |list: &Vec<Context>| (1..list.len()).all(|at| !list[..at].contains(&list[at]));
        if changed != *model
            && changed.is_valid()
            && bounds.allow(&changed)
            && changed.lists.iter().all(is_distinct)
        {
            return changed;
        }
    }
}

/// An index that does not depend on the width of `usize`.
fn below(end: usize, random: &mut Rng) -> usize {
    random.u32(..end as u32) as usize
}

fn change(model: &mut Counts, random: &mut Rng) {
    let contexts = model.contexts();
    let (parity, index) = (below(2, random), below(contexts, random));
    let old = model.lists[parity][index];
    match random.u8(..100) {
        0..74 => {
            let new = match random.u8(..8) {
                0..2 => reweighted(old, random),
                2..7 => neighbour(old, random),
                _ => neighbour(
                    model.lists[below(2, random)][below(contexts, random)],
                    random,
                ),
            };
            model.lists[parity][index] = new;
            let twin = model.lists[1 - parity]
                .iter_mut()
                .find(|twin| **twin == old);
            if let Some(twin) = twin.filter(|_| random.bool()) {
                *twin = new;
            }
        }
        74..84 => {
            // The other list takes it too: in place of its like if there is one, at either weight.
            let other = &mut model.lists[1 - parity];
            let like = other.iter().position(|context| context.picks == old.picks);
            let shared = if random.bool() {
                old
            } else {
                reweighted(old, random)
            };
            other[like.unwrap_or_else(|| below(contexts, random))] = shared;
            model.lists[parity][index] = shared;
        }
        84..90 => {
            let is_shared = random.u8(..4) == 0;
            let new = neighbour(old, random);
            model.lists[parity].push(new);
            let other = &mut model.lists[1 - parity];
            let seed = other[below(contexts, random)];
            other.push(if is_shared {
                new
            } else {
                neighbour(seed, random)
            });
        }
        90..95 => {
            model.lists[parity].remove(index);
            let other = &mut model.lists[1 - parity];
            let twin = other.iter().position(|&twin| twin == old);
            other.remove(twin.unwrap_or_else(|| below(contexts, random)));
        }
        95..97 => model.bases = [model.bases[0].saturating_add_signed(random.i8(-2..=2)); 2],
        97 => {
            let step = if random.bool() { 1 } else { -1 };
            for context in model.lists.iter_mut().flatten() {
                context.weight = context.weight.saturating_add_signed(step).min(MAX_WEIGHT);
            }
            let base = model.bases[0];
            model.bases = [if step > 0 { 2 * base } else { base.div_ceil(2) }; 2];
        }
        _ => model.masks[1 + below(2, random)] ^= 1 << random.u8(..8),
    }
}

/// Makes all contexts that look at one distance look at another.
fn move_distance(model: &mut Counts, index: usize, distance: u8) {
    model.distances[index] = distance;
    let mut order: [usize; REACH] = std::array::from_fn(|index| index);
    order.sort_by_key(|&index| model.distances[index]);
    model.distances = order.map(|index| model.distances[index]);
    for context in model.lists.iter_mut().flatten() {
        context.picks = order.map(|index| context.picks[index]);
    }
}

fn reweighted(context: Context, random: &mut Rng) -> Context {
    let step = if random.bool() { 1 } else { -1 };
    Context {
        weight: context.weight.saturating_add_signed(step),
        ..context
    }
}

/// A context that sees other bytes. The more it sees, the more it tends to deserve to weigh.
fn neighbour(mut context: Context, random: &mut Rng) -> Context {
    let seen = |pick: u8| [0, 1, 1, 2][usize::from(pick)];
    let mut gain: i8 = 0;
    for _ in 0..[1, 1, 2, 2, 3][below(5, random)] {
        let pick = &mut context.picks[below(REACH, random)];
        let new = [0, 0, 0, 1, 2, 3, 3][below(7, random)];
        gain += seen(new) - seen(*pick);
        *pick = new;
    }
    let step = (gain + random.i8(-1..=1)) / 2;
    context.weight = context.weight.saturating_add_signed(step).min(MAX_WEIGHT);
    context
}
