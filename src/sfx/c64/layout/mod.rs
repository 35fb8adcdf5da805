//! Where the stream, the depacker and its tables go.
//!
//! The file is a BASIC line, the variables' first values, the boot code, the core and the stream.
//! Plans are made before anything is assembled, so they reckon with the most that each part takes.

mod careful;
mod tight;

use std::ops::Range;

use super::Request;
use super::program::{MEMORY_END, Program, shown};
use super::start::{BASIC_START, Bank};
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

/// Where the core runs after a tight boot.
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
    let tight = if request.start.keeps_system {
        Vec::new()
    } else {
        tight::plan(request, needs)
    };
    if tight.is_empty() {
        careful::plan(request, needs)
    } else {
        tight
    }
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
    let hint = if request.start.keeps_system {
        "; --bare may also use $0002-$03ff"
    } else {
        ""
    };
    format!(
        "{segments} leaves {free} free, but the depacker needs {} bytes, and {table_bytes} for its tables{over}{hint}",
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

/// The pages that are still to be had.
#[derive(Clone)]
struct FreePages([bool; PAGES]);

impl FreePages {
    /// Those from `first` up that hold nothing of `program`.
    fn beside(program: &Program, first: usize) -> Self {
        Self(std::array::from_fn(|page| {
            page >= first && !program.covers(&addresses(&(page..page + 1)))
        }))
    }

    fn has(&self, page: usize) -> bool {
        self.0.get(page) == Some(&true)
    }

    fn has_all(&self, mut pages: impl Iterator<Item = usize>) -> bool {
        pages.all(|page| self.has(page))
    }

    fn has_tables(&self, shape: Shape, first: usize) -> bool {
        self.has_all(shape.pages().map(|page| first + page))
    }

    fn without(mut self, pages: Range<usize>) -> Self {
        self.0[pages.start.min(PAGES)..pages.end.min(PAGES)].fill(false);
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
            .find(|&page| self.has(page))
    }
}
