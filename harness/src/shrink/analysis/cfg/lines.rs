//! Which lines may be rewritten.

use std::collections::HashSet;

use super::Cfg;
use crate::shrink::model::{CELLS, Verb};
use crate::shrink::source::{Addresses, LineId, Sources};
use crate::syntax::{Syntax, unquoted};

/// The lines inside macros and loops, which may give other bytes another time.
fn generic_lines(sources: &Sources) -> HashSet<LineId> {
    let opening = [
        "macro", "mac", "rept", "repeat", "for", "while", "do", "function",
    ];
    let closing = [
        "endm",
        "endmacro",
        "endmac",
        "mend",
        "endr",
        "endrep",
        "endrepeat",
        "repend",
        "next",
        "endf",
        "endfor",
        "endwhile",
        "endrept",
    ];
    let mut generic = HashSet::new();
    for (_, lines) in &sources.files {
        // For each open block, whether it is one of those.
        let mut blocks: Vec<bool> = Vec::new();
        for line in lines {
            let statement = sources.statement(line);
            if blocks.contains(&true) {
                generic.insert(line.id);
            }
            if sources.syntax == Syntax::Acme {
                for (_, c) in unquoted(line.text.as_deref().unwrap_or_default())
                    .take_while(|&(_, c)| c != ';')
                {
                    match c {
                        '{' => blocks.push(statement.is(&opening)),
                        '}' => _ = blocks.pop(),
                        _ => {}
                    }
                }
            } else if statement.is(&opening) {
                blocks.push(true);
            } else if statement.is(&closing) {
                blocks.pop();
            }
        }
    }
    generic
}

impl Cfg<'_> {
    pub fn find_lines(&mut self) {
        let (addresses, generic) = (
            Addresses::new(self.image, self.sources),
            generic_lines(self.sources),
        );
        for index in 0..self.nodes.len() {
            let own = &self.nodes[index].instruction;
            let Some(line) = addresses.line_at(own.address) else {
                continue;
            };
            let statement = self.sources.statement(self.sources.line(line));
            let neighbours = [index.wrapping_sub(1), index + 1]
                .into_iter()
                .filter_map(|other| self.nodes.get(other));
            let overlaps = neighbours
                .map(|node| &node.instruction)
                .any(|other| other.address < own.end() && own.address < other.end());
            let is_whole_line = addresses.uses(line).len() == 1
                && addresses.uses(line)[0].size() == own.bytes.len();
            let has_more = self.sources.syntax == Syntax::Acme
                && unquoted(statement.operand).any(|(_, c)| ":{}".contains(c));
            let node = &mut self.nodes[index];
            node.skip_reason = match () {
                _ if generic.contains(&line) || addresses.uses(line).len() > 1 && !has_more => {
                    Some("it is in a macro or a loop")
                }
                _ if overlaps => Some("it shares bytes with another instruction"),
                _ if !is_whole_line || has_more || statement.operand.starts_with('*') => {
                    Some("its line is no plain instruction")
                }
                _ if statement.is_data()
                    || statement.operation.starts_with(['+', '#', '.', '!']) =>
                {
                    Some("its line is no plain instruction")
                }
                _ => None,
            };
            let is_meant = self
                .interface
                .routine
                .is_none_or(|routine| routine.contains(node.instruction.address));
            node.line = Some(line).filter(|_| {
                is_meant && node.skip_reason.is_none() && node.op.verb != Verb::Unknown
            });
            node.position = node.line;
        }
    }

    pub fn lines_of_variables(&self, addresses: &Addresses) -> Vec<LineId> {
        let generic = generic_lines(self.sources);
        let is_private = |address: u32| {
            let index = self.cells.binary_search(&address);
            index.is_ok_and(|index| self.private_cells.contains(&(CELLS.start + index)))
        };
        self.sources
            .data_lines()
            .filter(|line| !generic.contains(&line.id))
            .map(|line| line.id)
            .filter(|&line| {
                addresses
                    .only_use(line)
                    .is_some_and(|bytes| (bytes.first()..=bytes.last()).all(is_private))
            })
            .collect()
    }
}
