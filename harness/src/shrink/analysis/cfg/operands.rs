//! What operands refer to: variables, plain RAM, and symbols whose values no edit may count on.

use super::{Cfg, Node};
use crate::AddressRange;
use crate::cpu::Exit;
use crate::shrink::model::{Access, CELLS, Mode, Operand, Reach, SP, SYMBOLS, UNKNOWN, Verb};
use crate::shrink::source::{has_names, names};
use crate::syntax::Statement;

/// Stands for the index register of a pointer that has none. It is a slot without bits.
const NO_INDEX: u8 = SP as u8 - 1;

/// A read or a write of an address that an instruction holds.
pub struct FixedAccess {
    pub node: usize,
    /// 0 for its source, and 1 for its target.
    pub side: usize,
    pub range: AddressRange,
    pub access: Access,
    /// Whether these bytes are used as a pointer, or as a jump's vector.
    pub is_pointer: bool,
}

impl Node {
    /// Its operand, if the bytes after its opcode are taken for a variable that it reads: a value,
    /// or a pointer. That needs a processor with such addressing modes.
    pub fn with_patched_operand(&self) -> Option<Operand> {
        let source = self.op.source;
        let (mode, index) = match (source.mode, source.reach) {
            _ if self.exit != Exit::Next || self.position.is_none() => return None,
            (Mode::Immediate, _) => (Mode::Absolute, source.index),
            (Mode::Absolute, Reach::Long) => (Mode::Pointer, NO_INDEX),
            (Mode::Indexed, Reach::Long) => (Mode::Pointer, source.index),
            _ => return None,
        };
        Some(Operand {
            mode,
            index,
            value: self.instruction.address + 1,
            reach: Reach::Long,
            ..source
        })
    }
}

impl<'a> Cfg<'a> {
    pub fn fixed_accesses(&self) -> impl Iterator<Item = FixedAccess> {
        (0..self.nodes.len())
            .flat_map(|node| [0, 1].map(|side| self.fixed_access(node, side)))
            .flatten()
    }

    /// A node's source or target, also where the model has no operands for its instruction.
    pub fn operand(&self, index: usize, side: usize) -> Operand {
        let node = &self.nodes[index];
        match node.op.verb {
            Verb::Transfer | Verb::Branch(_) | Verb::Unknown => {
                node.instruction.decoded.operands[side].into()
            }
            _ => node.op.operands()[side],
        }
    }

    pub fn fixed_access(&self, node: usize, side: usize) -> Option<FixedAccess> {
        let Node {
            op,
            exit,
            instruction,
            ..
        } = &self.nodes[node];
        let registers = op
            .operands()
            .iter()
            .find(|own| own.mode == Mode::List)
            .map_or(1, |list| list.value.count_ones());
        let operand = self.operand(node, side);
        let access = if op.verb == Verb::Unknown {
            Access::Modify
        } else {
            (self.isa.accesses)(op)[side]
        };
        let (size, access) = match operand.mode {
            Mode::Pointer | Mode::Indirect => (2, Access::Read),
            Mode::Absolute if *exit == Exit::Next && access != Access::Address => (
                u32::from(op.size.max(instruction.decoded.size.unwrap_or(1))) * registers,
                access,
            ),
            _ => return None,
        };
        let range =
            AddressRange::with_len(operand.value & self.isa.cpu.last_address(), size as usize)?;
        Some(FixedAccess {
            node,
            side,
            range,
            access,
            is_pointer: operand.mode != Mode::Absolute,
        })
    }

