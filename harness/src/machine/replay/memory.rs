//! Replays with other values in the unset memory that a run has read.

use super::{Difference, Replay};
use crate::guard::{UnsetRead, Violation};
use crate::machine::{Machine, Outcome, Stop};

/// What the replays of one run may cost. A run of up to 30,000 cycles meets every value of a byte.
const CYCLE_BUDGET: u64 = 8_000_000;
const FEWEST_ROUNDS: u64 = 2;
const MOST_ROUNDS: u64 = 264;

impl Replay<'_> {
    pub fn vary_memory(&self, outcome: &Outcome) -> Option<Violation> {
        let reads = &outcome.unset_reads[..];
        if reads.is_empty() || *self.stop == Stop::CycleLimit {
            return None;
        }
        let rounds = (CYCLE_BUDGET / outcome.cycles.max(1)).clamp(FEWEST_ROUNDS, MOST_ROUNDS);
        (0..rounds).find_map(|round| {
            let (end, difference) = self.rerun(self.with_values(reads, round));
            match difference {
                Some(difference) => Some(self.blame_read(reads, round, difference)),
                None => self.changed_register(&self.with_values(reads, round), &end),
            }
        })
    }

    /// The start, with the values of this round at each of `reads`.
    fn with_values(&self, reads: &[UnsetRead], round: u64) -> Machine {
        let mut machine = self.start.clone();
        for read in reads {
            let mut byte = [0];
            machine.system.read(read.address, &mut byte);
            let value = match round {
                0 => !byte[0],
                1 => 0,
                2 => 0xff,
                3..10 => fastrand::Rng::with_seed(round << 32 | u64::from(read.address)).u8(..),
                // From 1 to 254, in an order whose first few are spread out.
                _ => ((round - 9) as u8).reverse_bits(),
            };
            match read.is_rom {
                true => machine.system.fill_absent_rom(value),
                false => machine.system.write(read.address, &[value]),
            }
        }
        machine
    }

    /// Narrows `reads` down to the first that is enough to make a difference.
    fn blame_read(
        &self,
        mut reads: &[UnsetRead],
        round: u64,
        mut difference: Difference,
    ) -> Violation {
        while reads.len() > 1 {
            let (earlier, later) = reads.split_at(reads.len() / 2);
            let matters = |half| Some((half, self.rerun(self.with_values(half, round)).1?));
            match matters(earlier).or_else(|| matters(later)) {
                Some(found) => (reads, difference) = found,
                None => break,
            }
        }
        let mut violation = reads[0].violation();
        violation.message += &format!(": with another value {}", difference.what);
        violation
    }
}
