//! The control-flow graph of a program: a node for each instruction.

mod describe;
mod lines;
mod operands;
mod premises;
mod routines;
mod saves;

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use crate::cpu::{Exit, Instruction};
use crate::image::Image;
use crate::machine::MachineKind;
use crate::shrink::model::{Isa, Masks, Op, Verb};
use crate::shrink::source::{Addresses, Anchor, LineId, Sources, Structure};
pub use describe::list;
pub use operands::FixedAccess;
pub use premises::{Interface, Premises};
pub use routines::Routine;
pub use saves::Save;

pub struct Node {
    pub instruction: Instruction,
    pub op: Op,
    pub exit: Exit,
    /// Its line, if that holds nothing else and may be rewritten.
    pub line: Option<LineId>,
    /// Its line, if that may get a label and move. A line whose operand is patched has only this.
    pub position: Option<LineId>,
    /// Why it is not rewritten, if the user should know.
    pub skip_reason: Option<&'static str>,
    /// Whether it may be entered from anywhere, and may do anything.
    pub is_opaque: bool,
    /// Its successors, where control can go there and they are known.
    pub target: Option<usize>,
    pub next: Option<usize>,
    /// The jumps, branches and calls that lead here.
    pub inbound: Vec<usize>,
    /// Whether a test or unknown code may enter here.
    pub is_entry: bool,
    pub has_unknown_callers: bool,
    pub is_reachable: bool,
    /// Whether it and the node before it can be rewritten as one: nothing lies between them, in
    /// memory or in the source.
    pub adjoins_previous: bool,
}

impl Node {
    pub fn is_return(&self) -> bool {
        self.exit == Exit::End && self.op.verb == Verb::Transfer
    }

    /// Whether it is a return, and nothing can patch it into something else.
    pub fn is_certain_return(&self) -> bool {
        self.is_return() && !self.is_opaque
    }

    pub fn contains(&self, address: u32) -> bool {
        (self.instruction.address..self.instruction.end()).contains(&address)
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

    /// Its `op`, unless it is opaque or calls unknown code.
    pub fn modelled_op(&self) -> Op {
        match (self.exit, self.target) {
            _ if self.is_opaque => Op::plain(Verb::Unknown, self.op.bytes),
            (Exit::Call(_), None) => Op::plain(Verb::Unknown, self.op.bytes),
            _ => self.op,
        }
    }

    /// Whether it is a branch or a jump to itself or to an earlier address, as each loop has one.
    pub fn goes_back(&self) -> bool {
        matches!(self.exit, Exit::Branch(to) | Exit::Jump(Some(to)) if to <= self.instruction.address)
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
    pub premises: &'a Premises,
    pub machine: MachineKind,
    pub addresses: Addresses<'a>,
    pub structure: Structure,
    instruction_lines: FxHashSet<LineId>,
    /// By address.
    pub nodes: Vec<Node>,
    /// The bits that each slot has.
    pub widths: Masks,
    /// The address of each cell, from the first on.
    pub cells: Vec<u32>,
    /// The cells that the caller ignores.
    pub private_cells: Vec<usize>,
    /// By their first node.
    pub routines: BTreeMap<usize, Routine>,
    pub saves: Vec<Save>,
    /// Whether any code may read or drop a return address, or depend on the depth of the stack.
    pub inspects_stack: bool,
    /// Whether every return goes back to its own call.
    pub returns_to_callers: bool,
    pub may_be_decimal: bool,
}

impl<'a> Cfg<'a> {
    pub fn new(
        isa: &'static Isa,
        machine: MachineKind,
        image: &'a Image,
        sources: &'a Sources,
        interface: &'a Interface,
        premises: &'a Premises,
    ) -> Self {
        let mut cfg = Self {
            isa,
            machine,
            sources,
            image,
            interface,
            premises,
            addresses: Addresses::new(image, sources),
            structure: Structure::new(sources),
            instruction_lines: FxHashSet::default(),
            saves: Vec::new(),
            nodes: Vec::new(),
            widths: isa.widths(),
            cells: Vec::new(),
            private_cells: Vec::new(),
            routines: BTreeMap::new(),
            inspects_stack: false,
            returns_to_callers: !premises.has_patched_opcodes,
            may_be_decimal: interface.may_be_decimal,
        };
        cfg.decode();
        cfg.find_lines();
        cfg.resolve_operands();
        cfg.connect();
        let tested = interface
            .entries
            .iter()
            .filter_map(|&address| cfg.index_of(address));
        for index in tested.collect::<Vec<_>>() {
            cfg.enter_at(index);
        }
        for anchor in &premises.entries {
            if let Some(index) = cfg.node_at(anchor) {
                cfg.nodes[index].has_unknown_callers = true;
                cfg.enter_at(index);
            }
        }
        for index in 1..cfg.nodes.len() {
            cfg.nodes[index].adjoins_previous = cfg.adjoins_previous(index);
        }
        cfg.find_routines();
        cfg.find_saves();
        cfg
    }

    pub fn with_premises(&self, premises: &'a Premises) -> Self {
        Self::new(
            self.isa,
            self.machine,
            self.image,
            self.sources,
            self.interface,
            premises,
        )
    }

    pub fn node_at(&self, anchor: &Anchor) -> Option<usize> {
        self.index_of(self.addresses.position(anchor)?)
    }

    /// The node that has a byte at this address.
    pub fn containing(&self, address: u32) -> Option<usize> {
        let end = self
            .nodes
            .partition_point(|node| node.instruction.address <= address);
        (end.saturating_sub(2)..end)
            .rev()
            .find(|&index| self.nodes[index].contains(address))
    }

    pub fn index_of(&self, address: u32) -> Option<usize> {
        self.nodes
            .binary_search_by_key(&address, |node| node.instruction.address)
            .ok()
    }

    fn decode(&mut self) {
        let mut found = BTreeMap::new();
        for line in self.image.lines().filter(|line| line.is_code) {
            let mut address = line.range.first();
            // Code that runs elsewhere than it loads is not at its address, and counts as unknown.
            while line.range.contains(address)
                && let Some(instruction) = self.image.instruction_at(self.isa.cpu, address)
            {
                address = instruction.end();
                found.insert(instruction.address, instruction);
            }
        }
        // Data may be an opcode that the assembler lacks, or one that skips the next instruction.
        let ran = self.interface.steps.iter().map(|&(pc, _)| pc);
        let after: Vec<_> = found.values().flat_map(Instruction::successors).collect();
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
            is_opaque: false,
            has_unknown_callers: false,
            target: None,
            next: None,
            inbound: Vec::new(),
            is_entry: false,
            is_reachable: false,
            adjoins_previous: false,
        };
        self.nodes = found.into_values().map(node).collect();
    }

    fn connect(&mut self) {
        for index in 0..self.nodes.len() {
            let node = &self.nodes[index];
            let next = self
                .index_of(node.instruction.end())
                .filter(|_| node.falls_through());
            let target = match node.exit {
                Exit::Branch(to) | Exit::Jump(Some(to)) | Exit::Call(Some(to)) => self.index_of(to),

                _ => None,
            };
            (self.nodes[index].next, self.nodes[index].target) = (next, target);
            target
                .into_iter()
                .for_each(|target| self.nodes[target].inbound.push(index));
        }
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

    /// The nodes that run into this one, or jump or branch to it, or call it.
    pub fn predecessors(&self, index: usize) -> impl Iterator<Item = usize> {
        let near = index.saturating_sub(2)..index;
        near.filter(move |&before| self.nodes[before].next == Some(index))
            .chain(self.nodes[index].inbound.iter().copied())
    }
}
