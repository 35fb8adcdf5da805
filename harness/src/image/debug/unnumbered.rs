//! Finds the lines of rows that a listing gives with their text alone, as 64tass's does.

use similar::{Algorithm, DiffOp, capture_diff_slices};

use super::Row;
use crate::image::SourceFile;
use crate::syntax::{Statement, Syntax, is_word_char};

/// A line that can give a row.
struct Line {
    file: usize,
    number: u32,
    /// Without its comment and its spacing.
    code: String,
    /// Whether it lies in a macro or a loop, and so gives any number of rows.
    repeats: bool,
}

fn compact(text: &str) -> String {
    let Statement {
        head,
        operation,
        operand,
    } = Statement::parse(Syntax::Tass64, text);
    [head, operation, operand]
        .concat()
        .split_whitespace()
        .collect()
}

fn lines_of(file: usize, source: &SourceFile) -> impl Iterator<Item = Line> {
    let mut depth = 0_usize;
    source.text.lines().zip(1..).map(move |(text, number)| {
        let statement = Statement::parse(Syntax::Tass64, text);
        depth +=
            usize::from(statement.is(&["macro", "segment", "function", "rept", "for", "while"]));
        let ends = [
            "endm",
            "endmacro",
            "endsegment",
            "endf",
            "next",
            "endrept",
            "endfor",
            "endwhile",
        ];
        depth = depth.saturating_sub(statement.is(&ends).into());
        Line {
            file,
            number,
            code: compact(text),
            repeats: depth > 0,
        }
    })
}

/// Whether `code` is `pattern` with something in place of each `\parameter`.
fn is_expansion(pattern: &str, code: &str) -> bool {
    let mut pieces = pattern.split('\\');
    let Some(mut rest) = code.strip_prefix(pieces.next().unwrap_or_default()) else {
        return false;
    };
    let is_all = rest.is_empty() || pattern.contains('\\');
    let mut fixed = pieces.map(|piece| piece.trim_start_matches(is_word_char));
    is_all
        && fixed.all(|piece| {
            rest.split_once(piece)
                .map(|(_, after)| rest = after)
                .is_some()
        })
}

/// Lines that run once are lined up with the rows as a diff would. The other rows come from a
/// macro or a loop: from the line after the last such row's if that fits, or else the first that does.
pub(super) fn number(rows: &mut [Row], sources: &[SourceFile]) {
    if rows.iter().all(|row| row.line != 0) {
        return;
    }
    let lines = sources
        .iter()
        .enumerate()
        .flat_map(|(file, source)| lines_of(file, source));
    let (repeated, once): (Vec<_>, Vec<_>) = lines
        .filter(|line| !line.code.is_empty())
        .partition(|line| line.repeats);
    for file in 0..sources.len() {
        let mut open: Vec<_> = rows
            .iter_mut()
            .filter(|row| row.line == 0 && row.file == file)
            .collect();
        let own: Vec<_> = once.iter().filter(|line| line.file == file).collect();
        let listed: Vec<_> = open.iter().map(|row| compact(&row.text)).collect();
        let written: Vec<_> = own.iter().map(|line| line.code.clone()).collect();
        for step in capture_diff_slices(Algorithm::Myers, &listed, &written) {
            if let DiffOp::Equal {
                old_index,
                new_index,
                len,
            } = step
            {
                (0..len).for_each(|at| open[old_index + at].line = own[new_index + at].number);
            }
        }
    }
    let mut next = 0;
    for row in rows.iter_mut().filter(|row| row.line == 0) {
        let code = compact(&row.text);
        let mut order = (next..repeated.len()).chain(0..next);
        if let Some(index) = order.find(|&index| is_expansion(&repeated[index].code, &code)) {
            (row.file, row.line, next) = (repeated[index].file, repeated[index].number, index + 1);
        }
    }
}
