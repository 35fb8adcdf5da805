//! The control-flow graph of a program: a node for each instruction.

mod describe;
mod lines;
mod operands;
mod routines;
mod saves;
mod tables;

use std::collections::{BTreeMap, BTreeSet};

use crate::AddressRange;
use crate::cpu::{Exit, Instruction};
use crate::image::Image;
use crate::machine::MachineKind;
use crate::shrink::model::{Isa, Masks, Op, Verb};
use crate::shrink::source::{Addresses, LineId, Sources};
pub use routines::Routine;
pub use saves::Save;

/// What a program's tests say of it, and what their runs showed.
#[derive(Default)]
pub struct Interface {
    pub entries: Vec<u32>,
    /// Where a test ends in mid-run.
    pub until: Vec<u32>,
    /// The slots of the registers that a test expects or keeps.
    pub results: Vec<usize>,
    /// The part that is the routine itself, and no test's driver.
    pub routine: Option<AddressRange>,
    pub calls_in_a_row: bool,
    pub may_be_decimal: bool,
    pub writable: Vec<AddressRange>,
    pub expected: Vec<AddressRange>,
    pub written: Vec<AddressRange>,
    pub steps: BTreeSet<(u32, u32)>,
}

/// What only the user's own source can tell, before any edit.
#[derive(Clone, Default)]
pub struct Original {
    /// The labelled lines that nothing led to, which a caller outside the tests may reach.
    foreign: Vec<LineId>,
    jump_tables: Vec<LineId>,
    /// The lines of data that were nothing but private variables.
    pub variables: Vec<LineId>,
}

pub struct Node {
    pub instruction: Instruction,
    pub op: Op,
    pub exit: Exit,
    /// The line that it comes from, if that holds nothing else and may be rewritten.
    pub line: Option<LineId>,
    /// The same, even if the code modifies it. It may then still get a label, and move.
    pub position: Option<LineId>,
    /// Why it is left alone, if the user should know.
    pub skip_reason: Option<&'static str>,
    /// The nodes at its target and after it, where the flow can go there and they are known.
    pub target: Option<usize>,
    pub next: Option<usize>,
    /// The jumps, branches and calls that lead here.
    pub inbound: Vec<usize>,
    /// Whether it may be reached from somewhere unknown, in any state.
    pub is_entry: bool,
    pub is_reachable: bool,
    /// Whether it and the node before it can be rewritten as one: nothing lies between them, in
    /// memory or in the source.
    pub adjoins_previous: bool,
}

impl Node {
    pub fn is_return(&self) -> bool {
        self.exit == Exit::End && self.op.verb == Verb::Transfer
    }

    /// Whether it can go on to code that is not known, other than by returning.
    pub fn leaves_known_code(&self) -> bool {
        let has_target = matches!(self.exit, Exit::Branch(_) | Exit::Jump(_));
        has_target && self.target.is_none()
            || self.falls_through() && self.next.is_none()
            || self.exit == Exit::End && !self.is_return()
    }

    /// Whether its routine may return here, or in unknown code after it.
    pub fn may_leave_routine(&self) -> bool {
        self.is_return() || self.leaves_known_code()
    }

    /// Its `op`, but a call of unknown code may do anything.
    pub fn modelled_op(&self) -> Op {
        match (self.exit, self.target) {
            (Exit::Call(_), None) => Op::plain(Verb::Unknown, self.op.bytes),
            _ => self.op,
        }
    }

    pub fn is_call(&self) -> bool {
        matches!(self.exit, Exit::Call(_))
    }

    pub fn falls_through(&self) -> bool {
        !matches!(self.exit, Exit::Jump(_) | Exit::End)
    }

    pub fn bytes(&self) -> i32 {
        self.op.bytes.into()
    }
}

