//! Hill climbing: takes one edit after another, for as long as one passes.

use std::sync::Arc;

use rayon::prelude::*;

use super::clock::Clock;
use super::describe::describe;
use super::editor::{Editor, Step, Tried};
use super::suite::{Build, Version};
use crate::shrink::Edit;
use crate::shrink::analysis::Basis;
use crate::shrink::rules::Pass;

/// The most edits that it may take to make up for a detour.
const LONGEST_DETOUR: usize = 10;
/// The detours that are tried side by side. The first that pays is taken, on any number of cores.
const DETOURS_AT_ONCE: usize = 8;

pub struct HillClimb<'d, 'a> {
    pub editor: &'d Editor<'a>,
    pub basis: Basis,
    pub clock: Clock<'d>,
    /// It ends sooner, so that there is time to finish.
    pub clock_for_detours: Clock<'d>,
    /// How many detours may follow one another before they pay.
    pub depth: u8,
    pub max_cycles_per_byte: Option<u64>,
}

impl<'a> HillClimb<'_, 'a> {
    /// Takes the best edit of the first of `passes` that has one, until none is left.
    pub fn greedy(
        &self,
        mut version: Arc<Version<'a>>,
        passes: &[Pass],
        report: &dyn Fn(&Version),
    ) -> Arc<Version<'a>> {
        let mut tried = Tried::new();
        while let Some(next) =
            self.editor
                .with_candidates(&version.build, self.basis, self.clock, |candidates| {
                    candidates.first(passes, &mut tried, |step| self.conclude(&version, &[step]))
                })
        {
            version = next;
            report(&version);
        }
        version
    }

    /// Like [`greedy`](Self::greedy), and then on by every detour that pays.
    pub fn explore(
        &self,
        mut version: Arc<Version<'a>>,
        passes: &[Pass],
        report: &dyn Fn(&Version),
    ) -> Arc<Version<'a>> {
        // One that has failed waits until all the others have had their turn.
        let (mut failed, mut has_gained) = (Tried::new(), false);
        loop {
            version = self.greedy(version, passes, report);
            if self.depth == 0 {
                return version;
            }
            match self.first_detour(&version, passes, &mut failed, report) {
                Some(next) => (version, has_gained) = (next, !failed.is_empty()),
                None if has_gained => (failed, has_gained) = (Tried::new(), false),
                None => return version,
            }
        }
    }

    fn first_detour(
        &self,
        version: &Arc<Version<'a>>,
        passes: &[Pass],
        failed: &mut Tried,
        report: &dyn Fn(&Version),
    ) -> Option<Arc<Version<'a>>> {
        self.editor.with_candidates(
            &version.build,
            self.basis,
            self.clock_for_detours,
            |candidates| {
                let mut detours = candidates.all(Pass::Detour);
                let known = detours
                    .iter()
                    .map(|detour| detour.changes.clone())
                    .collect();
                detours.retain(|detour| !failed.contains(&detour.changes));
                for some in detours.chunks(DETOURS_AT_ONCE) {
                    let found = some
                        .par_iter()
                        .enumerate()
                        .find_map_first(|(index, detour)| {
                            let step = candidates.make(Pass::Detour, detour.clone())?;
                            Some((index, self.follow_up(version, vec![step], passes, &known)?))
                        });
                    let tried = found.as_ref().map_or(some.len(), |(index, _)| *index);
                    failed.extend(some[..tried].iter().map(|detour| detour.changes.clone()));
                    report(version);
                    if let Some((_, next)) = found {
                        return Some(next);
                    }
                }
                None
            },
        )
    }

    /// Goes on from a detour until the code is smaller than it was. If no edit is left, it may take a
    /// further detour that was not `known` before the first.
    fn follow_up(
        &self,
        version: &Arc<Version<'a>>,
        mut steps: Vec<Step<'a>>,
        passes: &[Pass],
        known: &Tried,
    ) -> Option<Arc<Version<'a>>> {
        let last = steps.last()?.after.clone();
        if last.size() < version.build.size() {
            return self.conclude(version, &steps);
        } else if steps.len() > LONGEST_DETOUR || last.has_same_bytes(&version.build) {
            return None;
        }
        self.editor
            .with_candidates(&last, self.basis, self.clock_for_detours, |candidates| {
                let is_new = |step: &Step| {
                    let mut earlier = steps.iter().map(|step| &step.after).chain([&version.build]);
                    !earlier.any(|build| step.after.has_same_bytes(build))
                };
                if let Some(next) =
                    candidates.first(passes, &mut Tried::new(), |step| Some(step).filter(is_new))
                {
                    steps.push(next);
                    return self.follow_up(version, steps, passes, known);
                }
                let taken = steps
                    .iter()
                    .filter(|step| step.pass == Pass::Detour)
                    .count();
                let further: &[_] = if taken < self.depth.into() {
                    &[Pass::Detour]
                } else {
                    &[]
                };
                candidates.first(further, &mut known.clone(), |step| {
                    let step = Some(step).filter(is_new)?;
                    self.follow_up(version, [&steps[..], &[step]].concat(), passes, known)
                })
            })
    }

    /// Whether static analysis alone leads to each of the steps too.
    fn is_proved(&self, version: &Version<'a>, steps: &[Step<'a>]) -> bool {
        let befores = [&version.build]
            .into_iter()
            .chain(steps.iter().map(|step| &step.after));
        self.basis == Basis::Static
            || befores.zip(steps).all(|(before, step)| {
                let same =
                    self.editor
                        .with_candidates(before, Basis::Static, self.clock, |candidates| {
                            candidates.find(
                                step.pass,
                                |changes| changes == step.proposal.changes,
                                Some,
                            )
                        });
                same.is_some()
            })
    }

    /// Whether a branch has lost an edge. The code there would be removed next, only because no run reached it.
    fn kills_an_edge(&self, before: &Build<'a>, after: &Build<'a>) -> bool {
        let count = |build| {
            self.editor
                .with_candidates(build, Basis::NoAliasing, self.clock, |candidates| {
                    Some(candidates.dead_edges())
                })
        };
        count(before)
            .zip(count(after))
            .is_none_or(|(before, after)| after > before)
    }

    /// The version after `steps`, taken as one edit, if it passes every test and is worth its cycles.
    fn conclude(&self, version: &Arc<Version<'a>>, steps: &[Step<'a>]) -> Option<Arc<Version<'a>>> {
        let (build, corpus) = (steps.last()?.after.clone(), &self.editor.corpus);
        let figures = self.editor.suite.test(&build).ok()?.ok()?;
        let proved = self.is_proved(version, steps);
        // A pointer seldom aliases a variable, so until one has, that is left to the last stress test.
        let is_doubtful = !proved && (self.basis == Basis::Profile || corpus.has_failures);
        if is_doubtful && !corpus.is_passed_by(&build.programs) {
            return None;
        }
        if !proved && self.basis == Basis::Profile && self.kills_an_edge(&version.build, &build) {
            return None;
        }
        let basis = if proved { Basis::Static } else { self.basis };
        let mut edits = version.edits.clone();
        for (test, edits) in edits.iter_mut().enumerate() {
            let (before, after) = (version.figures[test], figures[test]);
            let (bytes, cycles) = (
                before.bytes.checked_sub(after.bytes)?,
                after.cycles as i64 - before.cycles as i64,
            );
            let is_too_slow = |most| i128::from(cycles) > i128::from(most) * bytes as i128;
            if self.max_cycles_per_byte.is_some_and(is_too_slow) {
                return None;
            }
            edits.extend((bytes > 0).then(|| Edit {
                bytes,
                cycles,
                ..describe(
                    &version.build.sources,
                    steps,
                    basis,
                    &self.editor.premises[test],
                )
            }));
        }
        let before_unproved = if proved {
            version.before_unproved.clone()
        } else {
            Some(version.clone())
        };
        Some(Arc::new(Version {
            build,
            figures,
            edits,
            before_unproved,
        }))
    }
}
