//! Finds the edits that one build allows, and makes the next build from one of them.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::HashSet;
use std::sync::Arc;

use super::clock::Clock;
use super::corpus::Corpus;
use super::gate::{self, Gate, Refusal};
use super::notes::Notes;
use super::suite::{Build, Suite};
use crate::shrink::analysis::cfg::{Cfg, Premises};
use crate::shrink::analysis::{Analysis, Basis, premises};
use crate::shrink::rules::{Pass, Proposal, RULES};
use crate::shrink::source::{Change, Naming};
use crate::shrink::target::Target;
use crate::shrink::window::SearchCache;

const PAGE_NOTE: &str = "some edits were not made, since they would move a taken address out of its page; put it before the code if it can go there";
const FAILURE_NOTE: &str = "some proved edits were dropped, since a test then failed; the code may break an assumption, so read the other edits with care";

pub struct Editor<'a> {
    pub suite: &'a Suite<'a>,
    pub corpus: Corpus,
    cache: SearchCache,
    /// For each test.
    pub premises: Vec<Premises>,
    pub notes: Notes,
}

pub type Tried = HashSet<Vec<Change>>;

/// An edit that has been made.
#[derive(Clone)]
pub struct Step<'a> {
    pub pass: Pass,
    pub proposal: Proposal,
    pub after: Arc<Build<'a>>,
    /// Whether the tests ran every instruction that it changes.
    pub is_tested: bool,
}

/// The analyses of one build, one for each variant, and the edits that they allow.
pub struct Candidates<'s, 'a> {
    editor: &'s Editor<'a>,
    build: &'s Build<'a>,
    variants: Vec<Analysis<'s>>,
    clock: Clock<'s>,
}

/// One for each variant.
fn cfgs<'s>(target: &Target, build: &'s Build, premises: &'s [Premises]) -> Vec<Cfg<'s>> {
    let cfg = |(tests, interface): &'s (Vec<usize>, _)| {
        let program = &build.programs[tests[0]];
        let mut cfg = Cfg::new(
            target.isa,
            program.test.machine.0,
            &program.image,
            &build.sources,
            interface,
            &premises[tests[0]],
        );
        (target.refine)(&mut cfg);
        cfg
    };
    build.variants.iter().map(cfg).collect()
}

fn has_run(cfg: &Cfg, changes: &[Change]) -> bool {
    let addresses = changes
        .iter()
        .flat_map(|change| cfg.addresses.uses(change.line()))
        .map(|range| range.first());
    let mut instructions = addresses.filter(|&address| cfg.index_of(address).is_some());
    instructions.all(|pc| {
        cfg.interface
            .steps
            .range((pc, 0)..=(pc, u32::MAX))
            .next()
            .is_some()
    })
}

impl<'a> Editor<'a> {
    /// `build` is of the user's own source.
    pub fn new(suite: &'a Suite<'a>, build: &Build, with_undocumented: bool) -> Self {
        let none = vec![Premises::default(); suite.tests.len()];
        let mut premises = none.clone();
        for (bare, (tests, _)) in cfgs(suite.target, build, &none).iter().zip(&build.variants) {
            let inferred = premises::infer(bare);
            tests
                .iter()
                .for_each(|&test| premises[test] = inferred.clone());
        }
        Self {
            suite,
            corpus: Corpus::new(suite),
            cache: SearchCache::new(with_undocumented),
            notes: Notes::new(&cfgs(suite.target, build, &premises)),
            premises,
        }
    }

    /// Analyses a build and lets `work` look at its edits, if there is time for that.
    pub fn with_candidates<T>(
        &self,
        build: &Build<'a>,
        basis: Basis,
        clock: Clock,
        work: impl FnOnce(&Candidates<'_, 'a>) -> Option<T>,
    ) -> Option<T> {
        clock.goes_on().then_some(())?;
        let cfgs = cfgs(self.suite.target, build, &self.premises);
        let analyse = |(cfg, (tests, _)): (_, &(Vec<usize>, _))| {
            // Without inputs there is no stress test, so only proofs count.
            let is_stressed = |&test: &usize| self.suite.tests[test].test.inputs.is_some();
            let basis = if tests.iter().all(is_stressed) {
                basis
            } else {
                Basis::Static
            };
            let profile = (basis == Basis::Profile).then(|| {
                self.corpus
                    .profile(self.suite.target.isa, &build.programs, tests)
            });
            Analysis::new(cfg, basis, profile.flatten())
        };
        work(&Candidates {
            editor: self,
            build,
            variants: cfgs.iter().zip(&build.variants).map(analyse).collect(),
            clock,
        })
    }
}

