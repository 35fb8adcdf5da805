//! Amiga executables: hunks of code, data and BSS, each of which loads at an address of its own.

mod read;

use super::{Image, ImageError, LineSpan, SourceFile, Symbol, relocate_long};
use crate::{AddressRange, Cpu};

/// An Amiga executable, before its hunks are given addresses.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HunkProgram {
    /// At least one. The program starts at the first byte of the first.
    pub hunks: Vec<Hunk>,
    /// Whether it has 16-bit relocation tables, which Kickstart reads only from 2.04 on.
    pub has_short_relocations: bool,
    /// How many bytes follow it in its file. DOS does not load them.
    pub appended_bytes: usize,
}

/// A part of an Amiga executable.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hunk {
    /// What it holds.
    pub kind: HunkKind,
    /// The RAM that it must load into.
    pub memory: HunkMemory,
    /// The bytes to allocate, a multiple of 4. Kickstart 1.3 does not clear those past `bytes`.
    pub size: u32,
    /// What the file gives of it, not relocated. A BSS hunk has none.
    pub bytes: Vec<u8>,
    /// The longs in `bytes` that hold addresses, by offset.
    pub relocations: Vec<Relocation>,
    /// How much of a BSS hunk the file asks to have cleared.
    pub(crate) cleared: u32,
    /// Where `bytes` start in the file.
    pub(crate) file_offset: usize,
    /// Their values count from the start of the hunk.
    symbols: Vec<Symbol>,
    lines: Vec<Line>,
}

/// What a hunk holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum HunkKind {
    /// Instructions, and any data among them.
    Code,
    /// Data.
    Data,
    /// Zeros, which the file only counts.
    Bss,
}

/// A kind of RAM.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum HunkMemory {
    /// Whichever has room.
    Any,
    /// RAM that the custom chips can reach.
    Chip,
    /// Any other.
    Fast,
}

/// A long to which the loader adds the address of a hunk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Relocation {
    /// Where the long is, in its own hunk.
    pub offset: u32,
    /// The index of the hunk whose address is added.
    pub target: usize,
}

/// The source line whose bytes start at `offset`.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Line {
    offset: u32,
    file: std::sync::Arc<str>,
    number: u32,
}

impl HunkProgram {
    /// Reads an executable, with its symbols and `LINE` records. Padding after its end is ignored.
    pub fn parse(file: &[u8]) -> Result<Self, ImageError> {
        read::program(file)
    }

    /// The program with its hunks one after the other, from `origin`.
    pub fn image(&self, origin: u32) -> Image {
        let mut next = origin;
        self.placed(|_, hunk| {
            let end = next.wrapping_add(hunk.size);
            std::mem::replace(&mut next, end)
        })
    }

    /// The program with each hunk where `address_of` its index says: a segment for what the file
    /// gives, and reserved memory for the rest.
    pub fn placed(&self, mut address_of: impl FnMut(usize, &Hunk) -> u32) -> Image {
        let hunks = self.hunks.iter().enumerate();
        let addresses: Vec<_> = hunks.map(|(index, hunk)| address_of(index, hunk)).collect();
        let mut image = Image::default();
        for (hunk, &address) in self.hunks.iter().zip(&addresses) {
            image.add_segment(address, hunk.relocated(&addresses));
            let tail = (hunk.size as usize).saturating_sub(hunk.bytes.len());
            let tail_address = address.wrapping_add(hunk.bytes.len() as u32);
            image
                .reserved
                .extend(AddressRange::with_len(tail_address, tail));
            for Symbol { name, value, .. } in &hunk.symbols {
                let label = Symbol::new(name, value.wrapping_add(address), true);
                image.symbols.push(label);
            }
            hunk.add_lines(&mut image, address);
        }
        image.reserved.sort();
        image.entry = addresses.first().copied();
        if self.has_short_relocations {
            let doubt = "it has 16-bit relocation tables, so it needs Kickstart 2.04 or later";
            image.doubts.push(doubt.to_owned());
        }
        image.indexed()
    }
}

impl Hunk {
    fn relocated(&self, addresses: &[u32]) -> Vec<u8> {
        let mut bytes = self.bytes.clone();
        for relocation in &self.relocations {
            if let Some(&target) = addresses.get(relocation.target) {
                relocate_long(&mut bytes, relocation.offset, target);
            }
        }
        bytes
    }

    /// A line's bytes end where the next line's begin.
    fn add_lines(&self, image: &mut Image, address: u32) {
        let is_code = self.kind == HunkKind::Code;
        for (index, line) in self.lines.iter().enumerate() {
            let first = address.wrapping_add(line.offset);
            let len = match self.lines.get(index + 1) {
                Some(next) => (next.offset - line.offset) as usize,
                // What follows the last instruction is padding, or data that has no line.
                None if is_code => {
                    let last = image.instruction_at(Cpu::M68000, first);
                    last.map_or(0, |last| last.bytes.len())
                }
                None => self.bytes.len().saturating_sub(line.offset as usize),
            };
            let path = std::path::Path::new(&*line.file);
            let known = image.sources.iter().rposition(|file| file.path == path);
            let file = known.unwrap_or_else(|| {
                image.sources.push(SourceFile::named(path));
                image.sources.len() - 1
            });
            let span = |range| LineSpan {
                range,
                file,
                number: line.number,
                is_code,
            };
            image
                .spans
                .extend(AddressRange::with_len(first, len).map(span));
        }
    }
}
