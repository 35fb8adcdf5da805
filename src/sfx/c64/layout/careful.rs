//! Layouts that touch no more than they need: for a working system, and for crowded memory.

use std::ops::Range;

use super::{Boot, FreePages, IO_PAGES, Layout, Needs, PAGES, StreamPlace, pages_of};
use crate::formats::frame6502::{Shape, Tables};
use crate::sfx::c64::program::{BASIC_START, MEMORY_END, overlap};
use crate::sfx::c64::request::Request;
use crate::sfx::c64::start::Bank;

/// The most that the BASIC line, the first values and this boot code take.
pub(super) const BOOT_BYTES: usize = 240;
/// Where the variables start.
const VARIABLES: usize = 7;
/// As a last resort the core lies in the zero page and on into the stack's, and the weights in
/// that page's upper half. The stack comes between them, with this as its top.
pub(in crate::sfx::c64) const STACK_PAGE_TOP: usize = 0x017f;
const STACK_BYTES: usize = 8;
const STACK_PAGE: Range<usize> = 0x0100..0x0200;
/// The code that follows a stream past $ffff.
const WRAP_BYTES: usize = 12;

pub(super) fn free_pages(request: &Request) -> FreePages {
    let first = if request.start.keeps_system { 4 } else { 2 };
    FreePages::beside(request.program, first)
        .without(pages_of(&(BASIC_START..BASIC_START + BOOT_BYTES)))
}

struct Planner<'a> {
    request: &'a Request<'a>,
    needs: &'a Needs<'a>,
    free: FreePages,
}

/// The layout with the fewest moves.
pub(super) fn plan(request: &Request, needs: &Needs) -> Vec<Layout> {
    let planner = Planner {
        request,
        needs,
        free: free_pages(request),
    };
    let stream_bytes = needs.stream_bytes;
    let code_as_loaded = BASIC_START..BASIC_START + BOOT_BYTES + needs.code_bytes;
    let stream_as_loaded = BASIC_START..code_as_loaded.end + stream_bytes;
    let lowest = needs.lowest_stream_start(request.program);

    // The streams' places, each with the memory that it may take there.
    let stays =
        lowest <= BASIC_START || stream_bytes == 0 || !request.program.covers(&stream_as_loaded);
    let staying = stays.then_some((StreamPlace::AsLoaded, stream_as_loaded.clone()));
    let runs = || {
        planner
            .free
            .runs()
            .map(|run| run.start * 256..run.end * 256)
    };
    let in_gaps = runs().filter_map(|run| {
        let start = run.start.max(code_as_loaded.end);
        (start + stream_bytes <= run.end).then_some(start)
    });
    let moving: Vec<_> = [lowest.max(code_as_loaded.end)]
        .into_iter()
        .chain(in_gaps)
        .map(|start| (StreamPlace::At(start), start..start + stream_bytes))
        .collect();
    let streams: Vec<_> = staying.into_iter().chain(moving).collect();

    let mut layouts = Vec::new();
    for (place, stream) in streams {
        let tail = stream.end.saturating_sub(MEMORY_END);
        let code_bytes = needs.code_bytes + if tail > 0 { tail + WRAP_BYTES } else { 0 };
        let free = planner.free.clone().without(pages_of(&stream));
        if tail == 0 && !request.program.covers(&code_as_loaded) {
            layouts.extend(planner.layout(
                free.clone().without(pages_of(&code_as_loaded)),
                None,
                place,
                0,
            ));
        }
        let low_memory = VARIABLES + needs.variable_bytes;
        let is_free_there = !request.start.keeps_system
            && !request.program.covers(&(0..low_memory + code_bytes))
            && request.start.stack_top.is_none();
        if (needs.tables.shape == Shape::HalfPage || needs.tables == Tables::NONE && is_free_there)
            && low_memory + code_bytes + STACK_BYTES <= STACK_PAGE_TOP
        {
            layouts.extend(planner.layout(free.clone(), Some(low_memory), place, tail));
        }
        // A tail lengthens the core in the file, so the stream must go further up than that.
        let is_above_file = tail == 0 || stream.start >= code_as_loaded.end + tail + WRAP_BYTES;
        for code in planner
            .code_places(&free, code_bytes, code_bytes)
            .filter(|_| is_above_file)
        {
            layouts.extend(planner.layout(
                free.clone().without(pages_of(&code)),
                Some(code.start),
                place,
                tail,
            ));
        }
    }
    let together = planner.code_places(
        &planner.free,
        needs.code_bytes,
        needs.code_bytes + stream_bytes,
    );
    for both in together.filter(|both| both.start > BASIC_START) {
        let free = planner.free.clone().without(pages_of(&both));
        layouts.extend(planner.layout(free, Some(both.start), StreamPlace::BehindCode, 0));
    }
    layouts
        .into_iter()
        .min_by_key(|layout| expense(layout, request.options.bare))
        .into_iter()
        .collect()
}

