//! Finds the edits that one sketch allows, and makes the next sketch of one of them.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use super::clock::Clock;
use super::code::{Addresses, Code, Original};
use super::draft::{Change, Naming};
use super::edit::{Grounds, Kind, Knowledge, Proposal};
use super::evidence::Evidence;
use super::relocation;
use super::version::{Group, Sketch};
use super::window::Searched;

pub(super) struct Editor<'a> {
    pub group: &'a Group<'a>,
    pub evidence: Evidence,
    searched: Searched,
    /// For each member.
    originals: Vec<Original>,
    /// The notes on what is left alone.
    pub left_alone: Vec<String>,
    /// Whether any code has variables in memory, which a pointer might reach.
    pub has_variables: bool,
}

pub(super) type Tried = HashSet<Vec<Change>>;

/// An edit that has been made.
#[derive(Clone)]
pub(super) struct Step<'a> {
    pub kind: Kind,
    pub proposal: Proposal,
    pub after: Arc<Sketch<'a>>,
}

/// A sketch's code and what is known of it, for each view.
pub(super) struct Study<'s, 'a> {
    editor: &'s Editor<'a>,
    sketch: &'s Sketch<'a>,
    views: Vec<Knowledge<'s>>,
    clock: Clock<'s>,
}

fn notes(codes: &[Code]) -> Vec<String> {
    let mut places: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    for code in codes {
        let hindered = code.nodes.iter().enumerate();
        for (index, hindrance) in
            hindered.filter_map(|(index, node)| Some((index, node.hindrance?)))
        {
            let known = places.entry(hindrance).or_default();
            known.extend(Some(code.describe(index)).filter(|place| !known.contains(place)));
        }
    }
    let note = |(hindrance, places): (&str, Vec<String>)| {
        let more = if places.len() > 6 {
            format!(" and {} more", places.len() - 6)
        } else {
            String::new()
        };
        format!(
            "left alone, since {hindrance}: {}{more}",
            places[..places.len().min(6)].join(", ")
        )
    };
    places.into_iter().map(note).collect()
}

/// Without `originals`, the sketch is the user's own.
fn codes<'s>(sketch: &'s Sketch, originals: &[Original]) -> Result<Vec<Code<'s>>, String> {
    let code = |(members, promises): &'s (Vec<usize>, _)| {
        let program = &sketch.programs[members[0]];
        Code::new(
            program.test.machine.0,
            &program.image,
            &sketch.draft,
            promises,
            originals.get(members[0]),
        )
    };
    sketch.views.iter().map(code).collect()
}

impl<'a> Editor<'a> {
    /// The error says why nothing can be changed.
    pub fn new(
        group: &'a Group<'a>,
        sketch: &Sketch,
        with_undocumented: bool,
    ) -> Result<Self, String> {
        let codes = codes(sketch, &[])?;
        let mut originals = vec![Original::default(); group.members.len()];
        for (code, (members, _)) in codes.iter().zip(&sketch.views) {
            for &member in members {
                originals[member] = code.original.clone();
            }
        }
        Ok(Self {
            group,
            evidence: Evidence::new(group),
            searched: Searched::new(with_undocumented),
            originals,
            left_alone: notes(&codes),
            has_variables: codes.iter().any(|code| !code.cells.is_empty()),
        })
    }

    /// Lets `work` look at a sketch, if there is time for that.
    pub fn study<T>(
        &self,
        sketch: &Sketch<'a>,
        grounds: Grounds,
        clock: Clock,
        work: impl FnOnce(&Study<'_, 'a>) -> Option<T>,
    ) -> Option<T> {
        let codes = codes(sketch, &self.originals)
            .ok()
            .filter(|_| clock.goes_on())?;
        let know = |(code, (members, _)): (_, &(Vec<usize>, _))| {
            // Nothing would attack an edit for a test without inputs.
            let is_attacked = |&member: &usize| self.group.members[member].test.inputs.is_some();
            let grounds = if members.iter().all(is_attacked) {
                grounds
            } else {
                Grounds::Flow
            };
            let observed = (grounds == Grounds::Observed)
                .then(|| self.evidence.observe(&sketch.programs, members));
            Knowledge::new(code, grounds, observed.flatten())
        };
        work(&Study {
            editor: self,
            sketch,
            views: codes.iter().zip(&sketch.views).map(know).collect(),
            clock,
        })
    }
}

