//! One run of a test's program: on its own, or on one input.

use super::keys::Registers;
use super::layout::Layout;
use super::program::Program;
use super::value::{Count, Scope};
use super::{CaseResult, Error, Input, Options, check};
use crate::AddressRange;
use crate::cpu::Register;
use crate::guard::Contract;
use crate::machine::{Machine, MachineError, Outcome, Run};
use crate::store::sha256;

pub(super) struct Case<'a> {
    pub program: &'a Program<'a>,
    scope: Scope<'a>,
    input: Option<Input>,
    pub layout: Layout,
    pub expected_registers: Vec<(Register, u32)>,
}

impl<'a> Case<'a> {
    pub fn new(program: &'a Program<'a>, input: Option<Input>) -> Result<Self, Error> {
        let cpu = program.test.machine.0.cpu();
        let mut scope = Scope::new(program.document, cpu, Some(&program.image));
        let mut case = Self {
            program,
            layout: Layout::plan(program, &mut scope, input.as_ref())?,
            scope,
            input,
            expected_registers: Vec::new(),
        };
        case.expected_registers = case.values(&program.test.expect_registers)?;
        Ok(case)
    }

    /// The whole status register comes before single flags, and the stack pointer after both,
    /// since on the 68000 the mode decides which one it is.
    fn values(&self, registers: &Registers) -> Result<Vec<(Register, u32)>, Error> {
        let cpu = self.program.test.machine.0.cpu();
        let mut values = Vec::new();
        for (register, value) in registers {
            let max = register.0.max_value(cpu).unwrap_or_default();
            values.push((register.0, self.scope.bits(value, max)?));
        }
        values.sort_by_key(|&(register, _)| register != Register::Status);
        Ok(values)
    }

    pub fn run(self, options: &Options) -> Result<CaseResult, Error> {
        let test = self.program.test;
        let routine = test.routine.as_ref().map(|range| self.scope.range(range));
        let routine = routine.transpose()?;
        let (machine, outcome) = self.execute(options.profile || routine.is_some())?;
        let own_cycles = routine.zip(outcome.profile.as_ref());
        let mut output = Vec::new();
        for expected in &self.layout.expectations {
            let found = machine.read(expected.range.first(), expected.range.size());
            output.extend(found.map_err(|error| self.error(error))?);
        }
        let mut result = CaseResult {
            input: None,
            bytes: self
                .program
                .ranges()
                .map(|code| shared(code, routine))
                .sum(),
            cycles: own_cycles.map_or(outcome.cycles, |(range, all)| all.within(range).cycles),
            elapsed_cycles: outcome.elapsed_cycles,
            output_sha256: sha256(&output),
            failures: Vec::new(),
            drift: None,
            profile: None,
            memory: self.memory_map(),
        };
        result.failures = check::failures(&self, &machine, &outcome, &result);
        result.profile = outcome.profile.filter(|_| options.profile);
        result.input = self.input;
        Ok(result)
    }

    fn error(&self, error: MachineError) -> Error {
        self.program.document.error(&self.program.test.name, error)
    }

    fn execute(&self, profile: bool) -> Result<(Machine, Outcome), Error> {
        let test = self.program.test;
        let (mut machine, entry) = self.program.load(&self.scope)?;
        for load in &self.layout.loads {
            let loaded = machine.load(load.range.first(), &load.bytes);
            loaded.map_err(|error| self.error(error))?;
        }
        for (register, value) in self.values(&test.registers)? {
            let set = machine.set(register, value);
            set.map_err(|error| self.error(error))?;
        }
        if let (Some(entry), Some(call)) = (entry, &test.call) {
            let loads = self.layout.loads.iter().map(|load| load.range);
            if !loads
                .chain(self.program.ranges())
                .any(|range| range.contains(entry))
            {
                let origin = self.program.image.origin();
                let cause =
                    format!("nothing is loaded at ${entry:04x}: the origin is ${origin:04x}");
                return Err(self.program.document.error(call, cause));
            }
        }
        let contract = self.contract();
        let mut run = Run::new().contract(&contract).limit(self.cycle_limit());
        if let Some(until) = &test.until {
            run = run.until(self.scope.address(until)?);
        }
        if profile {
            run = run.profile();
        }
        let outcome = match entry {
            Some(entry) => machine.call(entry, run),
            None => machine.run(run),
        };
        Ok((machine, outcome.map_err(|error| self.error(error))?))
    }

    /// Well past any budget, so that a slow routine still shows by how much it missed.
    fn cycle_limit(&self) -> u64 {
        let test = self.program.test;
        let budget = test.max_cycles.max(test.max_elapsed_cycles);
        let roomy = budget.map(|Count(cycles)| cycles.saturating_mul(4).saturating_add(10_000_000));
        let roomy = roomy.filter(|_| test.routine.is_none());
        let limit = test.cycle_limit.map(|limit| limit.0);
        limit.or(roomy).unwrap_or(Run::DEFAULT_LIMIT)
    }

    fn contract(&self) -> Contract {
        let Program { test, image, .. } = self.program;
        let mut contract = Contract::new(test.machine.0.cpu(), test.name.get_ref())
            .code(image)
            .self_modifying()
            .clobbers_all()
            .keeps(test.keep.iter().map(|register| register.get_ref().0))
            .over_read(test.over_read.map_or(0, Count::narrow));
        if let Some(bytes) = test.max_stack {
            contract = contract.stack(bytes.narrow());
        }
        for guard in &test.allow {
            contract = contract.allow(guard.0);
        }
        for &(register, _) in &self.expected_registers {
            contract = contract.returns(register, "expected");
        }
        type Role = fn(Contract, u32, usize) -> Contract;
        let layout = &self.layout;
        let loads = layout.loads.iter().map(|load| match load.is_stream {
            true => (Contract::input as Role, load.range),
            false => (Contract::readable as Role, load.range),
        });
        let outputs = layout.expectations.iter().map(|expected| expected.range);
        loads
            .chain(outputs.map(|range| (Contract::output as Role, range)))
            .chain(
                layout
                    .writable
                    .iter()
                    .map(|&r| (Contract::writable as Role, r)),
            )
            .chain(
                layout
                    .readable
                    .iter()
                    .map(|&r| (Contract::readable as Role, r)),
            )
            .fold(contract, |contract, (role, range)| {
                role(contract, range.first(), range.size())
            })
    }

    fn memory_map(&self) -> Vec<(String, AddressRange)> {
        let named = |name: &'static str| move |range| (name.to_owned(), range);
        let blocks = self.layout.loads.iter().chain(&self.layout.expectations);
        let work = self
            .program
            .image
            .reserved()
            .iter()
            .chain(&self.layout.writable);
        (self.program.ranges().map(named("program")))
            .chain(blocks.map(|block| (block.name.clone(), block.range)))
            .chain(work.copied().map(named("work memory")))
            .collect()
    }
}

/// How many bytes of `code` lie in `routine`; all, if there is none.
fn shared(code: AddressRange, routine: Option<AddressRange>) -> usize {
    let routine = routine.unwrap_or(code);
    let (first, last) = (
        code.first().max(routine.first()),
        code.last().min(routine.last()),
    );
    AddressRange::new(first, last).map_or(0, AddressRange::size)
}
