//! Finds the repeats and the contexts that make stream and depacker smallest together.

mod estimate;
mod mutate;

use std::cmp::Reverse;

use fastrand::Rng;
use rayon::prelude::*;

use super::counts::{Counts, NEAREST, REACH};
use super::range::Encoder;
use super::repeats::Repeats;
use crate::Profile;
use estimate::Estimator;
use mutate::mutate;

/// The shortest repeats to try taking out.
const SHORTEST_REPEATS: [usize; 8] = [24, 256, 64, 12, 16, 40, 1024, 8];
/// About what the fields of a repeat pack to.
const REPEAT_BITS: f64 = 36.0;
/// More table than this for each byte of payload gains nothing.
pub(crate) const AMPLE_TABLE_BYTES: usize = 256;

/// What a search is to achieve.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    pub profile: Profile,
    /// The most elapsed cycles that decoding the payload may take.
    pub max_cycles: u64,
}

/// What goes with the data that [`outline`] is given.
#[derive(Clone, Copy)]
pub(crate) struct Surroundings<'a> {
    /// Other bytes in the payload.
    pub extra_bytes: usize,
    /// What the code costs that puts repeats back, or None if it is there anyway.
    pub expander_bytes: Option<usize>,
    /// The memory for the table beside a payload of the given size, if any.
    pub table_room: &'a (dyn Fn(usize) -> Option<usize> + Sync),
}

/// Where a search may go.
struct Bounds {
    /// The most cycles for each byte. A single context is allowed in any case.
    byte_cycles: u64,
    /// Those that are worth a try, the best first.
    distances: Vec<u8>,
}

impl Bounds {
    /// `size` is that of all the payload, of which `bytes` may be only the most.
    fn new(bytes: &[u8], size: usize, goal: Goal) -> Self {
        // A distance is good for the bytes that it predicts and the nearest ones do not.
        let is_new = |&at: &usize| !bytes[at.saturating_sub(4)..at].contains(&bytes[at]);
        let surprises: Vec<_> = (0..bytes.len()).filter(is_new).take(1 << 14).collect();
        let hits = |&distance: &u8| {
            let is_hit =
                |&&at: &&usize| bytes.get(at.wrapping_sub(distance.into())) == Some(&bytes[at]);
            Reverse(surprises.iter().filter(is_hit).count())
        };
        let mut distances: Vec<_> = (5..=u8::MAX).collect();
        distances.sort_by_cached_key(hits);
        distances.truncate(8);
        distances.extend([3, 4, 5, 6, 8]);
        Self {
            byte_cycles: goal.max_cycles / size as u64,
            distances,
        }
    }

    fn allow(&self, model: &Counts) -> bool {
        model.contexts() == 1 || model.byte_cycles() <= self.byte_cycles
    }

    fn trim(&self, mut model: Counts) -> Counts {
        while !self.allow(&model) {
            model
                .lists
                .iter_mut()
                .for_each(|list| list.truncate(list.len() - 1));
        }
        model
    }
}

/// Tables and pictures have records and rows, further back than the nearest bytes. Single steps
/// seldom get there, so this searches a little from both starts, and gives the better result.
fn choose_distances(payload: &[u8], near: Counts, bounds: &Bounds, work: usize) -> Counts {
    let mut far = near.clone();
    far.distances = NEAREST;
    far.distances[REACH - 2..].copy_from_slice(&bounds.distances[..2]);
    far.distances.sort();
    let run = |start| {
        let model = anneal(payload, bounds.trim(start), bounds, work, 0);
        (total_bits(&model, payload), model)
    };
    let (near, far) = rayon::join(|| run(near), || run(far));
    if far.0 < near.0 { far.1 } else { near.1 }
}

fn total_bits(model: &Counts, payload: &[u8]) -> usize {
    model.measure(payload) + 8 * model.code_bytes()
}

