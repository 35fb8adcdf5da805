//! Freezes the code that a taken address, a patch or a computed jump may reach, and no more.

use std::ops::Range;

use super::references::{Origin, Reference};
use super::uses::Uses;
use super::{Findings, PATCHED, TAKEN, data_at};
use crate::cpu::Exit;
use crate::shrink::analysis::cfg::{Cfg, Routine};
use crate::shrink::model::{Access, Mode};
use crate::shrink::source::has_names;

/// How far a short branch, and an index of one byte, can reach.
const BRANCH_REACH: u32 = 128;
const PAGE: u32 = 256;

/// The nodes that fall into one another, up to a jump or a return, of which `index` is one.
fn chain(cfg: &Cfg, index: usize) -> Range<usize> {
    let starts_chain = |&index: &usize| !cfg.is_fallen_into(index);
    let first = (0..=index).rfind(starts_chain).unwrap_or(0);
    first
        ..(index + 1..cfg.nodes.len())
            .find(starts_chain)
            .unwrap_or(cfg.nodes.len())
}

fn address(cfg: &Cfg, index: usize) -> u32 {
    cfg.nodes[index].instruction.address
}

/// The nodes that have a byte from `first` up to `end`.
fn nodes_in(cfg: &Cfg, first: u32, end: u32) -> Range<usize> {
    let start = cfg
        .nodes
        .partition_point(|node| node.instruction.end() <= first);
    start
        ..cfg
            .nodes
            .partition_point(|node| node.instruction.address < end)
            .max(start)
}

/// The chains that a computed address near a node may select: its own, and each neighbour that
/// nothing else leads to, or that has the same size.
fn slots(cfg: &Cfg, index: usize) -> Range<usize> {
    let own = chain(cfg, index);
    let sizes = |chain: &Range<usize>| {
        let end = cfg.nodes[chain.end - 1].instruction.end();
        let with_padding = cfg
            .nodes
            .get(chain.end)
            .map_or(end, |next| next.instruction.address);
        [end, with_padding].map(|end| end - address(cfg, chain.start))
    };
    let is_slot = |other: &Range<usize>| {
        let first = &cfg.nodes[other.start];
        let is_explained = first.inbound.iter().any(|from| !other.contains(from))
            || cfg.interface.entries.contains(&first.instruction.address);
        !is_explained
            || sizes(other)
                .iter()
                .zip(sizes(&own))
                .any(|(size, own)| *size == own)
    };
    let mut all = own.clone();
    while let Some(next) = (all.end < cfg.nodes.len())
        .then(|| chain(cfg, all.end))
        .filter(is_slot)
    {
        all.end = next.end;
    }
    while let Some(before) = all
        .start
        .checked_sub(1)
        .map(|last| chain(cfg, last))
        .filter(is_slot)
    {
        all.start = before.start;
    }
    all
}

impl Findings {
    /// These nodes keep their bytes and their distances, and nothing is known of what they do.
    pub(super) fn freeze(&mut self, cfg: &Cfg, nodes: Range<usize>, reason: &'static str) {
        if !nodes.is_empty() {
            self.pin_distance(cfg, address(cfg, nodes.start), address(cfg, nodes.end - 1));
        }
        self.make_opaque(nodes, reason);
    }

    fn pin_distance(&mut self, cfg: &Cfg, one: u32, other: u32) {
        let ends = [one, other].map(|address| cfg.addresses.anchor(address));
        self.premises
            .distances
            .push((ends, other.wrapping_sub(one)));
    }

    /// Freezes the code from one address up to another.
    pub(super) fn keep_distance(&mut self, cfg: &Cfg, one: u32, other: u32, reason: &'static str) {
        if one != other {
            self.pin_distance(cfg, one, other);
            self.freeze(cfg, nodes_in(cfg, one.min(other), one.max(other)), reason);
        }
    }

    /// Freezes a region, on the assumption that an address goes no further. The code just after
    /// it may still be its last slot, and so is an entry.
    fn freeze_reach(&mut self, cfg: &Cfg, nodes: Range<usize>, subject: &str) {
        let Some(last) = nodes.clone().last() else {
            return;
        };
        let (first, last) = (cfg.describe(nodes.start), cfg.describe(last));
        self.assume(format!(
            "{subject} reaches no code outside {first} to {last}."
        ));
        let is_tested = |&next: &usize| cfg.interface.entries.contains(&address(cfg, next));
        self.entries.extend(Some(nodes.end).filter(|next| {
            *next < cfg.nodes.len() && !cfg.is_fallen_into(*next) && !is_tested(next)
        }));
        self.entries.extend(
            nodes
                .clone()
                .filter(|&index| !cfg.is_fallen_into(index) && !is_tested(&index)),
        );
        self.freeze(cfg, nodes, TAKEN);
    }

