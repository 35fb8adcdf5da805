//! The candidates in mix.
//!
//! The search never hears of the time allowed, or a longer time could lead it to a worse place. It
//! finds one model, and each quicker or slower one is refitted from the one before. So the time only
//! decides how far along those fixed steps a build goes.

use rayon::prelude::*;

use super::candidates::{Placed, Recipe, needs, place};
use super::layout::{self, Boot, Layout};
use super::loan::Loan;
use super::source::{Arrangement, Payload};
use super::{Observer, Options, Request};
use crate::formats::frame6502::{Shape, Tables};
use crate::formats::mix::{self, Draft, Goal, InitialState, Input};
use crate::harness::image::Image;
use crate::harness::machine::MachineKind;
use crate::lz::Packet;
use crate::{Error, Format, Profile};

/// mix aims at this many cycles: about 48 seconds. A program too large for
/// that gets so many for each packed byte.
const USUAL_CYCLES: u64 = 45_000_000;
const CYCLES_PER_PACKED_BYTE: u64 = 7_000;
/// Badlines take 25 lines of up to 43 cycles from each PAL frame.
const CPU_SHARE: f64 = 1.0 - 25.0 * 43.0 / (312.0 * 63.0);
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
/// About what careful boot code takes more than tight.
const CAREFUL_BYTES: usize = 35;
/// What a searched model may need more than the plain one.
const CODE_GROWTH: usize = 232;

/// The size of the stream that [`SHAPES`] speaks of.
const SHAPES_STREAM_BYTES: usize = 3500;
/// Each quicker model aims at this many hundredths of the cycles of the one before.
const QUICKER_SHARE: u64 = 72;
/// How many times a slower model may aim at twice the cycles of the one before.
const SLOWER_STEPS: usize = 2;

pub(super) struct MixRecipe {
    pub(super) draft: Draft,
    /// Only the first candidate of each searched model has this.
    origin: Option<Origin>,
}

/// What a refit starts from: the model before its finish, which depends on the boot code.
#[derive(Clone)]
struct Origin {
    draft: Draft,
    profile: Profile,
}

/// The cycles that mix aims at, for a stream of about `stream_bytes`.
pub(super) fn usual_cycles(stream_bytes: usize) -> u64 {
    USUAL_CYCLES.max(CYCLES_PER_PACKED_BYTE * stream_bytes as u64)
}

fn allowed_cycles(options: &Options) -> Option<u64> {
    let cycles = |seconds| (seconds / MachineKind::C64.seconds(1) * CPU_SHARE) as u64;
    options.max_seconds.map(cycles)
}

/// Whether the time allowed is at least `cycles`.
pub(super) fn has_time_for(options: &Options, cycles: u64) -> bool {
    allowed_cycles(options).is_none_or(|allowed| allowed >= cycles)
}

/// The model of each of `profiles`, if there is room for one, and last the plain one.
pub(super) fn candidates<'a>(
    request: Request<'a>,
    lendings: &[Request<'a>],
    profiles: &[Profile],
    observer: &Observer,
) -> Result<Vec<Placed<'a>>, Error> {
    let source = request.program.source();
    let input = Input::new(&source, InitialState::default());
    // The plain model is quickly made, and stands in for the searched ones in planning.
    let first = mix::plain(&input, PLAIN_SHAPES[0]);
    let (estimate, _) = payload(&first, &input);
    let stream_bytes = estimate.stream.bytes.len();
    // No searched model is much quicker than the plain one at its lowest floor.
    let quickest = first.quicker(u64::MAX);
    let least_cycles = quickest.as_ref().unwrap_or(&first).cycles(&input) / 20 * 17;

    let searched = || {
        let mut room = best_shape(&request, &estimate)?.map(|(loss, shape)| (loss, shape, request));
        for &lending in lendings {
            let least = room.map_or(usize::MAX, |(loss, ..)| loss);
            if lending
                .program
                .loan
                .as_ref()
                .is_some_and(|loan| loan.cost() >= least)
            {
                break;
            }
            let source = lending.program.source();
            let input = Input::new(&source, InitialState::default());
            let (estimate, _) = payload(&mix::plain(&input, PLAIN_SHAPES[0]), &input);
            let better = best_shape(&lending, &estimate)?.filter(|&(loss, _)| loss < least);
            room = better.map(|(loss, shape)| (loss, shape, lending)).or(room);
        }
        let Some((_, shape, request)) =
            room.filter(|_| has_time_for(request.options, least_cycles))
        else {
            return Ok(Vec::new());
        };
        let search_at = |&profile: &Profile| {
            let goal = Goal {
                profile,
                shape,
                max_cycles: Some(usual_cycles(stream_bytes)),
                progress: if profile == request.options.profile {
                    observer.progress
                } else {
                    &|_| ()
                },
            };
            searched(request, goal)
        };
        profiles
            .par_iter()
            .map(search_at)
            .collect::<Result<Vec<_>, _>>()
    };
    let (searched, plain) = rayon::join(searched, || plain(request, &input, first));
    Ok(searched?.into_iter().flatten().chain([plain?]).collect())
}

