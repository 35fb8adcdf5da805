//! Where ca65 and rsasm differ.
//!
//! ca65 knows the address of every line as it reads it, and rsasm only at the end. So a line that
//! needs an address leaves a probe, and gets the value that the probe had in the previous pass.

use super::super::undocumented;
use super::Bridge;
use crate::syntax::{Statement, is_word_char, unquoted};

/// The section that takes each probe, as a word.
pub const PROBES: &str = "__probes__";
/// Starts the name of a section that follows an `.org`, and so runs elsewhere than it loads.
pub const MOVED: &str = "__moved__";
/// Starts the name of a section that follows a `.reloc`, and so runs where it loads.
pub const RESUMED: &str = "__resumed__";

impl Bridge<'_> {
    pub(super) fn add_ca65(&mut self, statement: Statement) {
        let Statement {
            head,
            operation,
            operand,
        } = statement;
        let index = self.origins.len() - 1;
        let comma = unquoted(operand).find(|&(_, c)| c == ',');
        let (first, rest) = operand.split_at(comma.map_or(operand.len(), |(at, _)| at));
        match operation.to_ascii_lowercase().as_str() {
            _ if statement.is_assignment() => {
                let value = operand.trim_start_matches([':', '=']);
                self.emit(head, "", &format!("{operation} = {value}"));
            }
            ".setcpu" if operand.eq_ignore_ascii_case("\"6502x\"") => self.emit(head, "", ""),
            ".assert" => {
                self.origins[index].is_assertion = rest.contains("error");
                self.probe(head, &format!("({first}) != 0"));
            }
            ".if" if self.needs_addresses(operand) => {
                let holds = self.probe(head, &format!("({operand}) != 0"));
                self.emit("", ".if", &holds.to_string());
            }
            ".align" => {
                let gap = format!("(* + ({first}) - 1) / ({first}) * ({first}) - *");
                let gap = self.probe(head, &gap);
                self.emit("", ".res", &format!("{gap}{rest}"));
            }
            ".org" => self.open_section(head, format!("{MOVED}{index}"), operand),
            ".reloc" => {
                // Until it is known, any address outside the zero page gives the right sizes.
                let address = self.findings.get(&index).unwrap_or(&0x100).to_string();
                self.open_section(head, format!("{RESUMED}{index}"), &address);
            }
            name if name == ".code" || name == ".segment" && operand == "\"CODE\"" => {
                self.emit(head, ".segment", &format!("\"{}\"", self.code_section));
            }
            _ => {
                let (stand_in, opcodes) = undocumented::stand_in(operation, operand).unzip();
                self.origins[index].opcodes = opcodes;
                self.emit(head, stand_in.unwrap_or(operation), operand);
            }
        }
    }

    fn needs_addresses(&self, expression: &str) -> bool {
        let mut words = expression.split(|c| !is_word_char(c));
        location_counters(expression).next().is_some()
            || words.any(|word| word.starts_with('@') || self.labels.contains(word))
    }

    fn probe(&mut self, head: &str, expression: &str) -> u32 {
        let index = self.origins.len() - 1;
        let here = format!("{PROBES}{index}");
        let mut expression = expression.to_owned();
        let counters: Vec<_> = location_counters(&expression).collect();
        self.emit(head, "", "");
        if !counters.is_empty() {
            self.emit(&format!("{here}:"), "", "");
        }
        for at in counters.into_iter().rev() {
            expression.replace_range(at..=at, &here);
        }
        self.emit("", ".segment", &format!("\"{PROBES}\""));
        self.emit("", ".word", &expression);
        self.emit("", ".space", "0");
        self.emit("", ".previous", "");
        self.findings.get(&index).copied().unwrap_or(0)
    }

    fn open_section(&mut self, head: &str, name: String, address: &str) {
        self.emit(head, "", "");
        self.emit("", ".segment", &format!("\"{name}\""));
        self.emit("", ".org", address);
        self.code_section = name;
    }
}

/// The offsets of each `*` that is no multiplication.
fn location_counters(expression: &str) -> impl Iterator<Item = usize> {
    let follows_value = |at: usize| {
        let before = expression[..at].trim_end();
        before.ends_with(|c| is_word_char(c) || ")'*".contains(c))
    };
    let stars = unquoted(expression).filter(|&(_, c)| c == '*');
    stars
        .map(|(at, _)| at)
        .filter(move |&at| !follows_value(at))
}
