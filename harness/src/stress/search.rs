//! Hands inputs to the cores, and gathers what they find.
//!
//! With a budget of runs, results are taken in the order of their inputs, and each input follows
//! from the results of those a fixed distance before it. So the number of cores changes nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use super::options::{Budget, Options, Progress};
use super::schedule::{End, Order, Schedule};
use super::subject::Subject;
use super::tally::Tally;
use super::worker::{FailingInput, Job, Report, Sample, Worker};
use crate::profile::Features;
use crate::spec::packer::Packer;
use crate::text::grouped;

/// With a budget of runs: the inputs that are under way at once.
const WINDOW: usize = 16;
/// A small budget of runs is spread over at least so many inputs.
const FEWEST_INPUTS: u64 = 25;
/// After so many inputs in a row without a run, the search gives up.
const MOST_WITHOUT_A_RUN: u32 = 500;
const MOST_PLACES_KEPT: usize = 4;

#[derive(Default)]
pub(crate) struct Searched {
    pub tally: Tally,
    /// From each instruction that ran to each that followed it.
    pub steps: BTreeSet<(u32, u32)>,
    pub failing_input: Option<FailingInput>,
    pub samples: Vec<Sample>,
    /// Whether it made many runs, and got to the sizes at which 15 or 16 bits, or the packer, give out.
    pub is_thorough: bool,
    /// Without a failure: why that shows too little, if it does.
    pub(super) shortfall: Option<String>,
    /// Without a failure: how far it stayed below the largest size, if it did.
    pub(super) size_note: Option<String>,
}

/// Stops at the first failure.
pub(crate) fn search(subject: &Subject, options: &Options) -> Searched {
    let mut known = Searched::default();
    known.steps.extend(&subject.known_coverage.1);
    for input in &subject.inputs {
        known.tally.runs += 1;
        known.tally.inputs += 1;
        known.tally.largest_input = known.tally.largest_input.max(input.raw.len());
    }
    if subject.known_failure.is_some() {
        return known;
    }
    let mut search = Search {
        subject,
        options,
        schedule: Schedule::new(subject, options.seed),
        start: Instant::now(),
        features: subject.known_coverage.0.clone(),
        without_a_run: 0,
        result: known,
    };
    let (to_workers, jobs) = mpsc::channel();
    let (to_us, reports) = mpsc::channel();
    let (jobs, is_over) = (Mutex::new(jobs), AtomicBool::new(false));
    let worker = Worker {
        subject,
        is_by_clock: search.is_by_clock(),
        is_over: &is_over,
    };
    thread::scope(|scope| {
        for to_us in std::iter::repeat_n(to_us, rayon::current_num_threads()) {
            let (jobs, worker) = (&jobs, &worker);
            let is_wanted = |_: &Job| !worker.is_over.load(Ordering::Relaxed);
            let next = move || jobs.lock().ok()?.recv().ok().filter(is_wanted);
            scope.spawn(move || {
                std::iter::from_fn(next).try_for_each(|job| to_us.send(worker.work(job)).ok())
            });
        }
        search.direct(&to_workers, &reports);
        is_over.store(true, Ordering::Relaxed);
        drop(to_workers);
    });
    // A run that was under way when the time ended may have failed.
    for report in reports {
        if search.is_by_clock() && search.result.failing_input.is_none() {
            search.absorb(report);
        }
    }
    search.conclude()
}

struct Search<'a> {
    subject: &'a Subject<'a>,
    options: &'a Options<'a>,
    schedule: Schedule,
    start: Instant,
    features: Features,
    without_a_run: u32,
    result: Searched,
}

