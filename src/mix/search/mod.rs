//! Looks for the model and the packets that are smallest together with their depacker.
//!
//! A few drafts evolve side by side. In each generation every one is parsed anew and its model
//! annealed, and then the better half replaces the worse. Work is counted, never timed, and each
//! task has its own seed, so the result is the same on any machine and any number of cores.

mod anneal;
mod mutate;
mod polish;

use rayon::prelude::*;

use super::context::{Context, Operand, Operation};
use super::encode::{Encoder, Input, Noted, State};
use super::expense::{CYCLES_PER_FLOOR, Census};
use super::model::{FLOORS, Guess, Model};
use super::scope::{Known, OpcodeRule};
use crate::Profile;
use crate::lz::depacker::{Core, Preloaded, Shape};
use crate::lz::rabs::BIT;
use crate::lz::{self, Effort, Matches, Packet, SharedPages};

const BYTE: u64 = 8 * BIT as u64;
/// The floor that the search reckons with. What is left of the cycles may raise it at the end.
const SEARCH_FLOOR: u8 = 8;
/// Past this floor a stream hardly shrinks.
const HIGHEST_FLOOR: u8 = 24;
/// Inputs up to this size get a profile's whole effort; larger ones as much less as they are larger.
const FULL_EFFORT_BYTES: usize = 12_000;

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

/// How a profile spends its time.
struct Plan {
    drafts: usize,
    generations: u64,
    /// Weights looked up by each draft in each generation.
    anneal_work: u64,
    /// Arrivals of a generation's parse, and of the last ones.
    arrivals: [usize; 2],
    last_parses: u64,
    /// Packets in a stretch, and tries for each stretch, for every sweep.
    sweeps: &'static [(usize, u64)],
}

impl Plan {
    fn of(profile: Profile) -> Self {
        match profile {
            Profile::Instant => Self {
                drafts: 0,
                generations: 0,
                anneal_work: 0,
                arrivals: [1, 2],
                last_parses: 1,
                sweeps: &[],
            },
            Profile::Balanced => Self {
                drafts: 4,
                generations: 3,
                anneal_work: 70_000_000,
                arrivals: [2, 8],
                last_parses: 2,
                sweeps: &[(150, 2), (50, 2)],
            },
            Profile::Optimal => Self {
                drafts: 6,
                generations: 12,
                anneal_work: 110_000_000,
                arrivals: [4, 32],
                last_parses: 6,
                sweeps: &[(300, 8), (120, 8), (60, 8), (30, 6), (15, 6), (8, 4)],
            },
        }
    }
}

/// A model and a parse.
#[derive(Clone)]
pub(crate) struct Draft {
    pub(super) model: Model,
    pub(super) packets: Vec<Packet>,
    tolls: [i32; 2],
    /// Stream, code and any fine for slowness.
    score: u64,
}

/// A search that has settled on a model.
pub(crate) struct Search<'a> {
    pub(crate) draft: Draft,
    goal: Goal<'a>,
    matches: Matches,
}

/// What every step of the search works on.
#[derive(Clone, Copy)]
struct Bench<'a> {
    input: &'a Input<'a>,
    matches: &'a Matches,
    max_cycles: Option<u64>,
}

