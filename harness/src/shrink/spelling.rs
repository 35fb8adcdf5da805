//! Writes instructions in the user's syntax, with the user's own names for their operands.

use super::code::Code;
use super::draft::{NewLine, Target};
use super::model::{CONDITIONS, Mode, Op, Operand, Reach, SP, Verb, m6502, m68000};
use crate::Cpu;
use crate::cpu::Register;
use crate::syntax::{Syntax, unquoted};

/// The operands of an instruction. On the 6502 there is at most one.
pub(super) fn split_operands(cpu: Cpu, text: &str) -> Vec<&str> {
    let mut depth = 0;
    let comma = unquoted(text).find(|&(_, c)| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0 && cpu == Cpu::M68000
    });
    comma.map_or(vec![text], |(at, _)| {
        vec![text[..at].trim(), text[at + 1..].trim()]
    })
}

pub(super) fn instruction(mnemonic: &str, operand: &str, target: Option<Target>) -> NewLine {
    NewLine::Instruction {
        mnemonic: mnemonic.to_owned(),
        operand: operand.to_owned(),
        target,
    }
}

/// Whether an expression only adds and subtracts, so that one more term can go at its end.
pub(super) fn is_sum(text: &str) -> bool {
    text.chars()
        .all(|c| c.is_ascii_alphanumeric() || "_@.$+- ".contains(c))
}

/// An operand with one register in place of another, if it calls that by its own name.
pub(super) fn with_register_renamed(operand: &str, old: Register, new: Register) -> Option<String> {
    let is_part = |c: char| c.is_ascii_alphanumeric() || "_$".contains(c);
    let (old, new) = (old.to_string(), new.to_string());
    let renamed: String = operand
        .split_inclusive(|c| !is_part(c))
        .map(|piece| match piece.trim_end_matches(|c| !is_part(c)) {
            word if word == old => piece.replace(word, &new),
            word if word == old.to_uppercase() => piece.replace(word, &new.to_uppercase()),
            _ => piece.to_owned(),
        })
        .collect();
    (renamed != operand).then_some(renamed)
}

fn register(number: u8) -> String {
    match number {
        0..8 => format!("d{number}"),
        _ if usize::from(number) == SP => "sp".into(),
        _ => format!("a{}", number - 8),
    }
}

fn number(value: u32, size: u8) -> String {
    match value as i32 {
        small @ -128..=15 => small.to_string(),
        _ => format!("${:02x}", value & super::model::mask(size)),
    }
}

/// The operands of some nodes, as they are written.
pub(super) struct Spelling<'a> {
    syntax: Syntax,
    known: Vec<(Operand, u8, &'a str)>,
}

