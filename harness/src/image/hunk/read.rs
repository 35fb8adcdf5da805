//! The blocks of a hunk file. Everything in it is a big-endian long, and sizes count longs.

use std::sync::Arc;

use super::{Hunk, HunkKind, HunkMemory, HunkProgram, Line, Relocation};
use crate::image::{ADDRESS_SPACE, ImageError, Symbol};

const NAME: u32 = 0x3e8;
const CODE: u32 = 0x3e9;
const DATA: u32 = 0x3ea;
const BSS: u32 = 0x3eb;
const RELOCATIONS: u32 = 0x3ec;
const SYMBOLS: u32 = 0x3f0;
const DEBUG: u32 = 0x3f1;
const END: u32 = 0x3f2;
const HEADER: u32 = 0x3f3;
const OVERLAY: u32 = 0x3f5;
const BREAK: u32 = 0x3f6;
const RELATIVE_RELOCATIONS: u32 = 0x3fd;
const WORD_RELOCATIONS: u32 = 0x3fe;
const POWERPC_CODE: u32 = 0x4e9;
/// Kickstart 2.04 took the wrong number for these, and later ones read both.
const SHORT_RELOCATIONS: [u32; 2] = [0x3f7, 0x3fc];
/// The top two bits of a size, or of a block's number, name a kind of RAM.
const WITHOUT_MEMORY: u32 = 0x3fff_ffff;

struct Reader<'a> {
    file: &'a [u8],
    at: usize,
}

fn damaged(at: usize, cause: impl Into<String>) -> ImageError {
    ImageError::at_byte("Amiga executable", at, cause)
}

impl<'a> Reader<'a> {
    fn bytes(&mut self, len: usize, what: &str) -> Result<&'a [u8], ImageError> {
        let bytes = self.file[self.at..].get(..len);
        let bytes =
            bytes.ok_or_else(|| damaged(self.file.len(), format!("it ends inside {what}")))?;
        self.at += len;
        Ok(bytes)
    }

    /// A number of `len` bytes.
    fn number(&mut self, len: usize, what: &str) -> Result<u32, ImageError> {
        let bytes = self.bytes(len, what)?.iter();
        Ok(bytes.fold(0, |number, &byte| number << 8 | u32::from(byte)))
    }

    fn long(&mut self, what: &str) -> Result<u32, ImageError> {
        self.number(4, what)
    }

    /// A count of longs, and those longs.
    fn counted(&mut self, what: &str) -> Result<&'a [u8], ImageError> {
        let longs = self.long(what)? & WITHOUT_MEMORY;
        self.bytes(longs as usize * 4, what)
    }
}

pub(super) fn program(file: &[u8]) -> Result<HunkProgram, ImageError> {
    let mut reader = Reader { file, at: 0 };
    let sizes = header(&mut reader)?;
    let (mut hunks, mut has_short_relocations) = (Vec::<Hunk>::new(), false);
    loop {
        let at = reader.at;
        if file.len() - at < 4 {
            let cause = format!(
                "it ends before hunk {} of {} does",
                hunks.len().max(1),
                sizes.len()
            );
            return Err(damaged(file.len(), cause));
        }
        let block = reader.long("a block")? & WITHOUT_MEMORY;
        let is_complete = hunks.len() == sizes.len();
        match (block, hunks.last_mut()) {
            (END, _) if is_complete => break,
            // Only the last END is needed, and packers leave out the others.
            (END, _) => {}
            (CODE | DATA | BSS, _) => {
                let extra = || damaged(at, format!("the header counts only {} hunks", sizes.len()));
                let &allocation = sizes.get(hunks.len()).ok_or_else(extra)?;
                hunks.push(content(&mut reader, block, allocation)?);
            }
            (RELOCATIONS, Some(hunk)) => relocations(&mut reader, 4, hunk, sizes.len())?,
            (_, Some(hunk)) if SHORT_RELOCATIONS.contains(&block) => {
                relocations(&mut reader, 2, hunk, sizes.len())?;
                reader.bytes(reader.at % 4, "relocations")?;
                has_short_relocations = true;
            }
            (SYMBOLS, hunk) => {
                let symbols = symbols(&mut reader)?;
                if let Some(hunk) = hunk {
                    hunk.symbols.extend(symbols);
                }
            }
            (DEBUG, Some(hunk)) => {
                let lines = lines(reader.counted("a debug block")?).unwrap_or_default();
                hunk.lines
                    .extend(lines.into_iter().filter(|line| line.offset < hunk.size));
            }
            (DEBUG | NAME, _) => _ = reader.counted("a debug block or a name")?,
            _ => return Err(unloadable(at, block)),
        }
    }
    let at = reader.at;
    if reader.long("") == Ok(OVERLAY) {
        return Err(unloadable(at, OVERLAY));
    }
    for hunk in &mut hunks {
        hunk.relocations.sort();
        hunk.lines.sort_by_key(|line| line.offset);
    }
    Ok(HunkProgram {
        hunks,
        has_short_relocations,
        appended_bytes: file.len() - reader.at,
    })
}

/// The error for a block that we do not load. A sound executable may have some of them.
fn unloadable(at: usize, block: u32) -> ImageError {
    let cause = match block {
        OVERLAY | BREAK => "it has overlays (HUNK_OVERLAY), which load from its file while it runs",
        RELATIVE_RELOCATIONS => {
            "it has 32-bit relative relocations (HUNK_RELRELOC32), which are for the 68020"
        }
        WORD_RELOCATIONS => "it has relocations of 16-bit addresses (HUNK_ABSRELOC16)",
        POWERPC_CODE => "it has code for the PowerPC (HUNK_PPC_CODE)",
        _ => {
            return damaged(
                at,
                format!("an executable cannot have block ${block:x} here"),
            );
        }
    };
    damaged(at, cause).unsupported()
}