pub struct Cfg<'a> {
    pub isa: &'static Isa,
    pub sources: &'a Sources,
    pub image: &'a Image,
    pub interface: &'a Interface,
    pub original: Original,
    /// By address.
    pub nodes: Vec<Node>,
    /// The bits that each slot has.
    pub widths: Masks,
    /// The address of each cell, from the first on.
    pub cells: Vec<u32>,
    /// The cells that are no concern of the caller's.
    pub private_cells: Vec<usize>,
    /// By their first node.
    pub routines: BTreeMap<usize, Routine>,
    pub saves: Vec<Save>,
    /// Whether any code looks at, or drops, a return address.
    pub inspects_stack: bool,
    /// Whether every return goes back to its own call.
    pub returns_to_callers: bool,
    pub may_be_decimal: bool,
}

impl<'a> Cfg<'a> {
    /// Without an `original`, this is it. The error says why no proof is possible.
    pub fn new(
        isa: &'static Isa,
        machine: MachineKind,
        image: &'a Image,
        sources: &'a Sources,
        interface: &'a Interface,
        original: Option<&Original>,
    ) -> Result<Self, String> {
        let mut cfg = Self {
            isa,
            sources,
            image,
            interface,
            original: original.cloned().unwrap_or_default(),
            saves: Vec::new(),
            nodes: Vec::new(),
            widths: isa.widths(),
            cells: Vec::new(),
            private_cells: Vec::new(),
            routines: BTreeMap::new(),
            inspects_stack: false,
            returns_to_callers: true,
            may_be_decimal: interface.may_be_decimal,
        };
        cfg.decode()?;
        cfg.connect()?;
        cfg.find_lines();
        let addresses = Addresses::new(image, sources);
        cfg.resolve_operands(machine, &addresses)?;
        cfg.check_for_computed_jumps()?;
        if original.is_none() {
            cfg.original.jump_tables = cfg.jump_tables(&addresses);
        }
        let slots = cfg.pin_jump_tables(&addresses);
        let known = cfg
            .original
            .foreign
            .iter()
            .filter_map(|&line| addresses.at_or_after(line));
        let entries: Vec<_> = interface
            .entries
            .iter()
            .copied()
            .chain(known)
            .chain(slots)
            .chain(cfg.addresses_taken())
            .collect();
        entries
            .into_iter()
            .filter_map(|address| cfg.index_of(address))
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|index| cfg.enter_at(index));
        if original.is_none() {
            cfg.original.foreign = cfg.enter_unreached_labels(&addresses);
            cfg.original.variables = cfg.lines_of_variables(&addresses);
        }
        for index in 1..cfg.nodes.len() {
            cfg.nodes[index].adjoins_previous = cfg.adjoins_previous(index);
        }
        cfg.find_routines();
        cfg.find_saves();