impl Bench<'_> {
    /// What comes on top of a stream that costs `cost`.
    fn surcharge(&self, model: &Model, census: Census, cost: u64) -> u64 {
        let cycles = model.cycles(census, cost / u64::from(BIT));
        // A hundredth over the limit weighs like a hundredth of the stream.
        let fine = self.max_cycles.map_or(0, |limit| {
            cycles.saturating_sub(limit) * cost / limit.max(1)
        });
        model.total_bytes() as u64 * BYTE + fine
    }

    fn parse(&self, model: &Model, arrivals: usize, tolls: [i32; 2]) -> Draft {
        let scale = self.input.source.len().div_ceil(FULL_EFFORT_BYTES).min(2);
        let arrivals = arrivals.div_ceil(scale);
        let effort = Effort {
            arrivals,
            twins: arrivals.div_ceil(8),
            explorers: arrivals.div_ceil(4),
            ranks: arrivals.min(RANKS) as u8,
            take_at_once: 16 * arrivals.min(16),
            tolls,
        };
        let (encoder, source) = (Encoder::new(model, self.input), self.input.source);
        let start = State {
            weights: SharedPages::filled(0),
            recent: encoder.start().recent,
        };
        let packets = lz::parse(
            source,
            self.matches,
            &encoder,
            effort,
            0..source.len(),
            start,
        );
        let cost = encoder.follow(&mut encoder.start(), &mut 0, &packets);
        let score = cost + self.surcharge(model, Census::of(&packets), cost);
        Draft {
            model: model.clone(),
            packets,
            tolls,
            score,
        }
    }

    /// Parses `draft` again with other tolls.
    fn reparse(&self, draft: &Draft, arrivals: usize, random: &mut fastrand::Rng) -> Draft {
        let tolls = draft
            .tolls
            .map(|toll| toll * 3 / 4 + random.i32(-1000..=1200) * BIT as i32 / 1024);
        self.parse(&draft.model, arrivals, tolls)
    }

    /// One generation of one draft.
    fn evolve(&self, draft: Draft, plan: &Plan, generation: u64, seed: u64) -> Draft {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut model = draft.model.clone();
        // Whether long matches pay can only be seen by parsing both ways.
        model.long_matches ^= random.u8(..3) == 0 && self.input.source.len() > 255;
        let model = if model.is_valid() {
            model
        } else {
            draft.model.clone()
        };
        let parsed = self.reparse(
            &Draft {
                model,
                ..draft.clone()
            },
            plan.arrivals[0],
            &mut random,
        );
        // The old packets have had the model fitted to them, so new ones get a start.
        let handicap = 12 * BYTE * (plan.generations - 1 - generation) / plan.generations;
        let draft = if parsed.score < draft.score + handicap {
            parsed
        } else {
            draft
        };
        let heat = 3 * BYTE * (plan.generations - generation) / plan.generations;
        anneal::anneal(self, draft, plan.anneal_work, heat, &mut random)
    }
}

/// Candidates of this many ranks are found.
const RANKS: usize = 8;

/// Where the drafts start: a model for each kind of data.
fn seeds(shape: Shape, has_gaps: bool) -> Vec<Model> {
    let standard = Model {
        floor: SEARCH_FLOOR,
        long_matches: false,
        ..Model::standard(shape)
    };
    let plain = Model {
        floor: SEARCH_FLOOR,
        long_matches: false,
        ..Model::plain(shape)
    };
    let keyed = |known, key| Context::of(known).then(Operation::Xor, Operand::Constant(key));
    let with = |more: &[Context]| Model {
        literal: [&standard.literal, more].concat(),
        number: vec![Context::of(Known::FIELD); 2],
        rate: 5,
        ..standard.clone()
    };
    let guessing = |known| Model {
        guess: Some(Guess {
            value: Context::of(known),
            page: 0x2a,
            key: 0x35,
        }),
        ..with(&[Context::of(Known::back(1)).shifted_right(2)])
    };
    let code = Model {
        opcode_rule: OpcodeRule(OpcodeRule::JSR | OpcodeRule::IMMEDIATE),
        ..with(&[
            keyed(Known::OPERANDS_LEFT, 0x74),
            Context::of(Known::OPCODE),
        ])
    };
    let tables = with(&[Context::of(Known::back(3)), Context::of(Known::back(4))]);
    let near = guessing(if has_gaps {
        Known::back(2)
    } else {
        Known::MATCH_BYTE
    });
    let all = [
        with(&[Context::of(Known::SLOT)]),
        code,
        near,
        plain,
        tables,
        guessing(Known::back(1)),
    ];
    all.into_iter().filter(Model::is_valid).collect()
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
    Bench {
        input,
        matches: &matches,
        max_cycles: None,
    }
    .parse(model, 2, [0, 0])
}

