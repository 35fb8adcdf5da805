//! Listings. They are written for people, so a line that is not understood is passed over.

mod acme;
mod dasm;
mod expansions;
mod mads;
mod rmac;
mod tass64;
mod vasm;

use super::{DebugInfo, hex};
use crate::syntax::Syntax;

type Reader = fn(&str, &mut DebugInfo);

/// `None` if `text` is no listing.
pub(super) fn read(text: &str) -> Option<DebugInfo> {
    let mut opening = text.lines().map(str::trim).filter(|line| !line.is_empty());
    let first = opening.next()?;
    let (read, row_syntax): (Reader, _) = match first {
        _ if first.starts_with("; ******** Source: ") => (acme::read, Some(Syntax::Acme)),
        _ if first.starts_with("; 64tass") && first.ends_with("listing file") => {
            (tass64::read, Some(Syntax::Tass64))
        }
        _ if first.starts_with("------- FILE ") => (dasm::read, Some(Syntax::Dasm)),
        _ if first.contains(" Page ") && first.contains(" RMAC ") => (rmac::read, None),
        "Sections:" => (vasm::read, None),
        // After its version, MADS 2.1.8 gives its arguments.
        _ if opening.take(2).any(|line| line.starts_with("Source: ")) => {
            (mads::read, Some(Syntax::Dasm))
        }
        _ => return None,
    };
    let mut info = DebugInfo {
        row_syntax,
        ..DebugInfo::default()
    };
    read(text, &mut info);
    Some(info)
}

/// The bytes that `digits` starts with, with or without spaces between them.
fn leading_bytes(digits: &str) -> Vec<u8> {
    let digits = digits.replace(' ', "");
    let pairs = (0..).map_while(|index| digits.get(2 * index..2 * index + 2));
    pairs.map_while(hex).map(|byte| byte as u8).collect()
}

/// What `line` shows before `column`, with its tabs expanded, and the rest as it is.
fn split_at_column(line: &str, column: usize) -> (String, &str) {
    let mut left = String::new();
    for (at, c) in line.char_indices() {
        match c {
            _ if left.len() >= column => return (left, &line[at..]),
            '\t' => left += &" ".repeat(8 - left.len() % 8),
            _ => left.push(if c.is_ascii() { c } else { '?' }),
        }
    }
    (format!("{left:column$}"), "")
}
