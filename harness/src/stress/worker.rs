//! Packs one input, and runs it in several surroundings.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::attempt::Verdict;
use super::recipe::Recipe;
use super::schedule::{End, Order};
use super::subject::Subject;
use super::tally::{PackerFailure, Tally};
use crate::process::Limits;
use crate::profile::{Coverage, Features};
use crate::spec::Input;
use crate::spec::surroundings::Surroundings;

/// One small input in so many also meets the guards that need a second run.
const THOROUGH_EVERY: u64 = 16;
const LARGEST_THOROUGH: usize = 5000;

/// A run that can be made again.
pub(crate) struct Sample {
    pub input: Arc<Input>,
    pub surroundings: Surroundings,
    /// The elapsed cycles of one that passed.
    pub cycles: u64,
}

/// An input on which the depacker has failed.
pub(crate) struct FailingInput {
    pub(super) recipe: Recipe,
    pub sample: Sample,
    pub(super) message: String,
}

/// An input with the most runs and the most packing time that it may get.
pub(super) struct Job {
    pub number: u64,
    pub order: Order,
    pub runs: u64,
    pub packing_time: Duration,
}

pub(super) struct Report {
    pub job: Job,
    pub end: End,
    pub tally: Tally,
    /// In seconds, or with a budget of runs in a measure that is the same everywhere.
    pub cost: f64,
    pub coverage: (Features, Vec<(u32, u32)>),
    pub failing_input: Option<FailingInput>,
    pub passed: Vec<Sample>,
}

pub(super) struct Worker<'a> {
    pub subject: &'a Subject<'a>,
    pub is_by_clock: bool,
    /// Once this is set, the job ends as soon as it can.
    pub is_over: &'a AtomicBool,
}

impl Worker<'_> {
    pub fn work(&self, job: Job) -> Report {
        let (start, raw) = (Instant::now(), job.order.recipe.bytes());
        let limits = Limits {
            cancel: Some(self.is_over),
            ..Limits::time(job.packing_time)
        };
        let mut report = Report {
            job,
            end: End::Refused,
            tally: Tally::default(),
            cost: (200 * raw.len() + 50_000) as f64,
            coverage: Default::default(),
            failing_input: None,
            passed: Vec::new(),
        };
        match self.subject.pack(&raw, limits) {
            Ok(input) => self.run(Arc::new(input), start, &mut report),
            Err(cause) => self.note_failure(raw, cause, start.elapsed(), &mut report),
        }
        if self.is_by_clock {
            report.cost = start.elapsed().as_secs_f64();
        }
        report
    }

    fn is_over(&self) -> bool {
        self.is_over.load(Ordering::Relaxed)
    }

    fn note_failure(&self, raw: Vec<u8>, cause: String, time: Duration, report: &mut Report) {
        report.end = match time {
            _ if time >= self.subject.program.test.timeout() => End::TimedOut,
            _ if time >= report.job.packing_time || self.is_over() => End::Hurried,
            _ => End::Refused,
        };
        if report.end == End::Refused {
            report.tally.refused.insert(raw.len());
        }
        let failure = PackerFailure {
            raw,
            cause,
            time,
            was_hurried: report.end == End::Hurried,
        };
        match self.is_over() {
            true => report.tally.unfinished = Some(failure),
            false => report.tally.count_packer_failure(failure),
        }
    }

    /// `start` is when the packing began.
    fn run(&self, input: Arc<Input>, start: Instant, report: &mut Report) {
        let (subject, job, tally) = (self.subject, &report.job, &mut report.tally);
        let (packing, size) = (start.elapsed(), input.raw.len());
        let (mut rng, mut coverage) = (Rng::with_seed(job.order.seed), Coverage::default());
        let sample = |surroundings, cycles| Sample {
            input: input.clone(),
            surroundings,
            cycles,
        };
        for turn in 0..job.runs.max(2) {
            // By the clock, an input is run for twice as long as it took to pack.
            let has_had_enough = self.is_by_clock && turn >= 2 && start.elapsed() > 3 * packing;
            if has_had_enough || tally.runs == job.runs || self.is_over() {
                break;
            }
            let mut surroundings = subject.any_surroundings(&input, &mut rng);
            // What nearly fills the memory fits only from its start.
            if tally.runs == 0 && turn > 0 {
                surroundings = surroundings.at([None, None]);
            }
            let is_suspect = match subject.attempt(&input, &mut surroundings, Some(&mut coverage)) {
                Verdict::NoRoom => continue,
                Verdict::ShortOfMargin => {
                    tally.short_of_margin += 1;
                    false
                }
                Verdict::Failed { .. } => true,
                Verdict::Passed { cycles } => {
                    report.cost += (cycles + 20_000) as f64;
                    report.passed.push(sample(surroundings, cycles));
                    turn == 0
                        && job.number.is_multiple_of(THOROUGH_EVERY)
                        && size < LARGEST_THOROUGH
                }
            };
            tally.runs += 1;
            if is_suspect && let Some(message) = subject.explain(&input, surroundings) {
                report.failing_input = Some(FailingInput {
                    recipe: job.order.recipe.clone(),
                    sample: sample(surroundings, 0),
                    message,
                });
                break;
            }
        }
        if tally.runs > 0 {
            (tally.inputs, tally.largest_input, report.end) = (1, size, End::Ran);
        } else if !self.is_over() {
            tally.without_room = 1;
        }
        if tally.runs > tally.short_of_margin {
            (tally.judged, tally.largest_judged) = (1, size);
        } else if tally.runs > 0 {
            tally.always_short = 1;
        }
        report.coverage = coverage.finish();
    }
}
