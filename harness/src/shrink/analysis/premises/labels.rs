//! The addresses that the names in an expression may stand for.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::cpu::Register;
use crate::shrink::analysis::cfg::{Cfg, Premises};
use crate::shrink::source::{ANONYMOUS, HERE, LineId, Name, has_names, key_of, names};
use crate::syntax::{Statement, is_word_char};
use crate::text::parse_number;

/// The words in an operand that name a size, a special register, or a part of a value.
const NO_VALUES: &[&str] = &[
    "a", "z", "s", "b", "w", "l", "pc", "sp", "a7", "sr", "ccr", "usp", "lobyte", "hibyte",
];

pub struct Labels<'a> {
    cfg: &'a Cfg<'a>,
    /// By the key of the name.
    addresses: FxHashMap<String, BTreeSet<u32>>,
    assignments: FxHashMap<String, Vec<(LineId, &'a str)>>,
    /// The other names that the source gives to registers.
    register_names: BTreeSet<String>,
}

impl<'a> Labels<'a> {
    pub fn new(cfg: &'a Cfg<'a>) -> Self {
        let mut labels = Self {
            cfg,
            addresses: FxHashMap::default(),
            assignments: FxHashMap::default(),
            register_names: BTreeSet::new(),
        };

        // Assemblers do not report all their local and anonymous labels.
        for (_, lines) in &cfg.sources.files {
            for (at, line) in lines.iter().enumerate() {
                let statement = cfg.sources.statement(line);
                if statement.is_assignment() {
                    let value = statement.operand.trim_start_matches([':', '=']);
                    labels
                        .assignments
                        .entry(key_of(assigned_name(&statement)))
                        .or_default()
                        .push((line.id, value));
                } else if statement.is(&["equr"]) {
                    labels.register_names.insert(key_of(statement.name()));
                } else if statement.label().is_some() || statement.head.trim() == ":" {
                    let next = lines[at..].iter().find(|line| !cfg.sources.is_blank(line));
                    let starts = next
                        .iter()
                        .flat_map(|next| cfg.addresses.uses(next.id))
                        .map(|range| range.first());
                    labels
                        .addresses
                        .entry(key_of(statement.name()))
                        .or_default()
                        .extend(starts);
                }
            }
        }
        // A listing may not tell a label on data from a constant.
        for symbol in cfg.image.symbols() {
            let key = key_of(&symbol.name);
            if symbol.is_label
                || labels.addresses.contains_key(&key) && !labels.assignments.contains_key(&key)
            {
                labels
                    .addresses
                    .entry(key)
                    .or_default()
                    .insert(symbol.value);
            }
        }
        labels
    }

    /// The addresses in the program that an expression on a line adds, or else those that it subtracts.
    pub fn in_expression(
        &self,
        expression: &str,
        line: Option<LineId>,
        subtracted: bool,
    ) -> BTreeSet<u32> {
        let (mut found, mut seen) = (BTreeSet::new(), BTreeSet::new());
        let mut open = vec![(line, expression, false)];
        while let Some((line, text, is_negated)) = open.pop() {
            for name in names(text) {
                let is_negated = is_negated != name.is_subtracted;
                let here = line
                    .filter(|_| name.key == HERE)
                    .and_then(|line| self.cfg.addresses.at_or_after(line));
                let own = self.addresses.get(&name.key).into_iter().flatten().copied();
                found.extend(own.chain(here).filter(|_| is_negated == subtracted));
                if let Some(values) = self.assignments.get(&name.key)
                    && seen.insert((name.key, is_negated))
                {
                    open.extend(
                        values
                            .iter()
                            .map(|&(line, value)| (Some(line), value, is_negated)),
                    );
                }
            }
        }
        found.retain(|&address| self.cfg.addresses.is_in_program(address));
        found
    }

    /// Whether an expression has one of these keys among its names, itself or through an assignment.
    pub fn lead_to(&self, expression: &str, keys: &[String]) -> bool {
        let has_key = |text: &str| names(text).iter().any(|name| keys.contains(&name.key));
        let mut values = names(expression)
            .into_iter()
            .filter_map(|name| self.assignments.get(&name.key))
            .flatten();
        has_key(expression) || values.any(|(_, value)| has_key(value))
    }