/// Chooses the repeats to take out of `data`, and a first model for the rest. There is none if
/// time or memory is too short for counts.
pub(crate) fn outline(
    data: &[u8],
    around: Surroundings<'_>,
    goal: Goal,
) -> Option<(Repeats, Counts)> {
    let judge = |repeats: Repeats| {
        let (payload, code_bytes) = match around.expander_bytes {
            Some(_) if repeats.is_empty() => (data.to_vec(), 0),
            code_bytes => (repeats.shorten(data), code_bytes.unwrap_or(0)),
        };
        let size = payload.len() + code_bytes + around.extra_bytes;
        let contexts =
            Some(Counts::affordable(size, goal.max_cycles)).filter(|&count| count > 0)?;
        let room = (around.table_room)(size)?.min(AMPLE_TABLE_BYTES * size);
        let mut model = Counts::standard(contexts, room);
        if goal.profile == Profile::Optimal {
            model = choose_distances(&payload, model, &Bounds::new(&payload, size, goal), 4 << 20);
        }
        Some((
            total_bits(&model, &payload) + 8 * code_bytes,
            repeats,
            model,
        ))
    };
    let tries = if goal.profile == Profile::Instant {
        4
    } else {
        usize::MAX
    };
    let shortest = SHORTEST_REPEATS.into_par_iter().take(tries);
    let mut choices: Vec<_> = shortest
        .map(|shortest| Repeats::find(data, shortest))
        .collect();
    if goal.profile != Profile::Instant && Counts::affordable(data.len() / 8, goal.max_cycles) > 0 {
        choices.extend(worthwhile_repeats(data));
    }
    choices.push(Repeats::none(data.len()));
    choices.sort_by_key(|repeats| repeats.list.len());
    choices.dedup();
    let best = choices
        .into_par_iter()
        .filter_map(judge)
        .min_by_key(|choice| choice.0);
    best.map(|(_, repeats, model)| (repeats, model))
}

/// Only the repeats whose bytes cost counts more than their fields would, at several prices of time.
fn worthwhile_repeats(data: &[u8]) -> Vec<Repeats> {
    let costs = Counts::standard(6, 1 << 20).encode(data, &mut Encoder::default());
    let all = Repeats::find(data, 12);
    let at_price = |bits_a_byte: f64| {
        let mut repeats = all.clone();
        repeats.list.retain(|repeat| {
            let bytes = costs[repeat.start..][..repeat.length].iter();
            bytes.map(|byte| byte.bits + bits_a_byte).sum::<f64>() > REPEAT_BITS
        });
        repeats
    };
    [0.0, 0.1, 0.3, 0.8].map(at_price).into()
}

/// Improves `model` for `payload`. Its table does not grow.
pub(crate) fn search(payload: &[u8], model: Counts, goal: Goal) -> Counts {
    // Bytes to estimate in each of two runs, and then to code.
    let (work, exact_work) = match goal.profile {
        Profile::Optimal => (320 << 20, 8 << 20),
        _ => (28 << 20, 1 << 18),
    };
    let bounds = Bounds::new(payload, payload.len(), goal);
    let model = choose_distances(payload, model, &bounds, (work / 3).min(40 << 20));
    let run = |seed| anneal(payload, model.clone(), &bounds, work, seed);
    polish(
        payload,
        rayon::join(|| run(1), || run(2)).into(),
        &bounds,
        exact_work,
    )
}

/// Walks from model to model, and takes steps for the worse less and less. Gives the best one.
fn anneal(payload: &[u8], start: Counts, bounds: &Bounds, work: usize, seed: u64) -> Counts {
    let (mut estimator, mut random) = (Estimator::new(payload), Rng::with_seed(seed));
    // A small payload has few models that differ, so it gets no more steps than one of this size.
    let steps = work / estimator.sample_bytes().max(5_000);
    let mut bits = |model: &Counts| estimator.bits(model) + (8 * model.code_bytes()) as f32;
    let mut current = (bits(&start), start);
    let mut best = current.clone();
    let heat = current.0 / 600.0 * (steps as f32 / 20_000.0).min(1.0);
    for left in (0..steps).rev() {
        let next = mutate(&current.1, bounds, &mut random);
        let (next_bits, luck) = (bits(&next), random.f32());
        if next_bits < current.0 + heat * luck * luck * (left as f32 / steps as f32) {
            current = (next_bits, next);
            if next_bits < best.0 {
                best = current.clone();
            }
        }
    }
    best.1
}

/// Tries changes by really coding, which shows what collides in the table.
fn polish(payload: &[u8], starts: [Counts; 2], bounds: &Bounds, work: usize) -> Counts {
    let measured = |model: Counts| (total_bits(&model, payload), model);
    let [first, second] = starts.map(measured);
    let mut best = if second.0 < first.0 { second } else { first };
    let (mut random, largest) = (Rng::with_seed(3), best.1.modulus);
    for round in 0..work / payload.len().max(5_000) / 8 {
        let mut propose = |_| {
            let mut model = best.1.clone();
            match (round % 4, random.bool()) {
                (0 | 1, _) => model.modulus = largest - random.u16(..largest / 32),
                (2, true) => {
                    let base = &mut model.bases[usize::from(random.bool())];
                    *base = base.saturating_add_signed(random.i8(-2..=2));
                }
                _ => model = mutate(&model, bounds, &mut random),
            }
            Some(model).filter(Counts::is_valid)
        };
        let proposals: Vec<_> = (0..8).filter_map(&mut propose).collect();
        let tried = proposals
            .into_par_iter()
            .map(measured)
            .min_by_key(|it| it.0);
        best = tried.filter(|it| it.0 < best.0).unwrap_or(best);
    }
    best.1
}
