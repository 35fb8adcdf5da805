//! The one gate that every edit must pass, whichever rule proposed it.
//!
//! A rule reasons about instructions, within the premises. The gate looks at what the assembler
//! has made of the edit, and lets it through only if all that the premises protect is unchanged.

use crate::cpu::{self, Exit, Instruction};
use crate::image::{Image, Symbol};
use crate::shrink::analysis::cfg::{Cfg, Interface};
use crate::shrink::model::{Mode, Operand, Reach};
use crate::shrink::source::{
    Addresses, Change, Line, LineId, Link, NewLine, Sources, Structure, Target, key_of,
};

/// Why an edit is refused.
pub enum Refusal {
    /// It does not mean what it was meant to. The user need not hear of that.
    Wrong,
    /// It would move this address out of its page, which the user may be able to allow for.
    MovesFromPage(String),
}

/// An edit, with the code before it and the assembled code after it.
pub struct Gate<'a> {
    old: &'a Cfg<'a>,
    changes: &'a [Change],
    sources: &'a Sources,
    image: &'a Image,
    new: Addresses<'a>,
    structure: Structure,
}

fn target(instruction: &Instruction) -> Option<u32> {
    match instruction.decoded.exit {
        Exit::Branch(to) | Exit::Jump(Some(to)) | Exit::Call(Some(to)) => Some(to),
        _ => None,
    }
}

/// The lines that a change rewrites, moves, copies or jumps to, and the one that it puts lines after.
fn lines_of(change: &Change) -> Vec<LineId> {
    let named = |line: &NewLine| match *line {
        NewLine::Copy(line)
        | NewLine::Instruction {
            target: Some(Target::Line(line)),
            ..
        } => Some(line),
        _ => None,
    };
    match change {
        Change::Set(own, lines) | Change::Add { after: own, lines } => {
            lines.iter().filter_map(named).chain([*own]).collect()
        }
        &Change::Move { first, last, after } => vec![first, last, after],
    }
}

/// Whether no name that depends on its scope comes to stand on another line. The targets of jumps
/// are checked once they are assembled.
fn keeps_scopes(cfg: &Cfg, change: &Change) -> bool {
    let operand = |line: LineId| cfg.sources.statement(cfg.sources.line(line)).operand;
    let can_move = |line: LineId| {
        let mut nodes = cfg
            .addresses
            .uses(line)
            .iter()
            .filter_map(|range| cfg.index_of(range.first()));
        nodes.all(|index| {
            cfg.nodes[index].exit != Exit::Next || cfg.scoped_names(operand(line)).next().is_none()
        })
    };
    match change {
        Change::Set(own, lines) | Change::Add { after: own, lines } => {
            lines.iter().all(|line| match line {
                NewLine::Copy(source) => source == own || can_move(*source),
                NewLine::Instruction { operand: new, .. } => cfg
                    .scoped_names(new)
                    .all(|name| cfg.scoped_names(operand(*own)).any(|old| old == name)),
                NewLine::Mark { .. } => true,
            })
        }
        &Change::Move { first, last, .. } => {
            let between = cfg.sources.between(first, last).unwrap_or_default();
            between
                .iter()
                .map(|line| line.id)
                .chain([first, last])
                .all(can_move)
        }
    }
}

/// The part of the gate that needs no assembler: the edit rewrites only lines that may be rewritten,
/// and stays in one section and one arm of a condition.
pub fn may_try(cfg: &Cfg, changes: &[Change]) -> bool {
    let is_free = |line: LineId| {
        let mut nodes = cfg
            .addresses
            .uses(line)
            .iter()
            .filter_map(|range| cfg.index_of(range.first()));
        nodes.all(|index| {
            cfg.nodes[index].line.is_some()
                || cfg.sources.statement(cfg.sources.line(line)).is_data()
                    && !cfg.nodes[index].is_reachable
        })
    };
    let mut contexts = changes
        .iter()
        .flat_map(lines_of)
        .map(|line| cfg.structure.context(line));
    let first = contexts.next();
    contexts.all(|context| Some(context) == first)
        && changes.iter().all(|change| keeps_scopes(cfg, change))
        && changes
            .iter()
            .all(|change| !matches!(*change, Change::Set(line, _) if !is_free(line)))
}

impl<'a> Gate<'a> {
    pub fn new(
        old: &'a Cfg<'a>,
        changes: &'a [Change],
        sources: &'a Sources,
        image: &'a Image,
    ) -> Self {
        Self {
            old,
            changes,
            sources,
            image,
            new: Addresses::new(image, sources),
            structure: Structure::new(sources),
        }
    }

