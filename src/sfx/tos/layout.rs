//! Where a self-extractor unpacks to, and the program file that reserves the room for it.

use minijinja::{Value, context};

use super::hand_over::{self, STACK_BYTES};
use crate::harness::image::TosProgram;
use crate::{Error, Packed};

const HEADER_BYTES: usize = 28;

/// Offsets count from the start of the packed file.
pub(super) struct Layout<'a> {
    file: &'a [u8],
    program: &'a TosProgram,
    pub packed_bytes: usize,
    /// Where the program file is unpacked to.
    file_at: usize,
}

impl<'a> Layout<'a> {
    pub fn new(file: &'a [u8], program: &'a TosProgram, packed: &Packed) -> Result<Self, Error> {
        let margin = packed.format().codec().in_place_margin(packed)?;
        Ok(Self {
            file,
            program,
            packed_bytes: packed.size(),
            file_at: margin.unwrap_or(packed.size()).next_multiple_of(2),
        })
    }

    pub fn file_bytes(&self) -> usize {
        self.file.len()
    }

    /// The end of all that the loader leaves other than zero.
    pub fn used_end(&self) -> usize {
        self.packed_bytes.max(self.file_at + self.file.len())
    }

    /// For the loader's template.
    pub fn values(&self) -> Value {
        let (program, text_at) = (self.program, self.file_at + HEADER_BYTES);
        let symbol_bytes = self.file[14..18]
            .iter()
            .fold(0, |size, &byte| size << 8 | usize::from(byte));
        let table = HEADER_BYTES + program.text.len() + program.data.len() + symbol_bytes;
        let relocations = &program.relocations;
        let steps = self.file.iter().skip(table + 4);
        let has_long_steps = steps.take_while(|&&step| step != 0).any(|&step| step == 1);
        context! {
            stream_end_at => self.packed_bytes,
            file_at => self.file_at,
            file_end_at => self.file_at + self.file.len(),
            used_end_at => self.used_end(),
            relocations => relocations.len(),
            first_relocation_at => relocations.first().map(|&first| text_at + first as usize),
            steps_at => self.file_at + table + 4,
            has_long_steps,
        }
    }

    /// The self-extractor. Its BSS makes TOS provide, and clear, both the room to unpack in and
    /// the program's own BSS.
    pub fn program_file(&self, loader: &[u8], packed: &[u8]) -> Vec<u8> {
        let program = self.program;
        let program_end = program.text.len() + program.data.len() + program.bss_size as usize;
        let end = program_end.max(loader.len() + self.used_end()) + STACK_BYTES;
        hand_over::program_file(&[loader, packed].concat(), end, program.flags)
    }
}