    /// Whether an expression names any address in the program.
    pub fn are_in(&self, expression: &str, line: Option<LineId>) -> bool {
        [false, true]
            .into_iter()
            .any(|sign| !self.in_expression(expression, line, sign).is_empty())
    }

    /// The number that is added to a label, if the expression is no more than that sum or one half of
    /// it, and perhaps less a second label.
    pub fn plain_offset(&self, expression: &str) -> Option<i32> {
        let text: String = expression
            .chars()
            .filter(|c| !" \t#<>()".contains(*c))
            .collect();
        let text = text
            .trim_start_matches(".lobyte")
            .trim_start_matches(".hibyte");
        let (label, rest) = text.split_at(
            text.find(['+', '-'])
                .filter(|&at| at > 0)
                .unwrap_or(text.len()),
        );
        let is_label = |text: &str| {
            let key = key_of(text);
            text.chars().all(|c| is_word_char(c) || c == ':')
                && key != ANONYMOUS
                && self.addresses.contains_key(&key)
                && !self.assignments.contains_key(&key)
        };
        is_label(label).then_some(())?;
        match rest.split_at_checked(1) {
            None => Some(0),
            Some(("-", second)) if is_label(second) => Some(0),
            Some((sign, number)) => {
                let number = parse_number(number)? as i32;
                Some(if sign == "-" {
                    number.wrapping_neg()
                } else {
                    number
                })
            }
        }
    }

    /// Whether an expression depends on a constant: on a name that is no register and no fixed place in the program.
    pub fn has_constant(&self, expression: &str) -> bool {
        let (mut open, mut seen) = (names(expression), BTreeSet::new());
        while let Some(Name { key, .. }) = open.pop() {
            let is_register = key
                .parse::<Register>()
                .is_ok_and(|own| self.cfg.isa.registers().contains(&own))
                || NO_VALUES.contains(&&*key)
                || self.register_names.contains(&key);
            match self.assignments.get(&key) {
                _ if !seen.insert(key.clone()) => {}
                Some(values)
                    if values.iter().any(|&(line, value)| {
                        self.cfg.structure.context(line).arm != 0 || !has_names(value)
                    }) =>
                {
                    return true;
                }
                Some(values) => open.extend(values.iter().flat_map(|(_, value)| names(value))),
                None if is_register
                    || key == HERE
                    || key == ANONYMOUS
                    || self.addresses.contains_key(&key) => {}
                None => return true,
            }
        }
        false
    }

    /// Finds the constants, the names that an assignment gives to a byte of code, and the names that depend on their scope.
    pub fn classify_symbols(&self, premises: &mut Premises) {
        let (sources, mut defined) = (self.cfg.sources, BTreeSet::new());
        let statements = sources.lines().map(|line| sources.statement(line));
        let keys = statements
            .filter(|own| own.is_assignment() || !own.name().is_empty())
            .map(|own| key_of(assigned_name(&own)));
        premises.scoped_names = keys
            .filter(|key| !defined.insert(key.clone()))
            .chain([ANONYMOUS, HERE].map(String::from))
            .collect();
        for symbol in self.cfg.image.symbols() {
            let key = key_of(&symbol.name);
            let is_derived = self.assignments.contains_key(&key) && self.are_in(&key, None);
            if is_derived && self.cfg.containing(symbol.value).is_some() {
                premises.aliases.push(symbol.name.clone());
            } else if !is_derived && !self.addresses.contains_key(&key) {
                premises
                    .constants
                    .entry(key)
                    .or_default()
                    .push(symbol.value);
            }
        }
    }
}

/// ca65 has no label field without a colon, so there the name stands where an operation would.
pub fn assigned_name<'a>(statement: &Statement<'a>) -> &'a str {
    Some(statement.name())
        .filter(|name| !name.is_empty())
        .unwrap_or(statement.operation)
}
