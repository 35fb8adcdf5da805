//! ACME's `--report`. It gives all the bytes of a macro or a loop to one line: the call, or the `}`.

use super::{hex, leading_bytes, split_at_column};
use crate::image::debug::{DebugInfo, Extent, Row, Runs};
use crate::syntax::{Statement, Syntax, unquoted};

const TEXT_COLUMN: usize = 32;

pub(super) fn read(text: &str, info: &mut DebugInfo) {
    let mut file = 0;
    // For each open brace, the operand if it is that of a `!pseudopc`, and where that starts.
    let mut blocks: Vec<Option<(String, Option<u32>)>> = Vec::new();
    // Labels on lines of their own, which get the address of the next bytes.
    let mut waiting = Vec::new();
    for line in text.lines() {
        if let Some(name) = line.trim().strip_prefix("; ******** Source: ") {
            file = info.file(name);
            continue;
        }
        let (left, text) = split_at_column(line, TEXT_COLUMN);
        let mut fields = left.split_whitespace();
        let Some(line) = fields.next().and_then(|number| number.parse().ok()) else {
            continue;
        };
        info.files[file].lines.insert(line, text.to_owned());
        let statement = Statement::parse(Syntax::Acme, text);
        let row = Row::new(file, line, text, 0);
        match (fields.next().and_then(hex), fields.next()) {
            (Some(address), Some(digits)) => {
                let runs = match blocks.iter_mut().flatten().last() {
                    Some((target, start)) => Runs::InBlock {
                        start: *start.get_or_insert(address),
                        target: target.clone(),
                    },
                    None => Runs::WhereItLoads,
                };
                let extent = if digits.ends_with("...") {
                    Extent::Cut
                } else {
                    Extent::Shown
                };
                waiting.push(Row {
                    bytes: leading_bytes(digits),
                    extent,
                    ..row
                });
                let placed = |row| Row {
                    address,
                    runs: runs.clone(),
                    ..row
                };
                info.rows.extend(waiting.drain(..).map(placed));
            }
            _ if blocks.iter().all(Option::is_some) && statement.label().is_some() => {
                waiting.push(row)
            }
            _ if statement.operand.starts_with('*') => waiting.clear(),
            _ => {}
        }
        let target = statement.operand.split('{').next().unwrap_or_default();
        let opened = || (statement.is(&["pseudopc"])).then(|| (target.trim().to_owned(), None));
        for (_, c) in unquoted(text).take_while(|&(_, c)| c != ';') {
            match c {
                '{' => blocks.push(opened()),
                '}' => _ = blocks.pop(),
                _ => {}
            }
        }
    }
}
