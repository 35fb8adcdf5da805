//! What operands refer to: variables, addresses that will move, and code that modifies itself.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::{Addresses, Cfg, Node};
use crate::cpu::Exit;
use crate::machine::MachineKind;
use crate::shrink::model::{Access, CELLS, Isa, Mode, Op, Operand, Reach, SYMBOLS, UNKNOWN, Verb};
use crate::syntax::is_word_char;
use crate::text::parse_number;
use crate::{AddressRange, Cpu};

fn fixed_accesses(isa: &Isa, op: &Op) -> impl Iterator<Item = (u32, Access)> {
    op.operands()
        .into_iter()
        .zip((isa.accesses)(op))
        .flat_map(move |(operand, access)| {
            let (size, access) = match operand.mode {
                Mode::Absolute if access != Access::Address => (op.size, access),
                Mode::Pointer => (2, Access::Read),
                _ => (0, access),
            };
            (0..size.into()).map(move |offset| (operand.value.wrapping_add(offset), access))
        })
}

/// On the 6502, an operand that the code modifies is a variable that its instruction reads: a
/// value, or a pointer.
fn as_variable(node: &Node, touched: &BTreeSet<u32>) -> Option<Operand> {
    let (own, source) = (node.instruction.address, node.op.source);
    let first = *touched.range(own..node.instruction.end()).next()?;
    let (mode, index) = match (source.mode, source.reach) {
        _ if first == own || node.exit != Exit::Next || node.skip_reason.is_some() => return None,
        (Mode::Immediate, _) => (Mode::Absolute, source.index),
        (Mode::Absolute, Reach::Long) => (Mode::Pointer, 3),
        (Mode::Indexed, Reach::Long) => (Mode::Pointer, source.index),
        _ => return None,
    };
    Some(Operand {
        mode,
        index,
        value: own + 1,
        reach: Reach::Long,
        ..source
    })
}

/// The names in an operand or an expression.
fn names(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|c: char| !is_word_char(c) && c != '$' && c != ':');
    words.filter(|word| {
        !word.is_empty() && !word.starts_with(|c: char| c.is_ascii_digit() || c == '$')
    })
}

impl<'a> Cfg<'a> {
    /// Whether an address lies in the program or its BSS, or at the end of either.
    fn moves(&self, address: u32) -> bool {
        let loaded = self
            .image
            .segments()
            .iter()
            .filter_map(|segment| AddressRange::with_len(segment.address, segment.bytes.len()));
        let mut ranges = loaded.chain(
            self.image
                .reserved()
                .iter()
                .copied()
                .filter(|range| range.first() > 0xff),
        );
        ranges.any(|range| (range.first().saturating_sub(2)..=range.last() + 1).contains(&address))
    }

