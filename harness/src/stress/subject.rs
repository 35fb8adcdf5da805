//! A depacker under attack, and what its spec and its own inputs show that it may assume.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::panic::{self, AssertUnwindSafe};

use super::results::Find;
use crate::AddressRange;
use crate::cpu::Instruction;
use crate::machine::Machine;
use crate::process::Limits;
use crate::profile::Features;
use crate::spec::Input;
use crate::spec::packer::Packer;
use crate::spec::program::Program;

pub(crate) struct Subject<'a> {
    pub(super) program: &'a Program<'a>,
    pub(super) packer: Packer<'a>,
    /// The test's own, at least one, and then its saved finds.
    pub(super) inputs: Vec<Input>,
    /// The failure of one of those, which leaves nothing to search for.
    pub known_failure: Option<Find>,
    /// What those reached.
    pub(super) known_coverage: (Features, Vec<(u32, u32)>),
    /// A machine after one of them, in which code that moves itself has arrived.
    pub(super) finished: Option<Machine>,
    pub(super) longest_run: u64,
    /// What a buffer keeps its distance from, where we place it.
    pub(super) taken: Vec<AddressRange>,
    /// What no buffer may touch, wherever the spec puts it.
    pub(super) obstacles: Vec<AddressRange>,
    /// For the output and the packed data: the step by which it may move, if the routine is told where it is.
    pub(super) steps: [Option<u32>; 2],
    pub(super) is_in_place: bool,
    /// Whether an in-place depacker also works on packed data that lies elsewhere.
    pub(super) is_separable: bool,
    pub(super) sizes: RangeInclusive<usize>,
    /// The largest size at which an input that does not pack still fits.
    pub(super) largest_noise: usize,
    /// What the user should know of these limits.
    pub(super) notes: Vec<String>,
}

impl Subject<'_> {
    /// The routine's instructions: those of its source, or without one all that the runs lead to.
    pub(super) fn instructions(&self, steps: &BTreeSet<(u32, u32)>) -> BTreeMap<u32, Instruction> {
        let (program, mut found) = (self.program, BTreeMap::new());
        let (image, cpu) = (&program.image, program.test.cpu());
        let moved = |address| {
            self.finished
                .as_ref()
                .map(|machine| machine.instruction_at(address))
        };
        for line in image.lines().filter(|line| line.is_code) {
            let mut address = line.range.first();
            while line.range.contains(address) {
                let Some(instruction) = image
                    .instruction_at(cpu, address)
                    .or_else(|| moved(address))
                else {
                    break;
                };
                address = instruction.end();
                found.insert(instruction.address, instruction);
            }
        }
        if found.is_empty() {
            found = image.instructions_from(cpu, steps.iter().map(|&(pc, _)| pc));
        }
        let routine = program
            .test
            .routine
            .as_ref()
            .and_then(|range| program.scope().range(range).ok());
        found.retain(|&address, _| routine.is_none_or(|range| range.contains(address)));
        found
    }

    /// `raw`, after the bytes that `input_skip` drops from the test's first input.
    pub(super) fn file(&self, raw: &[u8]) -> Vec<u8> {
        [&self.inputs[0].skipped, raw].concat()
    }

    pub(super) fn input(&self, raw: &[u8], packed: Vec<u8>) -> Input {
        let Program { document, test, .. } = self.program;
        Input::new(
            document,
            test,
            "the generated input".into(),
            &self.file(raw),
            packed,
        )
    }

    pub(super) fn pack(&self, raw: &[u8], limits: Limits) -> Result<Input, String> {
        let (example, file) = (&self.inputs[0], self.file(raw));
        let pack = || {
            self.packer.pack(
                self.program.test,
                (&example.path, &file),
                Some(example),
                limits,
            )
        };
        let packed =
            panic::catch_unwind(AssertUnwindSafe(pack)).map_err(|_| "the packer panicked")?;
        Ok(self.input(raw, packed?))
    }
}
