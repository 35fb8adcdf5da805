//! What a search has tried, and whether that is enough to call a depacker sound.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::text::grouped;

/// With fewer generated inputs, no failure means nothing.
const FEWEST_JUDGED: u64 = 10;
/// Nor does it if under one input in so many could be judged, unless those were many and large.
const LEAST_SHARE: u64 = 10;
const MANY_JUDGED: u64 = 100;
/// A packer that refuses so many sizes above the largest that ran takes no such size.
const REFUSALS_FOR_A_LIMIT: usize = 5;

/// An input that the packer gave no stream for.
pub(super) struct PackerFailure {
    pub raw: Vec<u8>,
    pub cause: String,
    /// How long the packer ran.
    pub time: Duration,
    /// Whether it was stopped for the sake of the budget, before the spec's `timeout`.
    pub was_hurried: bool,
}

#[derive(Default)]
pub(crate) struct Tally {
    /// These three include the test's own inputs.
    pub runs: u64,
    pub inputs: u64,
    pub(super) largest_input: usize,
    /// The generated inputs on which a run passed or failed.
    pub(super) judged: u64,
    pub(super) largest_judged: usize,
    /// The generated inputs that fitted nowhere, and those whose every run was short of margin.
    pub(super) without_room: u64,
    pub(super) always_short: u64,
    /// In runs.
    pub(super) short_of_margin: u64,
    pub(super) packer_errors: u64,
    pub(super) first_packer_error: Option<String>,
    /// The smallest of those inputs, preferring one that the packer had its full time for.
    pub(super) packer_failure: Option<PackerFailure>,
    /// Of the inputs that were being packed when the search ended, the one that had waited longest.
    pub(super) unfinished: Option<PackerFailure>,
    /// The sizes of the inputs that the packer refused, as against those that it had no time for.
    pub(super) refused: BTreeSet<usize>,
}

impl Tally {
    pub(super) fn add(&mut self, other: Self) {
        self.runs += other.runs;
        self.inputs += other.inputs;
        self.largest_input = self.largest_input.max(other.largest_input);
        self.judged += other.judged;
        self.largest_judged = self.largest_judged.max(other.largest_judged);
        self.without_room += other.without_room;
        self.always_short += other.always_short;
        self.short_of_margin += other.short_of_margin;
        if let Some(failure) = other.packer_failure {
            self.count_packer_failure(failure);
        }
        let unfinished = self.unfinished.take().into_iter().chain(other.unfinished);
        self.unfinished = unfinished.max_by_key(|it| it.time);
        self.refused.extend(other.refused);
    }

    pub(super) fn count_packer_failure(&mut self, failure: PackerFailure) {
        self.packer_errors += 1;
        self.first_packer_error
            .get_or_insert_with(|| format!("on {} bytes: {}", failure.raw.len(), failure.cause));
        let both = self.packer_failure.take().into_iter().chain([failure]);
        self.packer_failure = both.min_by_key(|it| (it.was_hurried, it.raw.len()));
    }

    /// Why the absence of a failure shows too little, if it does. `most` is the largest size that
    /// the spec allows.
    pub(super) fn shortfall(&self, most: usize, has_given_up: bool) -> Option<String> {
        let tried = self.judged + self.packer_errors + self.without_room + self.always_short;
        let is_broad = self.judged >= MANY_JUDGED && self.largest_judged >= most / 2;
        let is_mostly_lost = self.judged * LEAST_SHARE < tried && !is_broad;
        if self.judged >= FEWEST_JUDGED && !is_mostly_lost && !has_given_up {
            return None;
        }
        let causes = [
            (
                self.packer_errors,
                "the packer fails or hangs on the others. If it takes only some sizes, give `min_input` and `max_input`",
            ),
            (
                self.without_room,
                "the others do not fit the memory, or a value in the spec",
            ),
            (
                self.always_short,
                "the others need a larger margin than the spec gives",
            ),
        ];
        let main = causes.into_iter().max_by_key(|&(count, _)| count);
        let main = main.filter(|&(count, _)| count > self.judged);
        Some(format!(
            "too little was tried: only {} of {} generated inputs could be judged; {}",
            grouped(self.judged),
            grouped(tried),
            main.map_or("give it a larger budget", |(_, cause)| cause)
        ))
    }

    /// What was left out, as sentences.
    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        let packer = self.packer_failure.as_ref().map(|failure| {
            format!(
                "the packer failed on {} of the inputs, such as a {}-byte one: {}",
                grouped(self.packer_errors),
                grouped(failure.raw.len()),
                failure.cause
            )
        });
        let counts = [
            (
                self.without_room,
                "of the inputs did not fit the memory, or a value in the spec",
            ),
            (
                self.short_of_margin,
                "of the runs needed a larger margin than the spec gives, and could not be judged in place",
            ),
        ];
        let counts = counts.into_iter().filter(|&(count, _)| count > 0);
        packer
            .into_iter()
            .chain(counts.map(|(count, what)| format!("{} {what}", grouped(count))))
    }

    /// Whether there were many runs, up to the sizes at which 15 or 16 bits, or the packer, give out.
    pub(super) fn is_thorough(&self, most: usize) -> bool {
        let beyond = self.refused.range(self.largest_judged + 1..);
        let has_limit = beyond.clone().count() >= REFUSALS_FOR_A_LIMIT;
        let most = beyond
            .min()
            .filter(|_| has_limit)
            .map_or(most, |&size| size);
        let large = if most > 0x1_0000 { 66_000 } else { 33_000 };
        self.runs - self.short_of_margin >= 1000 && self.largest_judged >= large.min(2 * most / 3)
    }
}

#[cfg(test)]
mod tests {
    use super::Tally;

    #[test]
    fn a_packers_own_limit_lowers_the_size_to_reach() {
        let is_thorough = |largest_judged, refused: std::ops::Range<usize>| {
            let tally = Tally {
                runs: 1000,
                largest_judged,
                refused: refused.collect(),
                ..Tally::default()
            };
            tally.is_thorough(140_000)
        };
        assert!(is_thorough(66_000, 0..0) && is_thorough(60_000, 65_536..65_541));
        assert!(!is_thorough(60_000, 65_536..65_538), "too few to tell");
        assert!(!is_thorough(60_000, 100..200), "it has taken larger ones");
        assert!(!is_thorough(9_000, 65_536..65_541));
    }

    #[test]
    fn a_picky_packer_is_enough_only_if_it_takes_many_and_large_inputs() {
        let is_enough = |judged, largest_judged, packer_errors| {
            let tally = Tally {
                judged,
                largest_judged,
                packer_errors,
                ..Tally::default()
            };
            tally.shortfall(60_000, false).is_none()
        };
        assert!(is_enough(10, 80, 90) && is_enough(100, 40_000, 5000));
        assert!(!is_enough(9, 60_000, 0) && !is_enough(10, 80, 91));
        assert!(!is_enough(99, 40_000, 5000) && !is_enough(400, 16, 5000));
    }
}