    /// `links` say what the new lines are meant to be.
    pub fn check(&self, links: &[Link]) -> Result<(), Refusal> {
        let is_right = self.assembles_the_same_lines()
            && self.keeps_other_instructions()
            && links.iter().all(|link| self.holds(link))
            && self.keeps_frozen_code()
            && self.keeps_symbols()
            && self.stays_in_sections()
            && self.has_no_new_dead_end();
        is_right.then_some(()).ok_or(Refusal::Wrong)?;
        let mut pages = self.old.premises.pages.iter();
        let has_left = |(anchor, first, mask): &&(_, u32, u32)| {
            let moved = self
                .new
                .position(anchor)
                .map_or(0, |address| address ^ first);
            moved & mask != 0 && moved & 0xff != 0
        };
        match pages.find(has_left) {
            Some((anchor, ..)) => {
                let address = self.old.addresses.position(anchor).unwrap_or_default();
                let label = self.old.image.label_before(address);
                Err(Refusal::MovesFromPage(label.map_or_else(
                    || self.old.address_name(address),
                    |label| label.name.clone(),
                )))
            }
            None => Ok(()),
        }
    }

    /// Whether the tests still enter and stop at the same instructions, as `call = "start+3"` may not.
    pub fn keeps_entries(&self, new: &Interface) -> bool {
        let follow = |old: &[u32], new: &[u32]| {
            old.iter()
                .filter_map(|&address| self.follow(address))
                .all(|address| new.contains(&address))
        };
        follow(&self.old.interface.entries, &new.entries)
            && follow(&self.old.interface.until, &new.until)
    }

    /// No more instructions than before run on into something that is no code, such as the padding
    /// before an `org`, or into another section.
    fn has_no_new_dead_end(&self) -> bool {
        let count = |image: &Image, addresses: &Addresses, structure: &Structure| {
            let section = |at: u32| {
                image.line_at(at).filter(|line| line.is_code)?;
                Some(
                    addresses
                        .line_at(at)
                        .map(|line| structure.context(line).section),
                )
            };
            let lasts = image.lines().filter(|line| {
                line.is_code && section(line.range.last() + 1) != section(line.range.first())
            });
            let instructions =
                lasts.filter_map(|line| image.instruction_at(self.old.isa.cpu, line.range.first()));
            let dead_ends: Vec<_> = instructions
                .filter(|own| !matches!(own.decoded.exit, Exit::Jump(_) | Exit::End))
                .collect();
            (
                dead_ends.len(),
                dead_ends
                    .iter()
                    .filter(|own| section(own.end()).is_none())
                    .count(),
            )
        };
        let (new, old) = (
            count(self.image, &self.new, &self.structure),
            count(self.old.image, &self.old.addresses, &self.old.structure),
        );
        new.0 <= old.0 && new.1 <= old.1
    }

    fn is_rewritten(&self, line: LineId) -> bool {
        self.changes
            .iter()
            .any(|change| matches!(change, Change::Set(own, _) if *own == line))
    }

    fn follow(&self, address: u32) -> Option<u32> {
        self.new.follow(&self.old.addresses, address)
    }

    fn instruction_at(&self, address: Option<u32>) -> Option<Instruction> {
        self.image.instruction_at(self.old.isa.cpu, address?)
    }

    /// No condition or count that depends on a size has a new value. Padding may come and go.
    fn assembles_the_same_lines(&self) -> bool {
        let old = self.old;
        let is_padding = |line| {
            old.sources.statement(line).is(&[
                "align", "cnop", "even", "res", "ds", "dcb", "fill", "skip", "org",
            ])
        };
        old.sources.lines().all(|line| {
            self.new.uses(line.id).len() == old.addresses.uses(line.id).len()
                || self.is_rewritten(line.id)
                || is_padding(line)
                || old.sources.is_blank(line)
        })
    }

    /// Whether the instruction at `address` does what `old` did, and points at the same bytes. A
    /// `*+4`, a `label+3` or a local label in another scope may each lead elsewhere after an edit.
    fn is_same(&self, index: usize, address: Option<u32>) -> bool {
        let old = &self.old.nodes[index].instruction;
        self.instruction_at(address).is_some_and(|new| {
            let points_alike = |(old, new): (Operand, Operand)| {
                let is_address = old.has_address() || old.mode == Mode::Indirect;
                !is_address
                    || self
                        .follow(old.value)
                        .is_none_or(|address| address == new.value)
            };
            let [old_operands, new_operands] =
                [old, &new].map(|own| own.decoded.operands.map(Operand::from));
            let is_jump = target(old).is_some();
            // Another scope or another character set may give the same text another value.
            let has_labels = [0, 1].into_iter().any(|side| {
                self.old.operand(index, side).symbol != 0 && self.old.names_a_label(index, side)
            });
            let keeps_numbers = is_jump
                || has_labels
                || self.old.nodes[index].line.is_none()
                || old.bytes == new.bytes;
            self.old.isa.op(&old.decoded).verb == self.old.isa.op(&new.decoded).verb
                && target(old)
                    .and_then(|to| self.follow(to))
                    .is_none_or(|to| target(&new) == Some(to))
                && keeps_numbers
                && (is_jump || old_operands.into_iter().zip(new_operands).all(points_alike))
        })
    }