    /// The names that stand for plain numbers, and so stay as they are when the code moves.
    fn constants(&self) -> FxHashSet<&'a str> {
        let symbols = self.image.symbols().iter();
        let mut constants: FxHashSet<_> = symbols
            .filter(|symbol| !symbol.is_label)
            .map(|symbol| symbol.name.as_str())
            .collect();
        for line in self.sources.files.iter().flat_map(|(_, lines)| lines) {
            let statement = self.sources.statement(line);
            if statement.is_assignment()
                && parse_number(statement.operand.trim_start_matches([':', '=', ' ', '\t']))
                    .is_none()
            {
                constants.remove(statement.name());
            }
        }
        constants
    }

    /// The part of a node's text that gives its immediate value, or its displacement.
    fn value_text(&self, index: usize, is_source: bool) -> Option<&str> {
        let line = self.image.line_at(self.nodes[index].instruction.address)?;
        let operand = crate::syntax::Statement::parse(self.sources.syntax, line.text).operand;
        let parts = self.split_operands(operand);
        let part = if is_source {
            parts.first()
        } else {
            parts.last()
        }?;
        Some(if let Some(value) = part.strip_prefix('#') {
            value
        } else {
            part.trim_start_matches('(').split([',', '(']).next()?
        })
    }

    /// Every byte at a fixed address that the code reads or writes, with whether it writes.
    pub fn accesses(&self) -> impl Iterator<Item = (u32, bool)> {
        self.nodes
            .iter()
            .flat_map(|node| fixed_accesses(self.isa, &node.op))
            .map(|(a, w)| (a, w != Access::Read))
    }

    pub fn resolve_operands(
        &mut self,
        machine: MachineKind,
        addresses: &Addresses,
    ) -> Result<(), String> {
        let was_written = |address: &u32| {
            self.interface
                .written
                .iter()
                .any(|range| range.contains(*address))
        };
        let mut code_bytes: BTreeSet<u32> = self
            .nodes
            .iter()
            .flat_map(|node| node.instruction.address..node.instruction.end())
            .collect();
        let touched = self
            .accesses()
            .map(|(address, _)| address)
            .filter(|address| code_bytes.contains(address));
        let touched: BTreeSet<_> = touched
            .chain(code_bytes.iter().copied().filter(was_written))
            .collect();

        let mut operand_bytes = BTreeSet::new();
        for node in self
            .nodes
            .iter_mut()
            .filter(|_| self.isa.cpu == Cpu::Mos6502)
        {
            if let Some(source) = as_variable(node, &touched) {
                operand_bytes.extend(source.value..node.instruction.end());
                node.op.source = source;
            }
        }
        code_bytes.retain(|address| !operand_bytes.contains(address));
        let accesses: Vec<_> = self.accesses().collect();

        // What an interrupt or a device may change is no variable.
        let has_handlers = self
            .nodes
            .iter()
            .any(|node| ["rti", "rte"].contains(&node.instruction.decoded.mnemonic));
        let is_plain = matches!(machine, MachineKind::Mos6502 | MachineKind::M68000);
        let is_ram = |address: u32| match self.isa.cpu {
            Cpu::Mos6502 => address >> 8 != 1 && (is_plain || address > 1 && address >> 12 != 0xd),
            Cpu::M68000 => is_plain || machine.free_ram().contains(address),
        };
        let is_variable = |address: &u32| {
            let is_own = is_plain
                || operand_bytes.contains(address)
                || accesses.contains(&(*address, true))
                || self
                    .interface
                    .writable
                    .iter()
                    .any(|range| range.contains(*address));
            !has_handlers && is_ram(*address) && is_own && !code_bytes.contains(address)
        };
        // They stay cells for as long as they have their room, so that it shows whether an index can reach them.
        let former_variables = self
            .original
            .variables
            .iter()
            .filter_map(|&line| addresses.only_use(line));
        let former_variables: Vec<_> = former_variables
            .flat_map(|bytes| bytes.first()..=bytes.last())
            .collect();
        let cells: BTreeSet<_> = accesses
            .iter()
            .map(|&(address, _)| address)
            .filter(is_variable)
            .chain(former_variables.iter().copied())
            .collect();
        self.cells = cells.into_iter().take(CELLS.len()).collect();
        for (&address, slot) in self.cells.iter().zip(CELLS) {
            self.widths[slot] = 0xff;
            let lies_in =
                |ranges: &[AddressRange]| ranges.iter().any(|range| range.contains(address));
            let is_read = self.nodes.iter().any(|node| {
                fixed_accesses(self.isa, &node.op).any(|(a, w)| a == address && w != Access::Write)
            }) || former_variables.contains(&address);
            if is_read
                && (self.moves(address) || lies_in(&self.interface.writable))
                && !lies_in(&self.interface.expected)
            {
                self.private_cells.push(slot);
            }
        }

        // A `plp` brings no new mode, unless what it pulls was never the status.
        let count = |verb| {
            self.nodes
                .iter()
                .filter(|node| node.instruction.decoded.mnemonic == verb)
                .count()
        };
        self.may_be_decimal |= count("plp") > 0 && count("php") == 0;

        let (mut symbols, constants) = (Vec::new(), self.constants());
        for index in 0..self.nodes.len() {
            let mut op = self.nodes[index].op;
            op.source = self.resolved(
                op.source,
                self.value_text(index, true),
                &constants,
                &mut symbols,
            );
            op.target = self.resolved(
                op.target,
                self.value_text(index, false),
                &constants,
                &mut symbols,
            );
            self.may_be_decimal |= matches!(
                self.nodes[index].instruction.decoded.mnemonic,
                "sed" | "cld"
            );
            self.nodes[index].op = op;
            let own = &self.nodes[index].instruction;
            if let Some(&first) = touched.range(own.address..own.end()).next() {
                self.pin(index, first, operand_bytes.contains(&first))?;
            }
        }
        self.widths[SYMBOLS][..symbols.len()].fill(if self.isa.cpu == Cpu::Mos6502 {
            0xffff
        } else {
            u32::MAX
        });
        Ok(())
    }

    fn resolved(
        &self,
        mut operand: Operand,
        text: Option<&str>,
        constants: &FxHashSet<&str>,
        symbols: &mut Vec<(u32, String)>,
    ) -> Operand {
        let is_address =
            operand.has_address() || operand.mode == Mode::Immediate && self.isa.cpu == Cpu::M68000;
        let is_written_as_symbol = text.is_none_or(|text| {
            text.contains('*') || !names(text).all(|name| constants.contains(name))
        });
        let key = match operand.mode {
            _ if is_address && self.moves(operand.value) && is_written_as_symbol => Some(""),
            Mode::Immediate | Mode::Based | Mode::BasedIndexed
                if is_written_as_symbol && !text.is_some_and(is_register) =>
            {
                Some(text.unwrap_or("?"))
            }
            _ => None,
        };
        if let Some(key) = key.map(|text| (operand.value, text.to_owned())) {
            let index = symbols
                .iter()
                .position(|known| *known == key)
                .unwrap_or(symbols.len());
            symbols.extend((index == symbols.len() && index < SYMBOLS.len()).then_some(key));
            operand.symbol = if index < SYMBOLS.len() {
                (SYMBOLS.start + index) as u8
            } else {
                UNKNOWN
            };
        }
        let slot = |offset| {
            self.cells
                .binary_search(&operand.value.wrapping_add(offset))
                .map_or(0, |index| (CELLS.start + index) as u8)
        };
        match operand.mode {
            Mode::Absolute | Mode::Pointer => {
                operand.cells = [0, 1, 2, 3].map(slot);
                operand.cannot_alias = operand.mode == Mode::Absolute;
            }
            Mode::Indexed if self.isa.cpu == Cpu::Mos6502 && operand.value > 0xff => {
                operand.cannot_alias = !self
                    .cells
                    .iter()
                    .any(|cell| cell.wrapping_sub(operand.value) <= 0xff);
            }
            _ => {}
        }
        operand
    }

    /// The code reads or writes this node's bytes from `first` on, so they are not what they seem.
    fn pin(&mut self, index: usize, first: u32, is_variable: bool) -> Result<(), String> {
        let place = self.describe(index);
        let node = &mut self.nodes[index];
        (node.line, node.skip_reason) = (None, Some("the code reads or modifies it"));
        let is_in_opcode =
            first - node.instruction.address < if self.isa.cpu == Cpu::Mos6502 { 1 } else { 2 };
        match node.exit {
            Exit::Next if is_in_opcode => {
                node.op.verb = Verb::Unknown;
                self.returns_to_callers = false;
            }
            Exit::Next if is_variable => {}
            Exit::Next => {
                for operand in [&mut node.op.source, &mut node.op.target] {
                    *operand = Operand {
                        symbol: UNKNOWN,
                        cells: [0; 4],
                        cannot_alias: false,
                        ..*operand
                    };
                }
            }
            Exit::Jump(_) if !is_in_opcode && node.bytes() > 2 => {
                (node.exit, node.target) = (Exit::Jump(None), None)
            }
            Exit::Call(_) if !is_in_opcode => (node.exit, node.target) = (Exit::Call(None), None),
            _ => return Err(format!("the code modifies the branch at {place}")),
        }
        Ok(())
    }

    /// Whether the code makes a pointer into itself, or has an index that may reach a variable.
    pub fn points_among_its_variables(&self) -> bool {
        let is_label = |name: &str| {
            let mut symbols = self.image.symbols().iter();
            symbols.any(|symbol| symbol.is_label && symbol.name == name)
        };
        self.cells.len() == CELLS.len()
            || self.names_in_data().any(is_label)
            || self.nodes.iter().any(|node| {
                let only_points = (self.isa.accesses)(&node.op)[0] == Access::Address;
                [node.op.source, node.op.target]
                    .iter()
                    .any(|operand| match operand.mode {
                        _ if operand.symbol == 0 => false,
                        Mode::Absolute => only_points,
                        Mode::Indexed => !operand.cannot_alias,
                        Mode::Pointer => false,
                        _ => true,
                    })
            })
    }

    /// A macro's data is only in the image, and vasm's only in the draft.
    fn names_in_data(&self) -> impl Iterator<Item = &str> {
        let lines = self
            .image
            .lines()
            .filter(|line| !line.is_code || self.index_of(line.range.first()).is_none());
        let assembled =
            lines.map(|line| crate::syntax::Statement::parse(self.sources.syntax, line.text));
        let written = self
            .sources
            .data_lines()
            .map(|line| self.sources.statement(line));
        assembled
            .chain(written)
            .flat_map(|statement| names(statement.operand))
    }

    /// The addresses that a node uses as values.
    pub fn taken_by(&self, index: usize) -> Vec<u32> {
        let (node, source) = (&self.nodes[index], self.nodes[index].op.source);
        let line = self.image.line_at(node.instruction.address);
        let text = line
            .map(|line| crate::syntax::Statement::parse(self.sources.syntax, line.text).operand);
        let named = text
            .filter(|text| text.contains('#'))
            .into_iter()
            .flat_map(names);
        let only_points = (self.isa.accesses)(&node.op)[0] == Access::Address;
        let is_address = only_points || source.mode == Mode::Immediate && source.symbol != 0;
        named
            .filter_map(|name| self.image.symbol(name))
            .chain(is_address.then_some(source.value))
            .collect()
    }

    /// The addresses of code that is used as a value or exported, or that a run reached in a way
    /// that the instructions do not tell.
    pub fn addresses_taken(&self) -> Vec<u32> {
        let lines = self.sources.files.iter().flat_map(|(_, lines)| lines);
        let exports = lines
            .map(|line| self.sources.statement(line))
            .filter(|statement| statement.is(&["export", "global", "xdef", "public"]));
        let named = exports
            .flat_map(|statement| names(statement.operand))
            .chain(self.names_in_data());
        let mut taken: Vec<_> = named.filter_map(|name| self.image.symbol(name)).collect();
        taken.extend((0..self.nodes.len()).flat_map(|index| self.taken_by(index)));
        let is_told = |&&(pc, next): &&(u32, u32)| {
            self.index_of(pc).is_some_and(|index| {
                let is_after_call = self.nodes.iter().any(|node| {
                    matches!(node.exit, Exit::Call(_)) && node.instruction.end() == next
                });
                let node = &self.nodes[index];
                node.is_return() && is_after_call
                    || [node.target, node.next].contains(&self.index_of(next))
            })
        };
        taken.extend(
            self.interface
                .steps
                .iter()
                .filter(|step| !is_told(step))
                .map(|&(_, next)| next),
        );
        taken
    }
}

/// Then the operand has no value, or one that the assembler made up: vasm turns `clr.l d0` into `moveq`.
fn is_register(text: &str) -> bool {
    let name = text.trim_end_matches(')').to_ascii_lowercase();
    name.is_empty() || name == "sp" || matches!(name.as_bytes(), [b'a' | b'd', b'0'..=b'7'])
}
