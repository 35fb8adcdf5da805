//! rmac's `-l`. It names only the main file, and its addresses count from each section's start.

use super::{hex, leading_bytes, split_at_column};
use crate::image::Symbol;
use crate::image::debug::{DebugInfo, Extent, Row};
use crate::syntax::{Statement, Syntax};

const TEXT_COLUMN: usize = 40;
const SECTIONS: [&str; 3] = ["text", "data", "bss"];

pub(super) fn read(text: &str, info: &mut DebugInfo) {
    let (listing, table) = text.split_once("\nSymbol Table").unwrap_or((text, ""));
    let main = listing.split(" Page ").next().unwrap_or_default();
    // The files being read, the innermost last, each with the number of its last line.
    let mut open = vec![(info.file(main.trim()), 0_u32)];
    let mut section = 0;
    for line in listing.lines() {
        let (left, text) = split_at_column(line, TEXT_COLUMN);
        let statement = Statement::parse(Syntax::Vasm, text);
        // A macro's lines are marked, and go to the line that calls it.
        let is_expanded = left[38..].contains(['@', '#']);
        let number = left[..6]
            .trim()
            .parse::<u32>()
            .ok()
            .filter(|_| !is_expanded);
        if let Some(number) = number {
            let goes_on = |&(_, last): &(usize, u32)| last.saturating_add(1) == number;
            if let Some(depth) = open.iter().rposition(goes_on) {
                open.truncate(depth + 1);
            }
            if let Some((_, last)) = open.last_mut() {
                *last = number;
            }
        }
        let (file, line) = open[open.len() - 1];
        section = SECTIONS
            .iter()
            .position(|&name| statement.is(&[name]))
            .unwrap_or(section);
        if number.is_some() {
            info.files[file].lines.insert(line, text.to_owned());
        }
        if statement.is(&["include"]) && number.is_some() {
            open.push((info.file(statement.operand.trim_matches(['"', '\''])), 0));
        }
        if let Some(address) = hex(&left[7..15]) {
            // An address that is not known yet shows as xxxx.
            let shown = left[17..38].trim();
            info.rows.push(Row {
                section: Some(section),
                bytes: leading_bytes(shown),
                extent: Extent::Bytes(shown.len() / 2),
                ..Row::new(file, line, text, address)
            });
        }
    }
    // Up to three symbols share a line.
    let words: Vec<_> = table.split_whitespace().collect();
    for entry in words
        .windows(3)
        .filter(|entry| [8, 16].contains(&entry[1].len()))
    {
        let Ok(value) = u64::from_str_radix(entry[1], 16) else {
            continue;
        };
        let section = SECTIONS
            .iter()
            .position(|name| entry[2].starts_with(&name[..1]));
        let symbol = Symbol::new(entry[0], value as u32, section.is_some());
        match section {
            Some(section) => info.section_symbols.push((section, symbol)),
            None => info.symbols.push(symbol),
        }
    }
}
