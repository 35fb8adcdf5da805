//! Packs the program in each way that may win, and finds each a layout.

use super::layout::{self, Boot, Home, LOAD_END, Layout, Needs};
use super::source::{Arrangement, Payload, symbol};
use super::start::BASIC_START;
use super::{Observer, Options, Request};
use crate::formats::apv2;
use crate::formats::frame6502::{Shape, Tables};
use crate::formats::mix::{self, Draft, Goal, InitialState, Input};
use crate::harness::image::Image;
use crate::harness::machine::MachineKind;
use crate::harness::toolchain::Choice;
use crate::lz::Packet;
use crate::{Error, Format, Profile, StubKind};

/// Without `max_seconds`, mix aims at this many cycles: about 48 seconds. A program too large for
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

/// A packed program with a place for everything.
pub(super) struct Candidate {
    pub(super) payload: Payload,
    pub(super) priced: Vec<(Packet, u32)>,
    /// For mix.
    pub(super) draft: Option<Draft>,
    pub(super) layout: Layout,
    image: Image,
    pub(super) file_bytes: usize,
}

/// A candidate, or why its payload does not fit.
type Placed = Result<Candidate, String>;

pub(super) struct CandidateBuilder<'a> {
    pub(super) request: &'a Request<'a>,
    pub(super) observer: &'a Observer<'a>,
}

/// The cycles that mix aims at, for a stream of about `stream_bytes`.
pub(super) fn max_cycles(options: &Options, stream_bytes: usize) -> u64 {
    match options.max_seconds {
        Some(seconds) => (seconds / MachineKind::C64.seconds(1) * CPU_SHARE) as u64,
        None => USUAL_CYCLES.max(CYCLES_PER_PACKED_BYTE * stream_bytes as u64),
    }
}

