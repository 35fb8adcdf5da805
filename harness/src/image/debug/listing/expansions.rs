//! Follows macros through a listing that numbers an expansion's lines from 1 and names no macro.

use std::collections::HashMap;

use crate::syntax::Statement;

/// A file's index and a line's number.
pub(super) type Place = (usize, u32);

#[derive(Clone, Copy)]
struct Macro {
    heading: Place,
    lines: u32,
}

#[derive(Default)]
pub(super) struct Expansions {
    macros: HashMap<String, Macro>,
    being_defined: Option<(String, Place)>,
    /// The macros under way, the innermost last, each with the last of its lines that was seen.
    open: Vec<(Macro, u32)>,
}

impl Expansions {
    /// Takes note of a line that a file holds. Returns whether it is part of a macro's definition.
    pub fn define(&mut self, statement: &Statement, place: Place) -> bool {
        if statement.is(&["macro", "mac"]) {
            let after = statement.operand.split([' ', '\t', ',', '(']).next();
            let name = Some(statement.name())
                .filter(|name| !name.is_empty())
                .or(after);
            self.being_defined = Some((name.unwrap_or_default().to_lowercase(), place));
        } else if statement.is(&["endm", "mend"])
            && let Some((name, heading)) = self.being_defined.take()
        {
            let lines = place.1.saturating_sub(heading.1).saturating_sub(1);
            self.macros.insert(name, Macro { heading, lines });
            return true;
        }
        self.being_defined.is_some()
    }

    pub fn heading_of(&self, name: &str) -> Option<Place> {
        Some(self.macros.get(&name.to_lowercase())?.heading)
    }

    /// Enters the macro that `statement` calls, or leaves one that it ends early.
    pub fn follow(&mut self, statement: &Statement) {
        if statement.is(&["mexit"]) {
            self.open.pop();
        } else if let Some(&called) = self.macros.get(&statement.verb().to_lowercase()) {
            self.open.push((called, 0));
        }
    }

    /// The number that the next line has in the macro under way, if one is.
    pub fn next_number(&mut self) -> Option<u32> {
        while self
            .open
            .pop_if(|(open, seen)| *seen >= open.lines)
            .is_some()
        {}
        self.open.last().map(|(_, seen)| seen + 1)
    }

    /// Where line `number` of the innermost macro is written. A loop may go back to an earlier one.
    pub fn place(&mut self, number: u32) -> Option<Place> {
        self.next_number()?;
        let (open, seen) = self.open.last_mut()?;
        *seen = number;
        Some((open.heading.0, open.heading.1.saturating_add(number)))
    }

    pub fn leave_all(&mut self) {
        self.open.clear();
    }
}