impl Search<'_> {
    fn is_by_clock(&self) -> bool {
        matches!(self.options.budget, Budget::Time(_))
    }

    fn seconds_left(&self) -> f64 {
        match self.options.budget {
            Budget::Time(time) => time.saturating_sub(self.start.elapsed()).as_secs_f64(),
            Budget::Runs(_) => f64::INFINITY,
        }
    }

    fn runs_left(&self) -> u64 {
        match self.options.budget {
            Budget::Time(_) => u64::MAX,
            Budget::Runs(runs) => runs.saturating_sub(self.result.tally.runs),
        }
    }

    fn has_given_up(&self) -> bool {
        self.without_a_run >= MOST_WITHOUT_A_RUN || self.schedule.is_exhausted()
    }

    fn is_done(&self) -> bool {
        let is_set = |flag: &AtomicBool| flag.load(Ordering::Relaxed);
        self.result.failing_input.is_some()
            || self.seconds_left() == 0.0
            || self.runs_left() == 0
            || self.has_given_up()
            || self.options.cancel.is_some_and(is_set)
    }

    fn direct(&mut self, to_workers: &mpsc::Sender<Job>, reports: &mpsc::Receiver<Report>) {
        let window = match self.is_by_clock() {
            true => 3 * rayon::current_num_threads(),
            false => WINDOW,
        } as u64;
        let (mut issued, mut merged, mut promised, mut early) =
            (0, 0, 0, BTreeMap::<_, Report>::new());
        while !self.is_done() {
            let runs_left = self.runs_left().saturating_sub(promised);
            if issued - merged < window
                && runs_left > 0
                && let Some(order) = self
                    .schedule
                    .next(self.result.tally.runs, self.seconds_left())
            {
                let job = Job {
                    number: issued,
                    runs: self.runs_for(&order).min(runs_left),
                    packing_time: self.packing_time(&order),
                    order,
                };
                (issued, promised) = (issued + 1, promised + job.runs);
                let _ = to_workers.send(job);
                continue;
            }
            if !early.contains_key(&merged) {
                match reports.recv_timeout(Duration::from_millis(50)) {
                    Ok(report) if self.is_by_clock() => _ = early.insert(merged, report),
                    Ok(report) => _ = early.insert(report.job.number, report),
                    Err(mpsc::RecvTimeoutError::Timeout) => {}
                    Err(mpsc::RecvTimeoutError::Disconnected) => return,
                }
            }
            if let Some(report) = early.remove(&merged) {
                (merged, promised) = (merged + 1, promised - report.job.runs);
                self.absorb(report);
                self.show_progress();
            }
        }
    }

    /// An outside packer costs as much as many runs, and a largest input's runs are slow.
    fn runs_for(&self, order: &Order) -> u64 {
        let usual = match self.subject.packer {
            _ if order.largest_of.is_some() => 2,
            _ if self.is_by_clock() => 64,
            Packer::Outside(_) => 12,
            Packer::Format(..) => 4,
        };
        match self.options.budget {
            Budget::Runs(runs) => (runs / FEWEST_INPUTS).clamp(1, usual),
            Budget::Time(_) => usual,
        }
    }

    /// By the clock, a packer that hangs must not take the whole budget with it.
    fn packing_time(&self, order: &Order) -> Duration {
        let timeout = self.subject.program.test.timeout();
        let seconds = match order.largest_of {
            _ if !self.is_by_clock() => return timeout,
            Some(_) => (self.seconds_left() / 4.0).max(1.0),
            None => 2.0 + 100.0 * order.expected_cost,
        };
        Duration::from_secs_f64(seconds.min(timeout.as_secs_f64()))
    }

    fn absorb(&mut self, report: Report) {
        let (result, order) = (&mut self.result, report.job.order);
        self.without_a_run = match report.end {
            End::Ran => 0,
            _ => self.without_a_run + 1,
        };
        if report.tally.unfinished.is_none() {
            self.schedule.charge(&order, report.cost, report.end);
        }
        result.tally.add(report.tally);
        if self.features.absorb(&report.coverage.0) {
            self.schedule.keep(order.recipe);
            if self.options.keeps_samples {
                result
                    .samples
                    .extend(report.passed.into_iter().take(MOST_PLACES_KEPT));
            }
        }
        result.steps.extend(report.coverage.1);
        result.failing_input = report.failing_input;
    }

    fn show_progress(&self) {
        let runs = self.result.tally.runs;
        let done = match self.options.budget {
            Budget::Runs(all) => runs as f64 / all.max(1) as f64,
            Budget::Time(time) => self.start.elapsed().div_duration_f64(time),
        };
        if let Some(progress) = self.options.progress {
            progress(Progress {
                test: self.subject.program.test.name(),
                runs,
                done: done.min(1.0),
                cutting_down: None,
            });
        }
    }

    fn conclude(self) -> Searched {
        let (has_given_up, most) = (self.has_given_up(), *self.subject.sizes.end());
        let mut result = self.result;
        if result.failing_input.is_some() {
            return result;
        }
        let tally = &mut result.tally;
        // The end of the budget cuts off a sound packer too, so that counts only if little else ran.
        if tally.shortfall(most, has_given_up).is_some()
            && let Some(unfinished) = tally.unfinished.take()
        {
            tally.count_packer_failure(unfinished);
        }
        result.shortfall = tally.shortfall(most, has_given_up);
        result.is_thorough = result.shortfall.is_none() && tally.is_thorough(most);
        result.size_note = if (1..self.subject.largest_noise).contains(&tally.largest_judged) {
            let [judged, most] = [tally.largest_judged, most].map(grouped);
            Some(format!(
                "the largest generated input that was judged has {judged} bytes, and the spec allows {most}"
            ))
        } else {
            let note = "the budget ended before each family of inputs had reached its largest size";
            (tally.judged > 0 && !self.schedule.has_tried_largest()).then(|| note.to_owned())
        };
        result
    }
}
