//! Freezes the code that a taken address may reach, and no more.

use std::ops::Range;

use super::references::{Origin, Reference};
use super::uses::Uses;
use super::{Findings, PATCHED, TAKEN, data_at};
use crate::shrink::analysis::cfg::Cfg;

/// It is also how far an index of one byte can reach.
const PAGE: u32 = 256;

/// The nodes that fall into one another, up to a jump or a return, of which `index` is one.
pub fn chain(cfg: &Cfg, index: usize) -> Range<usize> {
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
pub fn nodes_in(cfg: &Cfg, first: u32, end: u32) -> Range<usize> {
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
pub fn slots(cfg: &Cfg, index: usize) -> Range<usize> {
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
    pub(super) fn freeze_reach(
        &mut self,
        cfg: &Cfg,
        nodes: Range<usize>,
        subject: &str,
        reason: &'static str,
    ) {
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
        self.freeze(cfg, nodes, reason);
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
            // `label-1` is taken for `label`, since a return adds 1.
            let before = nodes_in(cfg, at.saturating_sub(1), at).start;
            reach = if has_short_index {
                reach.start.min(before)
            } else {
                reach.start.min(chain(cfg, index).start)
            }..reach.end.max(end);
        }
        if uses.escapes {
            self.handlers.extend(reach.clone().chain([index]));
            self.installed.extend(
                Some(index).filter(|_| {
                    !matches!(reference.origin, Origin::Export) && !uses.is_dereferenced
                }),
            );
        }
        self.freeze_reach(cfg, reach, &subject, TAKEN);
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
}
