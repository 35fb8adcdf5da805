//! Where vasm and rsasm differ.

use super::Bridge;
use crate::syntax::{Statement, is_word_char, unquoted};

/// Zero, but not defined until after the source.
pub const LATE_ZERO: &str = "__late_zero__";

impl Bridge<'_> {
    pub(super) fn add_vasm(&mut self, statement: Statement) -> Result<(), &'static str> {
        let Statement {
            head,
            operation,
            operand,
        } = statement;
        if statement.is(&["org"]) && self.tree.leading_org() != Some(operand) {
            return Err("an `org` after the first needs vasm");
        }
        if statement.is(&["org", "opt", "incdir", "mc68000", "end"]) {
            self.emit(head, "", "");
        } else if statement.is(&["text", "code", "data", "bss"]) {
            let kind = operation.to_ascii_lowercase().replace("code", "text");
            self.emit(head, &format!(".{kind}"), "");
        } else if let Some(value) = operand.strip_prefix('=') {
            self.emit(head, "equ", value);
        } else if statement.is(&["movep"]) {
            // It has no shorter form, and rsasm wants its displacement at once.
            self.emit(head, operation, operand);
        } else {
            self.emit(head, operation, &keep_displacements(operand));
        }
        Ok(())
    }
}

/// rsasm shortens `0(a0)` to `(a0)`, unless it cannot know yet that the displacement is zero.
fn keep_displacements(operand: &str) -> String {
    let mut kept = operand.to_owned();
    let brackets: Vec<_> = unquoted(operand).filter(|&(_, c)| c == '(').collect();
    for (at, _) in brackets.into_iter().rev() {
        let inside = &operand.as_bytes()[at..];
        let is_base = matches!(inside, [_, b'a' | b'A', b'0'..=b'7', b')', ..])
            || operand[at..].to_ascii_lowercase().starts_with("(sp)");
        if is_base && operand[..at].ends_with(|c| is_word_char(c) || c == ')') {
            kept.insert_str(at, &format!("+{LATE_ZERO}"));
        }
    }
    kept
}
