//! Makes a failing input as small as it can, and its surroundings as plain.

use std::time::{Duration, Instant};

use fastrand::Rng;

use super::attempt::Verdict;
use super::recipe::{Filling, Recipe};
use super::search::Culprit;
use super::subject::Subject;
use super::{Budget, Options, Progress};
use crate::spec::Input;
use crate::spec::finds::Surroundings;

/// What may be packed on the way, with each input counted as `BYTES_EACH` more than it has.
const MOST_BYTES: usize = 1_500_000;
const BYTES_EACH: usize = 2_000;
const MOST_TIME: Duration = Duration::from_secs(30);
/// A smaller input moves what follows the cut, so it is tried at other addresses too.
const OTHER_PLACES: usize = 12;

struct Cutter<'a> {
    subject: &'a Subject<'a>,
    options: &'a Options<'a>,
    best: Culprit,
    /// The sizes of the best one's output and packed data.
    sizes: [u32; 2],
    /// Whether only a guard that needs a second run sees the failure.
    is_subtle: bool,
    bytes_left: usize,
    deadline: Option<Instant>,
    rng: Rng,
}

pub(super) fn smallest(subject: &Subject, culprit: Culprit, options: &Options) -> Culprit {
    let Ok(input) = subject.pack(&culprit.recipe.bytes(), subject.program.test.timeout()) else {
        return culprit;
    };
    let mut cutter = Cutter {
        subject,
        options,
        is_subtle: !matches!(
            subject.attempt(&input, &mut culprit.surroundings.clone(), None),
            Verdict::Failed
        ),
        best: culprit,
        sizes: sizes_of(&input),
        bytes_left: MOST_BYTES,
        deadline: matches!(options.budget, Budget::Time(_)).then(|| Instant::now() + MOST_TIME),
        rng: Rng::with_seed(options.seed),
    };
    while cutter.drop_pieces() | cutter.shorten_pieces() {}
    cutter.finish()
}

fn sizes_of(input: &Input) -> [u32; 2] {
    [input.raw.len() as u32, input.packed.len() as u32]
}

impl Cutter<'_> {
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
        if !subject.sizes.contains(&len) || self.bytes_left == 0 || is_late {
            return;
        }
        self.bytes_left = self.bytes_left.saturating_sub(len + BYTES_EACH);
        if let Some(progress) = self.options.progress {
            let test = subject.program.test.name.get_ref();
            progress(Progress {
                test,
                runs: 0,
                done: 1.0,
                cutting_down: Some(self.best.recipe.len()),
            });
        }
        let limit = subject.program.test.timeout();
        let Ok(input) = subject.pack(
            &recipe.bytes(),
            self.deadline.map_or(limit, |_| limit.min(MOST_TIME)),
        ) else {
            return;
        };
        let (known, sizes) = (self.best.surroundings, sizes_of(&input));
        let ending_alike = |at: Option<u32>, index: usize| {
            let step = subject.steps[index]?;
            Some((at? + self.sizes[index]).saturating_sub(sizes[index]) / step * step)
        };
        let (output_at, packed_at) = (
            ending_alike(known.output_at, 0),
            ending_alike(known.packed_at, 1),
        );
        let mut places = vec![
            known,
            Surroundings {
                output_at,
                packed_at,
                ..known
            },
        ];
        let others = if len < 5000 && !self.is_subtle {
            OTHER_PLACES
        } else {
            0
        };
        places.extend((0..others).map(|_| subject.any_surroundings(&input, &mut self.rng)));
        if let Some(surroundings) = places
            .into_iter()
            .find_map(|place| self.failing(&input, place))
        {
            (self.best.recipe, self.best.surroundings, self.sizes) = (recipe, surroundings, sizes);
        }
    }

    fn failing(&self, input: &Input, mut surroundings: Surroundings) -> Option<Surroundings> {
        let fails = match self.subject.attempt(input, &mut surroundings, None) {
            Verdict::Passed { .. } if self.is_subtle => {
                self.subject.explain(input, surroundings).is_some()
            }
            verdict => matches!(verdict, Verdict::Failed),
        };
        fails.then_some(surroundings)
    }

    /// What is left of the surroundings is then what the failure needs.
    fn finish(mut self) -> Culprit {
        let Ok(input) = self.subject.pack(
            &self.best.recipe.bytes(),
            self.subject.program.test.timeout(),
        ) else {
            return self.best;
        };
        let plainer: [fn(&mut Surroundings); 4] = [
            |surroundings| surroundings.delay = 0,
            |surroundings| surroundings.seed = 0,
            |surroundings| surroundings.output_at = None,
            |surroundings| surroundings.packed_at = None,
        ];
        for simplify in plainer {
            let mut surroundings = self.best.surroundings;
            simplify(&mut surroundings);
            self.best.surroundings = self
                .failing(&input, surroundings)
                .unwrap_or(self.best.surroundings);
        }
        let message = self.subject.explain(&input, self.best.surroundings);
        Culprit {
            message: message.unwrap_or(self.best.message),
            ..self.best
        }
    }
}
