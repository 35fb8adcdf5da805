//! rmac's `-l`. It names only the main file, and its addresses count from each section's start.

use super::{hex, leading_bytes, split_at_column};
use crate::image::Symbol;
use crate::image::debug::{DebugInfo, Extent, Row};
use crate::syntax::{Statement, Syntax};

const TEXT_COLUMN: usize = 40;
const SECTIONS: [&str; 3] = ["text", "data", "bss"];

pub(super) fn read(text: &str) -> DebugInfo {
    let mut info = DebugInfo::default();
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
            open.truncate(
                open.iter()
                    .rposition(goes_on)
                    .map_or(usize::MAX, |depth| depth + 1),
            );
            open.last_mut()
                .into_iter()
                .for_each(|(_, last)| *last = number);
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
            let (bytes, extent) = (leading_bytes(shown), Extent::Bytes(shown.len() / 2));
            let (text, section) = (text.to_owned(), Some(section));
            info.rows.push(Row {
                file,
                line,
                text,
                section,
                address,
                bytes,
                extent,
                ..Row::default()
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
        let (name, value, is_label) = (entry[0].to_owned(), value as u32, section.is_some());
        let symbol = Symbol {
            name,
            value,
            is_label,
        };
        match section {
            Some(section) => info.section_symbols.push((section, symbol)),
            None => info.symbols.push(symbol),
        }
    }
    info
}
