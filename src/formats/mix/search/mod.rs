//! Looks for the model and the packets that are smallest together with their depacker.
//!
//! A few drafts evolve side by side. In each generation every one is parsed anew and its model
//! annealed, and then the better ones replace the worse. Work is counted, never timed, and each
//! task has its own seed, so the result is the same on any machine and any number of cores.

mod anneal;
mod bench;
mod draft;
mod mutate;
mod schedule;

use rayon::prelude::*;

pub(crate) use draft::Draft;

use super::encode::Input;
use super::expense::{CYCLES_PER_FLOOR, Census};
use super::model::{FLOORS, Model};
use crate::Profile;
use crate::formats::frame6502::Shape;
use crate::lz::Matches;
use crate::lz::rabs::BIT;
use bench::{Bench, RANKS, USUAL_TOLLS};
use schedule::{SEARCH_FLOOR, Schedule, seeds};

const BYTE: u64 = 8 * BIT as u64;

/// What is asked for.
#[derive(Clone, Copy)]
pub(crate) struct Goal<'a> {
    pub(crate) profile: Profile,
    /// The memory that the weights may have.
    pub(crate) shape: Shape,
    /// The cycles to depack, which the search stays within if it can.
    pub(crate) max_cycles: Option<u64>,
    /// Told each time a share of the work, in thousandths, is done.
    pub(crate) progress: &'a (dyn Fn(u64) + Sync),
}

/// A search that has settled on a model.
pub(crate) struct Search<'a> {
    pub(crate) draft: Draft,
    goal: Goal<'a>,
    schedule: Schedule,
    matches: Matches,
}

fn best(drafts: impl IntoIterator<Item = Draft>) -> Draft {
    drafts
        .into_iter()
        .min_by_key(|draft| draft.score)
        .expect("there is always a draft")
}

/// A quick parse for a model that is given.
pub(super) fn with_model(input: &Input, model: &Model) -> Draft {
    let matches = Matches::find(input.source, u16::MAX.into(), 2);
    Bench::new(input, &matches, None).parse(model, 2, [0, 0])
}

/// The smallest and quickest depacker there is, for when memory or time holds no better.
pub(crate) fn plain(input: &Input, shape: Shape) -> Draft {
    with_model(input, &Model::plain(shape))
}

#[cfg(test)]
pub(super) fn random_model(model: Model, changes: usize, random: &mut fastrand::Rng) -> Model {
    let mut mutator = mutate::Mutator {
        random,
        has_gaps: false,
    };
    (0..changes).fold(model, |model, _| mutator.mutate(&model))
}

/// Chooses the model. [`Search::finish`] then chooses the packets.
pub(crate) fn search<'a>(input: &Input, goal: Goal<'a>) -> Search<'a> {
    search_from(
        input,
        goal,
        Schedule::of(goal.profile),
        seeds(goal.shape, input.source.has_gaps()),
    )
}

/// Like [`search`], but shorter: it starts from `draft`'s model, and fits that to `max_cycles`.
pub(crate) fn refit(
    input: &Input,
    draft: &Draft,
    profile: Profile,
    max_cycles: u64,
) -> Search<'static> {
    let goal = Goal {
        profile,
        shape: draft.model.shape,
        max_cycles: Some(max_cycles),
        progress: &|_| (),
    };
    // A sixth of the time is about what the floor is worth.
    let floor = max_cycles / 6 / (CYCLES_PER_FLOOR * Census::of(&draft.packets).decisions());
    let floor = floor.clamp((*FLOORS.start()).into(), SEARCH_FLOOR.into()) as u8;
    let models = [draft.model.clone()]
        .into_iter()
        .chain(seeds(goal.shape, input.source.has_gaps()));
    let seeds = models.map(|model| Model { floor, ..model }).collect();
    search_from(input, goal, Schedule::of_refit(profile), seeds)
}

fn search_from<'a>(
    input: &Input,
    goal: Goal<'a>,
    schedule: Schedule,
    seeds: Vec<Model>,
) -> Search<'a> {
    let matches = Matches::find(
        input.source,
        u16::MAX.into(),
        schedule.arrivals[1].min(RANKS),
    );
    let bench = Bench::new(input, &matches, goal.max_cycles);
    let draft = if schedule.drafts == 0 {
        let model = Some(Model::standard(goal.shape)).filter(Model::is_valid);
        let model = model.unwrap_or(Model::plain(goal.shape));
        bench.parse(&model, schedule.arrivals[1], [0, 0])
    } else {
        best(evolved(&bench, goal, &schedule, &seeds))
    };
    Search {
        draft,
        goal,
        schedule,
        matches,
    }
}

/// The last generation of drafts.
fn evolved(bench: &Bench, goal: Goal, schedule: &Schedule, seeds: &[Model]) -> Vec<Draft> {
    let mut drafts: Vec<_> = seeds
        .par_iter()
        .map(|model| bench.parse(model, schedule.arrivals[0], USUAL_TOLLS))
        .collect();
    for (generation, &survivors) in (0..).zip(schedule.survivors) {
        drafts.sort_by_key(|draft| draft.score);
        drafts.truncate(survivors);
        drafts = drafts
            .iter()
            .cycle()
            .take(schedule.drafts.max(drafts.len()))
            .cloned()
            .collect();
        let share = 700 / (schedule.generations() * drafts.len() as u64);
        let evolve = |(place, draft)| {
            let draft = bench.evolve(draft, schedule, generation, generation << 8 | place as u64);
            (goal.progress)(share);
            draft
        };
        drafts = drafts
            .into_par_iter()
            .with_max_len(1)
            .enumerate()
            .map(evolve)
            .collect();
    }
    drafts
}

impl Search<'_> {
    pub(crate) fn profile(&self) -> Profile {
        self.goal.profile
    }

    /// Parses widely, polishes, and picks the coder's floor. `input` may now have the initial state that
    /// the depacker will really start with.
    pub(crate) fn finish(self, input: &Input) -> Draft {
        let (draft, goal, schedule) = (self.draft, self.goal, self.schedule);
        if schedule.drafts == 0 {
            return draft;
        }
        let bench = Bench::new(input, &self.matches, goal.max_cycles);
        let parses = (0..schedule.last_parses)
            .into_par_iter()
            .map(|seed| match seed {
                0 => bench.parse(&draft.model, schedule.arrivals[1], draft.tolls),
                _ => bench.reparse(
                    &draft,
                    schedule.arrivals[1],
                    &mut fastrand::Rng::with_seed(seed),
                ),
            });
        let mut parses: Vec<_> = parses.collect();
        parses.push(draft);
        (goal.progress)(100);
        let mut draft = best(parses);
        for &(stretch, tries) in schedule.sweeps {
            bench.polish(&mut draft, stretch, tries);
            (goal.progress)(200 / schedule.sweeps.len() as u64);
        }
        draft.choose_floor(input, goal.max_cycles);
        draft
    }
}
