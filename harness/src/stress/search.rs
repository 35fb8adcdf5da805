//! Hands inputs to the cores, and gathers what they find.
//!
//! With a budget of runs, results are taken in the order of their inputs, and each input follows
//! from the results of those a fixed distance before it. So the number of cores changes nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::attempt::Verdict;
use super::options::{Budget, Options, Progress};
use super::recipe::Recipe;
use super::schedule::{Order, Schedule};
use super::subject::Subject;
use crate::profile::{Coverage, Features};
use crate::spec::Input;
use crate::spec::packer::Packer;
use crate::spec::surroundings::Surroundings;

/// With a budget of runs: the inputs that are under way at once.
const WINDOW: usize = 16;
/// So many inputs in a row without a run show that the packer takes none.
const MOST_BARREN: u32 = 500;
/// A packer that refuses so many sizes above the largest that ran takes no such size.
const REFUSALS_FOR_A_LIMIT: usize = 5;
const MOST_PLACES_KEPT: usize = 4;
/// One input in so many also meets the guards that need a second run.
const THOROUGH_EVERY: u64 = 16;

#[derive(Default)]
pub(crate) struct Tally {
    pub runs: u64,
    pub inputs: u64,
    pub(super) largest_input: usize,
    pub(super) packer_errors: u64,
    pub(super) first_packer_error: Option<String>,
    pub(super) short_of_margin: u64,
    /// The sizes of the inputs that the packer refused, as against those that it had no time for.
    refused: BTreeSet<usize>,
}

impl Tally {
    fn add(&mut self, other: Self) {
        self.runs += other.runs;
        self.inputs += other.inputs;
        self.largest_input = self.largest_input.max(other.largest_input);
        self.packer_errors += other.packer_errors;
        self.first_packer_error = self.first_packer_error.take().or(other.first_packer_error);
        self.short_of_margin += other.short_of_margin;
        self.refused.extend(other.refused);
    }

    /// `most` is the largest size that the spec allows. A packer may have a lower limit.
    fn is_thorough(&self, most: usize) -> bool {
        let beyond = self.refused.range(self.largest_input + 1..);
        let has_limit = beyond.clone().count() >= REFUSALS_FOR_A_LIMIT;
        let most = beyond
            .min()
            .filter(|_| has_limit)
            .map_or(most, |&size| size);
        let large = if most > 0x1_0000 { 66_000 } else { 33_000 };
        self.runs >= 1000 && self.largest_input >= large.min(2 * most / 3)
    }
}

/// A run that can be made again.
pub(crate) struct Specimen {
    pub input: Arc<Input>,
    pub surroundings: Surroundings,
    /// The elapsed cycles of one that passed.
    pub cycles: u64,
}

/// An input on which the depacker has failed.
pub(crate) struct Culprit {
    pub(super) recipe: Recipe,
    pub specimen: Specimen,
    pub(super) message: String,
}

pub(crate) struct Searched {
    pub tally: Tally,
    /// From each instruction that ran to each that followed it.
    pub steps: BTreeSet<(u32, u32)>,
    pub culprit: Option<Culprit>,
    pub specimens: Vec<Specimen>,
    /// Whether it made many runs, and got to the sizes at which 15 or 16 bits, or the packer, give out.
    pub is_thorough: bool,
}

/// An input with the most runs that it may get.
struct Assignment {
    number: u64,
    order: Order,
    runs: u64,
}

struct Report {
    assignment: Assignment,
    tally: Tally,
    /// In seconds, or with a budget of runs in a measure that is the same everywhere.
    cost: f64,
    coverage: (Features, Vec<(u32, u32)>),
    culprit: Option<Culprit>,
    passed: Vec<Specimen>,
}

