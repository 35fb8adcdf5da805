//! Programs as bytes at addresses, with symbols and source lines.
//!
//! An [`Image`] comes from an assembler (see [`crate::toolchain`]) or from a program file.

pub(crate) mod assembler;
mod basic;
mod commodore;
pub(crate) mod debug;
mod disassembly;
mod dwarf;
mod elf;
pub(crate) mod foreign;
mod hunk;
mod kind;
mod locate;
mod prg;
mod sid;
pub(crate) mod successors;
mod symbols;
mod tos;
mod xex;

use std::fmt;
use std::path::{Path, PathBuf};

pub use basic::SysCall;
pub use commodore::StoredProgram;
pub use debug::read_labels;
pub use hunk::{Hunk, HunkKind, HunkMemory, HunkProgram, Relocation};
pub use kind::FileKind;
pub use sid::SidTune;
pub use symbols::{AmbiguousSymbol, Symbol};
pub use tos::TosProgram;
pub use xex::{XexBlock, XexProgram};

use crate::AddressRange;
use assembler::Assembler;

/// The size of the 68000's address space, the larger of the two.
pub(crate) const ADDRESS_SPACE: u32 = 1 << 24;

/// Why a program or label file cannot be read. The caller adds the file's name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{verdict} {kind} at {place}: {cause}")]
pub struct ImageError {
    verdict: &'static str,
    kind: &'static str,
    place: String,
    cause: String,
}

impl ImageError {
    fn at_byte(kind: &'static str, offset: usize, cause: impl Into<String>) -> Self {
        Self::at(kind, format!("byte {offset}"), cause)
    }

    fn at_line(kind: &'static str, number: usize, cause: impl Into<String>) -> Self {
        Self::at(kind, format!("line {number}"), cause)
    }

    fn at(kind: &'static str, place: String, cause: impl Into<String>) -> Self {
        Self {
            verdict: "damaged",
            kind,
            place,
            cause: cause.into(),
        }
    }

    /// For a file that may well be sound, and needs what we lack.
    fn unsupported(mut self) -> Self {
        self.verdict = "unsupported";
        self
    }

    /// The fault of an assembler's own output, which the source is to blame for.
    pub(crate) fn unplaced(&self) -> String {
        format!("cannot be linked: at {}, {}", self.place, self.cause)
    }
}

/// Adds `address` to the big-endian long at `offset`, if that lies in `bytes`.
fn relocate_long(bytes: &mut [u8], offset: u32, address: u32) {
    let rest = bytes.get_mut(offset as usize..);
    if let Some(field) = rest.and_then(<[u8]>::first_chunk_mut) {
        let sum = u32::from_be_bytes(*field).wrapping_add(address);
        *field = sum.to_be_bytes();
    }
}

/// Bytes that load at one address.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Segment {
    /// Where the first byte loads.
    pub address: u32,
    /// What loads there.
    pub bytes: Vec<u8>,
}

/// A file that an image was assembled from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceFile {
    /// Its path, or the name given to source that was never a file.
    pub path: PathBuf,
    /// Its text; empty if only its name is known.
    pub text: String,
}

impl SourceFile {
    /// One whose text is not known.
    pub(crate) fn named(path: impl Into<PathBuf>) -> Self {
        let (path, text) = (path.into(), String::new());
        Self { path, text }
    }
}

/// A source line and the bytes that it gave. A line in a macro or a loop has one for each use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceLine<'a> {
    /// The file that holds it.
    pub file: &'a Path,
    /// Its number, from 1.
    pub number: u32,
    /// The whole line.
    pub text: &'a str,
    /// Where its bytes are when they run.
    pub range: AddressRange,
    /// Whether they are an instruction, and no data.
    pub is_code: bool,
}

impl fmt::Display for SourceLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file.display(), self.number)
    }
}

/// A [`SourceLine`] as it is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LineSpan {
    pub range: AddressRange,
    /// An index into the image's sources.
    pub file: usize,
    pub number: u32,
    pub is_code: bool,
}

/// A program, ready to load.
#[derive(Clone, Debug, Default)]
pub struct Image {
    pub(crate) segments: Vec<Segment>,
    pub(crate) reserved: Vec<AddressRange>,
    pub(crate) symbols: Vec<Symbol>,
    pub(crate) spans: Vec<LineSpan>,
    pub(crate) sources: Vec<SourceFile>,
    pub(crate) entry: Option<u32>,
    pub(crate) assembler: Option<Assembler>,
    pub(crate) doubts: Vec<String>,
    pub(crate) is_disassembly: bool,
    /// For each source, the offset at which each line starts.
    line_starts: Vec<Vec<usize>>,
}

impl Image {
    /// Plain bytes at `address`.
    pub fn raw(address: u32, bytes: impl Into<Vec<u8>>) -> Self {
        let mut image = Self::default();
        image.add_segment(address, bytes.into());
        image
    }

    /// The same program with more symbols, such as those from [`read_labels`].
    #[must_use]
    pub fn with_symbols(mut self, symbols: Vec<Symbol>) -> Self {
        self.symbols.extend(symbols);
        self.indexed()
    }

    pub(crate) fn add_segment(&mut self, address: u32, bytes: Vec<u8>) {
        if !bytes.is_empty() {
            self.segments.push(Segment { address, bytes });
        }
    }

