//! Improves a model for fixed packets, one small change at a time.

use super::mutate::Mutator;
use super::schedule::Schedule;
use super::{BYTE, Bench, Draft};
use crate::formats::mix::encode::Encoder;
use crate::formats::mix::expense::Census;
use crate::formats::mix::model::Model;
use crate::lz::{Follower, Packet};

/// A trial is compared with the current model this many times along the way.
const CHECKPOINTS: usize = 32;
/// How far a trial may be behind at the start and at the end, before it is given up. Most changes
/// are plainly bad, and dropping them early triples the number that can be tried.
const EARLY_SLACK: u64 = 14 * BYTE;
const LATE_SLACK: u64 = 4 * BYTE;
/// The work of a trial besides its packets, so that tiny inputs end soon.
const TRIAL_WORK: u64 = 20_000;
const MAX_WORK_PER_BYTE: u64 = 40_000;
const LARGE_PACKETS: u64 = 9000;

struct Trials<'a> {
    bench: &'a Bench<'a>,
    packets: &'a [Packet],
    work: u64,
}

impl Trials<'_> {
    /// The stream's price at each checkpoint, unless it falls too far behind `rival`'s and `lead`.
    fn prices(&mut self, model: &Model, rival: &[u64], lead: u64) -> Option<Vec<u64>> {
        let encoder = Encoder::new(model, self.bench.input);
        let (mut state, mut position, mut cost) = (encoder.start(), 0, 0);
        let mut prices = Vec::new();
        self.work += TRIAL_WORK;
        for (index, part) in self
            .packets
            .chunks(self.packets.len().div_ceil(CHECKPOINTS))
            .enumerate()
        {
            cost += encoder.follow(&mut state, &mut position, part);
            self.work += 10 * (part.len() * (model.literal.len() + 3)) as u64;
            let slack = LATE_SLACK
                + (EARLY_SLACK - LATE_SLACK) * (CHECKPOINTS - index) as u64 / CHECKPOINTS as u64;
            if rival
                .get(index)
                .is_some_and(|&rival| cost > rival + lead + slack)
            {
                return None;
            }
            prices.push(cost);
        }
        Some(prices)
    }
}

/// Tries changes until `work` is used up. One that is worse by up to `heat` is taken at first.
fn anneal(
    bench: &Bench,
    mut draft: Draft,
    work: u64,
    heat: u64,
    random: &mut fastrand::Rng,
) -> Draft {
    let census = Census::of(&draft.packets);
    let mut trials = Trials {
        bench,
        packets: &draft.packets,
        work: 0,
    };
    let last = |prices: &[u64]| prices.last().copied().unwrap_or(0);
    let mut model = draft.model.clone();
    let mut prices = trials.prices(&model, &[], 0).unwrap_or_default();
    let mut surcharge = bench.surcharge(&model, census, last(&prices));
    let mut mutator = Mutator {
        random,
        has_gaps: bench.input.source.has_gaps(),
    };
    // A tiny input is soon exhausted, and a large one should get more than a handful of trials.
    let work = work.min(MAX_WORK_PER_BYTE * bench.input.source.len() as u64)
        * (1 + draft.packets.len() as u64 / LARGE_PACKETS);
    let mut guesses = mutator.guesses(&model);
    while trials.work < work {
        // A guess may pay only late in the data, so it is followed to the end.
        let (trial, rival) = match guesses.pop() {
            Some(trial) => (trial, &[][..]),
            None => (mutator.mutate(&model), &prices[..]),
        };
        let tolerance = mutator.random.u64(..=heat * (work - trials.work) / work);
        let saving = surcharge.saturating_sub(bench.surcharge(&trial, census, last(&prices)));
        let Some(trial_prices) = trials.prices(&trial, rival, saving + tolerance) else {
            continue;
        };
        let trial_surcharge = bench.surcharge(&trial, census, last(&trial_prices));
        let score = last(&trial_prices) + trial_surcharge;
        if score <= last(&prices) + surcharge + tolerance {
            (model, prices, surcharge) = (trial, trial_prices, trial_surcharge);
            if score < draft.score {
                (draft.model, draft.score) = (model.clone(), score);
            }
        }
    }
    draft
}

impl Bench<'_> {
    /// One generation of one draft.
    pub(super) fn evolve(
        &self,
        draft: Draft,
        schedule: &Schedule,
        generation: u64,
        seed: u64,
    ) -> Draft {
        let mut random = fastrand::Rng::with_seed(seed);
        let left = schedule.generations() - generation;
        let draft = if (generation + 1).is_multiple_of(self.load as u64) {
            self.renew(draft, schedule, left, &mut random)
        } else {
            draft
        };
        anneal(
            self,
            draft,
            schedule.anneal_work,
            3 * BYTE * left / schedule.generations(),
            &mut random,
        )
    }
}
