//! The sources as they stand after some edits: assembled, run, and measured.

use std::sync::Arc;

use rayon::prelude::*;

use crate::cpu::Register;
use crate::profile::Coverage;
use crate::shrink::Edit;
use crate::shrink::analysis::cfg::Interface;
use crate::shrink::model::{CARRY, Isa};
use crate::shrink::source::Sources;
use crate::shrink::target::Target;
use crate::spec::case::Case;
use crate::spec::document::Document;
use crate::spec::finds;
use crate::spec::keys::Test;
use crate::spec::packer::Packer;
use crate::spec::program::Program;
use crate::spec::surroundings::Surroundings;
use crate::spec::{Error, Input, Options};

/// Tests that share source files, so that an edit must suit them all.
pub struct Suite<'a> {
    pub target: &'static Target,
    pub document: &'a Document,
    pub how: &'a Options<'a>,
    pub tests: Vec<TestCases<'a>>,
}

pub struct TestCases<'a> {
    pub test: &'a Test,
    /// Its inputs, and then its finds with their surroundings.
    cases: Vec<(Option<Input>, Option<Surroundings>)>,
}

impl<'a> TestCases<'a> {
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
pub struct Figures {
    pub bytes: usize,
    pub cycles: u64,
}

/// The sources, assembled, with what a quick run of each case showed.
pub struct Build<'a> {
    pub sources: Sources,
    /// For each test.
    pub programs: Vec<Program<'a>>,
    /// For each different image or machine: the tests that have it, and what they say of it.
    pub variants: Vec<(Vec<usize>, Interface)>,
    /// Whether every case gave the right result. No budget has been looked at.
    pub passes: bool,
}

impl Build<'_> {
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

/// A build that has passed every test, and the edits that led to it.
pub struct Version<'a> {
    pub build: Arc<Build<'a>>,
    /// These two have one for each test.
    pub figures: Vec<Figures>,
    pub edits: Vec<Vec<Edit>>,
    /// The version before the last edit that is not proved, if there is such an edit.
    pub before_unproved: Option<Arc<Self>>,
}

impl<'a> Suite<'a> {
    pub fn assemble(&self, sources: &Sources) -> Result<Vec<Program<'a>>, Error> {
        let texts = sources.texts();
        let how = Options {
            edited: &texts,
            ..self.how.clone()
        };
        self.tests
            .par_iter()
            .map(|test_cases| Program::build(self.document, test_cases.test, &how))
            .collect()
    }

    pub fn build(&self, sources: Sources, programs: Vec<Program<'a>>) -> Result<Build<'a>, Error> {
        let (mut variants, mut passes) = (Vec::<(Vec<usize>, Interface)>::new(), true);
        for (index, (test_cases, program)) in self.tests.iter().zip(&programs).enumerate() {
            let is_alike = |(tests, _): &(Vec<usize>, _)| {
                let other = &programs[tests[0]];
                other.image.segments() == program.image.segments()
                    && other.test.machine.0 == program.test.machine.0
            };
            let variant = variants.iter().position(is_alike).unwrap_or(variants.len());
            variants.extend((variant == variants.len()).then(Default::default));
            variants[variant].0.push(index);
            let cases = test_cases.cases(program)?;
            add_interface(self.target.isa, &mut variants[variant].1, &cases)?;
            passes &= add_runs(&mut variants[variant].1, &cases)?;
        }
        Ok(Build {
            sources,
            programs,
            variants,
            passes,
        })
    }

    /// Runs every test, with its guards and budgets. The inner error is the first failure.
    pub fn test(&self, build: &Build) -> Result<Result<Vec<Figures>, String>, Error> {
        let mut figures = Vec::new();
        for (test_cases, program) in self.tests.iter().zip(&build.programs) {
            let results = test_cases
                .cases(program)?
                .into_par_iter()
                .map(|case| case.run(&Options::default()));
            let results = results.collect::<Result<Vec<_>, _>>()?;
            if let Some(failure) = results.iter().find_map(|result| result.failures.first()) {
                return Ok(Err(format!(
                    "`{}` fails: {}",
                    test_cases.test.name,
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

fn add_interface(isa: &Isa, interface: &mut Interface, cases: &[Case]) -> Result<(), Error> {
    let (first, test) = (&cases[0], cases[0].program.test);
    let entries = first.entries()?;
    interface.calls_in_a_row |= entries.len() > 1;
    interface.entries.extend(entries);
    let values = test.registers.values().chain(
        test.calls()
            .iter()
            .flat_map(|call| call.get_ref().registers.values()),
    );
    let blocks = test
        .load
        .iter()
        .flat_map(|block| [&block.bytes, &block.words, &block.longs])
        .flatten()
        .flatten();
    interface
        .arguments
        .extend(values.chain(blocks).map(|value| value.get_ref().0.clone()));
    interface.until.extend(first.plan().options.until);
    let routine = test
        .routine
        .as_ref()
        .map(|range| first.scope.range(range))
        .transpose()?;
    interface.routine = interface.routine.or(routine);
    let named: Vec<_> = test
        .expect_registers
        .keys()
        .chain(test.keep.iter().map(|kept| kept.get_ref()))
        .map(|register| register.0)
        .collect();
    let is_result = |&(slot, register): &(usize, Register)| {
        named.contains(&register) || slot >= CARRY && named.contains(&Register::Status)
    };
    interface
        .results
        .extend(isa.slots().filter(is_result).map(|(slot, _)| slot));
    let set = test.registers.keys().chain(
        test.calls()
            .iter()
            .flat_map(|call| call.get_ref().registers.keys()),
    );
    interface.may_be_decimal |= set
        .into_iter()
        .any(|register| matches!(register.0, Register::Decimal | Register::Status));
    interface.writable.extend(
        first
            .layout
            .writable
            .iter()
            .chain(first.program.image.reserved()),
    );
    Ok(())
}

/// Returns whether the cases pass.
fn add_runs(interface: &mut Interface, cases: &[Case]) -> Result<bool, Error> {
    let (mut coverage, mut passes) = (Coverage::default(), true);
    for case in cases {
        let quick = case.quick_run(case.plan().options.limit, Some(&mut coverage))?;
        passes &= quick.passed;
        interface
            .expected
            .extend(case.layout.expectations.iter().map(|block| block.range));
        interface.written.extend(quick.machine.written());
        // A test may patch the code.
        interface
            .written
            .extend(case.layout.loads.iter().map(|block| block.range));
    }
    interface.steps.extend(coverage.finish().1);
    Ok(passes)
}
