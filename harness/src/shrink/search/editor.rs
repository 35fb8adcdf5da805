//! Finds the edits that one build allows, and makes the next build from one of them.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use super::clock::Clock;
use super::corpus::Corpus;
use super::gate;
use super::suite::{Build, Suite};
use crate::shrink::analysis::cfg::{Cfg, Original};
use crate::shrink::analysis::{Analysis, Basis};
use crate::shrink::rules::{Pass, Proposal, RULES};
use crate::shrink::source::{Addresses, Change, Naming};
use crate::shrink::target::Target;
use crate::shrink::window::SearchCache;

/// The most bytes that a detour may add. `sink-tail` adds some at each call, and may add more.
const DETOUR_BYTES: i32 = 4;
const SINK_TAIL_BYTES: i32 = 24;

pub struct Editor<'a> {
    pub suite: &'a Suite<'a>,
    pub corpus: Corpus,
    cache: SearchCache,
    /// For each member.
    originals: Vec<Original>,
    /// The notes on what is left alone.
    pub left_alone: Vec<String>,
    /// Whether any code has variables in memory, which a pointer might reach.
    pub has_variables: bool,
}

pub type Tried = HashSet<Vec<Change>>;

/// An edit that has been made.
#[derive(Clone)]
pub struct Step<'a> {
    pub pass: Pass,
    pub proposal: Proposal,
    pub after: Arc<Build<'a>>,
}

/// A sketch's code and what is known of it, for each view.
pub struct Candidates<'s, 'a> {
    editor: &'s Editor<'a>,
    build: &'s Build<'a>,
    variants: Vec<Analysis<'s>>,
    clock: Clock<'s>,
}

fn notes(cfgs: &[Cfg]) -> Vec<String> {
    let mut places: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    for cfg in cfgs {
        let hindered = cfg.nodes.iter().enumerate();
        for (index, skip_reason) in
            hindered.filter_map(|(index, node)| Some((index, node.skip_reason?)))
        {
            let known = places.entry(skip_reason).or_default();
            known.extend(Some(cfg.describe(index)).filter(|place| !known.contains(place)));
        }
    }
    let note = |(skip_reason, places): (&str, Vec<String>)| {
        let more = if places.len() > 6 {
            format!(" and {} more", places.len() - 6)
        } else {
            String::new()
        };
        format!(
            "left alone, since {skip_reason}: {}{more}",
            places[..places.len().min(6)].join(", ")
        )
    };
    places.into_iter().map(note).collect()
}

/// Without `originals`, the sketch is the user's own.
fn cfgs<'s>(
    target: &Target,
    build: &'s Build,
    originals: &[Original],
) -> Result<Vec<Cfg<'s>>, String> {
    let cfg = |(tests, interface): &'s (Vec<usize>, _)| {
        let program = &build.programs[tests[0]];
        let mut cfg = Cfg::new(
            target.isa,
            program.test.machine.0,
            &program.image,
            &build.sources,
            interface,
            originals.get(tests[0]),
        )?;
        (target.refine)(&mut cfg);
        Ok(cfg)
    };
    build.variants.iter().map(cfg).collect()
}

impl<'a> Editor<'a> {
    /// The error says why nothing can be changed.
    pub fn new(
        suite: &'a Suite<'a>,
        build: &Build,
        with_undocumented: bool,
    ) -> Result<Self, String> {
        let cfgs = cfgs(suite.target, build, &[])?;
        let mut originals = vec![Original::default(); suite.tests.len()];
        for (cfg, (tests, _)) in cfgs.iter().zip(&build.variants) {
            for &test_cases in tests {
                originals[test_cases] = cfg.original.clone();
            }
        }
        Ok(Self {
            suite,
            corpus: Corpus::new(suite),
            cache: SearchCache::new(with_undocumented),
            originals,
            left_alone: notes(&cfgs),
            has_variables: cfgs.iter().any(|cfg| !cfg.cells.is_empty()),
        })
    }

    /// Lets `work` look at a sketch, if there is time for that.
    pub fn with_candidates<T>(
        &self,
        build: &Build<'a>,
        basis: Basis,
        clock: Clock,
        work: impl FnOnce(&Candidates<'_, 'a>) -> Option<T>,
    ) -> Option<T> {
        let cfgs = cfgs(self.suite.target, build, &self.originals)
            .ok()
            .filter(|_| clock.goes_on())?;
        let know = |(cfg, (tests, _)): (_, &(Vec<usize>, _))| {
            // Nothing would attack an edit for a test without inputs.
            let is_stressed =
                |&test_cases: &usize| self.suite.tests[test_cases].test.inputs.is_some();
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
            variants: cfgs.iter().zip(&build.variants).map(know).collect(),
            clock,
        })
    }
}

impl<'a> Candidates<'_, 'a> {
    /// How many directions of branches the flow rules out.
    pub fn dead_edges(&self) -> usize {
        let ways = self
            .variants
            .iter()
            .flat_map(|variant| variant.cfg.nodes.iter().zip(&variant.dataflow.directions));
        let of_branches = ways
            .filter(|(node, _)| node.op.is_branch())
            .flat_map(|(_, ways)| ways);
        of_branches.filter(|&&is_open| !is_open).count()
    }

    fn of_one_variant(&self, analysis: &Analysis, pass: Pass) -> Vec<Proposal> {
        let rules = RULES
            .iter()
            .chain(self.editor.suite.target.rules)
            .filter(|rule| rule.passes.contains(&pass));
        let mut proposals: Vec<_> = rules.flat_map(|rule| rule.proposals(analysis)).collect();
        let clock = self.clock;
        if matches!(pass, Pass::Cleanup | Pass::Local) {
            proposals.extend(analysis.shorter_sequences(&self.editor.cache, &|| clock.goes_on()));
        }
        proposals.retain(|proposal| match pass {
            Pass::Cleanup => proposal.saving > i32::from(!proposal.only_deletes()),
            Pass::Detour if proposal.rule == "sink-tail" => {
                (-SINK_TAIL_BYTES..=0).contains(&proposal.saving)
            }
            Pass::Detour => (-DETOUR_BYTES..=0).contains(&proposal.saving),
            _ => proposal.saving > 0,
        });
        proposals
    }

    /// Shows the wanted edits of one kind to `take`, the best first, until it makes something of one.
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
        let addresses: Vec<_> = self
            .variants
            .iter()
            .map(|variant| Addresses::new(variant.cfg.image, variant.cfg.sources))
            .collect();
        // Where tests build different images, each one that has the lines must arrive at the same edit.
        let agreed = |changes: &[Change]| {
            let mut agreed = None;
            for ((variant, list), addresses) in self.variants.iter().zip(&lists).zip(&addresses) {
                if changes.iter().any(
                    |change| matches!(change, Change::Set(line, _) if variant.cfg.is_pinned(*line)),
                ) {
                    return None;
                } else if changes.iter().any(|change| addresses.has(change.line())) {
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

    /// The sketch after an edit, if it assembles as it was meant to, and gives the right results.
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
                    gate::is_sound(variant.cfg, &proposal.changes, &links, &sources, image)
                });
                is_sound.then_some((sources, programs))
            })?;
        let after = Arc::new(suite.build(sources, programs).ok()?);
        let is_shorter = after.size() < self.build.size();
        (after.passes >= self.build.passes && (is_shorter || pass == Pass::Detour)).then_some(
            Step {
                pass,
                proposal,
                after,
            },
        )
    }

    /// The first thing that `accept` makes of an edit, going through `passes` in order. An edit
    /// that comes to nothing is not `tried` again.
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
