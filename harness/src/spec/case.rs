//! One run of a test's program: on its own, or on one input.

use toml::Spanned;

use super::keys::Registers;
use super::layout::Layout;
use super::program::Program;
use super::shapes::Call;
use super::value::{Count, Expression, Scope, Value};
use super::{CaseResult, Error, Input, Options, check};
use crate::AddressRange;
use crate::cpu::Register;
use crate::guard::{Contract, Violation};
use crate::machine::{LaterCall, Machine, MachineError, Run};
use crate::store::sha256;

pub(super) struct Case<'a> {
    pub program: &'a Program<'a>,
    scope: Scope<'a>,
    pub input: Option<Input>,
    calls: Vec<LaterCall>,
    until: Option<u32>,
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
            calls: Vec::new(),
            until: None,
            expected_registers: Vec::new(),
        };
        case.expected_registers = case.values(&program.test.expect_registers)?;
        case.calls = case.calls()?;
        let until = program.test.until.as_ref().map(|at| case.scope.address(at));
        case.until = until.transpose()?;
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
        let Program { test, image, .. } = self.program;
        let routine = test.routine.as_ref().map(|range| self.scope.range(range));
        let routine = routine.transpose()?;
        let mut machine = self.program.load(0)?;
        self.prepare(&mut machine)?;
        let (start, contract) = (machine.clone(), self.contract());
        let mut run = self.plan().contract(&contract);
        if options.profile || routine.is_some() {
            run = run.profile();
        }
        let outcome = machine.run(run).map_err(|error| self.error(error))?;
        let own_cycles = routine.zip(outcome.profile.as_ref());
        let mut output = Vec::new();
        for expected in &self.layout.expectations {
            let found = machine.read(expected.range.first(), expected.range.size());
            output.extend(found.map_err(|error| self.error(error))?);
        }
        let note = |read: &Violation| {
            let effect = if outcome.ok() {
                ", and the result does not depend on it"
            } else {
                ""
            };
            format!(
                "{}{effect}\n  at {}",
                read.message,
                machine.instruction_at(read.pc).describe(Some(image))
            )
        };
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
            failures: check::failures(&self, &start, &machine, &outcome),
            notes: outcome.unused_reads.iter().map(note).collect(),
            drift: None,
            profile: None,
            memory: self.memory_map(),
        };
        result
            .failures
            .extend(check::budgets(test, &result, outcome.ok()));
        result.profile = outcome.profile.filter(|_| options.profile);
        result.input = self.input;
        Ok(result)
    }

    fn error(&self, error: MachineError) -> Error {
        self.program.document.error(&self.program.test.name, error)
    }

    /// Each of the spec's calls, with the address and the registers that it names.
    fn calls(&self) -> Result<Vec<LaterCall>, Error> {
        let Program {
            document,
            test,
            image,
            ..
        } = self.program;
        let resolve = |call: &Spanned<Call>| {
            let at = Value::new(call.span(), Expression(call.get_ref().at.0.clone()));
            let entry = self.scope.address(&at)?;
            let loads = self.layout.loads.iter().map(|load| load.range);
            let mut filled = loads.chain(self.program.ranges());
            // A later call may go to code that an earlier one has moved, or to a ROM.
            let is_first = call.span() == test.calls()[0].span() && test.roms.is_none();
            if is_first && !filled.any(|range| range.contains(entry)) {
                let origin = image.origin();
                let cause =
                    format!("nothing is loaded at ${entry:04x}: the origin is ${origin:04x}");
                return Err(document.error(call, cause));
            }
            if entry >= test.machine.0.ram_size() {
                return Err(document.error(call, format!("the machine has no RAM at ${entry:04x}")));
            }
            Ok(LaterCall {
                entry,
                registers: self.values(&call.get_ref().registers)?,
            })
        };
        test.calls().iter().map(resolve).collect()
    }

    /// Gives a machine that holds the program the case's data and registers, and enters the first call.
    pub fn prepare(&self, machine: &mut Machine) -> Result<(), Error> {
        let first = self.calls.first();
        let mut registers = self.values(&self.program.test.registers)?;
        registers.extend(first.iter().flat_map(|call| &call.registers));
        let entry = first.map(|call| call.entry).or(self.program.own_entry());
        let mut set_up = || {
            for load in &self.layout.loads {
                machine.load(load.range.first(), &load.bytes)?;
            }
            for &(register, value) in &registers {
                machine.set(register, value)?;
            }
            entry.map_or(Ok(()), |entry| machine.enter_call(entry))
        };
        set_up().map_err(|error| self.error(error))
    }

    /// The run that follows `prepare`, without its guards.
    pub fn plan(&self) -> Run<'_> {
        let mut run = Run::new().limit(self.cycle_limit());
        run.options.until = self.until;
        run.options.later_calls = self.calls.get(1..).unwrap_or_default();
        run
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
        if !test.strict_reads {
            contract = contract.allow_unused_reads();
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
