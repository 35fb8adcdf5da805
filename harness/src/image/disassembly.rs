//! A program's instructions, and a listing of them for one that has no source.

use std::collections::BTreeMap;

use super::{Image, LineSpan, SourceFile};
use crate::cpu::{Exit, Instruction};
use crate::{AddressRange, Cpu};

impl Image {
    /// The bytes that load from `address` to the end of its segment.
    pub(crate) fn bytes_from(&self, address: u32) -> Option<&[u8]> {
        self.segments.iter().find_map(|segment| {
            let offset = address.checked_sub(segment.address)? as usize;
            segment.bytes.get(offset..).filter(|rest| !rest.is_empty())
        })
    }

    pub(crate) fn instruction_at(&self, cpu: Cpu, address: u32) -> Option<Instruction> {
        let bytes = self.bytes_from(address)?;
        let window = std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0));
        Some(Instruction::decode(cpu, address, window))
    }

    /// The instructions at `starts`, and all that those can lead to, by address.
    pub(crate) fn instructions_from(
        &self,
        cpu: Cpu,
        starts: impl IntoIterator<Item = u32>,
    ) -> BTreeMap<u32, Instruction> {
        let mut found = BTreeMap::new();
        let mut open: Vec<_> = starts.into_iter().collect();
        while let Some(address) = open.pop() {
            if !found.contains_key(&address)
                && let Some(instruction) = self.instruction_at(cpu, address)
            {
                open.extend(instruction.successors());
                found.insert(address, instruction);
            }
        }
        found
    }

    /// Whether a label is likely to mark code: all that it leads to is in order, and has an end.
    fn marks_code(&self, cpu: Cpu, label: u32) -> bool {
        let is_sound = |instruction: &Instruction| {
            let runs_on = !matches!(instruction.decoded.exit, Exit::Jump(_) | Exit::End);
            let opcode = &instruction.bytes[..cpu.description().alignment as usize];
            let is_blank = opcode.iter().all(|&byte| byte == 0);
            !is_blank
                && !instruction.decoded.is_invalid()
                && (!runs_on || self.bytes_from(instruction.end()).is_some())
        };
        self.instructions_from(cpu, [label]).values().all(is_sound)
    }

    /// The same program with a disassembly as its source: of the code that `starts` lead to, and of
    /// the routines that its labels seem to mark.
    pub(crate) fn disassembled(mut self, cpu: Cpu, starts: impl IntoIterator<Item = u32>) -> Self {
        let mut instructions = self.instructions_from(cpu, starts);
        for label in self.symbols.iter().filter(|symbol| symbol.is_label) {
            let before = instructions.range(..=label.value).next_back();
            let is_known = before.is_some_and(|(_, known)| label.value < known.end());
            if !is_known && self.marks_code(cpu, label.value) {
                instructions.append(&mut self.instructions_from(cpu, [label.value]));
            }
        }
        let mut text = String::new();
        let mut ascending = instructions.values().zip(1..).peekable();
        while let Some((instruction, number)) = ascending.next() {
            let label = self.label_before(instruction.address);
            let label = label.filter(|label| label.value == instruction.address);
            let label = label.map_or(String::new(), |label| format!("{}:", label.name));
            text += &format!("{label:15} {instruction}\n");
            // An instruction may hide another in its operand.
            let next = ascending.peek().map_or(u32::MAX, |(next, _)| next.address);
            let range = AddressRange::new(instruction.address, instruction.end().min(next) - 1);
            self.spans.extend(range.map(|range| LineSpan {
                range,
                file: 0,
                number,
                is_code: true,
            }));
        }
        let path = "disassembly".into();
        (self.sources, self.is_disassembly) = (vec![SourceFile { path, text }], true);
        self.indexed()
    }
}