/// The smallest and quickest depacker there is, for when memory or time holds no better.
pub(crate) fn plain(input: &Input, shape: Shape) -> Draft {
    with_model(
        input,
        &Model {
            floor: 4,
            ..Model::plain(shape)
        },
    )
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
    let plan = Plan::of(goal.profile);
    let matches = Matches::find(input.source, u16::MAX.into(), plan.arrivals[1].min(RANKS));
    let bench = Bench {
        input,
        matches: &matches,
        max_cycles: goal.max_cycles,
    };
    if plan.drafts == 0 {
        let model = Some(Model::standard(goal.shape)).filter(Model::is_valid);
        let draft = bench.parse(
            &model.unwrap_or(Model::plain(goal.shape)),
            plan.arrivals[1],
            [0, 0],
        );
        return Search {
            draft,
            goal,
            matches,
        };
    }
    let seeds = seeds(goal.shape, input.source.has_gaps());
    let seeds: Vec<_> = seeds.iter().cycle().take(plan.drafts).collect();
    let tolls = [BIT as i32 / 2, 0];
    let mut drafts: Vec<_> = seeds
        .par_iter()
        .map(|model| bench.parse(model, plan.arrivals[0], tolls))
        .collect();
    for generation in 0..plan.generations {
        // The seeds get two generations to show what they can do.
        if generation >= 2 {
            drafts.sort_by_key(|draft| draft.score);
            drafts.truncate(plan.drafts / 2);
            drafts.extend_from_within(..);
        }
        let evolve = |(place, draft)| {
            let draft = bench.evolve(draft, &plan, generation, generation << 8 | place as u64);
            (goal.progress)(700 / (plan.generations * plan.drafts as u64));
            draft
        };
        drafts = drafts
            .into_par_iter()
            .with_max_len(1)
            .enumerate()
            .map(evolve)
            .collect();
    }
    Search {
        draft: best(drafts),
        goal,
        matches,
    }
}

impl Search<'_> {
    /// Parses widely, polishes, and picks the coder's floor. `input` may now have the beginning that
    /// the depacker will really start with.
    pub(crate) fn finish(self, input: &Input) -> Draft {
        let Self {
            draft,
            goal,
            matches,
        } = self;
        let plan = Plan::of(goal.profile);
        if plan.drafts == 0 {
            return draft;
        }
        let bench = Bench {
            input,
            matches: &matches,
            max_cycles: goal.max_cycles,
        };
        let parses = (0..plan.last_parses)
            .into_par_iter()
            .map(|seed| match seed {
                0 => bench.parse(&draft.model, plan.arrivals[1], draft.tolls),
                _ => bench.reparse(
                    &draft,
                    plan.arrivals[1],
                    &mut fastrand::Rng::with_seed(seed),
                ),
            });
        let mut parses: Vec<_> = parses.collect();
        parses.push(draft);
        (goal.progress)(100);
        let mut draft = best(parses);
        for &(stretch, tries) in plan.sweeps {
            polish::sweep(&bench, &mut draft, stretch, tries);
            (goal.progress)(200 / plan.sweeps.len() as u64);
        }
        draft.choose_floor(input, goal.max_cycles);
        draft
    }
}

impl Draft {
    pub(super) fn note(&self, input: &Input) -> Noted {
        Encoder::new(&self.model, input).note(&self.packets)
    }

    /// Takes the floor with the shortest stream that is quick enough, and the lowest of equals.
    fn choose_floor(&mut self, input: &Input, max_cycles: Option<u64>) {
        let (noted, census) = (self.note(input), Census::of(&self.packets));
        let rank = |&floor: &u8| {
            let bits = noted.code(floor).bits.len() as u64;
            let cycles = Model {
                floor,
                ..self.model.clone()
            }
            .cycles(census, bits);
            (
                max_cycles.map_or(0, |limit| cycles.saturating_sub(limit)),
                bits / 8,
            )
        };
        self.model.floor = (*FLOORS.start()..=HIGHEST_FLOOR)
            .min_by_key(rank)
            .unwrap_or(SEARCH_FLOOR);
    }

    /// The same with a floor that saves about `cycles`, or as many as can be. None at the lowest.
    pub(crate) fn quicker(&self, cycles: u64) -> Option<Self> {
        let steps = cycles.div_ceil(CYCLES_PER_FLOOR * Census::of(&self.packets).decisions());
        let floor = u64::from(self.model.floor)
            .saturating_sub(steps)
            .max((*FLOORS.start()).into()) as u8;
        (floor < self.model.floor).then(|| Self {
            model: Model {
                floor,
                ..self.model.clone()
            },
            ..self.clone()
        })
    }

    pub(crate) fn model(&self) -> &Model {
        &self.model
    }

    pub(crate) fn core(&self) -> Core {
        super::depacker::core(&self.model)
    }

    /// The stream for a self-extractor, and each packet with its price.
    pub(crate) fn preloaded(&self, input: &Input) -> (Preloaded, Vec<(Packet, u32)>) {
        self.note(input).preloaded(self.model.floor, &self.packets)
    }
}
