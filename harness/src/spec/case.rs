//! How a test's program is called: on its own, or on one input.

use toml::Spanned;

use super::blocks::Placed;
use super::layout::Layout;
use super::program::Program;
use super::shapes::{Call, Registers};
use super::surroundings::Surroundings;
use super::value::{Count, Expression, Scope, Value};
use super::{Error, Input};
use crate::AddressRange;
use crate::cpu::Register;
use crate::guard::Contract;
use crate::machine::{LaterCall, Machine, MachineError, Run};

pub(crate) struct Case<'a> {
    pub program: &'a Program<'a>,
    pub scope: Scope<'a>,
    /// Only a generated case has any.
    pub surroundings: Option<Surroundings>,
    pub input: Option<Input>,
    calls: Vec<LaterCall>,
    until: Option<u32>,
    pub layout: Layout,
    pub expected_registers: Vec<(Register, u32)>,
}

impl<'a> Case<'a> {
    pub fn new(program: &'a Program<'a>, input: Option<Input>) -> Result<Self, Error> {
        Self::lay_out(program, input, None, None)
    }

    /// A case that `stress` has made up. It keeps clear of `taken`, if that is given, instead of
    /// what the spec has taken.
    pub fn generated(
        program: &'a Program<'a>,
        input: Input,
        surroundings: Surroundings,
        taken: Option<&[AddressRange]>,
    ) -> Result<Self, Error> {
        Self::lay_out(program, Some(input), Some(surroundings), taken)
    }

    pub fn lay_out(
        program: &'a Program<'a>,
        input: Option<Input>,
        surroundings: Option<Surroundings>,
        taken: Option<&[AddressRange]>,
    ) -> Result<Self, Error> {
        let mut scope = program.scope();
        let wishes = surroundings.unwrap_or_default();
        let mut case = Self {
            program,
            layout: Layout::plan(program, &mut scope, input.as_ref(), wishes, taken)?,
            surroundings,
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
        let cpu = self.program.test.cpu();
        let mut values = Vec::new();
        for (register, value) in registers {
            let max = register.0.max_value(cpu).unwrap_or_default();
            values.push((register.0, self.scope.bits(value, max)?));
        }
        values.sort_by_key(|&(register, _)| register != Register::Status);
        Ok(values)
    }

    pub fn error(&self, error: MachineError) -> Error {
        self.program.document.error(&self.program.test.name, error)
    }

    /// Each of the spec's calls, with the address and the registers that it names.
    fn calls(&self) -> Result<Vec<LaterCall>, Error> {
        let Program { document, test, .. } = self.program;
        let resolve = |call: &Spanned<Call>| {
            let at = Value::new(call.span(), Expression(call.get_ref().at.0.clone()));
            let entry = self.scope.address(&at)?;
            let loads = self.layout.loads.iter().map(|load| load.range);
            let mut filled = loads.chain(self.program.ranges());
            // A later call may go to code that an earlier one has moved, or to a ROM.
            let is_first = call.span() == test.calls()[0].span() && test.roms.is_none();
            if is_first && !filled.any(|range| range.contains(entry)) {
                let origin = self.program.image.origin();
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
        let mut registers = self.values(self.program.registers())?;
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
        let usual = limit.or(roomy).unwrap_or(Run::DEFAULT_LIMIT);
        usual.max(self.surroundings.map_or(0, |_| self.generous_cycles()))
    }

    /// More than the slowest depackers take for an input of this size.
    pub fn generous_cycles(&self) -> u64 {
        let size = self.input.as_ref().map_or(0, |input| input.raw.len());
        2_000_000 + 30_000 * size as u64
    }

    /// The places of the output and of the packed data.
    pub fn buffers(&self) -> Option<[AddressRange; 2]> {
        self.input.as_ref()?;
        let (output, packed) = (&self.layout.expectations[0], &self.layout.loads[0]);
        Some([output.range, packed.range])
    }

    /// The two buffers, and then all other memory that the spec names.
    pub fn named_ranges(&self) -> impl Iterator<Item = AddressRange> {
        let layout = &self.layout;
        let blocks = [&layout.loads, &layout.expectations].into_iter();
        let others = blocks.flat_map(|blocks| blocks.iter().skip(1));
        let buffers = self.buffers().into_iter().flatten();
        buffers
            .chain(others.map(|block| block.range))
            .chain(layout.writable.iter().chain(&layout.readable).copied())
    }

    /// All that the routine is told, apart from the packed data itself.
    pub fn arguments(&self) -> Result<Vec<u32>, Error> {
        let mut registers = self.values(self.program.registers())?;
        registers.extend(self.calls.iter().flat_map(|call| &call.registers));
        let blocks = self.layout.loads.iter().skip(1);
        let bytes = blocks.flat_map(|load| &load.bytes).map(|&byte| byte.into());
        Ok(bytes.chain(registers.iter().map(|it| it.1)).collect())
    }

    /// Whether the routine is to be called a second time.
    pub fn is_repeated(&self) -> bool {
        self.program.test.reusable && self.program.own_entry().is_some()
    }

    pub fn contract(&self) -> Contract {
        let Program { test, image, .. } = self.program;
        let mut contract = match self.program.built_in() {
            Some(own) => own.contract.clone(),
            None => Contract::new(test.cpu(), test.name())
                .code(image)
                .self_modifying()
                .clobbers_all(),
        };
        contract = contract.keeps(test.keep.iter().map(|register| register.get_ref().0));
        if let Some(bytes) = test.over_read {
            contract = contract.over_read(bytes.narrow());
        }
        if let Some(bytes) = test.max_stack {
            contract = contract.stack(bytes.narrow());
        }
        contract.follows_reader = true;
        if !test.strict_reads {
            contract = contract.allow_unused_reads();
        }
        for guard in &test.allow {
            contract = contract.allow(guard.0);
        }
        for &(register, _) in &self.expected_registers {
            contract = contract.returns(register, "expected");
        }
        for load in &self.layout.loads {
            let (first, size) = (load.range.first(), load.range.size());
            contract = match load.is_stream {
                true => contract.input(first, size),
                false => contract.readable(first, size),
            };
        }
        for Placed { range, .. } in &self.layout.expectations {
            contract = contract.output(range.first(), range.size());
        }
        for range in &self.layout.writable {
            contract = contract.writable(range.first(), range.size());
        }
        for range in &self.layout.readable {
            contract = contract.readable(range.first(), range.size());
        }
        contract
    }
}
