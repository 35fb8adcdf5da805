//! Layouts for a core that has no tables and runs in the zero page: the stream moves by whole pages,
//! if at all.

use super::{Boot, Layout, Needs, PAGES, addresses, cheapest_bank, pages_of};
use crate::sfx::c64::program::BASIC_START;
use crate::sfx::c64::request::Request;

/// The most that the BASIC line and this boot code take.
const BOOT_BYTES: usize = 48;
/// The pages before which the stream may end. At the first two the loop needs no count, and below
/// the others lies RAM that needs little or no banking.
const ENDS: [usize; 4] = [0x80, PAGES, 0xa0, 0xd0];

pub(super) fn plan(request: &Request, needs: &Needs) -> Vec<Layout> {
    let program = request.program;
    let file = BASIC_START..BASIC_START + BOOT_BYTES + needs.code_bytes + needs.stream_bytes;
    let lowest = needs.lowest_stream_start(program);
    let is_safe = |place: &_| !program.covers(place) || place.start >= lowest;
    let places = match is_safe(&file) {
        true => vec![None],
        false => (ENDS.into_iter())
            .filter_map(|end| Some(end.checked_sub(needs.stream_bytes.div_ceil(256))?..end))
            .filter(|pages| pages.start * 256 >= file.end && is_safe(&addresses(pages)))
            .map(Some)
            .collect(),
    };
    let layout = |stream: Option<_>| Layout {
        bank: cheapest_bank(
            request,
            pages_of(&file).chain(stream.clone().unwrap_or(0..0)),
        ),
        boot: Boot::Lean { stream },
        table_page: 0,
        curve_page: 0,
    };
    places.into_iter().map(layout).collect()
}