    /// The text of a node's source or target.
    pub fn operand_text(&self, index: usize, side: usize) -> Option<&'a str> {
        let line = self.image.line_at(self.nodes[index].instruction.address)?;
        let parts = self.split_operands(Statement::parse(self.sources.syntax, line.text).operand);
        parts.get(side).or(parts.last()).copied()
    }

    /// The part of that which gives its number, its address or its displacement.
    pub fn value_text(&self, index: usize, side: usize) -> Option<&'a str> {
        let text = self.operand_text(index, side)?;
        if let Some(value) = text.strip_prefix('#') {
            return Some(value);
        }
        let operand = self.operand(index, side);
        let commas = text.matches(',').count();
        Some(match operand.mode {
            // `(a0)` and `(a0,d0)` have no displacement, but `(4,a0)` and `(a+b)(a0)` do.
            Mode::Based | Mode::BasedIndexed
                if text.rfind('(') == Some(0)
                    && commas == usize::from(operand.mode == Mode::BasedIndexed) =>
            {
                ""
            }
            Mode::Absolute if operand.reach != Reach::Relative => text,
            _ => match text
                .rfind('(')
                .filter(|&at| at > 0 && self.isa.has_two_operands)
            {
                Some(at) => &text[..at],
                None => text.split(',').next()?,
            },
        })
    }

    /// Whether nothing but the code can notice a read of these addresses.
    pub fn has_quiet_reads(&self, first: u32, last: u32) -> bool {
        let machine = self.machine.description();
        let is_known = !machine.is_generic
            || [first, last]
                .iter()
                .all(|&end| self.addresses.is_in_program(end))
            || last <= 0xff && first > 1;
        is_known
            && AddressRange::new(first, last)
                .is_some_and(|range| !machine.hardware.iter().any(|own| own.overlaps(range)))
    }

    /// Whether these addresses are RAM that neither the system nor a handler touches.
    fn is_plain_ram(&self, first: u32, len: usize) -> bool {
        let (machine, first) = (
            self.machine.description(),
            first & self.isa.cpu.last_address(),
        );
        let Some(range) = AddressRange::with_len(first, len) else {
            return false;
        };

        let is_known = match self.addresses.is_in_program(first) {
            true => true,
            false => {
                !machine.is_generic
                    && machine.ram.iter().any(|own| own.contains(range.last()))
                    && !machine.system_ram.iter().any(|own| own.overlaps(range))
            }
        };
        is_known
            && !machine.hardware.iter().any(|own| own.overlaps(range))
            && !self.premises.has_handlers
    }

    pub(super) fn resolve_operands(&mut self) {
        for anchor in &self.premises.patched_operands {
            let Some(index) = self.node_at(anchor) else {
                continue;
            };
            let node = &mut self.nodes[index];
            match node.exit {
                Exit::Jump(_) => node.exit = Exit::Jump(None),
                Exit::Call(_) => node.exit = Exit::Call(None),
                _ => node.op.source = node.with_patched_operand().unwrap_or(node.op.source),
            }
            (node.line, node.skip_reason) = (None, Some("the code reads or modifies it"));
        }
        self.find_cells();

        // The address of a cell plays no part in the model, so those get what slots are left.
        let mut symbols = Vec::new();
        for are_cells in [false, true] {
            for (index, side) in (0..self.nodes.len()).flat_map(|index| [(index, 0), (index, 1)]) {
                let mut operand = self.with_memory(self.nodes[index].op.operands()[side]);
                if (operand.cells[0] != 0) == are_cells {
                    let symbol = self.symbol(index, side, &mut symbols);
                    let is_address = operand.has_address()
                        || operand.mode == Mode::Immediate && self.nodes[index].op.size == 4;
                    let is_label = symbol != 0
                        && is_address
                        && self.addresses.is_in_program(operand.value)
                        && self.names_a_label(index, side);
                    let op = &mut self.nodes[index].op;
                    if symbol != 0 && !is_label && operand.mode == Mode::Absolute {
                        // What follows a constant address today may lie elsewhere tomorrow.
                        operand.cells[usize::from(op.size)..].fill(0);
                    }
                    *[&mut op.source, &mut op.target][side] = Operand {
                        symbol,
                        is_label,
                        ..operand
                    };
                }
            }
        }
        let bits = if self.isa.cpu.last_address() > 0xffff {
            u32::MAX
        } else {
            0xffff
        };
        self.widths[SYMBOLS]
            .iter_mut()
            .take(symbols.len())
            .for_each(|width| *width = bits);
    }

    /// Whether an operand is not known to be made of constants, which stay where they are.
    pub fn names_a_label(&self, index: usize, side: usize) -> bool {
        let is_constant = |key: &str| self.premises.constants.contains_key(key);
        self.value_text(index, side)
            .is_none_or(|text| names(text).iter().any(|name| !is_constant(&name.key)))
    }

    /// The names in an expression whose meaning may depend on the line that it stands on.
    pub fn scoped_names(&self, expression: &str) -> impl Iterator<Item = String> {
        names(expression)
            .into_iter()
            .map(|name| name.key)
            .filter(|key| self.premises.scoped_names.contains(key))
    }

    fn find_cells(&mut self) {
        let resolved =
            |(anchor, is_private): &(_, bool)| Some((self.addresses.resolve(anchor)?, *is_private));
        let mut variables: Vec<_> = self
            .premises
            .variables
            .iter()
            .filter_map(resolved)
            .take(CELLS.len())
            .collect();
        variables.sort_unstable();
        for ((address, is_private), slot) in variables.into_iter().zip(CELLS) {
            self.cells.push(address);
            self.private_cells.extend(is_private.then_some(slot));
            self.widths[slot] = 0xff;
        }
    }

    /// The operand with all that is known of the memory that it reaches.
    fn with_memory(&self, mut operand: Operand) -> Operand {
        let last = self.isa.cpu.last_address();
        let slot = |offset| {
            let found = self
                .cells
                .binary_search(&(operand.value.wrapping_add(offset) & last));
            found.map_or(0, |index| (CELLS.start + index) as u8)
        };
        match operand.mode {
            Mode::Pointer => operand.cells = [0, 1, 2, 3].map(slot),
            Mode::Absolute => {
                operand.cells = [0, 1, 2, 3].map(slot);
                operand.cannot_alias = true;
                operand.is_plain_ram = self.is_plain_ram(
                    operand.value,
                    self.isa.cpu.description().register_bytes as usize,
                );
            }
            // An index of one byte.
            Mode::Indexed if operand.reach == Reach::Long => {
                operand.cannot_alias = self
                    .cells
                    .iter()
                    .all(|cell| cell.wrapping_sub(operand.value) & last > 0xff);
                operand.is_plain_ram = self.is_plain_ram(operand.value, 256);
            }
            _ => {}
        }
        operand
    }

    /// The slot for an operand's value, or 0 if that is written as a plain number.
    fn symbol(&self, index: usize, side: usize, known: &mut Vec<(u32, String)>) -> u8 {
        let (node, text) = (&self.nodes[index], self.value_text(index, side));
        let operand = node.op.operands()[side];
        let has_value = operand.has_address()
            || matches!(
                operand.mode,
                Mode::Immediate | Mode::Based | Mode::BasedIndexed
            );
        let is_plain_line = self
            .addresses
            .line_at(node.instruction.address)
            .is_some_and(|line| self.is_instruction_line(line));
        let is_patched = operand.has_address() && node.contains(operand.value);
        // An assembler that optimises makes `moveq #0,d0` of `clr.l d0`.
        let is_made_up = operand.mode == Mode::Immediate
            && self
                .operand_text(index, side)
                .is_some_and(|text| !text.starts_with('#'));
        let name = match text {
            _ if !has_value => return 0,
            Some(text) if is_plain_line && !is_patched && (is_made_up || !has_names(text)) => {
                return 0;
            }
            Some(text)
                if is_plain_line
                    && !is_patched
                    && node.skip_reason.is_none()
                    && self.scoped_names(text).next().is_none() =>
            {
                text.split_whitespace().collect()
            }
            // In a macro or in another scope, the same text may mean something else.
            _ => format!("@{}", node.instruction.address),
        };
        let key = (operand.value, name);
        let nth = known
            .iter()
            .position(|own| *own == key)
            .unwrap_or(known.len());
        known.extend((nth == known.len() && nth < SYMBOLS.len()).then_some(key));
        SYMBOLS.clone().nth(nth).map_or(UNKNOWN, |slot| slot as u8)
    }
}
