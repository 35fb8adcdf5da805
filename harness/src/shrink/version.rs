//! The sources as they stand after some edits: assembled, run, and measured.

use std::sync::Arc;

use rayon::prelude::*;

use super::code::Promises;
use super::draft::Draft;
use super::{Edit, observed};
use crate::cpu::Register;
use crate::profile::Coverage;
use crate::spec::case::Case;
use crate::spec::document::Document;
use crate::spec::finds::{self, Surroundings};
use crate::spec::keys::Test;
use crate::spec::packer::Packer;
use crate::spec::program::Program;
use crate::spec::{Error, Input, Options};

/// Tests that share source files, so that an edit must suit them all.
pub(super) struct Group<'a> {
    pub document: &'a Document,
    pub how: &'a Options<'a>,
    pub members: Vec<Member<'a>>,
}

pub(super) struct Member<'a> {
    pub test: &'a Test,
    /// Its inputs, and then its finds with their surroundings.
    cases: Vec<(Option<Input>, Option<Surroundings>)>,
}

impl<'a> Member<'a> {
    pub fn new(program: &Program<'a>, how: &Options) -> Result<Self, Error> {
        let Program { document, test, .. } = *program;
        if test.inputs.is_none() {
            return Ok(Self {
                test,
                cases: vec![(None, None)],
            });
        }
        let known = finds::known_inputs(program, &Packer::of(document, test, how)?, how)?;
        Ok(Self {
            test,
            cases: known
                .into_iter()
                .map(|(input, surroundings)| (Some(input), surroundings))
                .collect(),
        })
    }

    fn cases<'p>(&self, program: &'p Program<'p>) -> Result<Vec<Case<'p>>, Error> {
        let case = |(input, surroundings): &(Option<Input>, _)| match (input.clone(), *surroundings)
        {
            (Some(input), Some(surroundings)) => {
                Case::generated(program, input, surroundings, None)
            }
            (input, _) => Case::new(program, input),
        };
        self.cases.iter().map(case).collect()
    }
}

/// The bytes of a test's routine, and its mean cycles.
#[derive(Clone, Copy)]
pub(super) struct Figures {
    pub bytes: usize,
    pub cycles: u64,
}

/// The sources, assembled, with what a quick run of each case showed.
pub(super) struct Sketch<'a> {
    pub draft: Draft,
    /// For each member.
    pub programs: Vec<Program<'a>>,
    /// For each different image: the members that have it, and what they promise.
    pub views: Vec<(Vec<usize>, Promises)>,
    /// Whether every case gave the right result. No budget has been looked at.
    pub passes: bool,
}

impl Sketch<'_> {
    pub fn size(&self) -> usize {
        self.programs
            .iter()
            .map(|program| program.image.size())
            .sum()
    }

    pub fn has_same_bytes(&self, other: &Self) -> bool {
        let mut pairs = self.programs.iter().zip(&other.programs);
        pairs.all(|(own, other)| own.image.segments() == other.image.segments())
    }
}

/// A sketch that has passed every test, and the edits that led to it.
pub(super) struct Version<'a> {
    pub sketch: Arc<Sketch<'a>>,
    /// These two have one for each member.
    pub figures: Vec<Figures>,
    pub edits: Vec<Vec<Edit>>,
    /// The version before the last edit that is not proved, if there is such an edit.
    pub before_unproved: Option<Arc<Self>>,
}

impl<'a> Group<'a> {
    pub fn assemble(&self, draft: &Draft) -> Result<Vec<Program<'a>>, Error> {
        let texts = draft.texts();
        let how = Options {
            edited: &texts,
            ..self.how.clone()
        };
        self.members
            .par_iter()
            .map(|member| Program::build(self.document, member.test, &how))
            .collect()
    }

    pub fn sketch(&self, draft: Draft, programs: Vec<Program<'a>>) -> Result<Sketch<'a>, Error> {
        let (mut views, mut passes) = (Vec::<(Vec<usize>, Promises)>::new(), true);
        for (index, (member, program)) in self.members.iter().zip(&programs).enumerate() {
            let is_alike = |(members, _): &(Vec<usize>, _)| {
                programs[members[0]].image.segments() == program.image.segments()
            };
            let view = views.iter().position(is_alike).unwrap_or(views.len());
            views.extend((view == views.len()).then(Default::default));
            views[view].0.push(index);
            let cases = member.cases(program)?;
            add_promises(&mut views[view].1, &cases)?;
            passes &= add_runs(&mut views[view].1, &cases)?;
        }
        Ok(Sketch {
            draft,
            programs,
            views,
            passes,
        })
    }

    /// Runs every test, with its guards and budgets. The inner error is the first failure.
    pub fn test(&self, sketch: &Sketch) -> Result<Result<Vec<Figures>, String>, Error> {
        let mut figures = Vec::new();
        for (member, program) in self.members.iter().zip(&sketch.programs) {
            let results = member
                .cases(program)?
                .into_par_iter()
                .map(|case| case.run(&Options::default()));
            let results = results.collect::<Result<Vec<_>, _>>()?;
            if let Some(failure) = results.iter().find_map(|result| result.failures.first()) {
                return Ok(Err(format!(
                    "`{}` fails: {}",
                    member.test.name,
                    failure.lines().next().unwrap_or_default()
                )));
            }
            let own: Vec<_> = results.iter().filter(|result| !result.is_find).collect();
            figures.push(Figures {
                bytes: own[0].bytes,
                cycles: own.iter().map(|result| result.cycles).sum::<u64>() / own.len() as u64,
            });
        }
        Ok(Ok(figures))
    }
}

fn add_promises(promises: &mut Promises, cases: &[Case]) -> Result<(), Error> {
    let (first, test) = (&cases[0], cases[0].program.test);
    let entries = first.entries()?;
    promises.calls_in_a_row |= entries.len() > 1;
    promises.entries.extend(entries);
    promises.stops.extend(first.plan().options.until);
    let routine = test
        .routine
        .as_ref()
        .map(|range| first.scope.range(range))
        .transpose()?;
    promises.routine = promises.routine.or(routine);
    let named: Vec<_> = test
        .expect_registers
        .keys()
        .chain(test.keep.iter().map(|kept| kept.get_ref()))
        .map(|register| register.0)
        .collect();
    let is_result = |&(slot, register): &(usize, Register)| {
        named.contains(&register)
            || slot >= super::model::CARRY && named.contains(&Register::Status)
    };
    promises.results.extend(
        observed::slots(test.machine.0.cpu())
            .filter(is_result)
            .map(|(slot, _)| slot),
    );
    let set = test.registers.keys().chain(
        test.calls()
            .iter()
            .flat_map(|call| call.get_ref().registers.keys()),
    );
    promises.may_be_decimal |= set
        .into_iter()
        .any(|register| matches!(register.0, Register::Decimal | Register::Status));
    promises.scratch.extend(
        first
            .layout
            .writable
            .iter()
            .chain(first.program.image.reserved()),
    );
    Ok(())
}

/// Returns whether the cases pass.
fn add_runs(promises: &mut Promises, cases: &[Case]) -> Result<bool, Error> {
    let (mut coverage, mut passes) = (Coverage::default(), true);
    for case in cases {
        let glance = case.glance(case.plan().options.limit, Some(&mut coverage))?;
        passes &= glance.passed;
        promises
            .expected
            .extend(case.layout.expectations.iter().map(|block| block.range));
        promises.written.extend(glance.machine.written());
        // A test may patch the code.
        promises
            .written
            .extend(case.layout.loads.iter().map(|block| block.range));
    }
    promises.steps.extend(coverage.finish().1);
    Ok(passes)
}
