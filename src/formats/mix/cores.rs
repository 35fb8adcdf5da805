//! mix in self-extractors for the 6502.
//!
//! The search never hears of the time allowed, or a longer time could lead it to a worse place. It
//! finds one model, and each quicker or slower one is refitted from the one before. So the time only
//! decides how far along those fixed steps a build goes.

use rayon::prelude::*;

use super::{Draft, Goal, InitialState, Input, Search, depacker, plain, refit, search};
use crate::formats::frame6502::cores::{Cores, Framer, Offer, Offers, Payload, Recipe, Setup};
use crate::formats::frame6502::{Shape, Tables};
use crate::harness::image::Image;
use crate::{Error, Format, Profile};

/// mix aims at this many cycles: about 48 seconds. A program too large for
/// that gets so many for each packed byte.
const USUAL_CYCLES: u64 = 45_000_000;
const CYCLES_PER_PACKED_BYTE: u64 = 7_000;
/// Shapes for mix's weights, each with about the bytes that a 4k intro loses by it.
const SHAPES: [(u8, usize); 9] = [
    (0x7f, 0),
    (0xbf, 0),
    (0x3f, 18),
    (0x5f, 18),
    (0x1f, 45),
    (0x0f, 90),
    (0x07, 150),
    (0x03, 220),
    (0x01, 300),
];
/// The plain model has use for only a few pages.
const PLAIN_SHAPES: [Shape; 4] = [
    Shape::Masked(0x0f),
    Shape::Masked(0x03),
    Shape::Masked(0),
    Shape::HalfPage,
];
/// What a searched model may need more than the plain one.
const CODE_GROWTH: usize = 232;

/// The size of the stream that [`SHAPES`] speaks of.
const SHAPES_STREAM_BYTES: usize = 3500;
/// Each quicker model aims at this many hundredths of the cycles of the one before.
const QUICKER_SHARE: u64 = 72;
/// How many times a slower model may aim at twice the cycles of the one before.
const SLOWER_STEPS: usize = 2;

struct MixRecipe {
    draft: Draft,
    /// What a refit starts from: the model before its finish, which depends on the boot code, and
    /// the profile that found it. Only the first offer of each searched model has this.
    origin: Option<(Draft, Profile)>,
}

/// The cycles that mix aims at, for a stream of about `stream_bytes`.
fn usual_cycles(stream_bytes: usize) -> u64 {
    USUAL_CYCLES.max(CYCLES_PER_PACKED_BYTE * stream_bytes as u64)
}

pub(super) struct Mos6502;

impl Cores for Mos6502 {
    /// The model of each profile, if there is room and time for one, and last the plain one.
    fn offers(&self, framer: &dyn Framer) -> Result<Offers, Error> {
        let source = framer.source(Setup::default());
        let input = Input::new(&source, InitialState::default());
        // The plain model is quickly made, and stands in for the searched ones in planning.
        let first = plain(&input, PLAIN_SHAPES[0]);
        let estimate = payload(first.clone(), &input, None);
        // No searched model is much quicker than the plain one at its lowest floor.
        let quickest = first.quicker(u64::MAX);
        let least_cycles = quickest.as_ref().unwrap_or(&first).cycles(&input) / 20 * 17;

        let searches = || {
            let room = best_room(framer, &estimate)?;
            let Some((setup, shape)) = room.filter(|_| framer.has_time_for(least_cycles)) else {
                return Ok::<_, Error>(Vec::new());
            };
            let search_at = |profile| {
                let is_last = profile == framer.profile();
                let goal = Goal {
                    profile,
                    shape,
                    max_cycles: Some(usual_cycles(estimate.stream.bytes.len())),
                    progress: &|done| framer.progress(if is_last { done } else { 0 }),
                };
                searched(framer, setup, goal)
            };
            let profiles: Vec<_> = framer.profile().and_cheaper().collect();
            Ok(profiles.into_par_iter().flat_map(search_at).collect())
        };
        let with_fewer_weights = |offer, &shape| match offer {
            Err(Error::DoesNotFit(_)) => {
                place(framer, Setup::default(), &plain(&input, shape), None)
            }
            other => other,
        };
        let (searched, plain) = rayon::join(searches, || {
            let first = place(framer, Setup::default(), &first, None);
            PLAIN_SHAPES[1..].iter().fold(first, with_fewer_weights)
        });
        Ok(searched?.into_iter().chain([plain]).collect())
    }
}

/// The model that `goal` leads to, and slower ones if it is short of time and there is more.
fn searched(framer: &dyn Framer, setup: Setup, goal: Goal) -> Offers {
    let source = framer.source(setup);
    let input = Input::new(&source, InitialState::default());
    let search = search(&input, goal);
    let mut draft = search.draft.clone();
    let mut offers = vec![finish(framer, setup, search, true)];
    let mut aim = goal.max_cycles.unwrap_or(USUAL_CYCLES);
    for _ in 0..SLOWER_STEPS {
        let has_more_time = framer.allowed_cycles().is_some_and(|allowed| allowed > aim);
        if goal.profile == Profile::Instant || !has_more_time || draft.cycles(&input) < aim / 5 * 4
        {
            break;
        }
        aim *= 2;
        let search = refit(&input, &draft, goal.profile, aim);
        draft = search.draft.clone();
        offers.push(finish(framer, setup, search, false));
    }
    offers
}

