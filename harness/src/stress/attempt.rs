//! One run of the depacker on one input, and the choice of its surroundings.

use fastrand::Rng;

use super::subject::Subject;
use crate::profile::Coverage;
use crate::spec::case::Case;
use crate::spec::surroundings::{MOST_DELAY, Surroundings};
use crate::spec::{Input, Options};

pub(super) enum Verdict {
    Passed {
        cycles: u64,
    },
    Failed {
        cycles: u64,
    },
    /// In place, the output reached the packed data too early. That is the input's fault.
    ShortOfMargin,
    /// The buffers do not fit, or the spec cannot express their addresses.
    NoRoom,
}

/// All that is wrong with a case, if anything is, with the guards that need a second run too.
pub(super) fn explain(case: Case) -> Option<String> {
    let [output, packed] = case.buffers()?;
    let failures = case.run(&Options::default()).ok()?.failures;
    let places = format!("the packed data lay at {packed}, and the output at {output}");
    (!failures.is_empty()).then(|| format!("{}\n{places}", failures.join("\n")))
}

impl<'a> Subject<'a> {
    /// `None` if a buffer would lie where the depacker has no reason to expect it.
    pub(super) fn case(&self, input: &Input, surroundings: Surroundings) -> Option<Case<'a>> {
        let case =
            Case::generated(self.program, input.clone(), surroundings, Some(&self.taken)).ok()?;
        let [output, packed] = case.buffers()?;
        // A spec may name memory beside a buffer, which moves with it.
        let mut moving = case
            .named_ranges()
            .filter(|range| !self.taken.contains(range));
        let is_clear = moving.all(|range| {
            let joins_both = range.overlaps(output) && range.overlaps(packed);
            (self.is_in_place || !joins_both)
                && !self
                    .obstacles
                    .iter()
                    .any(|obstacle| obstacle.overlaps(range))
        });
        drop(moving);
        is_clear.then_some(case)
    }

    /// Runs `input`, and leaves in `surroundings` where it did.
    pub(super) fn attempt(
        &self,
        input: &Input,
        surroundings: &mut Surroundings,
        mut coverage: Option<&mut Coverage>,
    ) -> Verdict {
        let Some(case) = self.case(input, *surroundings) else {
            return Verdict::NoRoom;
        };
        let limit = case.generous_cycles() + 4 * self.longest_run;
        let (Ok(glance), Some([output, packed])) =
            (case.glance(limit, coverage.as_deref_mut()), case.buffers())
        else {
            return Verdict::NoRoom;
        };
        (surroundings.output_at, surroundings.packed_at) =
            (Some(output.first()), Some(packed.first()));
        if glance.passed {
            return Verdict::Passed {
                cycles: glance.elapsed_cycles,
            };
        }
        if !(self.is_separable && output.overlaps(packed)) {
            return if glance.overtook {
                Verdict::ShortOfMargin
            } else {
                Verdict::Failed {
                    cycles: glance.elapsed_cycles,
                }
            };
        }
        // A bug shows with the packed data out of the way too, and a short margin does not.
        surroundings.apart = true;
        match self.attempt(input, surroundings, coverage) {
            failed @ Verdict::Failed { .. } => failed,
            _ => Verdict::ShortOfMargin,
        }
    }

    pub(super) fn explain(&self, input: &Input, surroundings: Surroundings) -> Option<String> {
        explain(self.case(input, surroundings)?)
    }

    pub(super) fn any_surroundings(&self, input: &Input, rng: &mut Rng) -> Surroundings {
        let mut wish = |index: usize, len: usize| {
            let step = self.steps[index]?;
            Some(self.any_address(len as u32, rng) / step * step)
        };
        Surroundings {
            output_at: wish(0, input.raw.len()),
            packed_at: wish(1, input.packed.len()),
            seed: rng.u32(..),
            delay: rng.u32(..MOST_DELAY),
            apart: false,
        }
    }

    /// An address for `len` bytes, often one at which they begin at, end at or cross a boundary.
    fn any_address(&self, len: u32, rng: &mut Rng) -> u32 {
        let machine = self.program.test.machine.0;
        let ram = machine.free_ram();
        let anywhere = match rng.u8(..8) {
            0 => ram.first(),
            1 => ram.last(),
            _ => rng.u32(ram.first()..=ram.last()),
        };
        // Where a byte or a word wraps, or changes its sign.
        let sizes = match machine.cpu().description().register_bytes {
            1 => [0x100, 0x100, 0x80, 0x8000],
            _ => [0x1_0000, 0x1_0000, 0x8000, 0x100],
        };
        let boundary = anywhere.next_multiple_of(sizes[rng.usize(..4)]);
        let before_it = match rng.u8(..8) {
            0 => rng.u32(..4),
            1 => len,
            2 => (len + 1).saturating_sub(rng.u32(..4)),
            3..6 => rng.u32(..=len),
            _ => return anywhere,
        };
        boundary.saturating_sub(before_it)
    }
}