/// The model that `goal` leads to, and slower ones if it is short of time and there is more.
fn searched<'a>(request: Request<'a>, goal: Goal) -> Result<Vec<Placed<'a>>, Error> {
    let source = request.program.source();
    let input = Input::new(&source, InitialState::default());
    let search = mix::search(&input, goal);
    let mut draft = search.draft.clone();
    let mut placed = vec![finish(request, search, true)?];
    let mut aim = goal.max_cycles.unwrap_or(USUAL_CYCLES);
    for _ in 0..SLOWER_STEPS {
        let has_more_time = allowed_cycles(request.options).is_some_and(|allowed| allowed > aim);
        if goal.profile == Profile::Instant || !has_more_time || draft.cycles(&input) < aim / 5 * 4
        {
            break;
        }
        aim *= 2;
        let search = mix::refit(&input, &draft, goal.profile, aim);
        draft = search.draft.clone();
        placed.push(finish(request, search, false)?);
    }
    Ok(placed)
}

fn finish<'a>(
    request: Request<'a>,
    search: mix::Search,
    leads_to_quicker: bool,
) -> Result<Placed<'a>, Error> {
    match (place_draft(request, &search.draft, None)?, search.profile()) {
        // The last bytes are won by chance, and would be lost again to another initial state.
        (Ok(placed), profile) if profile != Profile::Instant => {
            let initial = initial_state(&search.draft, &placed.image);
            let origin = leads_to_quicker.then(|| Origin {
                draft: search.draft.clone(),
                profile,
            });
            let draft = search.finish(&Input::new(&request.program.source(), initial));
            place_draft(request, &draft, origin)
        }
        (placed, _) => Ok(placed),
    }
}

impl MixRecipe {
    /// The same with a lower floor, since the search only estimates cycles. If the time is limited,
    /// also the same with quicker boot code, and a quicker model.
    pub(super) fn quicker<'a>(
        &self,
        request: Request<'a>,
        layout: &Layout,
        excess: u64,
    ) -> Result<Vec<Placed<'a>>, Error> {
        let lower = self
            .draft
            .quicker(excess)
            .map(|draft| place_draft(request, &draft, None));
        let mut placed = Vec::from_iter(lower.transpose()?);
        if request.options.max_seconds.is_none() {
            return Ok(placed);
        }
        if let Boot::Tight { .. } = layout.boot {
            let request = Request {
                needs_quick_boot: true,
                ..request
            };
            placed.push(place_draft(request, &self.draft, None)?);
        }
        if let Some(Origin { draft, profile }) = &self.origin {
            let source = request.program.source();
            let input = Input::new(&source, InitialState::default());
            let cycles = draft.cycles(&input);
            let search = mix::refit(&input, draft, *profile, cycles * QUICKER_SHARE / 100);
            if search.draft.cycles(&input) < cycles / 10 * 9 {
                placed.push(finish(request, search, true)?);
            }
        }
        Ok(placed)
    }
}

/// `first`, or else the plain model with as many weights as fit.
fn plain<'a>(request: Request<'a>, input: &Input, first: Draft) -> Result<Placed<'a>, Error> {
    let mut placed = place_draft(request, &first, None)?;
    for &shape in &PLAIN_SHAPES[1..] {
        if placed.is_err() {
            placed = place_draft(request, &mix::plain(input, shape), None)?;
        }
    }
    Ok(placed)
}

/// The shape of weights that loses least, among those that fit beside the largest depacker, and
/// about the bytes that it loses.
fn best_shape(request: &Request, estimate: &Payload) -> Result<Option<(usize, Shape)>, Error> {
    let (code_bytes, variable_bytes) = Arrangement::sizes(request, estimate)?;
    let loss = |&(mask, loss): &(u8, usize)| {
        let tables = Tables {
            shape: Shape::Masked(mask),
            fill: 0,
            curve: true,
        };
        let needs = needs(estimate, tables, code_bytes + CODE_GROWTH, variable_bytes);
        let is_careful = matches!(
            layout::plan(request, &needs).first()?.boot,
            Boot::Careful { .. }
        );
        let loss = loss * needs.stream_bytes.div_ceil(SHAPES_STREAM_BYTES / 4).min(4) / 4
            + usize::from(is_careful) * CAREFUL_BYTES
            + request.program.loan.as_ref().map_or(0, Loan::cost);
        Some((loss, tables.shape))
    };
    Ok(SHAPES.iter().filter_map(loss).min_by_key(|&(loss, _)| loss))
}

/// mix begins with bytes of the boot code, the boot code follows from the layout, and the layout
/// from the stream: so this goes round until they agree.
fn place_draft<'a>(
    request: Request<'a>,
    draft: &Draft,
    origin: Option<Origin>,
) -> Result<Placed<'a>, Error> {
    let (source, mut initial) = (request.program.source(), InitialState::default());
    for _ in 0..4 {
        let input = Input::new(&source, initial);
        let best = draft.with_best_floor(&input);
        let (payload, priced) = payload(&best, &input);
        let recipe = Recipe::Mix(Box::new(MixRecipe {
            draft: best,
            origin: origin.clone(),
        }));
        let candidate = match place(
            request,
            payload,
            request.program.report_packets(&priced),
            recipe,
        )? {
            Ok(candidate) => candidate,
            shortage => return Ok(shortage),
        };
        let found = initial_state(draft, &candidate.image);
        if found == initial {
            return Ok(Ok(candidate));
        }
        initial = found;
    }
    Ok(Err(
        "the stream is a byte from needing another layout, and fits neither".into(),
    ))
}

fn payload(draft: &Draft, input: &Input) -> (Payload, Vec<(Packet, u32)>) {
    let (stream, priced) = draft.preloaded(input);
    (
        Payload {
            format: Format::Mix,
            core: draft.core(),
            stream,
        },
        priced,
    )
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
    mix::depacker::initial_state(draft.model(), first_value)
}
