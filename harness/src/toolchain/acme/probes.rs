//! Exact lines and local symbols from ACME.
//!
//! Its report gives all the bytes of a macro or a loop to one line, and its label file has no local
//! symbols. So a second run has a `!warn` on each side of every statement, to print the address.

use crate::AddressRange;
use crate::image::{Image, LineSpan, Symbol};
use crate::syntax::{Statement, Syntax, unquoted};

const MARK: &str = "crunchlab-probe ";
/// Versions of ACME announce a pass in different words, so a probe of ours does it.
const PASS_MARK: &str = "crunchlab-pass";

/// What goes before the first line of the source.
pub(super) fn opening() -> String {
    format!("!warn \"{PASS_MARK}\"\n")
}

/// The line with its probes.
pub(super) fn insert(file: usize, number: u32, line: String) -> String {
    let comment = unquoted(&line).find(|&(at, c)| c == ';' || line[at..].starts_with("//"));
    let code = &line[..comment.map_or(line.len(), |(at, _)| at)];
    let ends = unquoted(code)
        .filter(|&(_, c)| ":{}".contains(c))
        .map(|(at, _)| at);
    let (mut probed, mut start) = (String::new(), 0);
    for end in ends.chain([code.len()]) {
        let (piece, separator) = (&code[start..end], code.get(end..=end).unwrap_or_default());
        // Beside a block stand its heading, `else` and `until`, which nothing may interrupt.
        if separator == "{" || code[..start].ends_with('}') {
            probed += piece;
        } else {
            probed += &around(piece, file, number);
        }
        probed += separator;
        start = end + 1;
    }
    probed
}

fn around(piece: &str, file: usize, number: u32) -> String {
    let statement = Statement::parse(Syntax::Acme, piece);
    let probe = |what: &str, value: &str| format!("!warn \"{MARK}{what} \", {value}");
    let mut probed = piece.to_owned();
    let is_code = statement.is_6502_instruction();
    if is_code || statement.operation.starts_with('!') && statement.is_data() {
        let (head, body) = piece.split_at(statement.head.len());
        let kind = if is_code { "code" } else { "data" };
        let (before, after) = (
            probe("from", "*"),
            probe(&format!("{kind} {file} {number}"), "*"),
        );
        probed = format!("{head} {before} : {body} : {after} ");
    }
    let name = statement.name();
    if name.starts_with(['.', '@']) && statement.is_assignment() {
        probed += &format!(" : {} ", probe(&format!("constant {name}"), name));
    }
    probed
}

/// Puts what the probes printed in place of the report's lines.
pub(super) fn apply(output: &str, image: &mut Image) {
    let last_pass = output.rsplit(PASS_MARK).next().unwrap_or_default();
    let (mut spans, mut from) = (Vec::new(), 0);
    for (_, printed) in last_pass.lines().filter_map(|line| line.split_once(MARK)) {
        let words: Vec<_> = printed.split(' ').collect();
        let number = |index: usize| words.get(index)?.parse::<u32>().ok();
        match (words[0], number(1), number(2), number(3)) {
            ("from", Some(address), ..) => from = address,
            ("constant", _, Some(value), _) => {
                image.symbols.push(Symbol::new(words[1], value, false))
            }
            (kind, Some(file), Some(number), Some(end))
                if (file as usize) < image.sources.len() =>
            {
                let range = AddressRange::with_len(from, end.saturating_sub(from) as usize);
                let (file, is_code) = (file as usize, kind == "code");
                spans.extend(range.map(|range| LineSpan {
                    range,
                    file,
                    number,
                    is_code,
                }));
            }
            _ => {}
        }
    }
    // Code in a `!pseudopc` block needs room where it runs.
    let moved = spans.iter().map(|span| span.range);
    let moved: Vec<_> = moved
        .filter(|range| image.bytes_from(range.first()).is_none())
        .collect();
    image.reserve(moved);
    // A file that only ACME could find has no probes.
    let probed_files = spans.iter().map(|span| span.file).max().unwrap_or(0);
    let is_unprobed = |old: &LineSpan| {
        old.file > probed_files && !spans.iter().any(|new| new.range.overlaps(old.range))
    };
    image.spans.retain(is_unprobed);
    image.spans.append(&mut spans);
}
