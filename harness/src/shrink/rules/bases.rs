//! On the 68000, addresses that lie close together can be reached from a free address register.

use crate::Cpu;
use crate::cpu::{Exit, Register};
use crate::shrink::draft::Change;
use crate::shrink::edit::{Knowledge, Proposal};
use crate::shrink::model::{Mode, Operand, Reach, SP, UNKNOWN};
use crate::shrink::spelling::{instruction, is_sum, split_operands};

/// An operand with a fixed address.
struct Use {
    node: usize,
    is_source: bool,
    operand: Operand,
    /// The address as it is written.
    text: String,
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
        (self.operand.symbol == 0) == (base.operand.symbol == 0) && i16::try_from(distance).is_ok()
    }
}

impl Knowledge<'_> {
    fn fixed_addresses(&self) -> Vec<Use> {
        let mut uses = Vec::new();
        for (node, own) in self
            .code
            .nodes
            .iter()
            .enumerate()
            .filter(|(_, own)| own.line.is_some() && own.exit == Exit::Next)
        {
            for (operand, is_source) in [(own.op.source, true), (own.op.target, false)] {
                if operand.mode == Mode::Absolute && operand.symbol != UNKNOWN {
                    let text = self.spelling(node).value(&operand, 4);
                    uses.extend(is_sum(&text).then_some(Use {
                        node,
                        is_source,
                        operand,
                        text,
                    }));
                }
            }
        }
        uses
    }

    fn based_on(&self, base: &Use, uses: &[Use], register: Register) -> Option<Proposal> {
        let (code, name) = (self.code, &base.text);
        let (address, bytes) = match base.operand {
            _ if name.contains(['+', '-']) => return None,
            Operand { symbol: 1.., .. } => (format!("{name}(pc)"), 4),
            Operand {
                reach: Reach::Short,
                ..
            } => (format!("({name}).w"), 4),
            _ => (name.clone(), 6),
        };
        let mut proposal = Proposal {
            claim: None,
            changes: Vec::new(),
            saving: 0,
            reason: format!(
                "{register} is free to point at {name}, and to reach what lies near that"
            ),
        };
        for entry in (0..code.nodes.len()).filter(|&index| code.nodes[index].is_entry) {
            let load = instruction("lea", &format!("{address},{register}"), None);
            proposal
                .changes
                .push(self.put_before(entry, vec![load], |_| true)?);
            proposal.saving -= bytes;
        }
        let near: Vec<_> = uses.iter().filter(|own| own.is_near(base)).collect();
        for uses in near.chunk_by(|one, next| one.node == next.node) {
            let (node, statement) = (uses[0].node, code.statement(uses[0].node));
            let mut parts: Vec<_> = split_operands(code.cpu, statement.operand)
                .into_iter()
                .map(str::to_owned)
                .collect();
            for own in uses {
                let is_base = own.operand.value == base.operand.value;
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
                .find(|change| change.line() == code.line(node))
            {
                Some(Change::Set(_, lines)) => *lines.last_mut()? = line,
                _ => proposal
                    .changes
                    .push(Change::Set(code.line(node), vec![line])),
            }
        }
        Some(proposal)
    }

    /// An address register that always holds a constant is a base for what lies near that.
    pub fn based_on_constants(&self) -> Vec<Proposal> {
        let code = self.code;
        let based = |own: &Use, register: usize| {
            let base = self.flow.facts[own.node].as_ref()?.constant(register)?;
            let distance = i16::try_from(own.operand.value.wrapping_sub(base) as i32).ok()?;
            let (name, node) = (Register::general(code.cpu)[register], &code.nodes[own.node]);
            let steps = [node.op.source, node.op.target].iter().any(|operand| {
                operand.mode != Mode::Register && usize::from(operand.register) == register
            });
            let (statement, reason) = (
                code.statement(own.node),
                format!("{name} is always ${base:x} here"),
            );
            let mut parts = split_operands(code.cpu, statement.operand);
            let part = if distance == 0 {
                format!("({name})")
            } else {
                format!("{}-${base:x}({name})", own.text)
            };
            *if own.is_source {
                parts.first_mut()?
            } else {
                parts.last_mut()?
            } = &part;
            let bytes = node.bytes() - own.bytes() + if distance == 0 { 0 } else { 2 };
            let piece = (
                vec![instruction(statement.operation, &parts.join(","), None)],
                bytes,
            );
            self.replace([own.node], piece, &reason)
                .filter(|_| own.operand.symbol == 0 && !steps)
        };
        let uses = if code.cpu == Cpu::M68000 {
            self.fixed_addresses()
        } else {
            Vec::new()
        };
        // A variable that had a name here and a pointer there would mislead the edits that follow.
        let is_only_use = |own: &&Use| {
            let size = code.nodes[own.node].op.size.into();
            let accesses = code
                .accesses()
                .filter(|(address, _)| address.wrapping_sub(own.operand.value) < size);
            accesses.count() <= size as usize
        };
        uses.iter()
            .filter(is_only_use)
            .flat_map(|own| (8..SP).filter_map(move |register| based(own, register)))
            .collect()
    }

    /// It hides the variables from every other edit, and so comes last.
    pub fn base_registers(&self) -> Vec<Proposal> {
        let (code, nodes) = (self.code, &self.code.nodes);
        let everything = self.effects.of_all(code, 0..nodes.len());
        let is_free = |register: &usize| {
            !everything.touches(*register)
                && self.live.before.iter().all(|live| live[*register] == 0)
        };
        // Code that modifies itself must go on naming what it modifies.
        let is_plain = code.cpu == Cpu::M68000 && nodes.iter().all(|node| node.line == node.anchor);
        let Some(register) = (8..SP).rev().find(is_free).filter(|_| is_plain) else {
            return Vec::new();
        };
        let uses = self.fixed_addresses();
        let edits = uses
            .iter()
            .filter_map(|base| self.based_on(base, &uses, Register::general(code.cpu)[register]));
        edits.collect()
    }
}
