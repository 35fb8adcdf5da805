//! The rule that reaches neighbouring addresses from a free address register.

use crate::cpu::{Exit, Register};
use crate::shrink::analysis::Analysis;
use crate::shrink::model::{Mode, Operand, Reach, SP, UNKNOWN};
use crate::shrink::rules::{Proposal, instruction, is_sum};
use crate::shrink::source::{Change, names};

/// An operand with a fixed address.
struct Use {
    node: usize,
    is_source: bool,
    operand: Operand,
    /// The address as it is written.
    text: String,
    is_hardware: bool,
}

impl Use {
    fn bytes(&self) -> i32 {
        if self.operand.reach == Reach::Long {
            4
        } else {
            2
        }
    }

    fn is_near(&self, base: &Self) -> bool {
        let distance = self.operand.value.wrapping_sub(base.operand.value) as i32;
        // Two constants may come to lie far apart, unless the machine fixes them.
        let is_fixed = |own: &Self| own.operand.symbol == 0 || own.is_hardware;
        let stays_near = match (self.operand.is_label, base.operand.is_label) {
            (false, false) => {
                is_fixed(self) && is_fixed(base)
                    || self.text.split(['+', '-']).next() == Some(&base.text)
                        && names(&self.text).len() == 1
            }
            (own, other) => own == other,
        };
        stays_near && i16::try_from(distance).is_ok()
    }
}

impl Analysis<'_> {
    fn fixed_addresses(&self) -> Vec<Use> {
        let mut uses = Vec::new();
        for (node, own) in self
            .cfg
            .nodes
            .iter()
            .enumerate()
            .filter(|(_, own)| own.line.is_some() && own.exit == Exit::Next)
        {
            for (operand, is_source) in [(own.op.source, true), (own.op.target, false)] {
                if operand.mode == Mode::Absolute && operand.symbol != UNKNOWN {
                    let Some(text) = self.spelling(node).value(&operand, 4) else {
                        continue;
                    };
                    let address = operand.value & self.cfg.isa.cpu.last_address();
                    let is_hardware = self
                        .cfg
                        .machine
                        .description()
                        .hardware
                        .iter()
                        .any(|range| range.contains(address));
                    uses.extend(is_sum(&text).then_some(Use {
                        node,
                        is_source,
                        operand,
                        text,
                        is_hardware,
                    }));
                }
            }
        }
        uses
    }

    fn based_on(&self, base: &Use, uses: &[Use], register: Register) -> Option<Proposal> {
        let (cfg, name) = (self.cfg, &base.text);
        let (address, bytes) = match base.operand {
            _ if name.contains(['+', '-']) => return None,
            Operand { is_label: true, .. } => (format!("{name}(pc)"), 4),
            Operand {
                reach: Reach::Short,
                symbol: 0,
                ..
            } => (format!("({name}).w"), 4),
            _ => (name.clone(), 6),
        };
        let reason =
            format!("{register} is free to point at {name}, and to reach what lies near that");
        let mut proposal = Proposal::new(Vec::new(), 0, reason);
        for entry in (0..cfg.nodes.len()).filter(|&index| cfg.nodes[index].is_entry) {
            let load = instruction("lea", &format!("{address},{register}"), None);
            proposal
                .changes
                .push(self.put_before(entry, vec![load], |_| true)?);
            proposal.saving -= bytes;
        }
        let near: Vec<_> = uses.iter().filter(|own| own.is_near(base)).collect();
        for uses in near.chunk_by(|one, next| one.node == next.node) {
            let (node, statement) = (uses[0].node, cfg.statement(uses[0].node));
            let mut parts: Vec<_> = cfg
                .split_operands(statement.operand)
                .into_iter()
                .map(str::to_owned)
                .collect();
            for own in uses {
                let is_base = own.text == base.text;
                let part = if own.is_source {
                    parts.first_mut()
                } else {
                    parts.last_mut()
                };
                *part? = if is_base {
                    format!("({register})")
                } else {
                    format!("{}-{name}({register})", own.text)
                };
                proposal.saving += own.bytes() - if is_base { 0 } else { 2 };
            }
            let line = instruction(statement.operation, &parts.join(","), None);
            // An entry's line has been given the `lea`, and then its own instruction.
            match proposal
                .changes
                .iter_mut()
                .find(|change| change.line() == cfg.line(node))
            {
                Some(Change::Set(_, lines)) => *lines.last_mut()? = line,
                _ => proposal
                    .changes
                    .push(Change::Set(cfg.line(node), vec![line])),
            }
        }
        Some(proposal)
    }

    /// `move.w d0,far; move.w d1,far+8` → `lea far,a6; move.w d0,(a6); move.w d1,8(a6)`
    ///
    /// It hides the variables from every other rule, and so comes last.
    pub fn base_registers(&self) -> Vec<Proposal> {
        let (cfg, nodes) = (self.cfg, &self.cfg.nodes);
        let everything = self.effects.of_all(cfg, 0..nodes.len());
        let is_free = |register: &usize| {
            !everything.touches(*register)
                && self.live.before.iter().all(|live| live[*register] == 0)
        };
        // Code that modifies itself must go on naming what it modifies.
        let applies = nodes.iter().all(|node| !node.is_opaque);
        let Some(register) = (8..SP).rev().find(is_free).filter(|_| applies) else {
            return Vec::new();
        };
        let uses = self.fixed_addresses();
        let edits = uses
            .iter()
            .filter_map(|base| self.based_on(base, &uses, cfg.isa.registers()[register]));
        edits.collect()
    }
}
