//! Label files, as assemblers write them for debuggers.

use super::debug_file::DebugFile;
use super::{ImageError, Symbol};
use crate::text::{Text, parse_number};

const KIND: &str = "label file";

/// Reads the symbols, by value, of an ld65 debug file, of VICE labels (`al C:0810 .start`), or of
/// a list of assignments (`start = $0810`) as ACME, 64tass and Kick Assembler write.
pub fn read_labels(file: &[u8]) -> Result<Vec<Symbol>, ImageError> {
    let text = Text::decode(file).map_err(|cause| ImageError::at_byte(KIND, 0, cause))?;
    let mut symbols = if text.content.starts_with("version\t") {
        DebugFile::parse(&text.content)?.symbols()?
    } else {
        read_list(&text.content)?
    };
    symbols.sort_by_key(|symbol| symbol.value);
    Ok(symbols)
}

fn read_list(text: &str) -> Result<Vec<Symbol>, ImageError> {
    let mut symbols = Vec::new();
    for (line, number) in text.lines().zip(1..) {
        let statement = line.split(';').next().unwrap_or_default();
        let words: Vec<_> = statement.split([' ', '\t', '=']).collect();
        let words: Vec<_> = words.into_iter().filter(|w| !w.is_empty()).collect();
        let (name, value) = match words[..] {
            [] | ["break" | "bk" | "watch" | "w" | "trace", ..] if !line.contains('=') => continue,
            [] => continue,
            ["al" | "add_label", address, name] => {
                let digits = address.rsplit([':', '$']).next().unwrap_or(address);
                (name, u32::from_str_radix(digits, 16).ok())
            }
            [name, value] | [".label", name, value] if statement.contains('=') => {
                (name, parse_number(value))
            }
            _ => ("", None),
        };
        let Some(value) = value else {
            let cause = "expected `al ADDRESS .name` or `name = $ADDRESS`";
            return Err(ImageError::at(KIND, format!("line {number}"), cause));
        };
        symbols.push(Symbol {
            name: name.trim_start_matches('.').to_owned(),
            value,
            is_label: true,
        });
    }
    Ok(symbols)
}
