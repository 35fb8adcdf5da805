//! One run of the depacker on one input, and the choice of its surroundings.

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::subject::Subject;
use crate::AddressRange;
use crate::profile::Coverage;
use crate::spec::case::Case;
use crate::spec::surroundings::{MOST_DELAY, Surroundings};
use crate::spec::{Error, Input, Options};

pub(super) enum Verdict {
    Passed {
        cycles: u64,
    },
    Failed {
        cycles: u64,
    },
    /// In place, the output reached the packed data too early: the spec's margin is too small for
    /// this input, and the run shows nothing.
    ShortOfMargin,
    /// The buffers do not fit, or the spec cannot express their addresses.
    NoRoom,
}

/// All that is wrong with a case, if anything is, with the guards that need a second run too.
pub(super) fn explain(case: Case) -> Result<Option<String>, Error> {
    let buffers = case.buffers();
    let mut failures = case.run(&Options::default())?.failures;
    if failures.is_empty() {
        return Ok(None);
    }
    failures.extend(buffers.map(|[output, packed]| {
        format!("the packed data lay at {packed}, and the output at {output}")
    }));
    Ok(Some(failures.join("\n")))
}

/// Whether the accesses of `apart` would overwrite packed data that is read later, if the output
/// and the packed data lay at `in_place`. The guard `overtake` knows only of first reads.
fn would_overwrite_its_input(apart: &Case, in_place: [AddressRange; 2]) -> bool {
    let Some([output, packed]) = apart.buffers() else {
        return false;
    };
    let (mut written, mut is_overwritten) = (FxHashSet::default(), false);
    let watched = apart.watch_bus(|access| match access.is_write {
        true if output.contains(access.address) => {
            written.insert(access.address - output.first() + in_place[0].first());
        }
        false if packed.contains(access.address) => {
            is_overwritten |=
                written.contains(&(access.address - packed.first() + in_place[1].first()));
        }
        _ => {}
    });
    watched.is_ok() && is_overwritten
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
        let (Ok(quick), Some([output, packed])) = (
            case.quick_run(limit, coverage.as_deref_mut()),
            case.buffers(),
        ) else {
            return Verdict::NoRoom;
        };
        *surroundings = surroundings.at([Some(output.first()), Some(packed.first())]);
        let cycles = quick.elapsed_cycles;
        if quick.passed {
            return Verdict::Passed { cycles };
        }
        let in_place = match quick.overtook {
            true => Verdict::ShortOfMargin,
            false => Verdict::Failed { cycles },
        };
        if !(self.is_separable && output.overlaps(packed)) {
            return in_place;
        }
        // A short margin must not hide a bug that shows with the packed data out of the way too.
        let mut apart = surroundings.separated();
        match self.attempt(input, &mut apart, coverage) {
            failed_apart @ Verdict::Failed { .. } => {
                *surroundings = apart;
                failed_apart
            }
            _ if quick.overtook => Verdict::ShortOfMargin,
            _ => match self.case(input, apart) {
                Some(apart) if !would_overwrite_its_input(&apart, [output, packed]) => in_place,
                // Or there is no room to find out.
                _ => Verdict::ShortOfMargin,
            },
        }
    }

    /// What is wrong with a run that `attempt` has placed. If that cannot be made, that is wrong.
    pub(super) fn explain(&self, input: &Input, surroundings: Surroundings) -> Option<String> {
        explain(self.case(input, surroundings)?).unwrap_or_else(|error| Some(error.to_string()))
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
