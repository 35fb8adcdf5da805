//! Which lines may be rewritten.

use super::Cfg;
use crate::AddressRange;
use crate::shrink::model::Verb;
use crate::shrink::source::{Line, LineId};
use crate::syntax::{Syntax, unquoted};

impl Cfg<'_> {
    /// Whether each use of a line is one instruction, and is written as one.
    pub fn is_instruction_line(&self, line: LineId) -> bool {
        self.instruction_lines.contains(&line)
    }

    fn holds_one_instruction(&self, line: &Line) -> bool {
        let (statement, line) = (self.sources.statement(line), line.id);
        let is_one_node = |range: &AddressRange| {
            self.index_of(range.first())
                .is_some_and(|index| self.nodes[index].instruction.bytes.len() == range.size())
        };
        let has_more = self.sources.syntax == Syntax::Acme
            && unquoted(statement.operand).any(|(_, c)| ":{}".contains(c));
        self.addresses.has(line)
            && self.addresses.uses(line).iter().all(is_one_node)
            && !has_more
            && !statement.is_data()
            && !statement.operation.starts_with(['.', '!'])
            && !self.structure.calls_macro(&statement)
    }

    fn reason_to_skip(&self, index: usize, line: LineId) -> Option<&'static str> {
        let own = &self.nodes[index].instruction;
        let neighbours = [index.wrapping_sub(1), index + 1]
            .into_iter()
            .filter_map(|other| self.nodes.get(other));
        let overlaps = neighbours
            .map(|node| &node.instruction)
            .any(|other| other.address < own.end() && own.address < other.end());
        let counts_from_here = self
            .sources
            .statement(self.sources.line(line))
            .operand
            .starts_with('*');
        match () {
            _ if self.structure.context(line).is_repeated => Some("it is in a macro or a loop"),
            _ if overlaps => Some("it shares bytes with another instruction"),
            _ if !self.is_instruction_line(line) || counts_from_here => {
                Some("its line is no plain instruction")
            }
            _ if self.addresses.uses(line).len() > 1 => Some("it is in a macro or a loop"),
            _ => None,
        }
    }

    pub(super) fn find_lines(&mut self) {
        let lines = self
            .sources
            .lines()
            .filter(|line| self.holds_one_instruction(line));
        self.instruction_lines = lines.map(|line| line.id).collect();
        for index in 0..self.nodes.len() {
            let address = self.nodes[index].instruction.address;
            let Some(line) = self.addresses.line_at(address) else {
                continue;
            };
            let reason = self.reason_to_skip(index, line);
            let is_in_routine = self
                .interface
                .routine
                .is_none_or(|routine| routine.contains(address));
            let node = &mut self.nodes[index];
            node.skip_reason = reason;
            node.line = Some(line)
                .filter(|_| is_in_routine && reason.is_none() && node.op.verb != Verb::Unknown);
            node.position = node.line;
        }
        for (anchor, reason) in &self.premises.opaque {
            if let Some(index) = self.node_at(anchor) {
                let node = &mut self.nodes[index];
                (node.line, node.position, node.is_opaque) = (None, None, true);
                node.skip_reason = node.skip_reason.or(Some(reason));
            }
        }
    }
}