/// Stops at the first failure.
pub(crate) fn search(subject: &Subject, options: &Options) -> Searched {
    let known = subject.inputs.len() as u64;
    let largest_input = subject
        .inputs
        .iter()
        .map(|input| input.raw.len())
        .fold(0, usize::max);
    let mut searched = Searched {
        tally: Tally {
            runs: known,
            inputs: known,
            largest_input,
            ..Tally::default()
        },
        steps: subject.known_coverage.1.iter().copied().collect(),
        culprit: None,
        specimens: Vec::new(),
        is_thorough: false,
    };
    if subject.known_failure.is_some() {
        return searched;
    }
    let (to_workers, assignments) = mpsc::channel();
    let (to_us, reports) = mpsc::channel();
    let (assignments, is_over) = (Mutex::new(assignments), AtomicBool::new(false));
    let deadline = match options.budget {
        Budget::Time(time) => Some(Instant::now() + time.min(Duration::from_secs(u32::MAX.into()))),
        Budget::Runs(_) => None,
    };
    let worker = Worker {
        subject,
        deadline,
        is_over: &is_over,
    };
    thread::scope(|scope| {
        for to_us in std::iter::repeat_n(to_us, rayon::current_num_threads()) {
            let (assignments, worker) = (&assignments, &worker);
            let next = || {
                assignments
                    .lock()
                    .ok()?
                    .recv()
                    .ok()
                    .filter(|_| !worker.is_over.load(Ordering::Relaxed))
            };
            scope.spawn(move || {
                std::iter::from_fn(next)
                    .try_for_each(|assignment| to_us.send(worker.try_input(assignment)).ok())
            });
        }
        direct(
            subject,
            options,
            deadline,
            &mut searched,
            &to_workers,
            &reports,
        );
        is_over.store(true, Ordering::Relaxed);
        drop(to_workers);
    });
    searched.is_thorough = searched.tally.is_thorough(*subject.sizes.end());
    searched
}

fn direct(
    subject: &Subject,
    options: &Options,
    deadline: Option<Instant>,
    searched: &mut Searched,
    to_workers: &mpsc::Sender<Assignment>,
    reports: &mpsc::Receiver<Report>,
) {
    let (mut schedule, mut features) = (
        Schedule::new(subject, options.seed),
        subject.known_coverage.0.clone(),
    );
    let (mut issued, mut merged, mut promised, mut barren) = (0, 0, 0, 0);
    let mut early = BTreeMap::new();
    let window = deadline.map_or(WINDOW, |_| 3 * rayon::current_num_threads()) as u64;
    // An outside packer costs as much as many runs.
    let runs_each = if matches!(subject.packer, Packer::Outside(_)) {
        12
    } else {
        4
    };
    loop {
        let seconds_left = deadline.map_or(f64::INFINITY, |at| {
            at.saturating_duration_since(Instant::now()).as_secs_f64()
        });
        let (runs_left, done) = match options.budget {
            Budget::Runs(runs) => (
                runs.saturating_sub(searched.tally.runs + promised),
                searched.tally.runs as f64 / runs.max(1) as f64,
            ),
            Budget::Time(time) => (u64::MAX, 1.0 - seconds_left / time.as_secs_f64().max(1e-9)),
        };
        let is_cancelled = options
            .cancel
            .is_some_and(|flag| flag.load(Ordering::Relaxed));
        if seconds_left == 0.0
            || is_cancelled
            || barren == MOST_BARREN
            || runs_left == 0 && issued == merged
        {
            return;
        }
        if issued - merged < window && runs_left > 0 {
            let runs = deadline.map_or(runs_each, |_| 64).min(runs_left);
            let _ = to_workers.send(Assignment {
                number: issued,
                order: schedule.next(seconds_left * 0.7),
                runs,
            });
            (issued, promised) = (issued + 1, promised + runs);
            continue;
        }
        let Some(report) = early.remove(&merged) else {
            match reports.recv_timeout(Duration::from_millis(100)) {
                Ok(report) => {
                    _ = early.insert(
                        deadline.map_or(report.assignment.number, |_| merged),
                        report,
                    )
                }
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                Err(mpsc::RecvTimeoutError::Disconnected) => return,
            }
            continue;
        };
        let Report {
            assignment,
            tally,
            cost,
            coverage,
            culprit,
            passed,
        } = report;
        (merged, promised) = (merged + 1, promised - assignment.runs);
        barren = if tally.runs == 0 { barren + 1 } else { 0 };
        searched.tally.add(tally);
        schedule.charge(assignment.order.group, cost);
        if features.absorb(&coverage.0) {
            schedule.keep(assignment.order.recipe);
            searched.specimens.extend(
                passed
                    .into_iter()
                    .filter(|_| options.keeps_specimens)
                    .take(MOST_PLACES_KEPT),
            );
        }
        searched.steps.extend(coverage.1);
        if culprit.is_some() {
            searched.culprit = culprit;
            return;
        }
        if let Some(progress) = options.progress {
            progress(Progress {
                test: subject.program.test.name.get_ref(),
                runs: searched.tally.runs,
                done: done.min(1.0),
                cutting_down: None,
            });
        }
    }
}

