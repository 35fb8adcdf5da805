//! Replays about registers: those that the caller left unset, and those that must be kept.

use std::collections::BTreeSet;

use super::{Difference, LONG_RUN, Replay};
use crate::cpu::{Register, Registers};
use crate::guard::{Guard, Role, Violation};
use crate::machine::{Access, ActiveRun, Machine, RunOptions, Stop};

const SETTLING_CYCLES: u64 = 100_000;
/// How far two runs are followed side by side to find where they part.
const MAX_LOCKSTEP_INSTRUCTIONS: usize = 2_000_000;

/// Runs `machine`, and returns the address of the last instruction that changed `register`.
pub(in crate::machine) fn last_change(
    mut machine: Machine,
    options: RunOptions<'_>,
    register: Register,
) -> Option<u32> {
    let mut value = machine.registers().value(register);
    let (mut active, mut pc) = (ActiveRun::new(&mut machine, options), None);
    loop {
        let own_cycles = active.machine.system.clock().own;
        let stop = active.advance();
        // An interrupt handler puts back what it changes.
        if active.machine.system.clock().own != own_cycles {
            let now = active.machine.registers().value(register);
            if std::mem::replace(&mut value, now) != now {
                pc = Some(active.last_pc());
            }
        }
        if stop.is_some() {
            return pc;
        }
    }
}

