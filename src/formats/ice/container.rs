//! Finds the stream in a file: behind a header, before a footer, or inside a packed program.

use std::ops::Range;

use super::{Dialect, MAX_RAW_BYTES};
use crate::{Error, Format};

pub(crate) const HEADER_BYTES: usize = 12;
const FOOTER_BYTES: usize = 8;
/// What some productions wrote over `Ice!` to hide their packer.
const DISGUISES: [&[u8; 4]; 5] = [b"TMM!", b"TSM!", b"SHE!", b"-CJ-", b"MICK"];
/// What a TOS program starts with.
pub(crate) const PROGRAM_MAGIC: [u8; 2] = [0x60, 0x1a];
/// The original loaders end near 450, and ours with the fast depacker near 1,200.
const MAX_LOADER_BYTES: usize = 2048;
/// The densest code yields 1,033 bytes from 22 bits.
const MAX_EXPANSION: usize = 376;

/// Where a loader with no header has, as operands, the stream's end and the unpacked size.
const STREAM_END_OPERAND: usize = TEXT + 0x12;
const RAW_SIZE_OPERAND: usize = TEXT + 0x1c;
/// A program's text starts here in its file.
const TEXT: usize = 28;
/// The last of that loader's tables: the first offset of each code. The stream follows it.
const LAST_TABLE: [u8; 6] = [0x01, 0x20, 0x00, 0x00, 0x00, 0x20];

/// One way to read a file. Ranges are offsets in the file.
#[derive(Clone, Debug)]
pub(super) struct Container {
    pub dialect: Dialect,
    /// None in a program whose loader stands in for the header.
    pub magic: Option<[u8; 4]>,
    /// The stream with its header or footer, or with the room that a header would take.
    pub extent: Range<usize>,
    pub stream: Range<usize>,
    pub raw_bytes: usize,
}

impl Container {
    pub fn is_in_program(&self) -> bool {
        self.extent.start > 0
    }

    /// What a depacker is given.
    pub fn framed(&self, file: &[u8]) -> Vec<u8> {
        match self.magic {
            Some(_) => file[self.extent.clone()].to_vec(),
            None => frame(self.dialect, &file[self.stream.clone()], self.raw_bytes),
        }
    }

    pub fn magic_text(&self) -> Option<String> {
        self.magic.map(|magic| magic.escape_ascii().to_string())
    }

    /// Refuses a size that lies, before it is allocated.
    pub fn check_size(&self) -> Result<(), Error> {
        let (size, stream) = (self.raw_bytes, self.stream.len());
        if size > stream.saturating_mul(MAX_EXPANSION) {
            let field = match self.dialect {
                Dialect::V0 => self.stream.end,
                _ if self.magic.is_none() => RAW_SIZE_OPERAND,
                _ => self.stream.start - 4,
            };
            let cause = format!("a stream of {stream} bytes cannot unpack to {size}");
            return Err(Format::Ice.damaged(field, cause));
        }
        Format::Ice.check_size(size, MAX_RAW_BYTES)
    }
}

/// Every way to read `file`, the likeliest first: the magic does not settle the dialect.
pub(super) fn candidates(file: &[u8]) -> Result<Vec<Container>, Error> {
    if is_headerless_program(file) {
        return Ok(vec![headerless(file)?]);
    }
    let footer = footer(file);
    match header(file, program_payload(file).unwrap_or(0)) {
        Ok(headers) => Ok(footer.into_iter().chain(headers).collect()),
        Err(error) => footer.map(|footer| vec![footer]).ok_or(error),
    }
}

/// Whether `file` has a header or footer, intact or not, rather than text that looks like one.
pub(super) fn is_framed(file: &[u8]) -> bool {
    let is_text = |bytes: &[u8]| bytes.iter().take(8).all(|&byte| byte >= b'\t');
    let damaged_header = match file.split_first_chunk() {
        Some((b"ICE!" | b"Ice!", sizes)) => {
            !(is_text(sizes) && sizes.iter().take(8).any(u8::is_ascii_alphabetic))
        }
        Some((magic, sizes)) => DISGUISES.contains(&magic) && sizes.first() == Some(&0),
        None => false,
    };
    damaged_header || header(file, 0).is_ok() || footer(file).is_some()
}

/// Where the header is, if `file` is a TOS program that consists of a loader and a packed file.
pub(super) fn program_payload(file: &[u8]) -> Option<usize> {
    if !file.starts_with(&PROGRAM_MAGIC) {
        return None;
    }
    // A loader has the magic in its own code too, but no sizes that fit behind it.
    (0..file.len().min(MAX_LOADER_BYTES)).find(|&start| {
        dialects(file, start).is_some()
            && header(file, start).is_ok_and(|found| {
                found[0].check_size().is_ok() && file.len() - found[0].extent.end < MAX_LOADER_BYTES
            })
    })
}

