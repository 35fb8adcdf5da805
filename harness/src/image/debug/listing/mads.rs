//! The listings of MADS and of xasm, from which it descends.

use super::expansions::Expansions;
use super::{hex, leading_bytes, split_at_column};
use crate::image::Symbol;
use crate::image::debug::labels::{self, ATARI_HEADING};
use crate::image::debug::{DebugInfo, Extent, Row};
use crate::syntax::{Statement, Syntax};

const TEXT_COLUMN: usize = 32;

pub(super) fn read(text: &str, info: &mut DebugInfo) {
    // In a macro, lines count from its heading.
    let (mut file, mut heading, mut expansions) = (None, None, Expansions::default());
    // xasm may put its label table at the end.
    let (listing, table) = text.split_at(
        text.rfind(&format!("\n{ATARI_HEADING}"))
            .unwrap_or(text.len()),
    );
    for line in listing.lines() {
        if let Some(name) = line.strip_prefix("Source: ") {
            (file, heading) = (Some(info.file(name.trim())), None);
        } else if let Some(call) = line.strip_prefix("Macro: ") {
            let path = call.split(' ').next().unwrap_or_default();
            heading = path
                .rsplit('.')
                .next()
                .and_then(|name| expansions.heading_of(name));
        }
        let (left, text) = split_at_column(line, TEXT_COLUMN);
        let mut fields = left.split_whitespace().peekable();
        let (Some(Ok(number)), Some(own_file)) = (fields.next().map(str::parse::<u32>), file)
        else {
            continue;
        };
        let (file, line) = heading.map_or((own_file, number), |(file, at)| {
            (file, at.saturating_add(number))
        });
        // A directive may stand in the first column, where a label would.
        let text = &format!("{}{text}", if text.starts_with('.') { " " } else { "" });
        let statement = Statement::parse(Syntax::Dasm, text);
        if heading.is_none() {
            expansions.define(&statement, (file, line));
        }
        if fields.next_if(|field| field.starts_with('=')).is_some() {
            let field = fields.next().and_then(|field| field.rsplit(',').next());
            let value = field.and_then(hex).filter(|_| !statement.name().is_empty());
            let equate = value.map(|value| Symbol::new(statement.name(), value, false));
            info.symbols.extend(equate);
            continue;
        }
        // The first bytes of a block follow its header: `FFFF> 1000-1009>`.
        fields.next_if_eq(&"FFFF>");
        let place = fields
            .next()
            .and_then(|field| field.rsplit(',').next()?.split('-').next());
        let Some(address) = place.and_then(hex) else {
            continue;
        };
        let extent = match () {
            _ if statement.is(&["ds"]) => Extent::Reserved,
            _ if left.contains('+') => Extent::Cut,
            _ => Extent::Shown,
        };
        let bytes = leading_bytes(&fields.collect::<String>());
        info.rows.push(Row {
            bytes,
            extent,
            ..Row::new(file, line, text, address)
        });
    }
    // The table has the names in capitals, so it only adds those of lines that are not listed.
    let mut more = labels::read(table).unwrap_or_default();
    let listed = [info.labels_in_rows(), info.symbols.clone()].concat();
    more.retain(|symbol| !listed.iter().any(|known| known.is_same_as(symbol)));
    info.symbols.extend(more);
}
