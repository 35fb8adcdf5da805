//! Label files: one symbol a line, in the form that each assembler chose.

use std::collections::BTreeMap;

use super::hex;
use crate::image::{ADDRESS_SPACE, ImageError, Symbol};
use crate::text::parse_number;

/// The heading of the label tables of MADS and xasm.
pub(super) const ATARI_HEADING: &str = "Label table:";

enum Line<'a> {
    Symbol(&'a str, u32),
    /// One whose scope the file does not name.
    Local(&'a str, u32),
    /// A heading, a debugger's command, or a value that is no whole number.
    Other,
}

pub(super) fn read(text: &str) -> Result<Vec<Symbol>, ImageError> {
    // The assembler's version stands above this heading, and since MADS 2.1.8 its arguments too.
    let atari_heading = text.lines().take(3).position(|l| l.trim() == ATARI_HEADING);
    let (mut symbols, mut locals, mut scopes) = (Vec::new(), Vec::new(), Vec::new());
    for (line, number) in text
        .lines()
        .zip(1..)
        .skip(atari_heading.map_or(0, |at| at + 1))
    {
        let code = line.split(';').next().unwrap_or_default();
        let code = code.split("//").next().unwrap_or_default().trim();
        // Kick Assembler nests its scopes in braces.
        let (code, opens) = code
            .strip_suffix(" {")
            .map_or((code, false), |code| (code, true));
        let parsed = match code {
            "" => Some(Line::Other),
            "}" => scopes.pop().map(|_| Line::Other),
            _ if atari_heading.is_some() => atari_row(code),
            _ => assignment(code).or_else(|| table_row(code)),
        };
        let Some(parsed) = parsed else {
            let cause = "expected `al ADDRESS .name`, `name = $ADDRESS`, or a listing's heading";
            return Err(ImageError::at_line("label file", number, cause));
        };
        match parsed {
            Line::Symbol(name, value) => {
                let path: Vec<_> = scopes.iter().copied().chain([name]).collect();
                symbols.push(symbol(path.join("."), value));
            }
            Line::Local(name, value) => locals.push(symbol(name, value)),
            Line::Other => {}
        }
        if opens {
            scopes.push(code.split([' ', '=']).nth(1).unwrap_or_default());
        }
    }
    Ok(with_locals(symbols, locals))
}

pub(super) fn symbol(name: impl Into<String>, value: u32) -> Symbol {
    Symbol::new(name, value, value < ADDRESS_SPACE)
}

/// How many of `symbols` have each name.
pub(super) fn count_names(symbols: &[Symbol]) -> BTreeMap<String, usize> {
    let mut uses = BTreeMap::new();
    for symbol in symbols {
        *uses.entry(symbol.name.clone()).or_default() += 1;
    }
    uses
}

/// Adds `locals`, each in the scope of the nearest label at or below it.
pub(super) fn with_locals(mut symbols: Vec<Symbol>, locals: Vec<Symbol>) -> Vec<Symbol> {
    let mut owners: Vec<_> = symbols.iter().filter(|s| !s.is_local()).cloned().collect();
    owners.sort_by_key(|owner| owner.value);
    for local in locals {
        let below = &owners[..owners.partition_point(|owner| owner.value <= local.value)];
        let owner = below.last().map_or("", |owner| &owner.name);
        let dot = if local.name.starts_with(['.', '@']) {
            ""
        } else {
            "."
        };
        let name = format!("{owner}{dot}{}", local.name);
        symbols.push(Symbol { name, ..local });
    }
    symbols
}

/// `name = value`, after whatever ACME, 64tass or Kick Assembler put before it.
fn assignment(code: &str) -> Option<Line<'_>> {
    let (left, value) = code.split_once('=')?;
    let name = left.trim_end_matches(':').split_whitespace().last()?;
    Some(match parse_number(value.trim()) {
        Some(value) => Line::Symbol(name.trim_start_matches('.'), value),
        None if value.trim().is_empty() => return None,
        None => Line::Other,
    })
}

fn table_row(code: &str) -> Option<Line<'_>> {
    let words: Vec<_> = code.split_whitespace().collect();
    Some(match words[..] {
        ["al" | "add_label", address, name] => {
            let digits = address.rsplit([':', '$']).next()?;
            Line::Symbol(name.trim_start_matches('.'), hex(digits)?)
        }
        [
            "break" | "bk" | "watch" | "w" | "trace" | "---" | ".namespace",
            ..,
        ] => Line::Other,
        // xa: the third field numbers the block.
        [name, value, block, _] if name.ends_with(',') => {
            let (name, value) = (name.trim_end_matches(','), value.trim_end_matches(','));
            match block {
                "0," => Line::Symbol(name, parse_number(value)?),
                _ => Line::Local(name, parse_number(value)?),
            }
        }
        // nm.
        [value, kind, name] if kind.len() == 1 && value.len() >= 8 => {
            Line::Symbol(name, hex(value)?)
        }
        // dasm, which numbers the scope of a local label.
        [_, _, "????" | "str", ..] => Line::Other,
        [name, value, ..] if value.len() >= 4 => {
            let value = u64::from_str_radix(value, 16).ok()? as u32;
            match name.trim_start_matches(|c: char| c.is_ascii_digit()) {
                local if local.starts_with('.') => Line::Local(local, value),
                _ => Line::Symbol(name, value),
            }
        }
        _ => return None,
    })
}

/// MADS and xasm end a row with the value and the name. A bank or flags may come first.
fn atari_row(code: &str) -> Option<Line<'_>> {
    let mut words = code.split_whitespace().rev();
    let (name, value) = (words.next()?, words.next()?);
    match value.strip_prefix('-') {
        Some(_) => Some(Line::Other),
        None => Some(Line::Symbol(name, hex(value)?)),
    }
}