/// A picture on the screen is better left alone, unless `bare`; after that, each move costs bytes, and a tail fewer.
fn expense(layout: &Layout, bare: bool) -> (bool, usize) {
    let Boot::Careful {
        code,
        is_hidden,
        stream,
        tail,
    } = layout.boot
    else {
        return (false, 0);
    };
    let moves = [
        code.is_some(),
        is_hidden,
        matches!(stream, StreamPlace::At(_)),
    ];
    let moves: usize = moves.map(usize::from).iter().sum();
    (
        !bare && code.is_some_and(|code| code < BASIC_START),
        2 * moves + usize::from(tail > 0),
    )
}

/// Where the last instructions go when a ROM will hide the core.
fn way_out(request: &Request) -> Range<usize> {
    let most_bytes = if request.start.keeps_system {
        20 + 2 * usize::from(request.start.clears_flags)
    } else {
        8
    };
    STACK_PAGE.start..STACK_PAGE.start + most_bytes
}

fn is_hidden(code: &Range<usize>) -> bool {
    !pages_of(code).all(|page| Bank::USUAL.shows_ram(page))
}

impl Planner<'_> {
    /// Places for `bytes` that start with the core: in each free run the first, and the first where
    /// no ROM hides the core.
    fn code_places(
        &self,
        free: &FreePages,
        code_bytes: usize,
        bytes: usize,
    ) -> impl Iterator<Item = Range<usize>> {
        let code = move |start: usize| start..start + code_bytes;
        // The flash banks I/O in for a moment.
        let can_run = move |&start: &usize| {
            !(self.request.options.flash && overlap(&pages_of(&code(start)), &IO_PAGES))
        };
        free.runs().flat_map(move |run| {
            let end = run.end * 256;
            let mut starts = run
                .map(|page| page * 256)
                .filter(|start| start + bytes <= end)
                .filter(can_run);
            let both = [
                starts.clone().next(),
                starts.find(|&start| !is_hidden(&code(start))),
            ];
            both.into_iter()
                .flatten()
                .map(move |start| start..start + bytes)
        })
    }

    /// Adds the tables, as high as they fit.
    fn layout(
        &self,
        free: FreePages,
        code: Option<usize>,
        stream: StreamPlace,
        tail: usize,
    ) -> Option<Layout> {
        let (tables, program) = (self.needs.tables, self.request.program);
        let span = tables.shape.span();
        let table_page = match tables.shape {
            Shape::HalfPage if self.request.start.keeps_system || program.covers(&STACK_PAGE) => {
                return None;
            }
            Shape::HalfPage => 1,
            // The pages between the tables' own are filled too.
            _ => (0..=PAGES - span)
                .rev()
                .find(|&first| (first..first + span).all(|page| free.can_hold_tables(page)))?,
        };
        let curve_page = if tables.curve {
            free.without(table_page..table_page + span).spare()?
        } else {
            0
        };
        let is_hidden = code.is_some_and(|start| {
            is_hidden(&(start..start + self.needs.code_bytes + tail + WRAP_BYTES))
        });
        if is_hidden && program.covers(&way_out(self.request)) {
            return None;
        }
        Some(Layout {
            boot: Boot::Careful {
                code,
                is_hidden,
                stream,
                tail,
            },
            table_page,
            curve_page,
            bank: Bank::ALL_RAM,
        })
    }
}
