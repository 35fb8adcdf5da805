//! The one reader of text files: specs, sources and label files, as any editor saves them.
//! Also numbers, as people write and read them.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// No file that the harness reads has a reason to be larger than the 68000's address space.
const MAX_FILE_BYTES: u64 = 16 << 20;

/// Decoded text, with `\n` line ends.
#[derive(Debug, Default)]
pub(crate) struct Text {
    pub content: String,
    /// The file was not Unicode, so a character stands for one byte.
    pub is_legacy: bool,
}

impl Text {
    pub fn read(path: &Path) -> io::Result<Self> {
        Self::decode(&read_file(path)?).map_err(io::Error::other)
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        let (encoding, body) = match Encoding::for_bom(bytes) {
            Some((encoding, mark)) => (Some(encoding), &bytes[mark..]),
            None => (unmarked_utf16(bytes), bytes),
        };
        let (text, is_legacy) = match (encoding, str::from_utf8(body)) {
            (Some(wide), _) if wide == UTF_16LE || wide == UTF_16BE => {
                let text = wide.decode_without_bom_handling_and_without_replacement(body);
                (text.ok_or("its UTF-16 is damaged or cut short")?, false)
            }
            (_, Ok(text)) => (text.into(), false),
            (_, Err(_)) => (WINDOWS_1252.decode_without_bom_handling(body).0, true),
        };
        // DOS editors end a file with Ctrl-Z, and transfers pad it with that or with zeros.
        let content = text
            .trim_start_matches('\u{feff}')
            .trim_end_matches(['\x1a', '\0'])
            .replace("\r\n", "\n")
            .replace('\r', "\n");
        match content.find('\0') {
            Some(at) => Err(format!(
                "line {} holds a zero byte: this is not UTF-8, UTF-16 or Latin-1 text",
                line_of(&content, at)
            )),
            None => Ok(Self { content, is_legacy }),
        }
    }

    /// The file `original` with its text changed by `edit`, which sees the line ends as they are.
    /// The encoding, its mark and any padding at the end stay.
    pub fn rewrite(original: &[u8], edit: impl FnOnce(&str) -> String) -> Option<Vec<u8>> {
        let known = Self::decode(original).ok()?;
        let (encoding, mark) =
            Encoding::for_bom(original).unwrap_or((unmarked_utf16(original).unwrap_or(UTF_8), 0));
        let is_wide = encoding != UTF_8;
        let old = if known.is_legacy {
            WINDOWS_1252
        } else {
            encoding
        }
        .decode_without_bom_handling(&original[mark..])
        .0;
        let body = old.trim_end_matches(['\x1a', '\0']);
        let new = edit(body) + &old[body.len()..];
        let to_bytes = if encoding == UTF_16LE {
            u16::to_le_bytes
        } else {
            u16::to_be_bytes
        };
        let bytes = match is_wide {
            true => new.encode_utf16().flat_map(to_bytes).collect(),
            false => known.encode_alike(&new),
        };
        Some([&original[..mark], &bytes].concat())
    }

    /// `content` as bytes that give strings the values they had in this file.
    pub fn encode_alike(&self, content: &str) -> Vec<u8> {
        if self.is_legacy {
            WINDOWS_1252.encode(content).0.into_owned()
        } else {
            content.as_bytes().to_vec()
        }
    }
}

/// Mostly ASCII text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        _ => None,
    }
}

/// The number, from 1, of the line that holds byte `offset`.
pub(crate) fn line_of(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&b| b == b'\n').count()
}

/// Reads a whole file, unless it is absurdly large or endless.
pub(crate) fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut file = File::open(path)?.take(MAX_FILE_BYTES + 1);
    if file.read_to_end(&mut bytes)? as u64 > MAX_FILE_BYTES {
        return Err(io::Error::other("it is larger than the limit of 16 MiB"));
    }
    Ok(bytes)
}

/// Reads `$c000`, `0xc000`, `%1010` or a decimal number.
pub fn parse_wide_number(text: &str) -> Option<u64> {
    let (digits, radix) = [("$", 16), ("0x", 16), ("0X", 16), ("%", 2)]
        .iter()
        .find_map(|&(prefix, radix)| Some((text.strip_prefix(prefix)?, radix)))
        .unwrap_or((text, 10));
    let is_plain = !digits.starts_with('+');
    u64::from_str_radix(digits, radix).ok().filter(|_| is_plain)
}

/// The same, for a number that must fit a register.
pub(crate) fn parse_number(text: &str) -> Option<u32> {
    parse_wide_number(text)?.try_into().ok()
}

/// An integer with its thousands set apart: `1,234,567`.
pub fn grouped(number: impl Display) -> String {
    let mut text = number.to_string();
    let sign = usize::from(text.starts_with(['-', '+']));
    for position in (sign + 1..text.len()).rev().skip(2).step_by(3) {
        text.insert(position, ',');
    }
    text
}

#[cfg(test)]
mod tests {
    use super::grouped;

    #[test]
    fn groups_of_three_count_from_the_right() {
        let texts = [0, 999, 1000, -123, -123_456, 1_234_567].map(grouped);
        assert_eq!(
            texts,
            ["0", "999", "1,000", "-123", "-123,456", "1,234,567"]
        );
    }
}
