//! As much of a source line's syntax as the drivers need.

use crate::Cpu;

/// A line without its comment. Each part may be empty.
#[derive(Clone, Copy, Debug)]
pub(super) struct Statement<'a> {
    /// Everything before the operation: the label with its colon, and the spacing.
    pub head: &'a str,
    pub operation: &'a str,
    pub operand: &'a str,
}

impl<'a> Statement<'a> {
    pub fn parse(cpu: Cpu, line: &'a str) -> Self {
        let is_remark = cpu == Cpu::M68000 && line.trim_start().starts_with('*');
        let comment = unquoted(line).find(|&(_, c)| c == ';' || is_remark);
        let code = line[..comment.map_or(line.len(), |(at, _)| at)].trim_end();
        let after_word = code.trim_start().trim_start_matches(is_word_char);
        let starts_line = !code.starts_with(char::is_whitespace);
        let body = match after_word.strip_prefix(':') {
            Some(rest) if !rest.starts_with('=') => rest.trim_start_matches(':'),
            _ if cpu == Cpu::M68000 && starts_line => after_word,
            _ => code,
        };
        let body = body.trim_start();
        let operand = body.trim_start_matches(is_word_char);
        Self {
            head: &code[..code.len() - body.len()],
            operation: &body[..body.len() - operand.len()],
            operand: operand.trim_start(),
        }
    }

    /// The label that it gives to its own address.
    pub fn label(&self) -> Option<&'a str> {
        let label = self.head.trim().trim_end_matches(':');
        let names_a_value = self.is_assignment() || self.is(&["macro", "rs", "equr", "reg"]);
        (!label.is_empty() && !names_a_value).then_some(label)
    }

    pub fn is_assignment(&self) -> bool {
        self.operand.starts_with('=') || self.operand.starts_with(":=") || self.is(&["equ", "set"])
    }

    /// Whether the operation is one of `names`, whatever its case, leading dot or size.
    pub fn is(&self, names: &[&str]) -> bool {
        let bare = self.operation.trim_start_matches('.').split('.').next();
        bare.is_some_and(|bare| names.iter().any(|name| name.eq_ignore_ascii_case(bare)))
    }

    pub fn is_data(&self) -> bool {
        self.is(&[
            "byte", "byt", "word", "dbyt", "dword", "addr", "res", "asciiz", "lobytes", "hibytes",
            "tag", "align", "incbin", "dc", "dcb", "ds", "blk", "even", "cnop",
        ])
    }
}

pub(super) fn is_word_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || "_@.\\".contains(c)
}

/// The characters outside string and character literals, with their offsets.
pub(super) fn unquoted(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut quote = None;
    text.char_indices().filter(move |&(_, c)| {
        let was_outside = quote.is_none();
        match quote {
            None if c == '"' || c == '\'' => quote = Some(c),
            Some(open) if open == c => quote = None,
            _ => {}
        }
        was_outside && quote.is_none()
    })
}
