//! Takes one edit after another, for as long as one can be found that passes.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::rc::Rc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use super::code::{Addresses, Code};
use super::draft::{Change, Draft, LineId, Naming};
use super::edit::{Kind, Knowledge, Proposal};
use super::evidence::Evidence;
use super::version::{Group, Version};
use super::window::Searched;
use super::{Edit, Options, Progress, relocation};

/// An edit of one kind makes others harder, so both of these orders are tried.
pub(super) const ORDERS: [&[Kind]; 2] = [
    &[
        Kind::Plain,
        Kind::Layout,
        Kind::NewSubroutines,
        Kind::Local,
        Kind::Tangling,
    ],
    &[
        Kind::Local,
        Kind::Layout,
        Kind::NewSubroutines,
        Kind::Tangling,
    ],
];

pub(super) struct Descent<'a> {
    pub group: &'a Group<'a>,
    pub options: &'a Options<'a>,
    pub evidence: Evidence,
    pub start: Instant,
    searched: Searched,
    refused: HashSet<Vec<Change>>,
    /// For each view, the lines that only a caller outside the tests reaches.
    foreign: Vec<Option<Vec<LineId>>>,
}

fn codes<'v>(
    version: &'v Version,
    foreign: &mut Vec<Option<Vec<LineId>>>,
) -> Result<Vec<Code<'v>>, String> {
    foreign.resize(version.views.len(), None);
    let code = |((members, promises), foreign): (&'v (Vec<usize>, _), &mut _)| {
        let program = &version.programs[members[0]];
        Code::new(
            program.test.machine.0,
            &program.image,
            &version.draft,
            promises,
            foreign,
        )
    };
    version.views.iter().zip(foreign).map(code).collect()
}

fn changed_lines(changes: &[Change]) -> impl Iterator<Item = LineId> {
    changes.iter().map(|change| match *change {
        Change::Set(line, _)
        | Change::Add { after: line, .. }
        | Change::Move { first: line, .. } => line,
    })
}

impl<'a> Descent<'a> {
    pub fn new(group: &'a Group<'a>, options: &'a Options<'a>) -> Self {
        Self {
            group,
            options,
            evidence: Evidence::new(group),
            start: Instant::now(),
            searched: Searched::default(),
            refused: HashSet::new(),
            foreign: Vec::new(),
        }
    }

    /// The share of the time that is spent; all of it once the search is cancelled.
    pub fn spent(&self) -> f64 {
        match self
            .options
            .cancel
            .is_some_and(|flag| flag.load(Ordering::Relaxed))
        {
            true => 1.0,
            false => self.start.elapsed().as_secs_f64() / self.options.time.as_secs_f64(),
        }
    }

    pub fn report(&self, version: &Version) {
        if let Some(progress) = self.options.progress {
            let saved = version.edits[0].iter().map(|edit| edit.bytes).sum();
            progress(Progress {
                test: self.group.members[0].test.name.get_ref(),
                saved,
                done: self.spent().min(1.0),
            });
        }
    }

    /// What is left alone and why, or else why nothing can be changed.
    pub fn survey(&mut self, version: &Version) -> Result<Vec<String>, String> {
        let mut places: BTreeMap<&str, Vec<String>> = BTreeMap::new();
        for code in codes(version, &mut self.foreign)? {
            for (index, hindrance) in code
                .nodes
                .iter()
                .enumerate()
                .filter_map(|(index, node)| Some((index, node.hindrance?)))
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
        Ok(places.into_iter().map(note).collect())
    }

    /// Edits until nothing is left, or `until` of the time is spent. With `unproved`, edits that
    /// only hold in testing are made too, and it gets the version before each.
    pub fn descend(
        &mut self,
        mut version: Rc<Version<'a>>,
        kinds: &[Kind],
        until: f64,
        mut unproved: Option<&mut Vec<Rc<Version<'a>>>>,
    ) -> Rc<Version<'a>> {
        let may_test = unproved.is_some();
        let steps = kinds.iter().flat_map(|&kind| [(kind, true), (kind, false)]);
        let steps: Vec<_> = steps
            .filter(|&(kind, is_proved)| {
                is_proved || may_test && matches!(kind, Kind::Local | Kind::Tangling)
            })
            .collect();
        while let Some((next, is_proved)) = steps.iter().find_map(|&(kind, is_proved)| {
            Some((self.step(&version, kind, is_proved, until)?, is_proved))
        }) {
            let before = std::mem::replace(&mut version, Rc::new(next));
            if let Some(unproved) = unproved.as_mut().filter(|_| !is_proved) {
                unproved.push(before);
            }
            self.report(&version);
        }
        version
    }

