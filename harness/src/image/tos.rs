//! Atari TOS programs: header, text, data, symbols and relocations.

use super::{ADDRESS_SPACE, Image, ImageError, Symbol, relocate_long};
use crate::AddressRange;

const KIND: &str = "TOS program";
const SYMBOL_SIZE: usize = 14;

/// A TOS program (.PRG, .TOS, .TTP), before it is given an address.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TosProgram {
    /// The text segment, not relocated.
    pub text: Vec<u8>,
    /// The data segment, not relocated.
    pub data: Vec<u8>,
    /// The size of the BSS.
    pub bss_size: u32,
    /// The header's program flags.
    pub flags: u32,
    /// The offsets from the start of the text, rising, of the longs that hold addresses.
    pub relocations: Vec<u32>,
    /// How many bytes follow it in its file. TOS does not load them.
    pub appended_bytes: usize,
    /// Labels are offsets from the start of the text.
    symbols: Vec<Symbol>,
}

impl TosProgram {
    pub(crate) const HEADER_SIZE: usize = 28;

    /// Reads a program file. Padding after its end is ignored.
    pub fn parse(file: &[u8]) -> Result<Self, ImageError> {
        if !file.starts_with(&[0x60, 0x1a]) {
            return Err(ImageError::at_byte(KIND, 0, "it does not start with $601a"));
        }
        if file.len() < Self::HEADER_SIZE {
            let cause = "it ends inside the 28-byte header";
            return Err(ImageError::at_byte(KIND, file.len(), cause));
        }
        let mut rest = &file[Self::HEADER_SIZE..];
        let mut part = |name: &str, field: usize| {
            let (size, left) = (long(file, field), rest.len());
            rest.split_off(..size as usize).ok_or_else(|| {
                let cause = format!("the header claims {size} bytes of {name}; {left} are left");
                ImageError::at_byte(KIND, field, cause)
            })
        };
        let (text, data, symbols) = (part("text", 2)?, part("data", 6)?, part("symbols", 14)?);
        let (loaded, bss_size) = (text.len() + data.len(), long(file, 10));
        if loaded as u64 + u64::from(bss_size) > u64::from(ADDRESS_SPACE) {
            let cause = format!("with {bss_size} bytes of BSS it is larger than 16 MiB");
            return Err(ImageError::at_byte(KIND, 10, cause));
        }
        let is_relocatable = file[26..28] == [0, 0] && rest.len() >= 4;
        let table_bytes = match rest {
            _ if !is_relocatable => 0,
            [0, 0, 0, 0, ..] => 4,
            _ => 5 + rest[4..].iter().take_while(|&&step| step != 0).count(),
        };
        Ok(Self {
            text: text.to_vec(),
            data: data.to_vec(),
            bss_size,
            flags: long(file, 22),
            relocations: match is_relocatable {
                true => read_relocations(file, file.len() - rest.len(), loaded)?,
                false => Vec::new(),
            },
            appended_bytes: rest.len().saturating_sub(table_bytes),
            symbols: read_symbols(symbols, [text.len() as u32, data.len() as u32, bss_size]),
        })
    }

    /// The program relocated to run at `text_address`: text and data as one segment, then the
    /// BSS as reserved memory.
    pub fn image(&self, text_address: u32) -> Image {
        let mut bytes = [&self.text[..], &self.data].concat();
        for &offset in &self.relocations {
            relocate_long(&mut bytes, offset, text_address);
        }
        let bss_address = text_address.wrapping_add(bytes.len() as u32);
        let mut image = Image::raw(text_address, bytes);
        image.entry = Some(text_address);
        let bss = AddressRange::with_len(bss_address, self.bss_size as usize);
        image.reserved.extend(bss);
        image.symbols.clone_from(&self.symbols);
        for label in image.symbols.iter_mut().filter(|symbol| symbol.is_label) {
            label.value = label.value.wrapping_add(text_address);
        }
        image.indexed()
    }
}

fn long(bytes: &[u8], at: usize) -> u32 {
    u32::from_be_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]])
}

fn read_relocations(file: &[u8], table: usize, loaded: usize) -> Result<Vec<u32>, ImageError> {
    let check = |offset: u64, at: usize| {
        let fault = match offset {
            _ if offset + 4 > loaded as u64 => "lies outside text and data",
            _ if offset % 2 == 1 => "is odd",
            _ => return Ok(offset as u32),
        };
        let cause = format!("the relocation at offset {offset} {fault}");
        Err(ImageError::at_byte(KIND, at, cause))
    };
    let mut offset = u64::from(long(file, table));
    if offset == 0 {
        return Ok(Vec::new());
    }
    let mut relocations = vec![check(offset, table)?];
    for (at, &step) in file.iter().enumerate().skip(table + 4) {
        match step {
            0 => return Ok(relocations),
            1 => offset += 254,
            _ => {
                offset += u64::from(step);
                relocations.push(check(offset, at)?);
            }
        }
    }
    // TOS takes the end of the file for the closing 0.
    Ok(relocations)
}

/// Reads DRI symbols, with GST's long names. TOS ignores this part, so other layouts give none.
fn read_symbols(table: &[u8], sizes: [u32; 3]) -> Vec<Symbol> {
    const TEXT: u8 = 0x02;
    const DATA: u8 = 0x04;
    const BSS: u8 = 0x01;
    const LONG_NAME: u8 = 0x48;
    let (entries, []) = table.as_chunks::<SYMBOL_SIZE>() else {
        return Vec::new();
    };
    let mut entries = entries.iter();
    let (mut symbols, mut segments) = (Vec::new(), Vec::new());
    while let Some(entry) = entries.next() {
        let mut name = entry[..8].to_vec();
        if entry[9] == LONG_NAME {
            name.extend(entries.next().into_iter().flatten());
        }
        name.truncate(name.iter().position(|&b| b == 0).unwrap_or(name.len()));
        if name.is_empty() || !name.iter().all(u8::is_ascii_graphic) {
            return Vec::new();
        }
        let is_in = |kind: &u8| entry[8] & kind != 0;
        let segment = [TEXT, DATA, BSS].iter().position(is_in);
        let name = String::from_utf8_lossy(&name);
        symbols.push(Symbol::new(name, long(entry, 10), segment.is_some()));
        segments.push(segment);
    }
    // Most linkers count every label from the text; vasm, unless given -monst, from its own segment.
    let starts = [0, sizes[0], sizes[0] + sizes[1]];
    let labels = || {
        symbols
            .iter()
            .zip(&segments)
            .filter_map(|(symbol, &at)| Some((symbol.value, at?)))
    };
    if labels().any(|(value, at)| value < starts[at])
        && labels().all(|(value, at)| value <= sizes[at])
    {
        for (symbol, segment) in symbols.iter_mut().zip(segments) {
            symbol.value += segment.map_or(0, |at| starts[at]);
        }
    }
    symbols
}
