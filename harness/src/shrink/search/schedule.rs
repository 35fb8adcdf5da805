//! Shares the time out among proved edits, edits that rest on runs, and the stress tests of those.

use std::cell::Cell;
use std::iter::successors;
use std::sync::Arc;

use super::climb::HillClimb;
use super::clock::Clock;
use super::corpus::StressOutcome;
use super::editor::Editor;
use super::suite::Version;
use crate::shrink::analysis::Basis;
use crate::shrink::rules::Pass::{self, Cleanup, Late, Layout, Local, Outlining};
use crate::shrink::{Options, Progress};
use crate::stress;

/// The edits of one pass can block those of another, so both of these orders are tried. Each is a
/// list of stages, and a stage is the passes that it may use, the preferred ones first.
const ROUTES: [&[&[Pass]]; 2] = [
    &[
        &[Cleanup],
        &[Cleanup, Layout, Outlining, Local],
        &[Cleanup, Layout, Outlining, Local, Late],
    ],
    &[&[Local], &[Local, Layout, Outlining, Late]],
];

/// The shares of the time at which the search ends: for proved edits, if others may follow, and for
/// those others. The rest is left for the stress test.
const LAST_PROVED: f64 = 0.2;
const LAST_UNPROVED: f64 = 0.7;
const LAST_LONG_DETOUR: f64 = 0.55;
/// The share for collecting a corpus, which is also the least for a stress test.
const EXPLORING: f64 = 0.12;
/// The share at the end of a search in which no more detours are tried.
const FINISHING: f64 = 0.06;

const FAILS_ANYWAY: &str = "`crunchlab stress` finds a failure even without others";
const TOO_LATE: &str = "the search ended before others could be tested";

struct Schedule<'p, 'a> {
    editor: &'p mut Editor<'a>,
    options: &'p Options<'p>,
    clock: Clock<'p>,
    most_saved: Cell<usize>,
    stress_rounds: u64,
}

/// The smallest version that can be trusted, with the runs that it survived if it needed any.
pub fn smallest<'a>(
    editor: &mut Editor<'a>,
    original: &Arc<Version<'a>>,
    options: &Options,
    notes: &mut Vec<String>,
) -> (Arc<Version<'a>>, Option<u64>) {
    let mut tests = editor.suite.tests.iter();
    let may_test = !options.proved_only && tests.any(|test_cases| test_cases.test.inputs.is_some());
    let mut schedule = Schedule {
        editor,
        options,
        clock: Clock::start(options),
        most_saved: Cell::new(0),
        stress_rounds: 0,
    };
    let end = if may_test { LAST_PROVED } else { 1.0 };
    // Only the detours are cut short, so that no proved edit is lost to edits that may fail the stress test.
    let proving = HillClimb {
        clock: schedule.clock,
        ..schedule.climb(Basis::Static, end)
    };
    let mut proved = schedule.by_every_route(&proving, original, original);
    if !may_test {
        return (schedule.by_longer_detours(proving, original, proved), None);
    }
    match schedule.with_unproved_edits(original, &mut proved) {
        Ok(Some((tested, runs))) => return (tested, Some(runs)),
        Ok(None) => {}
        Err(cause) => notes.push(format!("only proved edits are made, since {cause}")),
    }
    (proved, None)
}

/// The version before the first edit that is not proved.
fn proved_part<'a>(version: &Arc<Version<'a>>) -> Arc<Version<'a>> {
    version
        .before_unproved
        .as_ref()
        .map_or(version.clone(), proved_part)
}

fn smaller<'a>(best: Arc<Version<'a>>, other: Arc<Version<'a>>) -> Arc<Version<'a>> {
    if other.build.size() < best.build.size() {
        other
    } else {
        best
    }
}

