//! A program as its instructions, their lines, and the ways between them.

mod lines;
mod operands;
mod ranges;
mod routines;
mod saves;
mod tables;

use std::collections::{BTreeMap, BTreeSet};

use super::draft::{Draft, LineId};
use super::model::{Masks, Op, Verb};
use crate::cpu::{Exit, Instruction};
use crate::image::Image;
use crate::machine::MachineKind;
use crate::{AddressRange, Cpu};
pub(super) use lines::Addresses;
pub(super) use routines::{Routine, pushed};
pub(super) use saves::Save;

/// What a program's tests say of it, and what their runs showed.
#[derive(Default)]
pub(super) struct Promises {
    pub entries: Vec<u32>,
    /// Where a test ends in mid-run.
    pub stops: Vec<u32>,
    /// The slots of the registers that a test expects or keeps.
    pub results: Vec<usize>,
    /// The part that is the routine itself, and no test's driver.
    pub routine: Option<AddressRange>,
    pub calls_in_a_row: bool,
    pub may_be_decimal: bool,
    pub scratch: Vec<AddressRange>,
    pub expected: Vec<AddressRange>,
    pub written: Vec<AddressRange>,
    pub steps: BTreeSet<(u32, u32)>,
}

/// What only the user's own source can tell, before any edit.
#[derive(Clone, Default)]
pub(super) struct Original {
    /// The labelled lines that nothing led to, which a caller outside the tests may reach.
    foreign: Vec<LineId>,
    jump_tables: Vec<LineId>,
    /// The lines of data that were nothing but private variables.
    pub variables: Vec<LineId>,
}

pub(super) struct Node {
    pub instruction: Instruction,
    pub op: Op,
    pub exit: Exit,
    /// The line that it comes from, if that holds nothing else and may be rewritten.
    pub line: Option<LineId>,
    /// The same, even if the code modifies it. It may then still get a label, and move.
    pub anchor: Option<LineId>,
    /// Why it is left alone, if the user should know.
    pub hindrance: Option<&'static str>,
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
    pub follows_closely: bool,
}

impl Node {
    pub fn is_return(&self) -> bool {
        self.exit == Exit::End && self.op.verb == Verb::Transfer
    }

    /// Whether it can go on to code that is not known, other than by returning.
    pub fn goes_astray(&self) -> bool {
        let has_target = matches!(self.exit, Exit::Branch(_) | Exit::Jump(_));
        has_target && self.target.is_none()
            || self.runs_on() && self.next.is_none()
            || self.exit == Exit::End && !self.is_return()
    }

    pub fn is_call(&self) -> bool {
        matches!(self.exit, Exit::Call(_))
    }

    pub fn runs_on(&self) -> bool {
        !matches!(self.exit, Exit::Jump(_) | Exit::End)
    }

    pub fn bytes(&self) -> i32 {
        self.op.bytes.into()
    }
}

pub(super) struct Code<'a> {
    pub cpu: Cpu,
    pub draft: &'a Draft,
    pub image: &'a Image,
    pub promises: &'a Promises,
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
    pub minds_its_stack: bool,
    /// Whether every return goes back to its own call.
    pub returns_in_order: bool,
    pub may_be_decimal: bool,
}

