//! Writes a new line in the manner of an old one.

use crate::syntax::{Statement, Syntax, unquoted};

/// How a line is laid out.
pub struct Style<'a> {
    /// The label, and the space up to the instruction.
    head: &'a str,
    instruction: &'a str,
    gap: &'a str,
    is_upper_case: bool,
    /// Where the comment starts, the space before it, and its text.
    comment: (usize, &'a str, &'a str),
}

impl<'a> Style<'a> {
    pub fn of(syntax: Syntax, text: &'a str) -> Self {
        let Statement {
            head, operation, ..
        } = Statement::parse(syntax, text);
        let column = unquoted(text)
            .find(|&(_, c)| c == ';')
            .map_or(text.len(), |(at, _)| at);
        let (code, comment) = text.split_at(column);
        let rest = &code.trim_end()[(head.len() + operation.len()).min(code.trim_end().len())..];
        let gap = &rest[..rest.len() - rest.trim_start().len()];
        Self {
            head,
            instruction: code.get(head.len()..).unwrap_or_default().trim_end(),
            gap: if gap.is_empty() { " " } else { gap },
            is_upper_case: operation.contains(|c: char| c.is_ascii_uppercase()),
            comment: (column, &code[code.trim_end().len()..], comment),
        }
    }

    fn with_comment(&self, code: String) -> String {
        match self.comment {
            (.., "") => code,
            (_, space, comment) if space.contains('\t') => format!("{code}{space}{comment}"),
            (column, _, comment) => {
                format!("{code:width$} {comment}", width = column.saturating_sub(1))
            }
        }
    }

    pub fn without_instruction(&self) -> Option<String> {
        Some(self.with_comment(self.head.trim_end().to_owned())).filter(|text| !text.is_empty())
    }

    pub fn without_comment(self) -> Self {
        Self {
            comment: (0, "", ""),
            ..self
        }
    }

    fn indent(&self, is_on_its_line: bool) -> String {
        match self.head {
            head if is_on_its_line => head.to_owned(),
            head if head.contains('\t') => "\t".into(),
            head => " ".repeat(head.len().max(1)),
        }
    }

    /// The instruction and the comment of another line.
    pub fn copy(&self, other: &Self, is_on_its_line: bool) -> String {
        let text = other.with_comment(self.indent(is_on_its_line) + other.instruction);
        if is_on_its_line {
            self.with_comment(text)
        } else {
            text
        }
    }

    pub fn line(&self, mnemonic: &str, operand: &str, is_on_its_line: bool) -> String {
        let indent = self.indent(is_on_its_line);
        let mnemonic = if self.is_upper_case {
            mnemonic.to_uppercase()
        } else {
            mnemonic.to_owned()
        };
        let gap = if self.gap.contains('\t') || self.gap.len() == 1 {
            self.gap.to_owned()
        } else {
            " ".repeat(8_usize.saturating_sub(mnemonic.len()).max(1))
        };
        let code = format!("{indent}{mnemonic}{gap}{operand}")
            .trim_end()
            .to_owned();
        if is_on_its_line {
            self.with_comment(code)
        } else {
            code
        }
    }
}
