//! Code that is entered by its distance from a label, so that its size must not change.

use super::{Addresses, Cfg, Node};
use crate::cpu::Exit;
use crate::shrink::source::LineId;

/// So many instructions from one that takes an address of code, an index may be added to it.
const NEARBY: usize = 4;

impl Cfg<'_> {
    /// The lines of jumps in a row that nothing in the code leads to, such as `jmp init` and
    /// `jmp play`, and those of the jumps before them.
    pub fn jump_tables(&self, addresses: &Addresses) -> Vec<LineId> {
        let is_table = |pair: &&[Node]| {
            pair.iter()
                .all(|node| matches!(node.exit, Exit::Jump(Some(_))))
                && pair[0].instruction.end() == pair[1].instruction.address
                && pair[1].inbound.is_empty()
        };
        let slots = self.nodes.windows(2).filter(is_table).flatten();
        slots
            .filter_map(|node| addresses.line_at(node.instruction.address))
            .collect()
    }

    /// Leaves the lines of `jump_tables` as they are, and returns the addresses at which they are entered.
    pub fn pin_jump_tables(&mut self, addresses: &Addresses) -> Vec<u32> {
        let lines = self.original.jump_tables.iter();
        let slots: Vec<_> = lines
            .filter_map(|&line| addresses.at_or_after(line))
            .collect();
        let nodes = self.nodes.iter_mut();
        for node in nodes.filter(|node| slots.contains(&node.instruction.address)) {
            (node.line, node.position) = (None, None);
            node.skip_reason = Some("it is in a table of jumps");
        }
        slots
    }

    /// The error names a place where the code may work out where to jump.
    pub fn check_for_computed_jumps(&self) -> Result<(), String> {
        let is_indirect = |node: &Node| matches!(node.exit, Exit::Jump(None) | Exit::Call(None));
        let computes = |&index: &usize| {
            let is_sum = |node: &Node| {
                ["adc", "sbc", "add", "sub"]
                    .iter()
                    .any(|name| node.instruction.decoded.mnemonic.starts_with(name))
            };
            let straight_on = self.nodes[index..].iter().take(NEARBY);
            straight_on
                .take_while(|node| node.exit == Exit::Next)
                .any(is_sum)
                && self
                    .taken_by(index)
                    .into_iter()
                    .any(|address| self.index_of(address).is_some())
        };
        let mut suspects = (0..self.nodes.len()).filter(|_| self.nodes.iter().any(is_indirect));
        match suspects.find(computes) {
            Some(index) => Err(format!(
                "{} adds to an address of code",
                self.describe(index)
            )),
            None => Ok(()),
        }
    }
}
