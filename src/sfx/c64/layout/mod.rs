//! Where the stream, the depacker and its tables go.
//!
//! The file is a BASIC line, the variables' first values, the boot code, the core and the stream.
//! Plans are made before anything is assembled, so they reckon with the most that each part takes.

mod careful;
mod lean;
mod tight;

use std::ops::Range;

use super::program::{BASIC_START, MEMORY_END, Program, overlap, shown};
use super::request::Request;
use super::start::Bank;
use crate::formats::frame6502::{Shape, Tables};
use crate::lz::Progress;

pub(super) use careful::STACK_PAGE_TOP;

/// LOAD cannot write under the I/O area.
pub(super) const LOAD_END: usize = 0xd000;
const PAGES: usize = 256;
const IO_PAGES: Range<usize> = 0xd0..0xe0;

/// What a depacker and its stream need.
#[derive(Clone, Copy)]
pub(super) struct Needs<'a> {
    pub(super) tables: Tables,
    /// The most that the core takes, with the way out.
    pub(super) code_bytes: usize,
    /// The most that the variables take.
    pub(super) variable_bytes: usize,
    pub(super) stream_bytes: usize,
    pub(super) progress: &'a [Progress],
}

#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub(super) boot: Boot,
    pub(super) table_page: usize,
    /// Meaningless if the model has no curve.
    pub(super) curve_page: usize,
    /// `$01` while unpacking.
    pub(super) bank: Bank,
}

#[derive(Clone, Debug)]
pub(super) enum Boot {
    /// One loop does everything, and overwrites much that it need not.
    Tight {
        home: Home,
        /// The pages that it fills.
        fill: Range<usize>,
        /// How many pages up it moves as many pages as it fills, from page 1 on.
        shift: Option<usize>,
    },
    /// For a core with no tables: a loop fills the zero page, and another may move the stream.
    Lean {
        /// The pages that the stream moves to.
        stream: Option<Range<usize>>,
    },
    /// A loop for each step, and each exact.
    Careful {
        /// Where the core goes, if it cannot stay.
        code: Option<usize>,
        /// Whether a ROM lies over it there, so that its last instructions go in the stack's page.
        is_hidden: bool,
        stream: StreamPlace,
        /// How many of the stream's bytes would lie past $ffff, and so go with the core.
        tail: usize,
    },
}

/// Where the core runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Home {
    ZeroPage,
    File,
    /// In the file, which the program's `$01` hides: so the last instructions are in the zero page.
    HiddenFile,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StreamPlace {
    AsLoaded,
    /// Moved with the core, in one go.
    BehindCode,
    At(usize),
}

/// The layouts worth assembling. None if nothing fits.
pub(super) fn plan(request: &Request, needs: &Needs) -> Vec<Layout> {
    if BASIC_START + needs.stream_bytes > LOAD_END {
        return Vec::new();
    }
    let mut layouts = match needs.tables {
        _ if request.start.keeps_system || request.needs_quick_boot => Vec::new(),
        Tables::NONE => lean::plan(request, needs),
        _ => tight::plan(request, needs),
    };
    // Only assembling tells whether the core fits in the zero page.
    if layouts.iter().all(|layout| layout.home() == Home::ZeroPage) {
        layouts.extend(careful::plan(request, needs));
    }
    layouts
}

impl Layout {
    pub(super) fn home(&self) -> Home {
        match self.boot {
            Boot::Tight { home, .. } => home,
            Boot::Lean { .. } => Home::ZeroPage,
            Boot::Careful {
                is_hidden: true, ..
            } => Home::HiddenFile,
            Boot::Careful { .. } => Home::File,
        }
    }
}

/// The `$01` that shows RAM in the `used` pages and the program's, and is undone in the fewest bytes.
fn cheapest_bank(request: &Request, used: impl Iterator<Item = usize>) -> Bank {
    // A read of I/O can have effects, and mix reads its last offset even where it needs nothing.
    let used: Vec<usize> = pages_of(&request.program.reach()).chain(used).collect();
    let wanted = request.start.bank;
    // One step from the program's `$01` takes two bytes to undo, and any other value four.
    let near = [wanted.0, wanted.0.wrapping_add(1), wanted.0.wrapping_sub(1)].map(Bank);
    let suits = |bank: &Bank| {
        // The other bits drive the tape deck.
        (bank.0 ^ wanted.0) & 0xf0 == 0
            && used.iter().all(|&page| bank.shows_ram(page))
            && (!request.options.flash || bank.shows_io())
    };
    near.into_iter().find(suits).unwrap_or(Bank::ALL_RAM)
}

