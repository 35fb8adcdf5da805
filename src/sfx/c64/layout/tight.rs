//! Layouts for the smallest boot code: a single loop that sets up the zero page, makes the curve,
//! fills the tables and moves the file, and ends when one of its addresses wraps.

use std::ops::Range;

use super::{Boot, FreePages, Home, IO_PAGES, Layout, Needs, PAGES, cheapest_bank, pages_of};
use crate::formats::frame6502::Shape;
use crate::sfx::c64::program::{BASIC_START, overlap};
use crate::sfx::c64::request::Request;

/// The most that the BASIC line, the first values and this boot code take.
const BOOT_BYTES: usize = 104;
/// The boot code runs below this page, even behind a core for the zero page.
const AFTER_BOOT: usize = 0x0a;
/// A core shrinks in the zero page, so one that seems this much too large is still tried.
const ZERO_PAGE_DOUBT: usize = 32;

struct Planner<'a> {
    request: &'a Request<'a>,
    needs: &'a Needs<'a>,
    /// The pages that the program leaves alone.
    free: FreePages,
    file: Range<usize>,
}

pub(super) fn plan(request: &Request, needs: &Needs) -> Vec<Layout> {
    let shape = needs.tables.shape;
    if shape == Shape::HalfPage {
        return Vec::new();
    }
    let file =
        pages_of(&(BASIC_START..BASIC_START + BOOT_BYTES + needs.code_bytes + needs.stream_bytes));
    let planner = Planner {
        request,
        needs,
        free: FreePages::beside(request.program, 2),
        file,
    };
    let stays = planner.free.has_all(planner.file.clone());
    let mut layouts = Vec::new();
    // A loop that counts up ends as cheaply at $8000 as at the top, and may then need no banking.
    for top in [PAGES, 0x80] {
        let bases = (planner.file.end..(top + 1).saturating_sub(shape.span())).rev();
        let bases = bases.filter(|&base| planner.free.has_tables(shape, base));
        let fit = |base| {
            if stays {
                planner.unmoved(base, top)
            } else {
                planner.moved(base, top)
            }
        };
        // apv2's core is shorter with its tables at such a page.
        let aligned = bases
            .clone()
            .filter(|base| matches!(shape, Shape::Run(_)) && base % 32 == 13);
        layouts.extend(
            bases
                .filter_map(fit)
                .take(1)
                .chain(aligned.filter_map(fit).take(1))
                .flatten(),
        );
    }
    layouts
}

impl Planner<'_> {
    fn unmoved(&self, base: usize, top: usize) -> Option<Vec<Layout>> {
        // The loop's first stores come before it has set `$01`.
        if IO_PAGES.contains(&base) {
            return None;
        }
        self.layouts(base, base..top, None)
    }

    /// The loop counts down, and moves pages 1 to `count` while it fills as many.
    fn moved(&self, base: usize, top: usize) -> Option<Vec<Layout>> {
        let count = (top - base).max(self.file.end - 1);
        let fill = top
            .checked_sub(count)
            .filter(|&first| first >= self.file.end)?..top;
        let fits = |&shift: &usize| {
            let moved = self.file.start + shift..self.file.end + shift;
            // What is moved onto the tables must get there before they are filled.
            count + shift < top
                && !IO_PAGES.contains(&(count + shift))
                && !overlap(&moved, &fill)
                && self.free.has_all(moved)
        };
        let shift = (AFTER_BOOT..PAGES).find(fits)?;
        self.layouts(base, fill, Some(shift))
    }

    fn layouts(
        &self,
        table_page: usize,
        fill: Range<usize>,
        shift: Option<usize>,
    ) -> Option<Vec<Layout>> {
        let moved = shift.map_or(0..0, |shift| 1 + shift..1 + shift + fill.len());
        let spare = self
            .free
            .clone()
            .without(self.file.clone())
            .without(fill.clone())
            .without(moved.clone());
        let curve_page = if self.needs.tables.curve {
            spare.spare()?
        } else {
            0
        };
        let used = self.file.clone().chain(fill.clone()).chain(moved);
        let bank = cheapest_bank(self.request, used.chain([curve_page]));
        let wanted = self.request.start.bank;

        let start = BASIC_START + shift.unwrap_or(0) * 256;
        let code = pages_of(&(start..start + BOOT_BYTES + self.needs.code_bytes));
        let in_file = if code.clone().all(|page| wanted.shows_ram(page)) {
            Home::File
        } else {
            Home::HiddenFile
        };
        let homes = [
            (
                Home::ZeroPage,
                self.needs.code_bytes + self.needs.variable_bytes <= 0x100 + ZERO_PAGE_DOUBT,
            ),
            (
                in_file,
                !(self.request.options.flash && overlap(&code, &IO_PAGES)),
            ),
        ];
        let layout = |home| Layout {
            boot: Boot::Tight {
                home,
                fill: fill.clone(),
                shift,
            },
            table_page,
            curve_page,
            bank,
        };
        Some(
            homes
                .into_iter()
                .filter(|&(_, is_possible)| is_possible)
                .map(|(home, _)| layout(home))
                .collect(),
        )
    }
}
