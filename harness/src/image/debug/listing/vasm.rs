//! vasm's `-L`. It marks a macro's lines with M and a loop's with R, and numbers both from 1.

use super::expansions::Expansions;
use super::{hex, leading_bytes};
use crate::image::Symbol;
use crate::image::debug::{DebugInfo, Extent, Row};
use crate::syntax::{Statement, Syntax};

pub(super) fn read(text: &str, info: &mut DebugInfo) {
    let (listing, table) = text.split_once("\nSymbols").unwrap_or((text, ""));
    let (mut file, mut last_loop, mut expansions) = (None, (0, 0_u32), Expansions::default());
    for line in listing.lines() {
        if let Some(name) = line.strip_prefix("Source: ") {
            file = Some(info.file(name.trim().trim_matches('"')));
        }
        let Some(own_file) = file else {
            continue;
        };
        let (left, right) = line.split_once('\t').unwrap_or((line, ""));
        let digits = right.trim_start();
        let after = digits.trim_start_matches(|c: char| c.is_ascii_digit());
        let Ok(number) = digits[..digits.len() - after.len()].parse::<u32>() else {
            // More bytes of the same line.
            let last = info.rows.last_mut().filter(|_| place(left).is_some());
            last.into_iter().for_each(|row| row.extent = Extent::Cut);
            continue;
        };
        let text = after.get(2..).unwrap_or_default();
        let statement = Statement::parse(Syntax::Vasm, text);
        let (file, line) = match after.chars().next() {
            Some('M') => expansions.place(number).unwrap_or((own_file, 0)),
            Some('R') => (last_loop.0, last_loop.1.saturating_add(number)),
            _ => {
                expansions.leave_all();
                info.files[own_file].lines.insert(number, text.to_owned());
                (own_file, number)
            }
        };
        if expansions.define(&statement, (file, line)) {
            continue;
        }
        expansions.follow(&statement);
        if statement.is(&["rept"]) {
            last_loop = (file, line);
        }
        if let Some((section, address)) = place(left) {
            let bytes = leading_bytes(left.split_once(' ').unwrap_or_default().1);
            info.rows.push(Row {
                section: Some(section),
                bytes,
                ..Row::new(file, line, text, address)
            });
        }
    }
    for (name, entry) in table.lines().filter_map(|line| line.split_once(' ')) {
        let symbol = |value, is_label| Symbol::new(name, value, is_label);
        let entry = entry.trim_start();
        if let Some((section, value)) = place(entry) {
            info.section_symbols.push((section, symbol(value, true)));
        } else if let Some((kind @ ("A" | "E" | "S"), value)) = entry.split_once(':')
            && let Some(value) = value.get(..8).and_then(hex)
        {
            info.symbols.push(symbol(value, kind == "A"));
        }
    }
}

/// The section and the offset in `01:00000004`.
fn place(text: &str) -> Option<(usize, u32)> {
    let (section, offset) = text.split(' ').next()?.split_once(':')?;
    let section = hex(section).filter(|_| section.len() == 2)?;
    Some((section as usize, hex(offset)?))
}
