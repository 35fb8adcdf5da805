//! From a planned program to the smallest self-extractor that is in time.

use rayon::prelude::*;

use super::check::Built;
use crate::harness::machine::MachineKind;
use crate::{Error, Format};

/// A program, with all that its machine needs to start it packed.
pub(crate) trait Plan: Sync {
    fn machine(&self) -> MachineKind;
    /// Whether it can frame `format`.
    fn takes(&self, format: Format) -> bool;
    /// The program packed and framed in each way that may win.
    fn candidates(&self, format: Format) -> Result<Attempts<'_>, Error>;

    /// What a user may try if nothing is in time, to follow the error.
    fn advice(&self) -> &'static str {
        ""
    }
}

/// A program file that has yet to be run.
pub(crate) trait Candidate<'a>: Send + Sync {
    fn file_bytes(&self) -> usize;
    /// Assembles it for good, runs it, and compares with how the unpacked program starts.
    fn check(&self) -> Result<Built, Error>;

    /// The cycles to aim at if the user has set no limit.
    fn usual_cycles(&self) -> u64 {
        u64::MAX
    }

    /// What is worth packing with more care, now that the smallest file of any format is known.
    fn smaller(&self, _least_bytes: usize) -> Attempts<'a> {
        Vec::new()
    }

    /// What to try next, if this takes `excess` cycles too long.
    fn quicker(&self, _excess: u64) -> Attempts<'a> {
        Vec::new()
    }
}

/// Candidates, and the reasons for which others could not be made.
pub(crate) type Attempts<'a> = Vec<Result<Box<dyn Candidate<'a> + 'a>, Error>>;

/// The candidates that have not been run.
#[derive(Default)]
struct Queue<'a> {
    waiting: Vec<Box<dyn Candidate<'a> + 'a>>,
    /// Only the last is kept, since it comes from the attempt that needs least.
    refusal: Option<Error>,
}

impl<'a> Queue<'a> {
    /// Returns how many candidates were added. A fault in our own code is never passed over.
    fn add(&mut self, attempts: Attempts<'a>) -> Result<usize, Error> {
        let before = self.waiting.len();
        for attempt in attempts {
            match attempt {
                Ok(candidate) => self.waiting.push(candidate),
                Err(fault @ Error::CheckFailed(_)) => return Err(fault),
                Err(refusal) => self.refusal = Some(refusal),
            }
        }
        Ok(self.waiting.len() - before)
    }

    fn take_smallest(&mut self) -> Option<Box<dyn Candidate<'a> + 'a>> {
        let place = (0..self.waiting.len()).min_by_key(|&at| self.waiting[at].file_bytes())?;
        Some(self.waiting.remove(place))
    }
}

/// The smallest file that any of `plans` makes, in the format that is `wanted` or else in any.
/// There must be a plan, and all are for one machine.
pub(crate) fn smallest_in_time(
    plans: &[&dyn Plan],
    wanted: Option<Format>,
    max_seconds: Option<f64>,
) -> Result<Built, Error> {
    if max_seconds.is_some_and(|seconds| seconds.is_nan() || seconds <= 0.0) {
        let cause = "the time to unpack must be more than 0 seconds";
        return Err(Error::Unsupported(cause.into()));
    }
    let (machine, mut queue) = (plans[0].machine(), pack(plans, wanted)?);
    // A longer time would have stopped at a candidate of this size, so a smaller one would make a
    // shorter time the better choice. A refitted model can be that lucky.
    let mut least_bytes = 0;
    let (mut in_time, mut quickest) = (None, f64::INFINITY);
    while let Some(candidate) = queue.take_smallest() {
        let built = candidate.check()?;
        let excess = match max_seconds {
            Some(limit) => ((built.run.seconds() - limit) / machine.seconds(1)).ceil() as u64,
            None => built.run.cycles.saturating_sub(candidate.usual_cycles()),
        };
        if excess == 0 && candidate.file_bytes() >= least_bytes {
            return Ok(built);
        }
        if queue.add(candidate.quicker(excess.max(1)))? == 0 && max_seconds.is_none() {
            return Ok(built);
        }
        least_bytes = least_bytes.max(candidate.file_bytes());
        quickest = quickest.min(built.run.seconds());
        in_time = in_time.or((excess == 0).then_some(built));
    }
    let advice: String = plans.iter().map(|plan| plan.advice()).collect();
    in_time.ok_or_else(|| match max_seconds.filter(|_| quickest.is_finite()) {
        Some(limit) => Error::CheckFailed(format!(
            "the quickest self-extractor found takes {quickest:.2} seconds to unpack, which is too long: the limit is {limit}{advice}"
        )),
        None => queue.refusal.unwrap_or(Error::Empty),
    })
}

fn pack<'a>(plans: &[&'a dyn Plan], wanted: Option<Format>) -> Result<Queue<'a>, Error> {
    let pairs = plans
        .iter()
        .flat_map(|&plan| Format::all().map(move |format| (plan, format)));
    let mut pairs: Vec<_> = pairs.filter(|&(plan, format)| plan.takes(format)).collect();
    pairs.sort_by_key(|&(_, format)| format != Format::SMALLEST);
    let mut possible: Vec<_> = pairs.iter().rev().map(|it| it.1.to_string()).collect();
    pairs.retain(|&(_, format)| wanted.is_none_or(|wanted| wanted == format));
    if let (Some(wanted), []) = (wanted, &pairs[..]) {
        let (machine, last) = (plans[0].machine(), possible.pop().unwrap_or_default());
        return Err(Error::Unsupported(format!(
            "a self-extractor for machine {machine} is {} or {last}, not {wanted}",
            possible.join(", ")
        )));
    }

    let mut queue = Queue::default();
    let packed = pairs
        .par_iter()
        .map(|&(plan, format)| plan.candidates(format));
    for attempts in packed.collect::<Vec<_>>() {
        queue.add(attempts.unwrap_or_else(|refusal| vec![Err(refusal)]))?;
    }
    let least_bytes = queue.waiting.iter().map(|it| it.file_bytes()).min();
    let smaller = queue
        .waiting
        .iter()
        .flat_map(|it| it.smaller(least_bytes.unwrap_or(0)));
    queue.add(smaller.collect())?;
    Ok(queue)
}
