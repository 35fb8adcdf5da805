//! A contract as the comment at the top of a source file.

use std::mem::take;

use super::contract::Role;
use super::{Contract, Guard};
use crate::AddressRange;
use crate::cpu::Register;

impl Contract {
    /// The contract as lines that start with `;`, which ca65 and vasm both take as comments.
    pub fn header(&self) -> String {
        let rows = self.rows();
        let widths = rows.iter().map(|(heading, _)| heading.chars().count() + 1);
        let width = widths.max().unwrap_or(0);
        let mut lines: Vec<_> = self.title.lines().map(String::from).collect();
        lines.push(String::new());
        for (heading, texts) in rows {
            // Only the first line of a row has the heading.
            let mut heading = format!("{heading}:");
            for text in texts {
                lines.push(format!("{:width$} {text}", take(&mut heading)));
            }
        }
        let comment = |line: &String| format!("; {line}").trim_end().to_owned() + "\n";
        lines.iter().map(comment).collect()
    }

    /// Each heading with its lines.
    fn rows(&self) -> Vec<(&str, Vec<String>)> {
        let mut rows: Vec<(&str, Vec<String>)> = Vec::new();
        for (heading, text) in &self.notes {
            rows.push((heading, text.lines().map(String::from).collect()));
        }
        rows.push(("In", meanings(&self.takes)));
        rows.push(("Out", meanings(&self.returns)));
        if self.checks(Guard::KeptRegister) {
            rows.push(("Clobbers", vec![self.clobbered()]));
        }
        if self.cpu.description().has_zero_page {
            let ranges = self.ranges_of(Role::ZeroPage).map(|range| span(range, 2));
            rows.push(("Zero page", vec![or_else(ranges, "none").join(", ")]));
        }
        if let Some(stack) = self.stack {
            let text = format!("{}, besides the return address", bytes(stack as usize));
            rows.push(("Stack", vec![text]));
        }
        let work = self.ranges.iter().filter_map(|(role, range)| {
            let Role::Work(purpose) = role else {
                return None;
            };
            let (place, size) = (span(*range, 4), bytes(range.size()));
            Some(format!("{place} ({size}): {purpose}"))
        });
        rows.push(("Work memory", or_else(work, "none")));
        if self.checks(Guard::OverRead) {
            let over_read = match self.over_read {
                0 => "none".into(),
                count => format!("up to {} beyond the input", bytes(count as usize)),
            };
            rows.push(("Over-read", vec![over_read]));
        }
        if self.self_modifying {
            let text = "modifies itself, so it must run from RAM";
            rows.push(("Code", vec![text.into()]));
        }
        if !self.allowed.is_empty() {
            let names: Vec<_> = self.allowed.iter().map(|guard| guard.name()).collect();
            rows.push(("Unchecked", vec![names.join(", ")]));
        }
        rows.extend(self.size.map(|size| ("Size", vec![bytes(size)])));
        rows
    }

    fn clobbered(&self) -> String {
        let kept: Vec<_> = self.kept().collect();
        let lost = |register: &Register| !kept.contains(register) && !self.is_result(*register);
        let name = |register: Register| match register {
            Register::Decimal | Register::InterruptDisable => register.title(),
            _ => register.to_string(),
        };
        let mut names: Vec<_> = Self::kept_by_default(self.cpu)
            .filter(lost)
            .map(name)
            .collect();
        let conditions = Register::conditions(self.cpu);
        if conditions.iter().any(|flag| kept.contains(flag)) {
            names.extend(conditions.iter().copied().filter(lost).map(Register::title));
        } else {
            names.push("condition flags".into());
        }
        or_else(names, "nothing").join(", ")
    }
}

/// The items, or if there are none, a word that says so.
pub(super) fn or_else(items: impl IntoIterator<Item = String>, word: &str) -> Vec<String> {
    let mut items: Vec<_> = items.into_iter().collect();
    items.extend(items.is_empty().then(|| word.into()));
    items
}

fn meanings(registers: &[(Register, String)]) -> Vec<String> {
    registers
        .iter()
        .map(|(register, meaning)| format!("{register} = {meaning}"))
        .collect()
}

fn bytes(count: usize) -> String {
    format!("{count} byte{}", if count == 1 { "" } else { "s" })
}

fn span(range: AddressRange, digits: usize) -> String {
    match (range.first(), range.last()) {
        (first, last) if first == last => format!("${first:0digits$x}"),
        (first, last) => format!("${first:0digits$x}-${last:0digits$x}"),
    }
}
