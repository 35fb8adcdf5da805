//! A contract as the comment at the top of a source file.

use super::contract::Role;
use super::{Contract, Guard};
use crate::AddressRange;
use crate::cpu::Register;

impl Contract {
    /// The contract as lines that start with `;`, which ca65 and vasm both take as comments.
    pub fn header(&self) -> String {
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
            let ranges: Vec<_> = self
                .ranges_of(Role::ZeroPage)
                .map(|range| span(range, 2))
                .collect();
            rows.push((
                "Zero page",
                vec![if ranges.is_empty() {
                    "none".into()
                } else {
                    ranges.join(", ")
                }],
            ));
        }
        if let Some(stack) = self.stack {
            rows.push((
                "Stack",
                vec![format!(
                    "{}, besides the return address",
                    bytes(stack as usize)
                )],
            ));
        }
        let mut work = Vec::new();
        for (role, range) in &self.ranges {
            if let Role::Work(purpose) = role {
                work.push(format!(
                    "{} ({}): {purpose}",
                    span(*range, 4),
                    bytes(range.size())
                ));
            }
        }
        rows.push((
            "Work memory",
            if work.is_empty() {
                vec!["none".into()]
            } else {
                work
            },
        ));
        if self.checks(Guard::OverRead) {
            let over_read = match self.over_read {
                0 => "none".into(),
                count => format!("up to {} beyond the input", bytes(count as usize)),
            };
            rows.push(("Over-read", vec![over_read]));
        }
        if self.self_modifying {
            rows.push((
                "Code",
                vec!["modifies itself, so it must run from RAM".into()],
            ));
        }
        if !self.allowed.is_empty() {
            let names: Vec<_> = self.allowed.iter().map(|guard| guard.name()).collect();
            rows.push(("Unchecked", vec![names.join(", ")]));
        }
        rows.extend(self.size.map(|size| ("Size", vec![bytes(size)])));

        let width = rows
            .iter()
            .map(|(heading, _)| heading.chars().count() + 1)
            .max()
            .unwrap_or(0);
        let mut lines: Vec<_> = self
            .title
            .lines()
            .map(String::from)
            .chain([String::new()])
            .collect();
        for (heading, texts) in rows {
            for (index, text) in texts.iter().enumerate() {
                let heading = if index == 0 {
                    format!("{heading}:")
                } else {
                    String::new()
                };
                lines.push(format!("{heading:width$} {text}"));
            }
        }
        lines
            .iter()
            .map(|line| format!("; {line}").trim_end().to_owned() + "\n")
            .collect()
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
        if names.is_empty() {
            "nothing".into()
        } else {
            names.join(", ")
        }
    }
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