fn finish(
    framer: &dyn Framer,
    setup: Setup,
    search: Search,
    leads_to_quicker: bool,
) -> Result<Offer, Error> {
    let offer = place(framer, setup, &search.draft, None)?;
    if search.profile() == Profile::Instant {
        return Ok(offer);
    }
    // The last bytes are won by chance, and would be lost again to another initial state.
    let initial = initial_state(&search.draft, &offer.image);
    let origin = leads_to_quicker.then(|| (search.draft.clone(), search.profile()));
    let draft = search.finish(&Input::new(&framer.source(setup), initial));
    place(framer, setup, &draft, origin)
}

impl Recipe for MixRecipe {
    fn model(&self) -> Option<String> {
        Some(self.draft.model.to_string())
    }

    fn usual_cycles(&self, stream_bytes: usize) -> u64 {
        usual_cycles(stream_bytes)
    }

    /// The same with a lower floor, since the search only estimates cycles. If the time is limited,
    /// also the same with quicker boot code, and a quicker model.
    fn quicker(&self, framer: &dyn Framer, offer: &Offer, excess: u64) -> Offers {
        let (setup, lower) = (offer.setup, self.draft.quicker(excess));
        let mut offers = Vec::from_iter(lower.map(|draft| place(framer, setup, &draft, None)));
        if framer.allowed_cycles().is_none() {
            return offers;
        }
        if offer.has_slow_boot {
            let setup = Setup {
                needs_quick_boot: true,
                ..setup
            };
            offers.push(place(framer, setup, &self.draft, None));
        }
        if let Some((draft, profile)) = &self.origin {
            let source = framer.source(setup);
            let input = Input::new(&source, InitialState::default());
            let cycles = draft.cycles(&input);
            let search = refit(&input, draft, *profile, cycles * QUICKER_SHARE / 100);
            if search.draft.cycles(&input) < cycles / 10 * 9 {
                offers.push(finish(framer, setup, search, true));
            }
        }
        offers
    }
}

/// The loan and the shape of weights that lose least, among those that fit beside the largest
/// depacker. `estimate` is the plain model with no loan.
fn best_room(framer: &dyn Framer, estimate: &Payload) -> Result<Option<(Setup, Shape)>, Error> {
    let tables = SHAPES.map(|(mask, _)| Tables {
        shape: Shape::Masked(mask),
        fill: 0,
        curve: true,
    });
    let (mut least, mut best) = (usize::MAX, None);
    for (setup, loan_bytes) in [(Setup::default(), 0)].into_iter().chain(framer.loans()) {
        if loan_bytes >= least {
            break;
        }
        let with_loan = (loan_bytes > 0).then(|| {
            let source = framer.source(setup);
            let input = Input::new(&source, InitialState::default());
            payload(plain(&input, PLAIN_SHAPES[0]), &input, None)
        });
        let estimate = with_loan.as_ref().unwrap_or(estimate);
        let quarters = estimate
            .stream
            .bytes
            .len()
            .div_ceil(SHAPES_STREAM_BYTES / 4)
            .min(4);
        let costs = framer.room(setup, estimate, CODE_GROWTH, &tables)?;
        for ((mask, loss), cost) in SHAPES.into_iter().zip(costs) {
            let total = cost.map_or(usize::MAX, |cost| loss * quarters / 4 + cost + loan_bytes);
            if total < least {
                (least, best) = (total, Some((setup, Shape::Masked(mask))));
            }
        }
    }
    Ok(best)
}

/// mix begins with bytes of the boot code, the boot code follows from the layout, and the layout
/// from the stream: so this goes round until they agree.
fn place(
    framer: &dyn Framer,
    setup: Setup,
    draft: &Draft,
    origin: Option<(Draft, Profile)>,
) -> Result<Offer, Error> {
    let (source, mut initial) = (framer.source(setup), InitialState::default());
    for _ in 0..4 {
        let input = Input::new(&source, initial);
        let best = draft.with_best_floor(&input);
        let offer = framer.place(setup, payload(best, &input, origin.clone()))?;
        let found = initial_state(draft, &offer.image);
        if found == initial {
            return Ok(offer);
        }
        initial = found;
    }
    let cause = "the stream is a byte from needing another layout, and fits neither";
    Err(Error::DoesNotFit(cause.into()))
}

fn payload(draft: Draft, input: &Input, origin: Option<(Draft, Profile)>) -> Payload {
    Payload {
        format: Format::Mix,
        core: depacker::core(&draft.model),
        stream: draft.preloaded(input),
        recipe: Box::new(MixRecipe { draft, origin }),
    }
}

/// What the boot code copies into mix's variables.
fn initial_state(draft: &Draft, image: &Image) -> InitialState {
    let file = image.bytes();
    // Address 0 is copied from the line number, which follows the link.
    let first_value = |name: &str, index| {
        image
            .symbol(name)
            .map_or(0, |address| file[2 + address as usize + index])
    };
    depacker::initial_state(&draft.model, first_value)
}