impl<'a> Candidates<'_, 'a> {
    /// How many edges of branches the dataflow facts rule out.
    pub fn dead_edges(&self) -> usize {
        let edges = self
            .variants
            .iter()
            .flat_map(|variant| variant.cfg.nodes.iter().zip(&variant.dataflow.directions));
        let of_branches = edges
            .filter(|(node, _)| node.op.is_branch())
            .flat_map(|(_, edges)| edges);
        of_branches.filter(|&&is_open| !is_open).count()
    }

    fn of_one_variant(&self, analysis: &Analysis, pass: Pass) -> Vec<Proposal> {
        let rules = RULES.iter().chain(self.editor.suite.target.rules);
        let mut proposals: Vec<_> = rules
            .flat_map(|rule| rule.proposals(analysis, pass))
            .collect();
        let clock = self.clock;
        if matches!(pass, Pass::Cleanup | Pass::Local) {
            let shorter = analysis.shorter_sequences(&self.editor.cache, &|| clock.goes_on());
            proposals.extend(shorter.into_iter().filter(|proposal| pass.takes(proposal)));
        }
        proposals
    }

    /// Shows the wanted edits of one pass to `take`, the best first, until it accepts one.
    pub fn find<T>(
        &self,
        pass: Pass,
        is_wanted: impl Fn(&[Change]) -> bool,
        take: impl FnMut(Proposal) -> Option<T>,
    ) -> Option<T> {
        let lists: Vec<_> = self
            .variants
            .iter()
            .map(|variant| self.of_one_variant(variant, pass))
            .collect();
        let mut all: Vec<_> = lists
            .iter()
            .flatten()
            .filter(|proposal| is_wanted(&proposal.changes))
            .collect();
        all.sort_by_key(|proposal| {
            (
                !(proposal.only_deletes() && pass == Pass::Cleanup),
                Reverse(proposal.saving),
                proposal.changes.len(),
            )
        });

        // Where tests build different images, each one that has the lines must arrive at the same edit.
        let agreed = |changes: &[Change]| {
            let mut agreed = None;
            for (variant, list) in self.variants.iter().zip(&lists) {
                if !gate::may_try(variant.cfg, changes) {
                    return None;
                } else if changes
                    .iter()
                    .any(|change| variant.cfg.addresses.has(change.line()))
                {
                    let mut same = list.iter().filter(|own| own.changes == changes);
                    agreed = Some(same.find_map(|own| variant.confirmed(own))?);
                }
            }
            agreed
        };
        let in_time = all.into_iter().take_while(|_| self.clock.goes_on());
        in_time
            .filter_map(|proposal| agreed(&proposal.changes))
            .find_map(take)
    }

    pub fn all(&self, pass: Pass) -> Vec<Proposal> {
        let mut all = Vec::new();
        self.find::<()>(
            pass,
            |_| true,
            |proposal| {
                all.push(proposal);
                None
            },
        );
        all
    }

    /// The build after an edit, if it passes the gate and gives the right results.
    pub fn make(&self, pass: Pass, proposal: Proposal) -> Option<Step<'a>> {
        let (suite, mut tried) = (self.editor.suite, Vec::new());
        let namings = [Naming::ItsOwnLabel, Naming::NewLocal, Naming::NewGlobal];
        let (sources, programs) = namings
            .into_iter()
            .filter(|_| self.clock.goes_on())
            .find_map(|naming| {
                let mut sources = self.build.sources.clone();
                let links = sources.apply(&proposal.changes, naming);
                tried.push(Some(sources.texts()).filter(|texts| !tried.contains(texts))?);
                let programs = suite.assemble(&sources).ok()?;
                let mut variants = self.variants.iter().zip(&self.build.variants);
                let is_sound = variants.all(|(variant, (tests, _))| {
                    let image = &programs[tests[0]].image;
                    let verdict =
                        Gate::new(variant.cfg, &proposal.changes, &sources, image).check(&links);
                    if let Err(Refusal::MovesFromPage(label)) = &verdict {
                        self.editor.notes.add(PAGE_NOTE, label.clone());
                    }
                    verdict.is_ok()
                });
                is_sound.then_some((sources, programs))
            })?;
        let after = Arc::new(suite.build(sources, programs).ok()?);
        let keeps_entries =
            self.variants
                .iter()
                .zip(&self.build.variants)
                .all(|(variant, (tests, _))| {
                    let gate = Gate::new(
                        variant.cfg,
                        &proposal.changes,
                        &after.sources,
                        &after.programs[tests[0]].image,
                    );
                    after.variants.iter().any(|(own, interface)| {
                        own.contains(&tests[0]) && gate.keeps_entries(interface)
                    })
                });
        let is_tested = self
            .variants
            .iter()
            .all(|variant| has_run(variant.cfg, &proposal.changes));
        let fails = self.build.passes && !after.passes;
        if fails
            && keeps_entries
            && self
                .variants
                .iter()
                .all(|variant| variant.basis == Basis::Static)
        {
            self.editor.notes.add(
                FAILURE_NOTE,
                self.build.sources.place(proposal.changes[0].line()),
            );
        }
        let is_shorter = after.size() < self.build.size();
        (keeps_entries && !fails && (is_shorter || pass == Pass::Detour)).then_some(Step {
            pass,
            proposal,
            after,
            is_tested,
        })
    }

    /// The first edit that `accept` takes, going through `passes` in order. One that it turns down is
    /// added to `tried`, and is not offered again.
    pub fn first<T>(
        &self,
        passes: &[Pass],
        tried: &mut Tried,
        mut accept: impl FnMut(Step<'a>) -> Option<T>,
    ) -> Option<T> {
        let tried = RefCell::new(tried);
        passes.iter().find_map(|&pass| {
            let is_open = |changes: &[Change]| !tried.borrow().contains(changes);
            self.find(pass, is_open, |proposal| {
                // Several windows may come to the same edit.
                let changes = Some(proposal.changes.clone()).filter(|changes| is_open(changes))?;
                let accepted = self.make(pass, proposal).and_then(&mut accept);
                tried
                    .borrow_mut()
                    .extend(accepted.is_none().then_some(changes));
                accepted
            })
        })
    }
}