    fn keeps_other_instructions(&self) -> bool {
        self.old.nodes.iter().enumerate().all(|(index, node)| {
            let address = node.instruction.address;
            let is_kept = self
                .old
                .addresses
                .line_at(address)
                .is_some_and(|line| !self.is_rewritten(line));
            !is_kept || self.is_same(index, self.follow(address))
        })
    }

    fn holds(&self, link: &Link) -> bool {
        match *link {
            Link::LeadsTo(from, _) | Link::Copies(from, _) if !self.new.has(from) => true,
            Link::LeadsTo(from, to) => {
                let jump = self.instruction_at(self.new.at_or_after(from));
                jump.as_ref().and_then(target) == self.new.at_or_after(to)
            }
            Link::Copies(copy, source) => {
                let index = self
                    .old
                    .addresses
                    .at_or_after(source)
                    .and_then(|address| self.old.index_of(address));
                index.is_some_and(|index| self.is_same(index, self.new.at_or_after(copy)))
            }
        }
    }

    /// An assembler that optimises may shorten a branch in frozen code by itself, once its target is near.
    fn keeps_frozen_code(&self) -> bool {
        let mut frozen = self.old.nodes.iter().filter(|node| {
            node.line.is_none()
                && node.skip_reason.is_some()
                && (node.is_opaque || node.position.is_some())
        });
        let keeps_distance = |(ends, distance): &([_; 2], u32)| match ends
            .each_ref()
            .map(|end| self.new.resolve(end))
        {
            [Some(one), Some(other)] => other.wrapping_sub(one) == *distance,
            _ => false,
        };
        frozen.all(|node| {
            self.instruction_at(self.follow(node.instruction.address))
                .is_some_and(|new| new.bytes.len() == node.instruction.bytes.len())
        }) && self.old.premises.distances.iter().all(keeps_distance)
    }

    /// Constants keep their values, and a name for a byte of code keeps its byte.
    fn keeps_symbols(&self) -> bool {
        let values = |image: &Image, name: &str| -> Vec<_> {
            image
                .symbols()
                .iter()
                .filter(|symbol| symbol.name == name)
                .map(|symbol| symbol.value)
                .collect()
        };
        let keeps_byte = |name: &String| {
            let old = values(self.old.image, name).into_iter();
            old.filter_map(|address| self.follow(address))
                .all(|address| values(self.image, name).contains(&address))
        };
        let keeps_value = |symbol: &Symbol| {
            self.old
                .premises
                .constants
                .get(&key_of(&symbol.name))
                .is_none_or(|old| old.contains(&symbol.value))
        };
        self.old.premises.aliases.iter().all(keeps_byte)
            && self.image.symbols().iter().all(keeps_value)
    }

    /// Where sections may be loaded apart, no new operand counts from one into another.
    fn stays_in_sections(&self) -> bool {
        let machine = self.old.machine.description();
        if !machine.loads_sections_apart && !machine.is_generic {
            return true;
        }
        let structure = &self.structure;
        let is_new = |line: LineId| self.is_rewritten(line) || !self.old.addresses.has(line);
        let mut new_lines = self
            .sources
            .lines()
            .filter(|line| self.new.has(line.id) && is_new(line.id));
        new_lines.all(|line| {
            let statement = self.sources.statement(line);
            let instruction = self.instruction_at(self.new.at_or_after(line.id));
            let operands = instruction.iter().flat_map(|own| own.decoded.operands);
            // A base register spans a distance too.
            let spans = |own: cpu::Operand| {
                own.reach == Reach::Relative && own.mode != Mode::Target || own.mode == Mode::Based
            };
            let is_named = |other: &&Line| {
                self.sources
                    .statement(other)
                    .label()
                    .is_some_and(|label| statement.mentions(label) && !self.sources.is_local(label))
            };
            let own = structure.context(line.id).section;
            !operands.into_iter().any(spans)
                || self
                    .sources
                    .lines()
                    .filter(is_named)
                    .all(|other| structure.context(other.id).section == own)
        })
    }
}
