//! One instruction, disassembled, and where it stands in the source.

use std::fmt;

use super::{Cpu, m68000, mos6502};
use crate::image::Image;

/// An instruction as it stood in memory.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Instruction {
    /// The address of its first byte.
    pub address: u32,
    /// Its opcode and operands.
    pub bytes: Vec<u8>,
    /// Its disassembly, such as `sta ($fb),y`.
    pub text: String,
}

impl Instruction {
    /// The longest instruction of either processor.
    pub(crate) const MAX_BYTES: usize = 10;

    pub(crate) fn decode(cpu: Cpu, address: u32, memory: [u8; Self::MAX_BYTES]) -> Self {
        let (len, text) = match cpu {
            Cpu::Mos6502 => mos6502::disassemble(address as u16, [memory[0], memory[1], memory[2]]),
            Cpu::M68000 => m68000::disassemble(address, memory),
        };
        Self {
            address,
            bytes: memory[..len].to_vec(),
            text,
        }
    }

    /// The nearest label of `image` as `name` or `name+3`, if the instruction lies in the image.
    pub fn label(&self, image: &Image) -> Option<String> {
        let label = image.label_before(self.address)?;
        let inside = image.line_at(self.address).is_some()
            || image.segments().iter().any(|segment| {
                self.address
                    .checked_sub(segment.address)
                    .is_some_and(|at| (at as usize) < segment.bytes.len())
            });
        match self.address - label.value {
            0 => Some(label.name.clone()),
            offset => inside.then(|| format!("{}+{offset}", label.name)),
        }
    }

    /// Address and disassembly, then label and source line where `image` has them:
    /// `$1005  sta $3000,x  (loop+3, copy.s:7)`.
    pub fn describe(&self, image: Option<&Image>) -> String {
        let label = image.and_then(|image| self.label(image));
        let line = image.and_then(|image| image.line_at(self.address));
        let places: Vec<_> = label
            .into_iter()
            .chain(line.map(|line| line.to_string()))
            .collect();
        if places.is_empty() {
            self.to_string()
        } else {
            format!("{self}  ({})", places.join(", "))
        }
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "${:04x}  {}", self.address, self.text)
    }
}
