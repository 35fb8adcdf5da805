//! Code that is read or written as data, and data that is run as code.

use super::references::{Origin, Reference};
use super::regions::nodes_in;
use super::{Findings, PATCHED, data_at};
use crate::cpu::Exit;
use crate::shrink::analysis::cfg::Cfg;
use crate::shrink::model::{Access, Mode};
use crate::shrink::source::has_names;

/// How far a short branch can reach.
const BRANCH_REACH: u32 = 128;

impl Findings {
    /// Notes that a byte of code is read or written. Returns the reference that this makes of its
    /// instruction's operand. `may_model` lets an operand become a variable.
    pub(super) fn touch(
        &mut self,
        cfg: &Cfg,
        byte: u32,
        is_write: bool,
        may_model: bool,
    ) -> Option<Reference> {
        let index = cfg.containing(byte)?;
        let (node, operand) = (&cfg.nodes[index], cfg.operand(index, 0));
        let (own, processor) = (node.instruction.address, cfg.isa.cpu.description());
        let is_branch = node
            .instruction
            .decoded
            .operands
            .iter()
            .any(|own| own.mode == Mode::Target);
        let is_opcode = byte - own < processor.alignment;
        if is_branch && byte > own {
            let near = nodes_in(
                cfg,
                own.saturating_sub(BRANCH_REACH),
                node.instruction.end() + BRANCH_REACH,
            );
            self.freeze_reach(
                cfg,
                near,
                &format!("The patched branch at {}", cfg.describe(index)),
                "a patched branch may lead there",
            );
        }
        if is_write && processor.alignment > 1 {
            // The processor fetches two words ahead, so the store must come no closer.
            self.freeze(cfg, nodes_in(cfg, own.saturating_sub(4), own + 1), PATCHED);
        }
        if is_opcode && is_write {
            // It may become longer, become a return or stop being one, or jump to its operand.
            let longest = own + cfg.isa.cpu.longest_instruction() as u32;
            self.freeze(cfg, nodes_in(cfg, own, longest), PATCHED);
            self.premises.has_patched_opcodes = true;
            let operand_address = operand.has_address().then_some(operand.value);
            self.entries.extend(
                operand_address
                    .into_iter()
                    .chain([node.instruction.end()])
                    .filter_map(|at| cfg.index_of(at)),
            );
        }
        let is_jump =
            matches!(node.exit, Exit::Jump(_) | Exit::Call(_)) && operand.mode != Mode::Indirect;
        let can_model = is_jump || processor.has_zero_page && node.with_patched_operand().is_some();
        if may_model && can_model && !is_opcode && !is_branch {
            self.premises
                .patched_operands
                .push(cfg.addresses.anchor(own));
        } else {
            self.make_opaque([index], PATCHED);
        }
        let names_address = (operand.has_address() || operand.mode == Mode::Indirect)
            && cfg.value_text(index, 0).is_some_and(has_names);
        // The code may start from the address that is there, and add to it.
        let (address, origin) = match node.exit {
            _ if is_opcode && !is_branch => return None,
            Exit::Branch(to) | Exit::Jump(Some(to)) | Exit::Call(Some(to)) => (to, Origin::Jump),
            _ if names_address && !node.contains(operand.value) => {
                (operand.value, Origin::Operand(index, 0))
            }
            _ => return None,
        };
        let place = format!("at {}", cfg.describe(index));
        cfg.addresses.is_in_program(address).then(|| {
            self.keep_page(cfg, address);
            Reference {
                address,
                is_exact: false,
                is_high_byte: false,
                origin,
                place,
            }
        })
    }

    /// Finds the code that is accessed by its address, or that a run or a test has written to.
    pub(super) fn note_patched_code(&mut self, cfg: &Cfg) -> Vec<Reference> {
        let by_code = cfg
            .fixed_accesses()
            .map(|own| (own.range, own.access != Access::Read));
        let ranges: Vec<_> = by_code
            .chain(cfg.interface.written.iter().map(|&range| (range, true)))
            .collect();
        let mut references = Vec::new();
        for byte in cfg
            .nodes
            .iter()
            .flat_map(|node| node.instruction.address..node.instruction.end())
        {
            let touches = ranges.iter().filter(|(range, _)| range.contains(byte));
            if let Some(is_write) = touches.map(|&(_, is_write)| is_write).max() {
                references.extend(self.touch(cfg, byte, is_write, true));
            }
        }
        references
    }

    /// Data that is run as code may take the bytes after it for an operand, as `.byte $2c` does.
    pub(super) fn note_code_in_data(&mut self, cfg: &Cfg) {
        let is_data = |&at: &u32| {
            cfg.addresses.is_in_program(at)
                && !cfg.image.line_at(at).is_some_and(|line| line.is_code)
        };
        for node in &cfg.nodes {
            // What follows a call may be its arguments.
            let runs = |&at: &u32| {
                cfg.index_of(at).is_some() || !node.is_call() || at != node.instruction.end()
            };
            for at in node.instruction.successors().filter(is_data).filter(runs) {
                let end = match cfg.index_of(at) {
                    Some(index) => cfg.nodes[index].instruction.end(),
                    None => {
                        data_at(cfg, at, true).map_or(at, |data| data.last())
                            + cfg.isa.cpu.longest_instruction() as u32
                    }
                };
                self.freeze(cfg, nodes_in(cfg, at, end), "data before it is run as code");
            }
        }
    }
}
