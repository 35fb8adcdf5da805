//! The program's own words for its instructions and variables.

use super::Cfg;
use crate::shrink::model::{CARRY, CELLS, DECIMAL, EXTEND, NEGATIVE, OVERFLOW, SP, ZERO};
use crate::syntax::{Statement, unquoted};

impl<'a> Cfg<'a> {
    pub fn describe(&self, index: usize) -> String {
        let instruction = &self.nodes[index].instruction;
        self.image
            .line_at(instruction.address)
            .map_or(instruction.to_string(), |line| line.to_string())
    }

    /// The statement of a node that has a line.
    pub fn statement(&self, index: usize) -> Statement<'a> {
        self.sources.statement(self.sources.line(self.line(index)))
    }

    /// The operands in an instruction's operand field.
    pub fn split_operands<'t>(&self, text: &'t str) -> Vec<&'t str> {
        let mut depth = 0;
        let comma = unquoted(text).find(|&(_, c)| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            c == ',' && depth == 0 && self.isa.has_two_operands
        });
        comma.map_or(vec![text], |(at, _)| {
            vec![text[..at].trim(), text[at + 1..].trim()]
        })
    }

    pub fn slot_name(&self, slot: usize) -> String {
        match slot {
            CARRY => "the carry".into(),
            ZERO => "the Z flag".into(),
            NEGATIVE => "the N flag".into(),
            OVERFLOW => "the V flag".into(),
            EXTEND => "the X flag".into(),
            DECIMAL => "decimal mode".into(),
            _ if slot < SP => self.isa.registers()[slot].to_string(),
            _ => match slot
                .checked_sub(CELLS.start)
                .and_then(|cell| self.cells.get(cell))
            {
                Some(&address) => self.address_name(address),
                None => "an address".into(),
            },
        }
    }

    pub fn address_name(&self, address: u32) -> String {
        let mut symbols = self.image.symbols().iter().rev();
        match symbols.find(|symbol| address.wrapping_sub(symbol.value) < 2) {
            Some(symbol) if symbol.value == address => symbol.name.clone(),
            Some(symbol) => format!("{}+1", symbol.name),
            None => format!("${address:02x}"),
        }
    }
}

/// The first few of some names, for a sentence.
pub fn list(names: &[String]) -> String {
    match names.split_at_checked(8) {
        Some((first, rest @ [_, ..])) => format!("{} and {} more", first.join(", "), rest.len()),
        _ => names.join(", "),
    }
}