impl<'a> Study<'_, 'a> {
    /// How many directions of branches the flow rules out.
    pub fn closed_ways(&self) -> usize {
        let ways = self
            .views
            .iter()
            .flat_map(|view| view.code.nodes.iter().zip(&view.flow.directions));
        let of_branches = ways
            .filter(|(node, _)| node.op.is_branch())
            .flat_map(|(_, ways)| ways);
        of_branches.filter(|&&is_open| !is_open).count()
    }

    fn of_one_view(&self, knowledge: &Knowledge, kind: Kind) -> Vec<Proposal> {
        let mut proposals = knowledge.by_kind(kind);
        if matches!(kind, Kind::Plain | Kind::Local) {
            proposals.extend(knowledge.shorter_sequences(&self.editor.searched, self.clock));
        }
        proposals.retain(|proposal| match kind {
            Kind::Plain => proposal.saving > i32::from(!proposal.only_deletes()),
            Kind::Detour => proposal.saving <= 0,
            _ => proposal.saving > 0,
        });
        proposals
    }

    /// Shows the wanted edits of one kind to `take`, the best first, until it makes something of one.
    pub fn find<T>(
        &self,
        kind: Kind,
        is_wanted: impl Fn(&[Change]) -> bool,
        take: impl FnMut(Proposal) -> Option<T>,
    ) -> Option<T> {
        let lists: Vec<_> = self
            .views
            .iter()
            .map(|view| self.of_one_view(view, kind))
            .collect();
        let mut all: Vec<_> = lists
            .iter()
            .flatten()
            .filter(|proposal| is_wanted(&proposal.changes))
            .collect();
        all.sort_by_key(|proposal| {
            (
                !(proposal.only_deletes() && kind == Kind::Plain),
                Reverse(proposal.saving),
                proposal.changes.len(),
            )
        });
        let addresses: Vec<_> = self
            .views
            .iter()
            .map(|view| Addresses::new(view.code.image, view.code.draft))
            .collect();
        // Where tests build different images, each one that has the lines must arrive at the same edit.
        let agreed = |changes: &[Change]| {
            let mut agreed = None;
            for ((view, list), addresses) in self.views.iter().zip(&lists).zip(&addresses) {
                if changes.iter().any(
                    |change| matches!(change, Change::Set(line, _) if view.code.is_pinned(*line)),
                ) {
                    return None;
                } else if changes.iter().any(|change| addresses.has(change.line())) {
                    let mut same = list.iter().filter(|own| own.changes == changes);
                    agreed = Some(same.find_map(|own| view.confirmed(own))?);
                }
            }
            agreed
        };
        let in_time = all.into_iter().take_while(|_| self.clock.goes_on());
        in_time
            .filter_map(|proposal| agreed(&proposal.changes))
            .find_map(take)
    }

    pub fn all(&self, kind: Kind) -> Vec<Proposal> {
        let mut all = Vec::new();
        self.find::<()>(
            kind,
            |_| true,
            |proposal| {
                all.push(proposal);
                None
            },
        );
        all
    }

    /// The sketch after an edit, if it assembles as it was meant to, and gives the right results.
    pub fn make(&self, kind: Kind, proposal: Proposal) -> Option<Step<'a>> {
        let (group, mut tried) = (self.editor.group, Vec::new());
        let namings = [Naming::ItsOwnLabel, Naming::NewLocal, Naming::NewGlobal];
        let (draft, programs) = namings
            .into_iter()
            .filter(|_| self.clock.goes_on())
            .find_map(|naming| {
                let mut draft = self.sketch.draft.clone();
                let links = draft.apply(&proposal.changes, naming);
                tried.push(Some(draft.texts()).filter(|texts| !tried.contains(texts))?);
                let programs = group.assemble(&draft).ok()?;
                let mut views = self.views.iter().zip(&self.sketch.views);
                let is_sound = views.all(|(view, (members, _))| {
                    let image = &programs[members[0]].image;
                    relocation::is_sound(view.code, &proposal.changes, &links, &draft, image)
                });
                is_sound.then_some((draft, programs))
            })?;
        let after = Arc::new(group.sketch(draft, programs).ok()?);
        let is_shorter = after.size() < self.sketch.size();
        (after.passes >= self.sketch.passes && (is_shorter || kind == Kind::Detour)).then_some(
            Step {
                kind,
                proposal,
                after,
            },
        )
    }

    /// The first thing that `accept` makes of an edit, going through `kinds` in order. An edit
    /// that comes to nothing is not `tried` again.
    pub fn first<T>(
        &self,
        kinds: &[Kind],
        tried: &mut Tried,
        mut accept: impl FnMut(Step<'a>) -> Option<T>,
    ) -> Option<T> {
        let tried = RefCell::new(tried);
        kinds.iter().find_map(|&kind| {
            let is_open = |changes: &[Change]| !tried.borrow().contains(changes);
            self.find(kind, is_open, |proposal| {
                // Several windows may come to the same edit.
                let changes = Some(proposal.changes.clone()).filter(|changes| is_open(changes))?;
                let accepted = self.make(kind, proposal).and_then(&mut accept);
                tried
                    .borrow_mut()
                    .extend(accepted.is_none().then_some(changes));
                accepted
            })
        })
    }
}