/// Why nothing fits.
pub(super) fn shortage(request: &Request, needs: &Needs) -> String {
    let segments: Vec<_> = request.program.segments.iter().map(shown).collect();
    let segments = segments.join(", ");
    let end = BASIC_START + needs.code_bytes + needs.stream_bytes;
    if end + careful::BOOT_BYTES > LOAD_END {
        return format!(
            "{segments} packs to a file that ends near ${end:04x}, and LOAD can only fill $0801-$cfff"
        );
    }
    let free = careful::free_pages(request)
        .runs()
        .map(|run| shown(&addresses(&run)))
        .collect::<Vec<_>>();
    let free = if free.is_empty() {
        "no page".into()
    } else {
        format!("only {}", free.join(", "))
    };
    let over = (needs.lowest_stream_start(request.program) + needs.stream_bytes)
        .saturating_sub(MEMORY_END);
    let over = if over > 0 {
        format!(", and {over} for the stream's end, which would lie past $ffff")
    } else {
        String::new()
    };
    let table_bytes = (needs.tables.shape.span() + usize::from(needs.tables.curve)) * 256;
    let tables = match table_bytes {
        0 => String::new(),
        bytes => format!(", and {bytes} for its tables"),
    };
    let hint = if request.start.keeps_system {
        "; --bare may also use $0002-$03ff"
    } else {
        ""
    };
    format!(
        "{segments} leaves {free} free, but the depacker needs {} bytes{tables}{over}{hint}",
        needs.code_bytes
    )
}

impl Needs<'_> {
    /// From here up, the output never reaches a byte of the stream before it is read.
    fn lowest_stream_start(&self, program: &Program) -> usize {
        program
            .first()
            .saturating_add_signed(Progress::lowest_start(self.progress, self.stream_bytes))
    }
}

fn pages_of(range: &Range<usize>) -> Range<usize> {
    if range.is_empty() {
        0..0
    } else {
        range.start / 256..range.end.div_ceil(256)
    }
}

pub(super) fn addresses(pages: &Range<usize>) -> Range<usize> {
    pages.start * 256..pages.end * 256
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Page {
    Free,
    /// The program's, but filled last of all: so it can hold tables, and no code.
    Lent,
    Taken,
}

/// The pages that are still to be had.
#[derive(Clone)]
struct FreePages([Page; PAGES]);

impl FreePages {
    /// Those from `first` up that hold nothing of `program`, or that it lends.
    fn beside(program: &Program, first: usize) -> Self {
        let packed = program.packed_segments();
        Self(std::array::from_fn(|page| {
            let bytes = addresses(&(page..page + 1));
            if page < first || packed.iter().any(|segment| overlap(segment, &bytes)) {
                Page::Taken
            } else if program.covers(&bytes) {
                Page::Lent
            } else {
                Page::Free
            }
        }))
    }

    fn has(&self, page: usize) -> bool {
        self.0.get(page) == Some(&Page::Free)
    }

    fn has_all(&self, mut pages: impl Iterator<Item = usize>) -> bool {
        pages.all(|page| self.has(page))
    }

    fn can_hold_tables(&self, page: usize) -> bool {
        self.0.get(page).is_some_and(|&page| page != Page::Taken)
    }

    fn has_tables(&self, shape: Shape, first: usize) -> bool {
        shape.pages().all(|page| self.can_hold_tables(first + page))
    }

    fn without(mut self, pages: Range<usize>) -> Self {
        self.0[pages.start.min(PAGES)..pages.end.min(PAGES)].fill(Page::Taken);
        self
    }

    fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        let starts = (0..PAGES).filter(|&page| self.has(page) && !(page > 0 && self.has(page - 1)));
        starts.map(|start| start..start + (start..PAGES).take_while(|&page| self.has(page)).count())
    }

    /// The page for the curve that is least likely to be missed: not the screen, and least of all
    /// the KERNAL's.
    fn spare(&self) -> Option<usize> {
        (8..PAGES)
            .chain(4..8)
            .chain(2..4)
            .find(|&page| self.can_hold_tables(page))
    }
}
