//! Commodore program files: a load address, then the bytes.

use super::{Image, ImageError};

const KIND: &str = ".prg file";
const BASIC_START: usize = 0x0801;
const REM: u8 = 0x8f;
const SYS: u8 = 0x9e;

impl Image {
    /// Reads a C64 .prg file. Its [`entry`](Self::entry) is the address after BASIC's `SYS`, if
    /// the file starts with BASIC lines that call a plain number.
    pub fn from_prg(file: &[u8]) -> Result<Self, ImageError> {
        let [low, high, body @ ..] = file else {
            let cause = "it ends inside its load address";
            return Err(ImageError::at_byte(KIND, file.len(), cause));
        };
        let address = usize::from(u16::from_le_bytes([*low, *high]));
        if body.is_empty() {
            let cause = "nothing follows the load address";
            return Err(ImageError::at_byte(KIND, 2, cause));
        }
        if address + body.len() > 0x1_0000 {
            let cause = format!(
                "its {} bytes load at ${address:04x} and run past $ffff, to ${:x}",
                body.len(),
                address + body.len() - 1
            );
            return Err(ImageError::at_byte(KIND, 2 + 0x1_0000 - address, cause));
        }
        let mut image = Self::raw(address as u32, body);
        let basic = BASIC_START.checked_sub(address).and_then(|n| body.get(n..));
        image.entry = basic.and_then(sys_address);
        Ok(image)
    }
}

/// Finds the first `SYS` as BASIC runs the lines: one after another, whatever their links say.
fn sys_address(mut basic: &[u8]) -> Option<u32> {
    while let [_, 1..=255, _, _, text @ ..] = basic {
        let end = text.iter().position(|&b| b == 0).unwrap_or(text.len());
        let mut is_quoted = false;
        for (at, &byte) in text[..end].iter().enumerate() {
            match byte {
                b'"' => is_quoted = !is_quoted,
                REM if !is_quoted => break,
                SYS if !is_quoted => return plain_number(&text[at + 1..end]),
                _ => {}
            }
        }
        basic = text.get(end + 1..)?;
    }
    None
}

fn plain_number(argument: &[u8]) -> Option<u32> {
    const OPERATORS: std::ops::RangeInclusive<u8> = 0xaa..=0xb3;
    // BASIC skips spaces even between digits.
    let mut bytes = argument.iter().filter(|b| !b" ()".contains(b)).peekable();
    let digits: String = std::iter::from_fn(|| bytes.next_if(|b| b.is_ascii_digit()))
        .map(|&digit| char::from(digit))
        .collect();
    if bytes.next().is_some_and(|b| OPERATORS.contains(b)) {
        return None;
    }
    digits.parse::<u16>().ok().map(u32::from)
}
