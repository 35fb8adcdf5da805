//! Runs a case: in full for a report, or quickly for a search.

use std::iter::once;

use super::case::Case;
use super::program::Program;
use super::surroundings::MOST_DELAY;
use super::{CaseResult, Error, Options, check};
use crate::AddressRange;
use crate::cpu::{Register, Registers};
use crate::guard::{Guard, Violation};
use crate::machine::{Access, Machine, Step, Stop};
use crate::profile::Coverage;
use crate::store::sha256;

/// The end of a quick run.
pub(crate) struct QuickRun {
    pub passed: bool,
    /// Whether the output reached packed data that was still unread.
    pub overtook: bool,
    pub elapsed_cycles: u64,
    pub machine: Machine,
}

impl Case<'_> {
    pub fn run(self, options: &Options) -> Result<CaseResult, Error> {
        let Program { test, image, .. } = self.program;
        let routine = test.routine.as_ref().map(|range| self.scope.range(range));
        let routine = routine.transpose()?;
        let mut machine = self.machine()?;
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
            let place = machine.instruction_at(read.pc).describe(Some(image));
            format!("{}{effect}\n  at {place}", read.message)
        };
        let mut result = CaseResult {
            input: None,
            image: None,
            is_find: self.surroundings.is_some(),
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
        if result.failures.is_empty() && self.is_repeated() {
            result.failures = self.failures_of_second_call(machine)?;
        }
        if let Some(range) = routine.filter(|_| outcome.ok() && result.cycles == 0) {
            let idle = format!("no instruction in `routine`, {range}, ran");
            match result.bytes {
                0 => result
                    .failures
                    .push(idle + ", and no byte of the program lies there"),
                _ => result.notes.push(idle),
            }
        }
        if !result.is_find {
            result
                .failures
                .extend(check::budgets(test, &result, outcome.ok()));
        } else if self.has_overtaken(&outcome.stop) {
            result.failures.clear();
            result.notes.push(
                "a saved find needs a larger margin than the spec gives, so it cannot be judged"
                    .into(),
            );
        }
        result.profile = outcome.profile.filter(|_| options.profile);
        result.input = self.input;
        Ok(result)
    }

    fn failures_of_second_call(&self, mut machine: Machine) -> Result<Vec<String>, Error> {
        self.prepare_again(&mut machine)?;
        let (start, contract) = (machine.clone(), self.contract());
        let outcome = machine
            .run(self.plan().contract(&contract))
            .map_err(|error| self.error(error))?;
        let failures = check::failures(self, &start, &machine, &outcome).into_iter();
        Ok(failures
            .map(|failure| format!("on a second call: {failure}"))
            .collect())
    }

    /// Finds out only whether the case passes, with every guard that needs no second run.
    pub fn quick_run(
        &self,
        cycle_limit: u64,
        mut coverage: Option<&mut Coverage>,
    ) -> Result<QuickRun, Error> {
        let mut quick = QuickRun {
            passed: true,
            overtook: false,
            elapsed_cycles: 0,
            machine: self.machine()?,
        };
        let (machine, contract) = (&mut quick.machine, self.contract());
        for is_second in [false, true] {
            match is_second {
                true if quick.passed && self.is_repeated() => self.prepare_again(machine)?,
                true => break,
                false => {}
            }
            let run = self.plan().contract(&contract).limit(cycle_limit);
            let (until, before) = (run.options.until, run.options.kept_values(machine));
            let (stop, elapsed_cycles) = machine.run_once(run, coverage.as_deref_mut());
            let after = machine.registers();
            let mut kept = contract
                .kept()
                .filter(|_| stop == Stop::Returned && contract.checks(Guard::KeptRegister));
            let has_kept = kept.all(|register| before.value(register) == after.value(register));
            quick.passed = stop.is_planned(until) && has_kept && check::has_result(self, machine);
            quick.overtook = self.has_overtaken(&stop);
            quick.elapsed_cycles += elapsed_cycles;
        }
        Ok(quick)
    }

    /// Shows the registers before each instruction.
    pub fn watch(&self, see: impl FnMut(&Registers)) -> Result<(), Error> {
        self.machine()?.walk(self.plan(), see);
        Ok(())
    }

    /// Shows each byte that the run puts on the bus.
    pub fn watch_bus(&self, mut see: impl FnMut(&Access)) -> Result<(), Error> {
        let mut trace = |step: &Step| step.accesses.iter().for_each(&mut see);
        let outcome = self.machine()?.run(self.plan().trace(&mut trace));
        outcome.map(drop).map_err(|error| self.error(error))
    }

    /// The address of each call, or of the program's start.
    pub fn entries(&self) -> Result<Vec<u32>, Error> {
        let first = self.machine()?.registers().value(Register::Pc);
        let later = self.plan().options.later_calls.iter();
        Ok(once(first).chain(later.map(|call| call.entry)).collect())
    }

    fn has_overtaken(&self, stop: &Stop) -> bool {
        matches!(stop, Stop::Violation(violation) if violation.guard == Guard::Overtake)
            && self
                .buffers()
                .is_some_and(|[output, packed]| output.overlaps(packed))
    }

    /// A machine that is ready for the run.
    fn machine(&self) -> Result<Machine, Error> {
        let surroundings = self.surroundings.unwrap_or_default();
        let mut machine = self.program.load(surroundings.seed.into())?;
        machine.idle(surroundings.delay.min(MOST_DELAY));
        self.prepare(&mut machine)?;
        Ok(machine)
    }

    /// The first call's output must not pass for the second's.
    fn prepare_again(&self, machine: &mut Machine) -> Result<(), Error> {
        if let (Some(input), Some([output, _])) = (&self.input, self.buffers()) {
            let inverted: Vec<_> = input.raw.iter().map(|byte| !byte).collect();
            machine
                .load(output.first(), &inverted)
                .map_err(|error| self.error(error))?;
        }
        self.prepare(machine)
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