fn last_stage(route: &[&'static [Pass]]) -> &'static [Pass] {
    route[route.len() - 1]
}

impl<'p, 'a> Schedule<'p, 'a> {
    fn climb(&self, basis: Basis, end: f64) -> HillClimb<'_, 'a> {
        HillClimb {
            editor: self.editor,
            basis,
            clock: self.clock.until(end),
            clock_for_detours: self.clock.until(end - FINISHING),
            depth: self.options.detours.min(1),
            max_cycles_per_byte: self.options.max_cycles_per_byte,
        }
    }

    fn report(&self, version: &Version) {
        let saved: usize = version.edits[0].iter().map(|edit| edit.bytes).sum();
        self.most_saved.set(saved.max(self.most_saved.get()));
        if let Some(progress) = self.options.progress {
            progress(Progress {
                test: self.editor.suite.tests[0].test.name.get_ref(),
                saved: self.most_saved.get(),
                done: self.clock.spent().min(1.0),
            });
        }
    }

    /// The smallest of `known` and of what each route makes of `start`. It first goes without detours, which is quick.
    fn by_every_route(
        &self,
        climb: &HillClimb<'_, 'a>,
        start: &Arc<Version<'a>>,
        known: &Arc<Version<'a>>,
    ) -> Arc<Version<'a>> {
        let report = |version: &Version| self.report(version);
        let quick = ROUTES.map(|route| climb.greedy(start.clone(), last_stage(route), &report));
        self.with_detours(climb, start, quick.into_iter().fold(known.clone(), smaller))
    }

    fn with_detours(
        &self,
        climb: &HillClimb<'_, 'a>,
        start: &Arc<Version<'a>>,
        known: Arc<Version<'a>>,
    ) -> Arc<Version<'a>> {
        let report = |version: &Version| self.report(version);
        let mut best = climb.explore(known, last_stage(ROUTES[0]), &report);
        for route in ROUTES
            .into_iter()
            .filter(|_| climb.depth > 0 && climb.clock_for_detours.goes_on())
        {
            let by_stage = |version, passes: &&[Pass]| climb.explore(version, passes, &report);
            best = smaller(best, route.iter().fold(start.clone(), by_stage));
        }
        best
    }

    fn by_longer_detours(
        &self,
        climb: HillClimb<'_, 'a>,
        start: &Arc<Version<'a>>,
        known: Arc<Version<'a>>,
    ) -> Arc<Version<'a>> {
        (2..=self.options.detours).fold(known, |best, depth| {
            self.with_detours(&HillClimb { depth, ..climb }, start, best)
        })
    }

    /// Takes the edits that rest on the profile, and those that they make possible.
    fn with_profiled_edits(&self, mut version: Arc<Version<'a>>) -> Arc<Version<'a>> {
        let report = |version: &Version| self.report(version);
        let [no_aliasing, profile] =
            [Basis::NoAliasing, Basis::Profile].map(|basis| self.climb(basis, LAST_UNPROVED));
        loop {
            let next = profile.greedy(version.clone(), &[Local, Late], &report);
            if Arc::ptr_eq(&next, &version) {
                return version;
            }
            version = no_aliasing.explore(next, last_stage(ROUTES[0]), &report);
        }
    }

    /// Stresses a version for a share of the time. The error says why there is no verdict.
    fn stress(&mut self, version: &Version, share: f64) -> Result<StressOutcome, String> {
        let (test, began) = (
            self.editor.suite.tests[0].test.name.get_ref(),
            self.clock.spent(),
        );
        let (own, saved) = (self.options, self.most_saved.get());
        let show = |stressed: stress::Progress| {
            if let Some(progress) = own.progress {
                progress(Progress {
                    test,
                    saved,
                    done: began + share * stressed.done,
                });
            }
        };
        self.stress_rounds += 1;
        let options = stress::Options {
            seed: self.stress_rounds,
            cancel: own.cancel,
            progress: Some(&show),
            ..stress::Options::default()
        };
        let Editor { corpus, suite, .. } = &mut *self.editor;
        let verdict = corpus.stress(suite, &version.build, own.time.mul_f64(share), options);
        if self.clock.is_cancelled() {
            Err(TOO_LATE.into())
        } else {
            Ok(verdict)
        }
    }

    /// Searches again, now with edits that only hold in testing. Whenever stress breaks the result,
    /// it goes back to before the edit at fault, which the new case then rules out. On the way it may
    /// find a better `proved` version.
    fn with_unproved_edits(
        &mut self,
        original: &Arc<Version<'a>>,
        proved: &mut Arc<Version<'a>>,
    ) -> Result<Option<(Arc<Version<'a>>, u64)>, String> {
        if self.clock.spent() > LAST_UNPROVED - EXPLORING {
            return Err(TOO_LATE.into());
        }
        let first_stress = self.stress(proved, EXPLORING)?;
        if let StressOutcome::Failed = first_stress {
            return Err(FAILS_ANYWAY.into());
        }
        let mut version = proved.clone();
        if self
            .editor
            .premises
            .iter()
            .any(|own| !own.variables.is_empty())
        {
            let climb = self.climb(Basis::NoAliasing, LAST_UNPROVED - FINISHING);
            version = self.by_every_route(&climb, original, proved);
        }
        // Longer detours seldom pay, so they are skipped if the stress test needs the time.
        if let StressOutcome::Survived(_) = first_stress {
            let climb = self.climb(Basis::NoAliasing, LAST_LONG_DETOUR);
            version = self.by_longer_detours(climb, original, version);
        }
        loop {
            if self.editor.corpus.is_rich {
                version = self.with_profiled_edits(version);
            }
            *proved = smaller(proved.clone(), proved_part(&version));
            if version.build.size() >= proved.build.size() {
                return Ok(None);
            }
            let left = Some(1.0 - self.clock.spent()).filter(|&left| left > EXPLORING);
            match self.stress(&version, left.ok_or(TOO_LATE)?)? {
                StressOutcome::Survived(runs) => return Ok(Some((version, runs))),
                StressOutcome::TooWeak(cause) => return Err(cause),
                StressOutcome::Failed => {
                    let earlier = |version: &Arc<Version<'a>>| version.before_unproved.clone();
                    let sound = successors(earlier(&version), earlier)
                        .find(|before| self.editor.corpus.is_passed_by(&before.build.programs))
                        .ok_or(FAILS_ANYWAY)?;
                    let report = |version: &Version| self.report(version);
                    let climb = self.climb(Basis::NoAliasing, LAST_UNPROVED);
                    version = climb.greedy(sound, last_stage(ROUTES[0]), &report);
                }
            }
        }
    }
}
