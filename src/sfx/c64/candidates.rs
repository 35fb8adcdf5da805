//! Packs the program in each way that may win, and finds each a layout.

use rayon::prelude::*;

use super::layout::{self, Home, LOAD_END, Layout, Needs};
use super::mix::{self, MixRecipe};
use super::source::{Arrangement, Payload, symbol};
use super::start::BASIC_START;
use super::{Observer, Request};
use crate::formats::frame6502::Tables;
use crate::formats::{Packet, apv2, zx0};
use crate::harness::image::Image;
use crate::harness::toolchain::Choice;
use crate::{Error, Format, Profile, StubKind};

/// apv2 takes more cycles than this for each byte of its file.
const LEAST_APV2_CYCLES: u64 = 1500;

/// A packed program with a place for everything.
pub(super) struct Candidate<'a> {
    pub(super) request: Request<'a>,
    pub(super) payload: Payload,
    pub(super) packets: Vec<Packet>,
    pub(super) recipe: Recipe,
    pub(super) layout: Layout,
    pub(super) image: Image,
    pub(super) file_bytes: usize,
}

/// How a candidate was packed, from which quicker ones follow.
pub(super) enum Recipe {
    Apv2,
    Mix(Box<MixRecipe>),
    Zx0(zx0::Search),
}

/// A candidate, or why its payload does not fit.
pub(super) type Placed<'a> = Result<Candidate<'a>, String>;

/// At least one. They include all that a cheaper profile or a shorter time would start from, so that
/// asking for more cannot give a larger file. `lendings` are `request` with ever more lent to the tables.
pub(super) fn candidates<'a>(
    request: Request<'a>,
    lendings: &[Request<'a>],
    observer: &Observer,
) -> Result<Vec<Candidate<'a>>, Error> {
    let options = request.options;
    let is_wanted = |format| options.format.is_none_or(|wanted| wanted == format);
    let profiles: Vec<_> = options.profile.and_cheaper().collect();
    let others = || {
        let mut placed = Vec::new();
        if is_wanted(Format::Apv2) {
            let whole = with_apv2(request, Profile::Instant)?;
            let mut tried = Vec::new();
            for &lending in lendings.iter().filter(|_| whole.is_err()) {
                tried.extend(with_apv2(lending, Profile::Instant)?);
            }
            placed.push(
                tried
                    .into_iter()
                    .min_by_key(|it| it.file_bytes)
                    .map_or(whole, Ok),
            );
        }
        for &profile in profiles.iter().filter(|_| is_wanted(Format::Zx0)) {
            placed.push(with_zx0(
                request,
                zx0::Search::new(profile, request.program.memory.len()),
            )?);
        }
        Ok::<_, Error>(placed)
    };
    let with_mix = || match is_wanted(Format::Mix) {
        true => mix::candidates(request, lendings, &profiles, observer),
        false => Ok(Vec::new()),
    };
    let (mix, others) = rayon::join(with_mix, others);
    let mut placed: Vec<_> = mix?.into_iter().chain(others?).collect();

    // A full parse gains apv2 a few hundredths, so it is only worth making within a tenth.
    let all = || placed.iter().flatten();
    let best = all().map(|it| it.file_bytes).min().unwrap_or(0);
    let close =
        all().find(|it| it.payload.format == Format::Apv2 && it.file_bytes <= best + best / 10);
    if let Some(request) = close.map(|it| it.request)
        && (options.format.is_some() || mix::has_time_for(options, LEAST_APV2_CYCLES * best as u64))
    {
        let fuller = profiles[1..]
            .par_iter()
            .map(|&profile| with_apv2(request, profile));
        placed.extend(fuller.collect::<Result<Vec<_>, _>>()?);
    }
    // The last is the one that needs least.
    match placed.last() {
        Some(Err(shortage)) if placed.iter().all(Result::is_err) => {
            Err(Error::DoesNotFit(shortage.clone()))
        }
        _ => Ok(placed.into_iter().flatten().collect()),
    }
}

impl<'a> Candidate<'a> {
    /// What to try next, if this takes `excess` cycles too long.
    pub(super) fn quicker(&self, excess: u64) -> Result<Vec<Self>, Error> {
        let placed = match &self.recipe {
            Recipe::Apv2 => Vec::new(),
            Recipe::Mix(recipe) => recipe.quicker(self.request, &self.layout, excess)?,
            Recipe::Zx0(search) => {
                let hastier = search
                    .hastier()
                    .map(|search| with_zx0(self.request, search));
                Vec::from_iter(hastier.transpose()?)
            }
        };
        Ok(placed.into_iter().flatten().collect())
    }
}

fn with_apv2(request: Request, profile: Profile) -> Result<Placed, Error> {
    let (stream, priced) = apv2::encode::preloaded(&request.program.source(), profile);
    let payload = Payload {
        format: Format::Apv2,
        core: apv2::depacker::core(StubKind::Small),
        stream,
    };
    place(
        request,
        payload,
        request.program.report_packets(&priced),
        Recipe::Apv2,
    )
}

fn with_zx0(request: Request, search: zx0::Search) -> Result<Placed, Error> {
    let (memory, first) = (&request.program.memory, request.program.first());
    let segments = request.program.segments.iter();
    let segments: Vec<_> = segments
        .map(|it| it.start - first..it.end - first)
        .collect();
    let steps = zx0::parse(memory, &segments, search);
    let payload = Payload {
        format: Format::Zx0,
        core: zx0::core6502::core(&steps),
        stream: zx0::core6502::preloaded(memory, &segments, &steps),
    };
    place(
        request,
        payload,
        zx0::packets(&steps.concat()),
        Recipe::Zx0(search),
    )
}

/// Finds the layout with the smallest file.
pub(super) fn place(
    request: Request,
    payload: Payload,
    packets: Vec<Packet>,
    recipe: Recipe,
) -> Result<Placed, Error> {
    let (code_bytes, variable_bytes) = Arrangement::sizes(&request, &payload)?;
    let needs = needs(&payload, payload.core.tables, code_bytes, variable_bytes);
    let mut best: Option<(Layout, Image, usize)> = None;
    for layout in layout::plan(&request, &needs) {
        let arrangement = Arrangement {
            request: &request,
            payload: &payload,
            layout: &layout,
        };
        let image = match (arrangement.assemble(Choice::Builtin), layout.home()) {
            (Ok(image), _) if symbol(&image, "variables_end")? <= 0x100 => image,
            // Only assembling tells whether the core fits in the zero page.
            (_, Home::ZeroPage) => continue,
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
        return Ok(Err(layout::shortage(&request, &needs)));
    };
    Ok(Ok(Candidate {
        request,
        payload,
        packets,
        recipe,
        layout,
        image,
        file_bytes,
    }))
}

pub(super) fn needs(
    payload: &Payload,
    tables: Tables,
    code_bytes: usize,
    variable_bytes: usize,
) -> Needs<'_> {
    let stream = &payload.stream;
    Needs {
        tables,
        code_bytes,
        variable_bytes,
        stream_bytes: stream.bytes.len(),
        progress: &stream.progress,
    }
}