        Ok(cfg)
    }

    pub fn index_of(&self, address: u32) -> Option<usize> {
        self.nodes
            .binary_search_by_key(&address, |node| node.instruction.address)
            .ok()
    }

    fn decode(&mut self) -> Result<(), String> {
        let mut found = BTreeMap::new();
        for line in self.image.lines().filter(|line| line.is_code) {
            let mut address = line.range.first();
            while line.range.contains(address) {
                let moved = || format!("{line} runs elsewhere than it loads");
                let instruction = self
                    .image
                    .instruction_at(self.isa.cpu, address)
                    .ok_or_else(moved)?;
                address = instruction.end();
                found.insert(instruction.address, instruction);
            }
        }
        // Data may be an opcode that the assembler lacks, or one that skips the next instruction.
        let ran = self.interface.steps.iter().map(|&(pc, _)| pc);
        let after: Vec<_> = found.values().map(Instruction::end).collect();
        let joining = after.into_iter().filter(|&at| {
            self.image
                .instruction_at(self.isa.cpu, at)
                .is_some_and(|next| found.contains_key(&next.end()))
        });
        let hidden: Vec<_> = ran
            .chain(joining)
            .filter(|at| !found.contains_key(at))
            .collect();
        found.extend(
            hidden
                .into_iter()
                .filter_map(|at| Some((at, self.image.instruction_at(self.isa.cpu, at)?))),
        );
        let node = |instruction: Instruction| Node {
            op: self.isa.op(&instruction.decoded),
            exit: instruction.decoded.exit,
            instruction,
            line: None,
            position: None,
            skip_reason: None,
            target: None,
            next: None,
            inbound: Vec::new(),
            is_entry: false,
            is_reachable: false,
            adjoins_previous: false,
        };
        self.nodes = found.into_values().map(node).collect();
        Ok(())
    }

    fn connect(&mut self) -> Result<(), String> {
        for index in 0..self.nodes.len() {
            let node = &self.nodes[index];
            let next = self
                .index_of(node.instruction.end())
                .filter(|_| node.falls_through());
            let target = match node.exit {
                Exit::Branch(to) | Exit::Jump(Some(to)) | Exit::Call(Some(to)) => self.index_of(to),
                // An index counts bytes of code, which no edit may then change.
                Exit::Jump(None) | Exit::Call(None)
                    if self.isa.has_two_operands
                        && matches!(node.instruction.bytes[1] & 0x3f, 0x30..0x38 | 0x3b) =>
                {
                    return Err(format!("{} jumps by an index", self.describe(index)));
                }
                _ => None,
            };
            (self.nodes[index].next, self.nodes[index].target) = (next, target);
            target
                .into_iter()
                .for_each(|target| self.nodes[target].inbound.push(index));
        }
        Ok(())
    }

    fn enter_at(&mut self, index: usize) {
        self.nodes[index].is_entry = true;
        let mut open = vec![index];
        while let Some(index) = open.pop() {
            let node = &mut self.nodes[index];
            if !std::mem::replace(&mut node.is_reachable, true) {
                open.extend(node.target.into_iter().chain(node.next));
            }
        }
    }

    fn enter_unreached_labels(&mut self, addresses: &Addresses) -> Vec<LineId> {
        let mut lines = Vec::new();
        for index in 0..self.nodes.len() {
            let node = &self.nodes[index];
            let line = addresses
                .line_at(node.instruction.address)
                .filter(|_| !node.is_reachable);
            // Nothing is known of what runs into data, or stands after it.
            let follows_data =
                index == 0 || self.nodes[index - 1].instruction.end() != node.instruction.address;
            if let Some(line) =
                line.filter(|&line| follows_data || !self.sources.labels_at(line).is_empty())
            {
                self.enter_at(index);
                lines.push(line);
            }
        }
        lines
    }

    pub fn is_tested_entry(&self, index: usize) -> bool {
        self.interface
            .entries
            .contains(&self.nodes[index].instruction.address)
    }

    /// Whether the node before `index` runs into it.
    pub fn is_fallen_into(&self, index: usize) -> bool {
        self.nodes[index.saturating_sub(2)..index]
            .iter()
            .any(|node| node.next == Some(index))
    }

    fn adjoins_previous(&self, index: usize) -> bool {
        let [before, node] = [&self.nodes[index - 1], &self.nodes[index]];
        let between = before
            .position
            .zip(node.position)
            .and_then(|(first, last)| self.sources.between(first, last));
        before.instruction.end() == node.instruction.address
            && !node.is_entry
            && !self.interface.until.contains(&node.instruction.address)
            && between.is_some_and(|lines| lines.iter().all(|line| self.sources.is_blank(line)))
    }

    pub fn line(&self, index: usize) -> LineId {
        self.nodes[index]
            .position
            .expect("only nodes with a line are edited")
    }

    /// Whether the line must stay as it is written, since the code reads or modifies it.
    pub fn is_pinned(&self, line: LineId) -> bool {
        self.nodes
            .iter()
            .any(|node| node.position == Some(line) && node.line.is_none())
    }

    /// The nodes that run into this one, or jump or branch to it, or call it.
    pub fn predecessors(&self, index: usize) -> impl Iterator<Item = usize> {
        let near = index.saturating_sub(2)..index;
        near.filter(move |&before| self.nodes[before].next == Some(index))
            .chain(self.nodes[index].inbound.iter().copied())
    }
}
