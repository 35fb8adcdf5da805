//! Makes a failing input as small as it can, and its surroundings as plain.

use std::sync::Arc;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::attempt::Verdict;
use super::options::{Budget, Options, Progress};
use super::recipe::{Filling, Recipe};
use super::subject::Subject;
use super::worker::FailingInput;
use crate::process::Limits;
use crate::spec::Input;
use crate::spec::surroundings::Surroundings;

/// What it may cost, in emulated cycles. Packing counts as so many for each input and each byte.
const MOST_WORK: u64 = 400_000_000;
const WORK_OF_PACKING: [u64; 2] = [300_000, 150];
const MOST_TIME: Duration = Duration::from_secs(30);
/// Where a failure depends on the addresses, a smaller input is tried at so many others too.
const OTHER_PLACES: usize = 12;

struct Reducer<'a> {
    subject: &'a Subject<'a>,
    options: &'a Options<'a>,
    best: FailingInput,
    /// Whether only a guard that needs a second run sees the failure.
    is_subtle: bool,
    other_places: usize,
    work: u64,
    deadline: Option<Instant>,
    rng: Rng,
}

pub(super) fn smallest(
    subject: &Subject,
    failing_input: FailingInput,
    options: &Options,
) -> FailingInput {
    let input = failing_input.sample.input.clone();
    let surroundings = failing_input.sample.surroundings;
    let mut reducer = Reducer {
        subject,
        options,
        best: failing_input,
        is_subtle: false,
        other_places: 0,
        work: 0,
        deadline: matches!(options.budget, Budget::Time(_)).then(|| Instant::now() + MOST_TIME),
        rng: Rng::with_seed(options.seed),
    };
    reducer.is_subtle = reducer.failing(&input, surroundings).is_none();
    let elsewhere = [(); 3].map(|()| subject.any_surroundings(&input, &mut reducer.rng));
    if !reducer.is_subtle
        && elsewhere
            .into_iter()
            .any(|place| reducer.failing(&input, place).is_none())
    {
        reducer.other_places = OTHER_PLACES;
    }
    while reducer.drop_pieces() | reducer.shorten_pieces() {}
    reducer.finish()
}

impl Reducer<'_> {
    /// Takes out ever shorter rows of pieces. Returns whether any could go.
    fn drop_pieces(&mut self) -> bool {
        let (count, mut width) = (self.best.recipe.0.len(), self.best.recipe.0.len());
        while width > 1 {
            width = width.div_ceil(2);
            for start in (0..self.best.recipe.0.len()).step_by(width).rev() {
                let mut recipe = self.best.recipe.clone();
                recipe.0.drain(start..(start + width).min(recipe.0.len()));
                self.try_recipe(recipe);
            }
        }
        self.best.recipe.0.len() < count
    }

    /// Takes ever fewer bytes off each piece, the longest first. Returns whether any could go.
    fn shorten_pieces(&mut self) -> bool {
        let len = self.best.recipe.len();
        let mut order: Vec<_> = (0..self.best.recipe.0.len()).collect();
        order.sort_by_key(|&index| std::cmp::Reverse(self.best.recipe.0[index].len));
        for index in order {
            // Powers of two leave the low bits of a length as they are, where the fault often lies.
            let own = self.best.recipe.0[index].len;
            let cuts = [own - 1]
                .into_iter()
                .chain((0..=own.ilog2()).rev().map(|bits| 1 << bits));
            for cut in cuts.filter(|&cut| cut > 0) {
                for from_start in [false, true] {
                    let mut recipe = self.best.recipe.clone();
                    let piece = &mut recipe.0[index];
                    match &mut piece.filling {
                        _ if cut >= piece.len => continue,
                        Filling::Sample { start, .. } if from_start => *start += cut,
                        _ if from_start => continue,
                        _ => {}
                    }
                    piece.len -= cut;
                    self.try_recipe(recipe);
                }
            }
        }
        self.best.recipe.len() < len
    }

    /// Makes `recipe` the best if it fails too.
    fn try_recipe(&mut self, recipe: Recipe) {
        let (subject, len) = (self.subject, recipe.len());
        let is_late = self
            .deadline
            .is_some_and(|deadline| Instant::now() > deadline);
        if !subject.sizes.contains(&len) || self.work > MOST_WORK || is_late {
            return;
        }
        self.work += WORK_OF_PACKING[0] + WORK_OF_PACKING[1] * len as u64;
        if let Some(progress) = self.options.progress {
            let test = subject.program.test.name();
            progress(Progress {
                test,
                runs: 0,
                done: 1.0,
                cutting_down: Some(self.best.recipe.len()),
            });
        }
        let (start, timeout) = (Instant::now(), subject.program.test.timeout());
        let left = self
            .deadline
            .map(|deadline| deadline.saturating_duration_since(start));
        let limits = Limits {
            cancel: self.options.cancel,
            ..Limits::time(left.map_or(timeout, |left| left.min(timeout)))
        };
        let Ok(input) = subject.pack(&recipe.bytes(), limits) else {
            // A packer that hangs gets few more chances.
            if start.elapsed() >= limits.time {
                self.work += MOST_WORK / 2;
            }
            return;
        };
        let (larger, known) = (&self.best.sample.input, self.best.sample.surroundings);
        let ending_alike = |at: Option<u32>, index: usize, len: fn(&Input) -> usize| {
            let step = subject.steps[index]?;
            Some((at? + len(larger) as u32).saturating_sub(len(&input) as u32) / step * step)
        };
        let output_at = ending_alike(known.output_at, 0, |input| input.raw.len());
        let packed_at = ending_alike(known.packed_at, 1, |input| input.packed.len());
        let mut places = vec![known, known.at([output_at, packed_at])];
        places.extend(
            (2..self.other_places).map(|_| subject.any_surroundings(&input, &mut self.rng)),
        );
        let most_places = if len < 5000 { OTHER_PLACES } else { 2 };
        places.truncate(self.other_places.clamp(1, most_places));
        let mut places = places.into_iter();
        if let Some(surroundings) = places.find_map(|place| self.failing(&input, place)) {
            self.best.recipe = recipe;
            self.best.sample.input = Arc::new(input);
            self.best.sample.surroundings = surroundings;
        }
    }

    fn failing(&mut self, input: &Input, mut surroundings: Surroundings) -> Option<Surroundings> {
        let (fails, cycles) = match self.subject.attempt(input, &mut surroundings, None) {
            Verdict::Passed { cycles } => (
                self.is_subtle && self.subject.explain(input, surroundings).is_some(),
                cycles,
            ),
            Verdict::Failed { cycles } => (true, cycles),
            _ => (false, 0),
        };
        self.work += cycles;
        fails.then_some(surroundings)
    }

    /// What is left of the surroundings is then what the failure needs.
    fn finish(mut self) -> FailingInput {
        let plainer: [fn(&mut Surroundings); 4] = [
            |surroundings| surroundings.delay = 0,
            |surroundings| surroundings.seed = 0,
            |surroundings| surroundings.output_at = None,
            |surroundings| surroundings.packed_at = None,
        ];
        let input = self.best.sample.input.clone();
        let mut surroundings = self.best.sample.surroundings;
        for simplify in plainer {
            let mut plain = surroundings;
            simplify(&mut plain);
            surroundings = self.failing(&input, plain).unwrap_or(surroundings);
        }
        self.best.sample.surroundings = surroundings;
        if let Some(message) = self.subject.explain(&input, surroundings) {
            self.best.message = message;
        }
        self.best
    }
}