impl<'a> Spelling<'a> {
    pub fn of(code: &Code<'a>, nodes: impl Iterator<Item = usize>) -> Self {
        let mut known = Vec::new();
        for index in nodes {
            let (op, parts) = (
                code.nodes[index].op,
                split_operands(code.cpu, code.statement(index).operand),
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
                    })
                    .map(|(operand, text)| (operand, op.size, text)),
            );
        }
        Self {
            syntax: code.draft.syntax,
            known,
        }
    }

    /// The expression that gives an operand's value.
    pub fn value(&self, operand: &Operand, size: u8) -> String {
        let has_value = |(known, ..): &&(Operand, u8, &str)| {
            (known.value, known.symbol) == (operand.value, operand.symbol)
                && (known.mode == Mode::Absolute
                    || known.mode == Mode::Immediate && known.symbol != 0)
        };
        let Some((_, _, text)) = self.known.iter().find(has_value) else {
            return number(operand.value, size);
        };
        let ends = ["(pc)", "(PC)", ".w", ".W", ".l", ".L"];
        ends.iter()
            .fold(text.trim_start_matches('#'), |text, end| {
                text.trim_end_matches(end)
            })
            .to_owned()
    }

    fn operand(&self, operand: &Operand, size: u8) -> String {
        let is_alike = |(known, known_size, _): &&(Operand, u8, &str)| {
            known == operand && (*known_size == size || (operand.value as i32) >= 0)
        };
        if let Some((_, _, text)) = self.known.iter().find(is_alike) {
            return (*text).to_owned();
        }
        let (base, value) = (
            register(operand.register),
            self.value(operand, if operand.has_address() { 4 } else { size }),
        );
        match (operand.mode, operand.reach) {
            (Mode::Register, _) => base,
            (Mode::Immediate, _) => format!("#{value}"),
            (Mode::Absolute, _) if self.syntax != Syntax::Vasm => value,
            (Mode::Absolute, Reach::Relative) => format!("{value}(pc)"),
            (Mode::Absolute, Reach::Short) => format!("({value}).w"),
            (Mode::Absolute, Reach::Long) => value,
            (Mode::Based, _) if operand.value == 0 => format!("({base})"),
            (Mode::Based, _) => format!("{}({base})", operand.value as i32),
            (Mode::BasedIndexed, _) => format!(
                "{}({base},{}.{})",
                operand.value as i32,
                register(operand.index),
                if operand.is_index_long { 'l' } else { 'w' }
            ),
            (Mode::PostIncrement, _) => format!("({base})+"),
            (Mode::PreDecrement, _) => format!("-({base})"),
            _ => String::new(),
        }
    }

    /// The lines of `op`. A branch goes to `target`, and `mark` is free for a label.
    pub fn lines(&self, op: &Op, target: Option<Target>, mark: u32) -> Vec<NewLine> {
        let parts = [op.source, op.target].map(|operand| self.operand(&operand, op.size));
        let mut operand = parts
            .into_iter()
            .filter(|part| !part.is_empty())
            .collect::<Vec<_>>()
            .join(",");
        let mnemonic = match op.verb {
            Verb::Mos6502(verb) => {
                if operand.is_empty()
                    && verb.writes_memory()
                    && matches!(self.syntax, Syntax::Ca65 | Syntax::Tass64)
                {
                    operand.push('a');
                }
                match (verb, self.syntax) {
                    (m6502::Verb::Axs, Syntax::Acme | Syntax::Dasm) => "sbx".into(),
                    (m6502::Verb::Alr, Syntax::Acme | Syntax::Dasm) => "asr".into(),
                    (m6502::Verb::Isc, Syntax::Dasm) => "isb".into(),
                    _ => verb.name(),
                }
            }
            Verb::M68000(verb) => {
                if op.is_branch() {
                    operand.push(',');
                } else if op.target.is_memory()
                    && (m68000::Verb::Lsl..=m68000::Verb::Roxr).contains(&verb)
                {
                    operand = self.operand(&op.target, op.size);
                }
                m68000::mnemonic(verb, op)
            }
            Verb::Branch(condition) => branch_name(self.syntax.cpu(), condition, op.bytes),
            Verb::Transfer | Verb::Unknown => String::new(),
        };
        let line = instruction(&mnemonic, &operand, target.filter(|_| op.is_branch()));
        match op.unless {
            Some(condition) => {
                let skip = instruction(
                    &branch_name(self.syntax.cpu(), condition, 2),
                    "",
                    Some(Target::Mark(mark)),
                );
                vec![
                    skip,
                    line,
                    NewLine::Mark {
                        mark,
                        is_global: false,
                    },
                ]
            }
            None => vec![line],
        }
    }
}

pub(super) fn branch_name(cpu: Cpu, condition: u8, bytes: u8) -> String {
    let size = match (cpu, bytes) {
        (Cpu::Mos6502, _) => "",
        (_, 2) => ".s",
        _ => ".w",
    };
    format!(
        "b{}{size}",
        if condition == 0 {
            "ra"
        } else {
            CONDITIONS[usize::from(condition)]
        }
    )
}
