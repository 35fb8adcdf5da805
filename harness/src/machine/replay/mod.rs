//! The guards that run a routine again, to see what its result depends on and who changed what.

mod memory;
mod registers;

use super::{ActiveRun, Machine, Outcome, RunOptions, Stop};
use crate::guard::{Contract, Role, Violation};
pub(super) use registers::last_change;

/// A run of more cycles is repeated as seldom as can be.
const LONG_RUN: u64 = 1_000_000;

/// Checks a run from `start` to `end`. Of one that failed, it only asks whether unset memory is why.
pub(super) fn check(
    contract: &Contract,
    options: RunOptions<'_>,
    start: &Machine,
    end: &Machine,
    outcome: &Outcome,
) -> Option<Violation> {
    let options = RunOptions {
        limit: outcome
            .elapsed_cycles
            .saturating_mul(4)
            .saturating_add(LONG_RUN),
        // A run that a guard ended must be ended by it again.
        contract: outcome.violation().and(options.contract),
        profile: false,
        unwatched: true,
        ..options
    };
    let replay = Replay {
        contract,
        options,
        start,
        end,
        stop: &outcome.stop,
    };
    if !outcome.ok() {
        return replay.vary_memory(outcome);
    }
    replay
        .changed_register(start, end)
        .or_else(|| replay.vary_memory(outcome))
        .or_else(|| replay.vary_unset(outcome.cycles))
}

struct Replay<'a> {
    contract: &'a Contract,
    options: RunOptions<'a>,
    start: &'a Machine,
    end: &'a Machine,
    stop: &'a Stop,
}

/// How a second run's result differs, and where in memory.
struct Difference {
    what: String,
    address: Option<u32>,
}

impl Replay<'_> {
    /// Runs `machine`, which is the start with some changes, and compares its result.
    fn rerun(&self, mut machine: Machine) -> (Machine, Option<Difference>) {
        let stop = ActiveRun::new(&mut machine, self.options).run_to_end();
        let difference = self.difference(&machine, &stop);
        (machine, difference)
    }

    fn difference(&self, other: &Machine, stop: &Stop) -> Option<Difference> {
        let differs = |what, address| Some(Difference { what, address });
        if stop != self.stop {
            return differs(format!("the run ends otherwise ({stop})"), None);
        }
        // What a run leaves when it fails is no result.
        if !stop.is_planned(self.options.until) {
            return None;
        }
        for range in self.contract.ranges_of(Role::Output) {
            let [first, second] = [self.end, other]
                .map(|end| end.read(range.first(), range.size()).unwrap_or_default());
            if let Some(offset) = first.iter().zip(&second).position(|(a, b)| a != b) {
                let address = range.first() + offset as u32;
                return differs(
                    format!("the output differs at ${address:04x}"),
                    Some(address),
                );
            }
        }
        if self.end.console() != other.console() {
            return differs("the printed text differs".into(), None);
        }
        let (first, second) = (self.end.registers(), other.registers());
        let mut results = self.contract.returns.iter().map(|&(register, _)| register);
        let result = results.find(|&register| first.value(register) != second.value(register))?;
        differs(format!("the result in {} differs", result.title()), None)
    }
}