impl CandidateBuilder<'_> {
    /// At least one.
    pub(super) fn candidates(&self) -> Result<Vec<Candidate>, Error> {
        let options = self.request.options;
        let placed = match options.format {
            Some(Format::Apv2) => vec![self.apv2(options.profile)?],
            Some(_) => self.mix()?,
            None => self.both()?,
        };
        // The last is the one that needs least.
        match placed.last() {
            Some(Err(shortage)) if placed.iter().all(Result::is_err) => {
                Err(Error::DoesNotFit(shortage.clone()))
            }
            _ => Ok(placed.into_iter().flatten().collect()),
        }
    }

    fn both(&self) -> Result<Vec<Placed>, Error> {
        let profile = self.request.options.profile;
        let (mix, apv2) = rayon::join(|| self.mix(), || self.apv2(Profile::Instant));
        let (mix, mut apv2) = (mix?, apv2?);
        // A full parse gains apv2 a few hundredths, so it is only worth making within a tenth.
        let best = mix
            .iter()
            .flatten()
            .map(|candidate| candidate.file_bytes)
            .min();
        let is_close =
            |quick: &Candidate| best.is_none_or(|best| quick.file_bytes <= best + best / 10);
        if profile != Profile::Instant && apv2.as_ref().is_ok_and(is_close) {
            apv2 = self.apv2(profile)?;
        }
        Ok([apv2].into_iter().chain(mix).collect())
    }

    fn apv2(&self, profile: Profile) -> Result<Placed, Error> {
        let (stream, priced) = apv2::encode::preloaded(&self.request.program.source, profile);
        let core = apv2::depacker::core(StubKind::Small);
        self.place(
            Payload {
                format: Format::Apv2,
                core,
                stream,
            },
            priced,
        )
    }

    /// The searched model, if there is room for one, and the plain one.
    fn mix(&self) -> Result<Vec<Placed>, Error> {
        let input = Input::new(&self.request.program.source, InitialState::default());
        // The plain model is quickly made, and stands in for the searched one in planning.
        let plain = mix::plain(&input, PLAIN_SHAPES[0]);
        let (estimate, _) = mix_payload(&plain, &input);
        let (searched, plain) = rayon::join(
            || self.searched(&input, &estimate),
            || self.plain(&input, plain),
        );
        Ok(searched?.into_iter().chain([plain?]).collect())
    }

    fn searched(&self, input: &Input, estimate: &Payload) -> Result<Option<Placed>, Error> {
        let Request {
            program, options, ..
        } = self.request;
        let Some(shape) = self.best_shape(estimate)? else {
            return Ok(None);
        };
        let max_cycles = Some(max_cycles(options, estimate.stream.bytes.len()));
        let goal = Goal {
            profile: options.profile,
            shape,
            max_cycles,
            progress: self.observer.progress,
        };
        let search = mix::search(input, goal);
        Ok(Some(match self.place_mix(search.draft.clone())? {
            // The last bytes are won by chance, and would be lost again to another initial state.
            Ok(placed) if options.profile != Profile::Instant => {
                let initial = beginning_of(&search.draft, &placed.image);
                self.place_mix(search.finish(&Input::new(&program.source, initial)))?
            }
            placed => placed,
        }))
    }

    /// `first`, or else the plain model with as many weights as fit.
    fn plain(&self, input: &Input, first: Draft) -> Result<Placed, Error> {
        let mut placed = self.place_mix(first)?;
        for &shape in &PLAIN_SHAPES[1..] {
            if placed.is_err() {
                placed = self.place_mix(mix::plain(input, shape))?;
            }
        }
        Ok(placed)
    }

    /// The shape of weights that loses least, among those that fit beside the largest depacker.
    fn best_shape(&self, estimate: &Payload) -> Result<Option<Shape>, Error> {
        let (code_bytes, variable_bytes) = Arrangement::sizes(self.request, estimate)?;
        let loss = |&(mask, loss): &(u8, usize)| {
            let tables = Tables {
                shape: Shape::Masked(mask),
                fill: 0,
                curve: true,
            };
            let layouts = layout::plan(
                self.request,
                &needs(estimate, tables, code_bytes + CODE_GROWTH, variable_bytes),
            );
            let is_careful = matches!(layouts.first()?.boot, Boot::Careful { .. });
            Some((
                loss + if is_careful { CAREFUL_BYTES } else { 0 },
                tables.shape,
            ))
        };
        Ok(SHAPES
            .iter()
            .filter_map(loss)
            .min_by_key(|&(loss, _)| loss)
            .map(|(_, shape)| shape))
    }

    /// mix begins with bytes of the boot code, the boot code follows from the layout, and the layout
    /// from the stream: so this goes round until they agree.
    pub(super) fn place_mix(&self, draft: Draft) -> Result<Placed, Error> {
        let mut initial = InitialState::default();
        for _ in 0..4 {
            let (payload, priced) =
                mix_payload(&draft, &Input::new(&self.request.program.source, initial));
            let candidate = match self.place(payload, priced)? {
                Ok(candidate) => candidate,
                shortage => return Ok(shortage),
            };
            let found = beginning_of(&draft, &candidate.image);
            if found == initial {
                return Ok(Ok(Candidate {
                    draft: Some(draft),
                    ..candidate
                }));
            }
            initial = found;
        }
        Ok(Err(
            "the stream is a byte from needing another layout, and fits neither".into(),
        ))
    }

    /// Finds the layout with the smallest file.
    fn place(&self, payload: Payload, priced: Vec<(Packet, u32)>) -> Result<Placed, Error> {
        let (code_bytes, variable_bytes) = Arrangement::sizes(self.request, &payload)?;
        let needs = needs(&payload, payload.core.tables, code_bytes, variable_bytes);
        let mut best: Option<(Layout, Image, usize)> = None;
        for layout in layout::plan(self.request, &needs) {
            let arrangement = Arrangement {
                request: self.request,
                payload: &payload,
                layout: &layout,
            };
            let image = match (arrangement.assemble(Choice::Builtin), &layout.boot) {
                (Ok(image), _) if symbol(&image, "variables_end")? <= 0x100 => image,
                // Only assembling tells whether the core fits in the zero page.
                (
                    _,
                    Boot::Tight {
                        home: Home::ZeroPage,
                        ..
                    },
                ) => continue,
                (other, _) => other?,
            };
            let file_bytes = arrangement.file(&image).len();
            let loads = BASIC_START + file_bytes - 2 <= LOAD_END;
            if loads
                && best
                    .as_ref()
                    .is_none_or(|&(_, _, least)| file_bytes < least)
            {
                best = Some((layout, image, file_bytes));
            }
        }
        let Some((layout, image, file_bytes)) = best else {
            return Ok(Err(layout::shortage(self.request, &needs)));
        };
        Ok(Ok(Candidate {
            payload,
            priced,
            draft: None,
            layout,
            image,
            file_bytes,
        }))
    }
}

fn needs(payload: &Payload, tables: Tables, code_bytes: usize, variable_bytes: usize) -> Needs<'_> {
    let stream = &payload.stream;
    Needs {
        tables,
        code_bytes,
        variable_bytes,
        stream_bytes: stream.bytes.len(),
        progress: &stream.progress,
    }
}

fn mix_payload(draft: &Draft, input: &Input) -> (Payload, Vec<(Packet, u32)>) {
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
fn beginning_of(draft: &Draft, image: &Image) -> InitialState {
    let file = image.bytes();
    // Address 0 is copied from the line number, which follows the link.
    let first_value = |name: &str, index| {
        image
            .symbol(name)
            .map_or(0, |address| file[2 + address as usize + index])
    };
    mix::depacker::initial_state(draft.model(), first_value)
}
