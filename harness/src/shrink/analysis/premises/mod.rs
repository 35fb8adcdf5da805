//! Works out, from the user's own source, what an edit may count on.
//!
//! Code keeps its layout unless every use of each address in it is known, and memory is volatile
//! unless it is shown to be a variable. What one source cannot show is listed as an assumption.

mod handlers;
mod labels;
mod memory;
mod patches;
mod references;
mod regions;
mod returns;
mod settings;
mod uses;

use std::collections::{BTreeMap, BTreeSet};

use super::cfg::{Cfg, Premises};
use super::effects::Effects;
use crate::AddressRange;
use crate::cpu::Exit;
use crate::shrink::model::DECIMAL;
use crate::shrink::source::Anchor;
use labels::Labels;

const TAKEN: &str = "an address that is taken may reach it";
const PATCHED: &str = "the code reads or modifies it";

/// What has been found so far. Nodes are named by their index.
#[derive(Default)]
struct Findings {
    premises: Premises,
    entries: BTreeSet<usize>,
    opaque: BTreeMap<usize, &'static str>,
    /// The entries that may be run as interrupt handlers.
    handlers: BTreeSet<usize>,
    /// Those among them whose address the code itself hands to the system.
    installed: BTreeSet<usize>,
    /// The data whose address is taken, or exported.
    escaped: Vec<AddressRange>,
}

/// `bare` was built without premises.
pub fn infer(bare: &Cfg) -> Premises {
    let labels = Labels::new(bare);
    let mut found = Findings::default();
    labels.classify_symbols(&mut found.premises);
    let mut references = references::find(bare, &labels, &mut found);
    references.extend(found.note_patched_code(bare));

    // To follow a value everywhere, all code must be part of a routine.
    let mut entries: BTreeSet<_> = references
        .iter()
        .filter_map(|own| bare.index_of(own.address))
        .collect();
    entries.extend(unreached_labels(bare, &entries));
    let provisional = Premises {
        entries: anchors(bare, &entries),
        ..found.premises.clone()
    };
    let cfg = &bare.with_premises(&provisional);
    let effects = Effects::new(cfg, 0);

    let uses = uses::of_all(&references, cfg, &effects, &labels, &entries);
    for (reference, uses) in references.iter().zip(uses) {
        found.protect(cfg, reference, &uses);
    }
    found.note_settings(cfg, &labels);
    found.note_computed_returns(cfg);
    found.note_code_in_data(cfg);
    found.note_jump_tables(cfg);
    let unreached = unreached_labels(cfg, &found.entries);
    found.handlers.extend(
        unreached
            .iter()
            .filter(|index| !found.opaque.contains_key(index)),
    );
    found.entries.extend(unreached);
    let shared = found.note_handlers(cfg, &effects);
    found.note_variables(cfg, &effects, &shared);

    let reached = reachable(cfg, &found.entries);
    found.entries.extend(
        found
            .opaque
            .keys()
            .filter(|&&index| !reached[index] && !cfg.is_fallen_into(index)),
    );
    let anchor = |index: usize| cfg.addresses.anchor(cfg.nodes[index].instruction.address);
    let mut premises = Premises {
        entries: anchors(cfg, &found.entries),
        opaque: found
            .opaque
            .iter()
            .map(|(&index, &reason)| (anchor(index), reason))
            .collect(),
        ..found.premises
    };
    (premises.variables, premises.variable_lines) =
        memory::confirm_private(&bare.with_premises(&premises));
    if !bare.may_be_decimal && cfg.widths[DECIMAL] != 0 {
        premises.assumptions.push("Decimal mode is off.".into());
    }
    premises
}

/// The data at an address: up to the next label, or with `to_its_end` up to the next code.
fn data_at(cfg: &Cfg, address: u32, to_its_end: bool) -> Option<AddressRange> {
    let part = cfg.addresses.part_at(address);
    let symbols = cfg
        .image
        .symbols()
        .iter()
        .filter(|symbol| !to_its_end && (symbol.is_label || part.is_none()));
    let starts = symbols
        .map(|symbol| symbol.value)
        .chain(cfg.nodes.iter().map(|node| node.instruction.address));
    // Outside the program nothing gives a size, so a long word is taken.
    let limit = part.map_or(address.saturating_add(4), |part| part.last() + 1);
    AddressRange::new(
        address,
        starts
            .filter(|&start| start > address)
            .fold(limit, u32::min)
            - 1,
    )
}

fn anchors(cfg: &Cfg, nodes: &BTreeSet<usize>) -> Vec<Anchor> {
    nodes
        .iter()
        .map(|&index| cfg.addresses.anchor(cfg.nodes[index].instruction.address))
        .collect()
}

/// Marks the nodes that some first ones lead to, by calls too.
fn mark_from(cfg: &Cfg, firsts: impl IntoIterator<Item = usize>, marks: &mut [bool]) {
    let mut open: Vec<_> = firsts.into_iter().collect();
    while let Some(index) = open.pop() {
        if !std::mem::replace(&mut marks[index], true) {
            open.extend(
                cfg.nodes[index]
                    .target
                    .into_iter()
                    .chain(cfg.nodes[index].next),
            );
        }
    }
}

/// For each node, whether a test or one of `entries` leads to it.
fn reachable(cfg: &Cfg, entries: &BTreeSet<usize>) -> Vec<bool> {
    let tested = cfg
        .interface
        .entries
        .iter()
        .filter_map(|&address| cfg.index_of(address));
    let mut marks = vec![false; cfg.nodes.len()];
    mark_from(cfg, tested.chain(entries.iter().copied()), &mut marks);
    marks
}

/// The code that nothing known leads to, but that has a label or follows data. Someone may call it.
fn unreached_labels(cfg: &Cfg, entries: &BTreeSet<usize>) -> Vec<usize> {
    let (mut marks, mut found) = (reachable(cfg, entries), Vec::new());
    for (index, node) in cfg.nodes.iter().enumerate() {
        let address = node.instruction.address;
        let follows_data = index == 0 || cfg.nodes[index - 1].instruction.end() != address;
        let has_label = cfg
            .addresses
            .line_at(address)
            .is_none_or(|line| !cfg.sources.labels_at(line).is_empty());
        if !marks[index] && (follows_data || has_label) {
            mark_from(cfg, [index], &mut marks);
            found.push(index);
        }
    }
    found
}

impl Findings {
    fn make_opaque(&mut self, nodes: impl IntoIterator<Item = usize>, reason: &'static str) {
        for index in nodes {
            self.opaque.entry(index).or_insert(reason);
        }
    }

    fn assume(&mut self, sentence: String) {
        if !self.premises.assumptions.contains(&sentence) {
            self.premises.assumptions.push(sentence);
        }
    }

    /// Jumps in a row that nothing leads to, such as `jmp init` and `jmp play`, are called by their offsets.
    fn note_jump_tables(&mut self, cfg: &Cfg) {
        for second in 1..cfg.nodes.len() {
            let pair = &cfg.nodes[second - 1..=second];
            let is_table = pair
                .iter()
                .all(|node| matches!(node.exit, Exit::Jump(Some(_))))
                && pair[0].instruction.end() == pair[1].instruction.address
                && pair[1].inbound.is_empty();
            if is_table && !self.opaque.contains_key(&second) {
                self.freeze(cfg, second - 1..second + 1, "it is in a table of jumps");
                let is_tested = cfg.interface.entries.contains(&pair[1].instruction.address);
                self.entries.extend((!is_tested).then_some(second));
                self.handlers.extend((!is_tested).then_some(second));
            }
        }
    }
}