impl<'a> Code<'a> {
    /// Without an `original`, this is it. The error says why no proof is possible.
    pub fn new(
        machine: MachineKind,
        image: &'a Image,
        draft: &'a Draft,
        promises: &'a Promises,
        original: Option<&Original>,
    ) -> Result<Self, String> {
        let cpu = machine.cpu();
        let mut code = Self {
            cpu,
            draft,
            image,
            promises,
            original: original.cloned().unwrap_or_default(),
            saves: Vec::new(),
            nodes: Vec::new(),
            widths: operands::register_widths(cpu),
            cells: Vec::new(),
            private_cells: Vec::new(),
            routines: BTreeMap::new(),
            minds_its_stack: false,
            returns_in_order: true,
            may_be_decimal: promises.may_be_decimal,
        };
        code.decode()?;
        code.connect()?;
        code.find_lines();
        let addresses = Addresses::new(image, draft);
        code.resolve_operands(machine, &addresses)?;
        code.check_for_computed_jumps()?;
        if original.is_none() {
            code.original.jump_tables = code.jump_tables(&addresses);
        }
        let slots = code.pin_jump_tables(&addresses);
        let known = code
            .original
            .foreign
            .iter()
            .filter_map(|&line| addresses.at_or_after(line));
        let entries: Vec<_> = promises
            .entries
            .iter()
            .copied()
            .chain(known)
            .chain(slots)
            .chain(code.addresses_taken())
            .collect();
        entries
            .into_iter()
            .filter_map(|address| code.index_of(address))
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|index| code.enter_at(index));
        if original.is_none() {
            code.original.foreign = code.enter_unreached_labels(&addresses);
            code.original.variables = code.lines_of_variables(&addresses);
        }
        for index in 1..code.nodes.len() {
            code.nodes[index].follows_closely = code.follows_closely(index);
        }
        code.find_routines();
        code.find_saves();
        code.narrow_tables();
        Ok(code)
    }

    pub fn index_of(&self, address: u32) -> Option<usize> {
        self.nodes
            .binary_search_by_key(&address, |node| node.instruction.address)
            .ok()
    }

    pub fn describe(&self, index: usize) -> String {
        let instruction = &self.nodes[index].instruction;
        self.image
            .line_at(instruction.address)
            .map_or(instruction.to_string(), |line| line.to_string())
    }

    fn decode(&mut self) -> Result<(), String> {
        let mut found = BTreeMap::new();
        for line in self.image.lines().filter(|line| line.is_code) {
            let mut address = line.range.first();
            while line.range.contains(address) {
                let moved = || format!("{line} runs elsewhere than it loads");
                let instruction = self
                    .image
                    .instruction_at(self.cpu, address)
                    .ok_or_else(moved)?;
                address = instruction.end();
                found.insert(instruction.address, instruction);
            }
        }
        // Data may be an opcode that the assembler lacks, or one that skips the next instruction.
        let ran = self.promises.steps.iter().map(|&(pc, _)| pc);
        let after: Vec<_> = found.values().map(Instruction::end).collect();
        let joining = after.into_iter().filter(|&at| {
            self.image
                .instruction_at(self.cpu, at)
                .is_some_and(|next| found.contains_key(&next.end()))
        });
        let hidden: Vec<_> = ran
            .chain(joining)
            .filter(|at| !found.contains_key(at))
            .collect();
        found.extend(
            hidden
                .into_iter()
                .filter_map(|at| Some((at, self.image.instruction_at(self.cpu, at)?))),
        );
        let node = |instruction: Instruction| Node {
            op: Op::decode(self.cpu, &instruction),
            exit: instruction.exit(self.cpu),
            instruction,
            line: None,
            anchor: None,
            hindrance: None,
            target: None,
            next: None,
            inbound: Vec::new(),
            is_entry: false,
            is_reachable: false,
            follows_closely: false,
        };
        self.nodes = found.into_values().map(node).collect();
        Ok(())
    }

    fn connect(&mut self) -> Result<(), String> {
        for index in 0..self.nodes.len() {
            let node = &self.nodes[index];
            let next = self
                .index_of(node.instruction.end())
                .filter(|_| node.runs_on());
            let target = match node.exit {
                Exit::Branch(to) | Exit::Jump(Some(to)) | Exit::Call(Some(to)) => self.index_of(to),
                // An index counts bytes of code, which no edit may then change.
                Exit::Jump(None) | Exit::Call(None)
                    if self.cpu == Cpu::M68000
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
                line.filter(|&line| follows_data || !self.draft.labels_at(line).is_empty())
            {
                self.enter_at(index);
                lines.push(line);
            }
        }
        lines
    }

    /// Whether the node before `index` runs into it.
    pub fn is_fallen_into(&self, index: usize) -> bool {
        self.nodes[index.saturating_sub(2)..index]
            .iter()
            .any(|node| node.next == Some(index))
    }

    fn follows_closely(&self, index: usize) -> bool {
        let [before, node] = [&self.nodes[index - 1], &self.nodes[index]];
        let between = before
            .anchor
            .zip(node.anchor)
            .and_then(|(first, last)| self.draft.between(first, last));
        before.instruction.end() == node.instruction.address
            && !node.is_entry
            && !self.promises.stops.contains(&node.instruction.address)
            && between.is_some_and(|lines| lines.iter().all(|line| self.draft.is_idle(line)))
    }

    /// The statement of a node that has a line.
    pub fn statement(&self, index: usize) -> crate::syntax::Statement<'a> {
        self.draft.statement(self.draft.line(self.line(index)))
    }

    pub fn line(&self, index: usize) -> LineId {
        self.nodes[index]
            .anchor
            .expect("only nodes with a line are edited")
    }

    /// Whether the line must stay as it is written, since the code reads or modifies it.
    pub fn is_pinned(&self, line: LineId) -> bool {
        self.nodes
            .iter()
            .any(|node| node.anchor == Some(line) && node.line.is_none())
    }

    /// The nodes that run into this one, or jump or branch to it, or call it.
    pub fn predecessors(&self, index: usize) -> impl Iterator<Item = usize> {
        let near = index.saturating_sub(2)..index;
        near.filter(move |&before| self.nodes[before].next == Some(index))
            .chain(self.nodes[index].inbound.iter().copied())
    }
}