/// The size and the kind of RAM of each hunk.
fn header(reader: &mut Reader<'_>) -> Result<Vec<(u32, HunkMemory)>, ImageError> {
    const WHAT: &str = "the header";
    if reader.long(WHAT)? != HEADER {
        return Err(damaged(0, "it does not start with $000003f3"));
    }
    if reader.long(WHAT)? != 0 {
        return Err(damaged(
            4,
            "it names resident libraries, which no Kickstart loads",
        ));
    }
    let (count, first, last) = (reader.long(WHAT)?, reader.long(WHAT)?, reader.long(WHAT)?);
    // A count above the last hunk makes room for overlays, which are refused where they begin.
    if first != 0 || last >= count {
        return Err(damaged(
            8,
            format!("hunks {first} to {last} cannot be all of {count}"),
        ));
    }
    let (mut sizes, mut total) = (Vec::new(), 0);
    for _ in 0..=last {
        let (at, entry) = (reader.at, reader.long(WHAT)?);
        let size = (entry & WITHOUT_MEMORY) * 4;
        // With both bits set, exec's own flags follow.
        let flags = match entry >> 30 {
            3 => reader.long(WHAT)?,
            bits => bits << 1,
        };
        total += u64::from(size) + 8;
        if total > ADDRESS_SPACE.into() {
            return Err(damaged(
                at,
                format!("with a hunk of {size} bytes it is larger than 16 MiB"),
            ));
        }
        let memory = match flags {
            _ if flags & 2 != 0 => HunkMemory::Chip,
            _ if flags & 4 != 0 => HunkMemory::Fast,
            _ => HunkMemory::Any,
        };
        sizes.push((size, memory));
    }
    Ok(sizes)
}

fn content(
    reader: &mut Reader<'_>,
    block: u32,
    (size, memory): (u32, HunkMemory),
) -> Result<Hunk, ImageError> {
    let at = reader.at;
    let (kind, bytes, cleared) = match block {
        CODE => (HunkKind::Code, reader.counted("a code hunk")?, 0),
        DATA => (HunkKind::Data, reader.counted("a data hunk")?, 0),
        _ => (
            HunkKind::Bss,
            &[][..],
            (reader.long("a BSS hunk")? & WITHOUT_MEMORY) * 4,
        ),
    };
    if bytes.len() > size as usize {
        let cause = format!(
            "a hunk has {} bytes, and the header gives it {size}",
            bytes.len()
        );
        return Err(damaged(at, cause));
    }
    Ok(Hunk {
        kind,
        memory,
        size,
        bytes: bytes.to_vec(),
        relocations: Vec::new(),
        cleared: cleared.min(size),
        file_offset: at + 4,
        symbols: Vec::new(),
        lines: Vec::new(),
    })
}

/// Groups of a count, a target and offsets, in numbers of `width` bytes.
fn relocations(
    reader: &mut Reader<'_>,
    width: usize,
    hunk: &mut Hunk,
    hunks: usize,
) -> Result<(), ImageError> {
    let mut next = || Ok((reader.at, reader.number(width, "relocations")?));
    while let (_, count @ 1..) = next()? {
        let (at, target) = next()?;
        let target = target as usize;
        if target >= hunks {
            return Err(damaged(
                at,
                format!(
                    "a relocation names hunk {target}, and the last is {}",
                    hunks - 1
                ),
            ));
        }
        for _ in 0..count {
            let (at, offset) = next()?;
            if u64::from(offset) + 4 > hunk.bytes.len() as u64 {
                return Err(damaged(
                    at,
                    format!("the relocation at offset {offset} lies outside its hunk"),
                ));
            }
            hunk.relocations.push(Relocation { offset, target });
        }
    }
    Ok(())
}

fn symbols(reader: &mut Reader<'_>) -> Result<Vec<Symbol>, ImageError> {
    let mut symbols = Vec::new();
    // The top byte of a length is the symbol's type.
    while let longs @ 1.. = reader.long("symbols")? & 0xff_ffff {
        let name = text(reader.bytes(longs as usize * 4, "symbols")?);
        symbols.push(Symbol::new(name, reader.long("symbols")?, true));
    }
    Ok(symbols)
}

/// The lines of a debug block, if it is a sound `LINE` record. The loader reads no debug block,
/// so any other is no fault.
fn lines(block: &[u8]) -> Option<Vec<Line>> {
    let mut reader = Reader { file: block, at: 0 };
    let base = reader.long("").ok()?;
    reader.bytes(4, "").ok().filter(|tag| tag == b"LINE")?;
    let file: Arc<str> = text(reader.counted("").ok()?).into();
    let mut lines = Vec::new();
    while let (Ok(number), Ok(offset)) = (reader.long(""), reader.long("")) {
        // SAS/C keeps flags in the top byte of the number.
        let (number, offset) = (number & 0xff_ffff, offset.checked_add(base)?);
        lines.push(Line {
            offset,
            file: file.clone(),
            number,
        });
    }
    Some(lines)
}

fn text(padded: &[u8]) -> String {
    let bytes = padded.split(|&byte| byte == 0).next().unwrap_or_default();
    // Cross assemblers write UTF-8, and the Amiga's own Latin-1.
    String::from_utf8(bytes.to_vec())
        .unwrap_or_else(|_| bytes.iter().copied().map(char::from).collect())
}
