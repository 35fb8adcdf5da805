//! 64tass's `--list`. Its heading says which columns it has.
//!
//! Line numbers are optional, and version 1.58 leaves out those of the main file in any case.

use std::collections::BTreeMap;

use super::{hex, leading_bytes, split_at_column};
use crate::image::debug::{DebugInfo, Extent, Row, Runs};

pub(super) fn read(text: &str, info: &mut DebugInfo) {
    let heading = text
        .lines()
        .find(|line| line.starts_with(';') && line.contains(";Hex"));
    let (heading, _) = split_at_column(heading.unwrap_or_default(), 120);
    let [offset_at, hex_at] = [";Offset", ";Hex"].map(|name| heading.find(name).unwrap_or(0));
    let text_at = heading.find(";Source").unwrap_or(120).max(hex_at);
    // The file being read, and the one that the line numbers last referred to.
    let (mut reading, mut numbered, mut ids) = (None, 0, BTreeMap::new());
    for line in text.lines() {
        if let Some((id, name)) = file_heading(line) {
            numbered = info.file(name);
            reading = Some(numbered);
            ids.insert(id, numbered);
            continue;
        }
        let (left, text) = split_at_column(line, text_at);
        let (Some(reading), Some(addresses)) = (reading, left.get(offset_at..hex_at)) else {
            continue;
        };
        let mut fields = addresses.split_whitespace();
        let Some((mark, digits)) = fields.next().and_then(|field| field.split_at_checked(1)) else {
            continue;
        };
        let (Some(address), "." | ">") = (hex(digits), mark) else {
            continue;
        };
        let pairs = left[hex_at..]
            .split_whitespace()
            .take_while(|word| word.len() == 2);
        let bytes = leading_bytes(&pairs.collect::<String>());
        // Long data goes on in rows of its own, whose bytes run into the text's column.
        if mark == ">" && (left[hex_at..].trim().len() > 23 || text.trim().is_empty()) {
            if let Some(row) = info.rows.last_mut() {
                row.extent = Extent::Cut;
            }
            continue;
        }
        let place = left[..offset_at].trim();
        let (number, id) = place.split_once(':').unwrap_or((place, ""));
        if !id.is_empty() {
            numbered = ids.get(id).copied().unwrap_or(numbered);
        }
        let line = number.parse().unwrap_or(0);
        let file = if line == 0 { reading } else { numbered };
        let run_address = fields.next().and_then(hex);
        info.rows.push(Row {
            runs: run_address.map_or(Runs::WhereItLoads, Runs::At),
            extent: match mark == ">" && bytes.is_empty() {
                true => Extent::Reserved,
                false => Extent::Shown,
            },
            bytes,
            ..Row::new(file, line, text, address)
        });
    }
}

/// The number and the name in `:2 ;****** Processing file: name`.
fn file_heading(line: &str) -> Option<(&str, &str)> {
    let (id, heading) = line.split_once(";******")?;
    let is_heading = id.trim().is_empty() || id.starts_with(':');
    let name = heading.split_once(" file: ").filter(|_| is_heading)?.1;
    Some((id.trim().trim_start_matches(':'), name.trim()))
}