    /// Keeps all that the uses of an address may count on.
    pub(super) fn protect(&mut self, cfg: &Cfg, reference: &Reference, uses: &Uses) {
        let mut at = reference.address;
        if !matches!(reference.origin, Origin::Jump | Origin::Export) {
            self.keep_page(cfg, at);
        }
        for &(offset, size, is_write) in &uses.accesses {
            let first = at.wrapping_add(offset);
            for byte in (0..size.into())
                .map(|byte| first.wrapping_add(byte))
                .filter(|&byte| cfg.containing(byte).is_some())
            {
                self.keep_distance(cfg, at, first, TAKEN);
                self.touch(cfg, byte, is_write, false);
            }
        }
        // `jmp table-4(pc,d0.w)` counts from inside the jump itself.
        if let Origin::Operand(index, _) = reference.origin
            && cfg.nodes[index].contains(at)
            && uses.is_jumped_to
        {
            at = cfg.nodes[index].instruction.end();
        }
        let Some(index) = cfg.containing(at) else {
            self.premises.has_data_pointers = true;
            // A device or the system may walk on past any label, as the Amiga's copper does.
            self.escaped.extend(data_at(cfg, at, uses.escapes));
            return;
        };
        let is_inside = address(cfg, index) != at;
        if is_inside && matches!(reference.origin, Origin::Export) {
            return self.make_opaque([index], PATCHED);
        }
        if uses.is_jumped_to || uses.escapes {
            self.entries.insert(index);
        }
        let subject = format!("The address that is taken {}", reference.place);
        let mut reach = index..index;
        if uses.is_computed || is_inside && (uses.is_jumped_to || uses.escapes) {
            reach = slots(cfg, index);
        }
        if uses.is_dereferenced {
            let has_short_index =
                cfg.isa.cpu.description().register_bytes == 1 && !uses.is_computed;
            let part_end = cfg.addresses.part_at(at).map_or(at, |part| part.last() + 1);
            let end = nodes_in(cfg, at, if has_short_index { at + PAGE } else { part_end }).end;
            reach = if has_short_index {
                reach.start
            } else {
                reach.start.min(chain(cfg, index).start)
            }..reach.end.max(end);
        }
        if uses.escapes {
            self.handlers.extend(reach.clone().chain([index]));
        }
        self.freeze_reach(cfg, reach, &subject);
    }

    /// Code may change only the low byte of a pointer, so a taken address stays in its page, with
    /// the data that follows it there. One at the start of a page stays there.
    pub(super) fn keep_page(&mut self, cfg: &Cfg, at: u32) {
        let in_page = if cfg.isa.cpu.description().register_bytes == 1 {
            PAGE - 1
        } else {
            0xffff
        };
        let mut keep = |address: u32, is_at_edge: bool| {
            let mask = if is_at_edge { PAGE - 1 } else { !in_page };
            self.premises
                .pages
                .push((cfg.addresses.anchor(address), address, mask));
        };
        keep(at, at.is_multiple_of(PAGE));
        let next_code = cfg
            .nodes
            .get(nodes_in(cfg, at, at).start)
            .map(|node| node.instruction.address);
        let ends = next_code
            .into_iter()
            .chain(cfg.addresses.part_at(at).map(|part| part.last() + 1));
        if let Some(end) = ends.min().filter(|&end| end > at) {
            keep(
                (end - 1).min(at | in_page),
                end.is_multiple_of(PAGE) && end - at <= PAGE,
            );
        }
    }

    /// Notes that a byte of code is read or written. Returns the reference that this makes of its
    /// instruction's operand. `may_model` lets an operand become a variable.
    fn touch(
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
            );
        }
        if is_opcode && is_write {
            // It may become a return, or stop being one, or jump to its operand.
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

    /// A routine that uses its return address, and a trap's handler, may return further on. A run
    /// may also have landed where no reference is known to lead.
    pub(super) fn note_computed_returns(&mut self, cfg: &Cfg) {
        let callers = cfg
            .routines
            .values()
            .filter(|routine| routine.uses_return_address)
            .flat_map(|routine| &routine.callers);
        let is_interrupt_return = |index: usize| {
            cfg.nodes[index].instruction.decoded.mnemonic == cfg.isa.interrupt_return
        };
        let moves_its_return = |routine: &Routine| {
            routine.uses_return_address
                && routine
                    .nodes
                    .iter()
                    .any(|&index| is_interrupt_return(index))
        };
        let may_skip = cfg.routines.values().any(moves_its_return);
        let traps = (0..cfg.nodes.len()).filter(|&index| {
            let node = &cfg.nodes[index];
            // What stops the program may be followed by other code, but a handler may come back there.
            let comes_back = !self.handlers.is_empty()
                || cfg
                    .nodes
                    .get(index + 1)
                    .is_some_and(|next| next.inbound.is_empty());
            let stops = node.exit == Exit::End && !node.is_return() && !is_interrupt_return(index);
            stops && comes_back || may_skip && (cfg.isa.may_trap)(&node.instruction.decoded)
        });
        for index in callers.copied().chain(traps).collect::<Vec<_>>() {
            if let Some(after) = cfg.index_of(cfg.nodes[index].instruction.end()) {
                self.entries.insert(after);
                self.freeze_reach(
                    cfg,
                    after..chain(cfg, after).end,
                    &format!("The return to {}", cfg.describe(index)),
                );
            }
        }
        for &(pc, next) in &cfg.interface.steps {
            let (Some(from), Some(to)) = (cfg.index_of(pc), cfg.index_of(next)) else {
                continue;
            };
            let node = &cfg.nodes[from];
            let is_after_call = cfg
                .predecessors(to)
                .any(|before| cfg.nodes[before].is_call() && cfg.nodes[before].next == Some(to));
            let is_computed = matches!(node.exit, Exit::Jump(None) | Exit::Call(None))
                || node.is_return() && !is_after_call;
            let is_known = self.entries.contains(&to)
                || self.opaque.contains_key(&to)
                || cfg.interface.entries.contains(&next);
            if is_computed && !is_known {
                self.entries.insert(to);
                self.premises
                    .pages
                    .push((cfg.addresses.anchor(next), next, u32::MAX));
                self.freeze_reach(
                    cfg,
                    slots(cfg, to),
                    &format!("The jump at {}", cfg.describe(from)),
                );
            }
        }
    }
}