struct Worker<'a> {
    subject: &'a Subject<'a>,
    deadline: Option<Instant>,
    is_over: &'a AtomicBool,
}

impl Worker<'_> {
    /// Packs an input once, and runs it in several surroundings.
    fn try_input(&self, assignment: Assignment) -> Report {
        let (subject, order, start) = (self.subject, &assignment.order, Instant::now());
        let (raw, mut rng) = (order.recipe.bytes(), Rng::with_seed(order.seed));
        let (mut tally, mut coverage, mut culprit) = (Tally::default(), Coverage::default(), None);
        let mut passed = Vec::new();
        let mut work = 200 * raw.len() as u64 + 50_000;
        let limit = self.packer_limit(order);
        match subject.pack(&raw, limit) {
            Err(cause) => {
                tally
                    .refused
                    .extend((start.elapsed() < limit).then_some(raw.len()));
                (tally.packer_errors, tally.first_packer_error) =
                    (1, Some(format!("on {} bytes: {cause}", raw.len())))
            }
            Ok(input) => {
                let (input, packing) = (Arc::new(input), start.elapsed());
                let specimen = |surroundings, cycles| Specimen {
                    input: input.clone(),
                    surroundings,
                    cycles,
                };
                for turn in 0..assignment.runs {
                    // By the clock, an input is run for twice as long as it took to pack.
                    let has_had_enough =
                        self.deadline.is_some() && turn >= 2 && start.elapsed() > 3 * packing;
                    if has_had_enough || self.is_over.load(Ordering::Relaxed) {
                        break;
                    }
                    let mut surroundings = subject.any_surroundings(&input, &mut rng);
                    // What nearly fills the memory fits only from its start.
                    if tally.runs == 0 && turn > 0 {
                        (surroundings.output_at, surroundings.packed_at) = (None, None);
                    }
                    let is_thorough = assignment.number.is_multiple_of(THOROUGH_EVERY)
                        && turn == 0
                        && raw.len() < 5000;
                    let is_suspect =
                        match subject.attempt(&input, &mut surroundings, Some(&mut coverage)) {
                            Verdict::NoRoom => continue,
                            Verdict::Failed { .. } => true,
                            Verdict::ShortOfMargin => {
                                tally.short_of_margin += 1;
                                false
                            }
                            Verdict::Passed { cycles } => {
                                work += cycles + 20_000;
                                passed.push(specimen(surroundings, cycles));
                                is_thorough
                            }
                        };
                    (tally.runs, tally.inputs, tally.largest_input) =
                        (tally.runs + 1, 1, raw.len());
                    if let Some(message) = is_suspect
                        .then(|| subject.explain(&input, surroundings))
                        .flatten()
                    {
                        culprit = Some(Culprit {
                            recipe: order.recipe.clone(),
                            specimen: specimen(surroundings, 0),
                            message,
                        });
                        break;
                    }
                }
            }
        }
        let cost = self
            .deadline
            .map_or(work as f64, |_| start.elapsed().as_secs_f64());
        Report {
            assignment,
            tally,
            cost,
            coverage: coverage.finish(),
            passed,
            culprit,
        }
    }

    /// By the clock, a packer that hangs must not take the whole budget with it.
    fn packer_limit(&self, order: &Order) -> Duration {
        let usual = self.subject.program.test.timeout();
        self.deadline.map_or(usual, |deadline| {
            let left =
                deadline.saturating_duration_since(Instant::now()) + Duration::from_millis(200);
            usual.min(left).min(Duration::from_secs(
                (2.0 + 100.0 * order.expected_cost) as u64,
            ))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Tally;

    #[test]
    fn a_packers_own_limit_lowers_the_size_to_reach() {
        let is_thorough = |largest_input, refused: std::ops::Range<usize>| {
            let tally = Tally {
                runs: 1000,
                largest_input,
                refused: refused.collect(),
                ..Tally::default()
            };
            tally.is_thorough(140_000)
        };
        assert!(is_thorough(66_000, 0..0) && is_thorough(60_000, 65_536..65_541));
        assert!(!is_thorough(60_000, 65_536..65_538), "too few to tell");
        assert!(!is_thorough(60_000, 100..200), "it has taken larger ones");
        assert!(!is_thorough(9_000, 65_536..65_541));
    }
}