    /// Adds bytes as a loader would: over any that are there, and as one segment with their neighbours.
    pub(crate) fn overlay(&mut self, address: u32, bytes: &[u8]) {
        let end_of = |segment: &Segment| segment.address + segment.bytes.len() as u32;
        let new = Segment {
            address,
            bytes: bytes.to_vec(),
        };
        let touches = |old: &mut Segment| old.address <= end_of(&new) && address <= end_of(old);
        let mut parts: Vec<_> = self.segments.extract_if(.., touches).collect();
        parts.push(new);
        let first = parts
            .iter()
            .map(|part| part.address)
            .fold(address, u32::min);
        let mut joined = vec![0; (parts.iter().map(end_of).fold(first, u32::max) - first) as usize];
        for part in parts {
            joined[(part.address - first) as usize..][..part.bytes.len()]
                .copy_from_slice(&part.bytes);
        }
        self.add_segment(first, joined);
    }

    /// Adds to the reserved memory, and joins the ranges that touch.
    pub(crate) fn reserve(&mut self, ranges: impl IntoIterator<Item = AddressRange>) {
        self.reserved.extend(ranges);
        self.reserved.sort();
        self.reserved.dedup_by(|next, range| {
            let joined = AddressRange::new(range.first(), range.last().max(next.last()));
            let joined = joined.filter(|_| next.first() <= range.last().saturating_add(1));
            joined.map(|joined| *range = joined).is_some()
        });
    }

    /// Puts everything in the order that the look-ups rely on.
    pub(crate) fn indexed(mut self) -> Self {
        self.segments.sort_by_key(|segment| segment.address);
        self.spans.sort_by_key(|span| span.range);
        // Of the labels at one address, `table_end` says least about what follows.
        let ends = |symbol: &Symbol| symbol.name.ends_with("_end") || symbol.name.ends_with("End");
        self.symbols
            .sort_by(|a, b| (a.value, ends(a), &a.name).cmp(&(b.value, ends(b), &b.name)));
        let starts = |text: &str| {
            let later = text.match_indices('\n').map(|(at, _)| at + 1);
            std::iter::once(0).chain(later).collect()
        };
        self.line_starts = self.sources.iter().map(|file| starts(&file.text)).collect();
        self
    }

    /// What loads where, by address. None is empty.
    pub fn segments(&self) -> &[Segment] {
        &self.segments
    }

    /// The memory that the program claims and does not load: BSS and zero-page variables.
    pub fn reserved(&self) -> &[AddressRange] {
        &self.reserved
    }

    /// The lowest address that loads, or 0 if nothing does.
    pub fn origin(&self) -> u32 {
        self.segments.first().map_or(0, |segment| segment.address)
    }

    /// The number of bytes that load, gaps aside.
    pub fn size(&self) -> usize {
        self.segments.iter().map(|s| s.bytes.len()).sum()
    }

    /// Everything from [`origin`](Self::origin) on as one block, with zeros in the gaps.
    pub fn bytes(&self) -> Vec<u8> {
        let mut block = Vec::with_capacity(self.size());
        for segment in &self.segments {
            block.resize((segment.address - self.origin()) as usize, 0);
            block.extend(&segment.bytes);
        }
        block
    }

    /// The same as a C64 .prg file: its origin, and then its [`bytes`](Self::bytes).
    pub(crate) fn to_prg(&self) -> Vec<u8> {
        [&(self.origin() as u16).to_le_bytes()[..], &self.bytes()].concat()
    }

    /// Where a program file says that it starts.
    pub fn entry(&self) -> Option<u32> {
        self.entry
    }

    /// What the user should know about how it was read, such as signs that its files are not all
    /// from one build.
    pub fn doubts(&self) -> &[String] {
        &self.doubts
    }

    /// Whether its only source is a disassembly, which is no file.
    pub fn is_disassembly(&self) -> bool {
        self.is_disassembly
    }

    /// The assembler that made it.
    pub fn assembler(&self) -> Option<Assembler> {
        self.assembler
    }

    /// Labels and constants, by value.
    pub fn symbols(&self) -> &[Symbol] {
        &self.symbols
    }

    /// The nearest label at or below `address` that is not local.
    pub fn label_before(&self, address: u32) -> Option<&Symbol> {
        let end = self.symbols.partition_point(|s| s.value <= address);
        let below = self.symbols[..end].iter().rev();
        let mut labels = below.filter(|s| s.is_label && !s.is_local()).peekable();
        let nearest = labels.peek()?.value;
        labels.take_while(|label| label.value == nearest).last()
    }

    /// The files that it was assembled from, the main one first.
    pub fn sources(&self) -> &[SourceFile] {
        &self.sources
    }

    /// The lines that gave bytes, by address.
    pub fn lines(&self) -> impl Iterator<Item = SourceLine<'_>> {
        self.spans.iter().map(|span| self.line(span))
    }

    /// The line that gave the byte at `address`.
    pub fn line_at(&self, address: u32) -> Option<SourceLine<'_>> {
        let end = self.spans.partition_point(|s| s.range.first() <= address);
        let span = self.spans[..end].last()?;
        span.range.contains(address).then(|| self.line(span))
    }

    fn line(&self, span: &LineSpan) -> SourceLine<'_> {
        let file = &self.sources[span.file];
        let start = self.line_starts[span.file].get((span.number as usize).wrapping_sub(1));
        let text = start.and_then(|&start| file.text[start..].lines().next());
        SourceLine {
            file: &file.path,
            number: span.number,
            text: text.unwrap_or_default(),
            range: span.range,
            is_code: span.is_code,
        }
    }
}