/// Whether `file` opens as the loader that has the sizes in its code: with a branch over a tag,
/// which people renamed, and with the two instructions that hold them.
pub(super) fn is_headerless_program(file: &[u8]) -> bool {
    let opcodes = [
        (0, PROGRAM_MAGIC),
        (TEXT, [0x60, 0x08]),                   // bra.s
        (STREAM_END_OPERAND - 2, [0xdb, 0xfc]), // adda.l #,a5
        (RAW_SIZE_OPERAND - 2, [0x2e, 0x3c]),   // move.l #,d7
    ];
    (opcodes.iter()).all(|(at, opcode)| file.get(*at..at + 2) == Some(opcode))
}

fn headerless(file: &[u8]) -> Result<Container, Error> {
    let mut loader = file.windows(LAST_TABLE.len()).take(MAX_LOADER_BYTES);
    let (Some(end), Some(raw_bytes), Some(table)) = (
        long(file, STREAM_END_OPERAND),
        long(file, RAW_SIZE_OPERAND),
        loader.position(|bytes| bytes == LAST_TABLE),
    ) else {
        let place = file.len().min(MAX_LOADER_BYTES);
        return Err(Format::Ice.damaged(place, "the loader's tables are missing"));
    };
    let (start, end) = (table + LAST_TABLE.len(), end.saturating_add(TEXT));
    if end <= start {
        let cause = format!("the stream cannot end at byte {end}, inside the loader");
        return Err(Format::Ice.damaged(STREAM_END_OPERAND, cause));
    }
    if end > file.len() {
        let cause = format!("truncated: the loader says that the stream ends at byte {end}");
        return Err(Format::Ice.damaged(file.len(), cause));
    }
    Ok(Container {
        dialect: Dialect::V1Long,
        magic: None,
        extent: start.saturating_sub(HEADER_BYTES)..end,
        stream: start..end,
        raw_bytes,
    })
}

fn dialects(file: &[u8], start: usize) -> Option<([u8; 4], &'static [Dialect])> {
    let magic = file.get(start..)?.first_chunk()?;
    match magic {
        b"ICE!" => Some((*magic, &[Dialect::V2])),
        _ if magic == b"Ice!" || DISGUISES.contains(&magic) => {
            Some((*magic, &[Dialect::V1Long, Dialect::V1Byte]))
        }
        _ => None,
    }
}

fn header(file: &[u8], start: usize) -> Result<Vec<Container>, Error> {
    let (magic, dialects) = dialects(file, start)
        .ok_or_else(|| Format::Ice.damaged(start, "there is no Pack-Ice magic"))?;
    let (Some(packed_bytes), Some(raw_bytes)) = (long(file, start + 4), long(file, start + 8))
    else {
        return Err(Format::Ice.damaged(file.len(), "the file ends inside its header"));
    };
    let present = file.len() - start;
    if packed_bytes <= HEADER_BYTES {
        let cause = format!("a packed size of {packed_bytes} leaves no room for a stream");
        return Err(Format::Ice.damaged(start + 4, cause));
    }
    if packed_bytes > present {
        let cause = format!("truncated: the header says {packed_bytes} bytes, there are {present}");
        return Err(Format::Ice.damaged(file.len(), cause));
    }
    let end = start + packed_bytes;
    let container = |&dialect| Container {
        dialect,
        magic: Some(magic),
        extent: start..end,
        stream: start + HEADER_BYTES..end,
        raw_bytes,
    };
    Ok(dialects.iter().map(container).collect())
}

fn footer(file: &[u8]) -> Option<Container> {
    // File transfers pad with zeros or with Ctrl-Z.
    let end = file.iter().rposition(|byte| ![0, 0x1a].contains(byte))? + 1;
    let stream_end = end.checked_sub(FOOTER_BYTES)?;
    let (dialect, raw_bytes) = (Dialect::V0, long(file, stream_end)?);
    let magic = dialect.magic();
    (file[..end].ends_with(&magic) && raw_bytes <= MAX_RAW_BYTES).then_some(Container {
        dialect,
        magic: Some(magic),
        extent: 0..end,
        stream: 0..stream_end,
        raw_bytes,
    })
}

fn long(file: &[u8], offset: usize) -> Option<usize> {
    Some(u32::from_be_bytes(*file.get(offset..)?.first_chunk()?) as usize)
}

/// Puts the dialect's header or footer on a stream.
pub(super) fn frame(dialect: Dialect, stream: &[u8], raw_bytes: usize) -> Vec<u8> {
    let [packed, raw] =
        [stream.len() + HEADER_BYTES, raw_bytes].map(|size| (size as u32).to_be_bytes());
    match dialect {
        Dialect::V0 => [stream, &raw, &dialect.magic()].concat(),
        _ => [&dialect.magic(), &packed, &raw, stream].concat(),
    }
}