impl Replay<'_> {
    pub fn changed_register(&self, start: &Machine, end: &Machine) -> Option<Violation> {
        if *self.stop != Stop::Returned || !self.contract.checks(Guard::KeptRegister) {
            return None;
        }
        let (before, after) = (self.options.kept_values(start), end.registers());
        let values = |register| (register, before.value(register), after.value(register));
        let mut kept = self.contract.kept().map(values);
        let (register, was, is) = kept.find(|(_, was, is)| was != is)?;

        let pc = last_change(start.clone(), self.options, register).unwrap_or(0);
        let message = format!(
            "changes {}, which must be kept: it was ${was:02x} and returns as ${is:02x}",
            register.title()
        );
        Some(Violation::new(Guard::KeptRegister, pc, None, message))
    }

    fn unset_registers(&self) -> Vec<Register> {
        let (cpu, takes) = (self.contract.cpu, &self.contract.takes);
        if takes.is_empty() {
            return self.start.undefined();
        }
        let taken = |register| takes.iter().any(|&(taken, _)| taken == register);
        let comes_with_status =
            |flag| taken(Register::Status) && Register::conditions(cpu).contains(&flag);
        let is_unset = |&register: &Register| !taken(register) && !comes_with_status(register);
        Register::arguments(cpu).filter(is_unset).collect()
    }

    pub fn vary_unset(&self, cycles: u64) -> Option<Violation> {
        let unset = self.unset_registers();
        if unset.is_empty() || !self.contract.checks(Guard::UnsetRegister) {
            return None;
        }
        let original = self.start.registers();
        let mut noise = fastrand::Rng::with_seed(self.start.seed());
        let settled = (cycles > LONG_RUN).then(|| self.settled(&[]));
        for round in 0..3 {
            let vary = |&register: &Register| {
                let value = match round {
                    0 => !original.value(register),
                    1 => 0,
                    _ => noise.u32(..),
                };
                let mask = register.max_value(self.contract.cpu).unwrap_or(0);
                (register, value & mask)
            };
            let changes: Vec<_> = unset.iter().map(vary).collect();
            // Most routines soon overwrite every register, and then the rest can only be the same.
            let is_forgotten = |settled: &Machine| {
                !self.contract.kept().any(|kept| unset.contains(&kept))
                    && settled.has_same_future(&self.settled(&changes))
            };
            if let Some(settled) = &settled
                && (round > 0 || is_forgotten(settled))
            {
                continue;
            }
            let (end, difference) = self.rerun(self.changed(&changes));
            // A kept register may have been right by luck the first time.
            let violation = match difference {
                Some(difference) => Some(self.blame(&changes, difference)),
                None => self.changed_register(&self.changed(&changes), &end),
            };
            if violation.is_some() {
                return violation;
            }
        }
        None
    }

    fn changed(&self, changes: &[(Register, u32)]) -> Machine {
        let mut machine = self.start.clone();
        machine.put_all(changes);
        machine
    }

    /// The machine after the first `SETTLING_CYCLES` of a run with these `changes`.
    fn settled(&self, changes: &[(Register, u32)]) -> Machine {
        let mut machine = self.changed(changes);
        let mut options = self.options;
        options.limit = SETTLING_CYCLES;
        ActiveRun::new(&mut machine, options).run_to_end();
        machine
    }

    /// Narrows `changes` down to one register if one is enough, and finds who uses it.
    fn blame(&self, changes: &[(Register, u32)], difference: Difference) -> Violation {
        let alone = changes
            .chunks(1)
            .find_map(|change| Some((change, self.rerun(self.changed(change)).1?)));
        let (changes, Difference { what, address }) = alone.unwrap_or((changes, difference));
        let names: Vec<_> = changes
            .iter()
            .map(|(register, _)| register.title())
            .collect();
        let pc = self.first_use(changes, address);
        let message = format!(
            "uses {}, which the caller did not set: with another value {what}",
            names.join(" or ")
        );
        Violation::new(Guard::UnsetRegister, pc, address, message)
    }

    /// Runs both versions side by side until the difference reaches the flow of control or the
    /// output. The instruction at fault is the one that let it spread from the changed registers;
    /// a difference that dies out again, as when a register is saved, is forgotten.
    fn first_use(&self, changes: &[(Register, u32)], differing_output: Option<u32>) -> u32 {
        let is_unchanged = |other: &Register| changes.iter().all(|(changed, _)| changed != other);
        let others: Vec<_> = Register::arguments(self.contract.cpu)
            .filter(is_unchanged)
            .collect();
        let is_output = |address| self.contract.has(Role::Output, address);

        let options = RunOptions {
            unwatched: false,
            ..self.options
        };
        let (mut first, mut second) = (self.start.clone(), self.changed(changes));
        let mut runs = [
            ActiveRun::new(&mut first, options),
            ActiveRun::new(&mut second, options),
        ];
        let mut differing_memory = BTreeSet::new();
        let (mut suspect, mut last_change) = (None, None);
        let mut before = runs[0].machine.registers();
        for _ in 0..MAX_LOCKSTEP_INSTRUCTIONS {
            let [(writes, stop, after), (other_writes, other_stop, other)] =
                runs.each_mut().map(writing_step);
            let pc = runs[0].last_pc();
            let differs = |register| after.value(register) != other.value(register);
            let pushes = after.value(Register::Sp) < before.value(Register::Sp);
            let mut reached = differs(Register::Pc) || differs(Register::Sp) || stop != other_stop;
            for (write, other) in writes.iter().zip(&other_writes).filter(|_| !pushes) {
                reached |=
                    write.address != other.address || write != other && is_output(write.address);
                if write == other {
                    differing_memory.remove(&write.address);
                } else {
                    differing_memory.insert(write.address);
                }
            }
            let is_overwritten =
                |&(own, _): &(Register, u32)| before.value(own) != after.value(own);
            if changes.iter().any(is_overwritten) {
                last_change = Some(pc);
            }
            if reached {
                return suspect.unwrap_or(pc);
            }
            if stop.is_some() {
                return suspect.or(last_change).unwrap_or(pc);
            }
            let has_spread =
                !differing_memory.is_empty() || others.iter().any(|&other| differs(other));
            suspect = has_spread.then(|| suspect.unwrap_or(pc));
            before = after;
        }
        let writer = differing_output.and_then(|address| self.end.last_writer(address));
        suspect
            .or(writer.map(|writer| writer.address))
            .unwrap_or(runs[0].last_pc())
    }
}

fn writing_step(active: &mut ActiveRun<'_>) -> (Vec<Access>, Option<Stop>, Registers) {
    let (mut accesses, stop) = active.advance_logged();
    accesses.retain(|access| access.is_write);
    (accesses, stop, active.machine.registers())
}