    /// The best edit of one kind that passes.
    fn step(
        &mut self,
        version: &Version<'a>,
        kind: Kind,
        is_proved: bool,
        until: f64,
    ) -> Option<Version<'a>> {
        let codes = codes(version, &mut self.foreign)
            .ok()
            .filter(|_| self.spent() < until)?;
        let deadline = self.start + self.options.time.mul_f64(until);
        let cancel = self.options.cancel;
        let goes_on = || {
            Instant::now() < deadline && !cancel.is_some_and(|flag| flag.load(Ordering::Relaxed))
        };
        let propose = |(code, (members, _)): (&Code, &(Vec<usize>, _))| {
            let observed = if is_proved {
                None
            } else {
                Some(self.evidence.observe(&version.programs, members)?)
            };
            let knowledge = Knowledge::new(code, observed.as_ref());
            Some(match kind {
                Kind::Plain | Kind::Local => {
                    let others = match is_proved {
                        true => {
                            [knowledge.shorter_jumps(), knowledge.loops_that_count_down()].concat()
                        }
                        false => knowledge.variables_as_registers(),
                    };
                    [
                        others,
                        knowledge.shorter_sequences(
                            &self.searched,
                            self.options.undocumented,
                            &goes_on,
                        ),
                    ]
                    .concat()
                }
                Kind::Layout => knowledge.layouts(),
                Kind::NewSubroutines => knowledge.new_subroutines(),
                Kind::Tangling if is_proved => {
                    [knowledge.borrowed_returns(), knowledge.jumps_as_branches()].concat()
                }
                Kind::Tangling => knowledge.jumps_as_branches(),
            })
        };
        let lists: Vec<_> = codes
            .iter()
            .zip(&version.views)
            .map(|both| propose(both).unwrap_or_default())
            .collect();
        // Where tests build different images, each one that has the lines must arrive at the same edit.
        let addresses: Vec<_> = codes
            .iter()
            .map(|code| Addresses::new(code.image, code.draft))
            .collect();
        let suits_all = |proposal: &&Proposal| {
            let mut concerned = lists
                .iter()
                .zip(&addresses)
                .filter(|(_, own)| changed_lines(&proposal.changes).any(|line| own.has(line)));
            concerned.all(|(list, _)| list.iter().any(|other| other.changes == proposal.changes))
        };
        let mut proposals: Vec<_> = lists.iter().flatten().filter(suits_all).collect();
        proposals.retain(|proposal| {
            kind != Kind::Plain || proposal.saving > 1 || proposal.only_deletes()
        });
        proposals.sort_by_key(|proposal| {
            (
                !(proposal.only_deletes() && kind == Kind::Plain),
                Reverse(proposal.saving),
                proposal.changes.len(),
            )
        });
        for proposal in proposals {
            if goes_on() && !self.refused.contains(&proposal.changes) {
                match self.try_edit(version, &codes, proposal, is_proved) {
                    None => self.refused.insert(proposal.changes.clone()),
                    next => return next,
                };
            }
        }
        None
    }

    fn try_edit(
        &self,
        version: &Version<'a>,
        codes: &[Code],
        proposal: &Proposal,
        is_proved: bool,
    ) -> Option<Version<'a>> {
        let mut tried = Vec::new();
        let (draft, programs) = [Naming::ItsOwnLabel, Naming::NewLocal, Naming::NewGlobal]
            .into_iter()
            .find_map(|naming| {
                let mut draft = version.draft.clone();
                let links = draft.apply(&proposal.changes, naming);
                tried.push(Some(draft.texts()).filter(|texts| !tried.contains(texts))?);
                let programs = self.group.assemble(&draft).ok()?;
                let mut views = codes.iter().zip(&version.views);
                let is_sound = views.all(|(code, (members, _))| {
                    relocation::is_sound(
                        code,
                        &proposal.changes,
                        &links,
                        &draft,
                        &programs[members[0]].image,
                    )
                });
                is_sound.then_some((draft, programs))
            })?;
        let size = |programs: &[crate::spec::program::Program]| {
            programs
                .iter()
                .map(|program| program.image.size())
                .sum::<usize>()
        };
        if size(&programs) >= size(&version.programs)
            || !is_proved && !self.evidence.is_passed_by(&programs)
        {
            return None;
        }
        let mut next = self.group.test(draft, programs).ok()?.ok()?;
        next.edits.clone_from(&version.edits);
        for ((before, after), edits) in version
            .figures
            .iter()
            .zip(&next.figures)
            .zip(&mut next.edits)
        {
            let (bytes, cycles) = (
                before.bytes.checked_sub(after.bytes)?,
                after.cycles as i64 - before.cycles as i64,
            );
            if self
                .options
                .max_cycles_per_byte
                .is_some_and(|most| i128::from(cycles) > i128::from(most) * bytes as i128)
            {
                return None;
            }
            edits.extend((bytes > 0).then(|| Edit {
                bytes,
                cycles,
                proved: is_proved,
                ..describe(&version.draft, &next.draft, proposal)
            }));
        }
        Some(next)
    }
}

/// An edit's place, text and reason.
fn describe(before: &Draft, after: &Draft, proposal: &Proposal) -> Edit {
    let first = changed_lines(&proposal.changes)
        .next()
        .expect("an edit changes something");
    let lines = |draft: &Draft| {
        draft
            .files
            .iter()
            .flat_map(|(_, lines)| lines)
            .filter_map(|line| Some((line.id, line.text.clone()?)))
            .collect::<Vec<_>>()
    };
    let (old, new) = (lines(before), lines(after));
    let only_in = |own: &[(LineId, String)], other: &[_]| {
        own.iter()
            .filter(|line| !other.contains(*line))
            .map(|(_, text)| text.as_str())
            .collect::<Vec<_>>()
            .join("\n")
    };
    Edit {
        file: before.files[before.find(first).0].0.clone(),
        line: before.line(first).number,
        old: only_in(&old, &new),
        new: only_in(&new, &old),
        bytes: 0,
        cycles: 0,
        proved: false,
        reason: proposal.reason.clone(),
    }
}
