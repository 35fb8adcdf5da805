//! Writes instructions in the user's syntax, with the user's own names for their operands.

use crate::cpu::Register;
use crate::shrink::analysis::cfg::Cfg;
use crate::shrink::model::{CONDITIONS, Isa, Mode, Op, Operand, Verb, mask};
use crate::shrink::source::{NewLine, Target};
use crate::syntax::Syntax;

pub fn instruction(mnemonic: &str, operand: &str, target: Option<Target>) -> NewLine {
    NewLine::Instruction {
        mnemonic: mnemonic.to_owned(),
        operand: operand.to_owned(),
        target,
    }
}

/// Whether an expression only adds and subtracts, so that one more term can go at its end.
pub fn is_sum(text: &str) -> bool {
    text.chars()
        .all(|c| c.is_ascii_alphanumeric() || "_@.$+- ".contains(c))
}

/// An operand with one register in place of another, if it calls that by its own name.
pub fn with_register_renamed(operand: &str, old: Register, new: Register) -> Option<String> {
    let is_part = |c: char| c.is_ascii_alphanumeric() || "_$".contains(c);
    let (old, new) = (old.to_string(), new.to_string());
    let renamed: String = operand
        .split_inclusive(|c| !is_part(c))
        .map(|snippet| match snippet.trim_end_matches(|c| !is_part(c)) {
            word if word == old => snippet.replace(word, &new),
            word if word == old.to_uppercase() => snippet.replace(word, &new.to_uppercase()),
            _ => snippet.to_owned(),
        })
        .collect();
    (renamed != operand).then_some(renamed)
}

fn number(value: u32, size: u8) -> String {
    match value as i32 {
        small @ -128..=15 => small.to_string(),
        _ => format!("${:02x}", value & mask(size)),
    }
}

/// The operands of some nodes, as they are written.
pub struct Spelling<'a> {
    isa: &'static Isa,
    syntax: Syntax,
    known: Vec<(Operand, u8, &'a str)>,
}

impl<'a> Spelling<'a> {
    pub fn of(cfg: &Cfg<'a>, nodes: impl Iterator<Item = usize>) -> Self {
        let mut known = Vec::new();
        for index in nodes {
            let (op, parts) = (
                cfg.nodes[index].op,
                cfg.split_operands(cfg.statement(index).operand),
            );
            // An assembler that optimises may have made another instruction of the line.
            let is_as_written = |(operand, text): &(Operand, &str)| {
                text.starts_with('#') == (operand.mode == Mode::Immediate) && !text.is_empty()
            };
            let pairs = [(op.source, parts[0]), (op.target, parts[parts.len() - 1])]
                .into_iter()
                .filter(is_as_written);
            known.extend(
                pairs
                    .filter(|(operand, _)| {
                        operand.has_address()
                            || operand.mode == Mode::Immediate
                            || operand.value != 0
                            || operand.symbol != 0
                    })
                    .map(|(operand, text)| (operand, op.size, text)),
            );
        }
        Self {
            isa: cfg.isa,
            syntax: cfg.sources.syntax,
            known,
        }
    }

    /// The expression that gives an operand's value. It is `None` for a symbol whose name is not at hand.
    pub fn value(&self, operand: &Operand, size: u8) -> Option<String> {
        let has_value = |(known, ..): &&(Operand, u8, &str)| {
            (known.value, known.symbol) == (operand.value, operand.symbol)
                && (known.mode == Mode::Absolute
                    || known.mode == Mode::Immediate && known.symbol != 0)
        };
        let Some((_, _, text)) = self.known.iter().find(has_value) else {
            return (operand.symbol == 0).then(|| number(operand.value, size));
        };
        let ends = ["(pc)", "(PC)", ".w", ".W", ".l", ".L"];
        let bare = ends.iter().fold(text.trim_start_matches('#'), |text, end| {
            text.trim_end_matches(end)
        });
        Some(bare.to_owned())
    }

    fn operand(&self, operand: &Operand, size: u8) -> Option<String> {
        let is_alike = |(known, known_size, _): &&(Operand, u8, &str)| {
            known == operand && (*known_size == size || (operand.value as i32) >= 0)
        };
        if let Some((_, _, text)) = self.known.iter().find(is_alike) {
            return Some((*text).to_owned());
        }
        let value = self.value(operand, if operand.has_address() { 4 } else { size })?;
        // Only these two modes are written with the value's text.
        let keeps_name =
            operand.symbol == 0 || matches!(operand.mode, Mode::Immediate | Mode::Absolute);
        keeps_name.then(|| (self.isa.spell_operand)(operand, value))
    }

    fn branch_name(&self, condition: u8, bytes: u8) -> String {
        let encoding = self.isa.branches.iter().find(|own| own.bytes == bytes);
        format!(
            "b{}{}",
            CONDITIONS[usize::from(condition)],
            encoding.map_or("", |own| own.name)
        )
    }

    /// The lines of `op`. A branch goes to `target`, and `mark` is free for a new label.
    pub fn lines(&self, op: &Op, target: Option<Target>, mark: u32) -> Option<Vec<NewLine>> {
        let parts = [
            self.operand(&op.source, op.size)?,
            self.operand(&op.target, op.size)?,
        ];
        let (mnemonic, operand) = match op.verb {
            Verb::Branch(condition) => (self.branch_name(condition, op.bytes), String::new()),
            _ => (self.isa.spell)(op, parts, self.syntax),
        };
        let line = instruction(&mnemonic, &operand, target.filter(|_| op.is_branch()));
        let Some(condition) = op.skipped_if else {
            return Some(vec![line]);
        };
        let name = self.branch_name(condition, self.isa.branches[0].bytes);
        let skip = instruction(&name, "", Some(Target::Mark(mark)));
        Some(vec![
            skip,
            line,
            NewLine::Mark {
                mark,
                is_global: false,
            },
        ])
    }
}
