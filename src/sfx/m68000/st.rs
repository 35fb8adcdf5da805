//! The frame of a TOS program.
//!
//! The file's text is the loader and the stream. Its BSS, which TOS clears, holds the payload and
//! the table, and then the program's own BSS.

use minijinja::context;

use super::Options;
use super::frame::{Code, Contents, Frame, Places, Shape, trimmed_len};
use super::hand_over::{self, SEGMENT_TABLE, STACK_BYTES, TEXT};
use super::relocate::{Address, Relocator};
use crate::Error;
use crate::harness::cpu::Register;
use crate::harness::guard::Contract;
use crate::harness::image::TosProgram;
use crate::harness::machine::{Machine, MachineKind};
use crate::sfx::check::{Check, reads_at_once};
use crate::template::asm;

/// What TOS, the screen, the desktop and a disk driver take: with ease, and at the very least.
const AMPLE_SYSTEM_BYTES: usize = 320 << 10;
const LEAST_SYSTEM_BYTES: usize = 64 << 10;
/// Fewer zeros than this at the end of a program cost less than the code that clears a BSS.
const FEW_ZEROS: usize = 64;
/// A bare program's stack is TOS's, at the end of memory, which may be the end of the BSS.
const BARE_STACK_BYTES: usize = 512;
/// A program or a BSS below this size is too small for its place to decide whether it fits.
const LARGE_BYTES: usize = 32 << 10;
/// A program that finds its parts by the basepage does so this early.
const FIRST_CYCLES: u64 = 200_000;
const BACKGROUND: u32 = 0xff_8240;

pub(super) struct St<'a> {
    program: TosProgram,
    options: &'a Options,
    contents: Contents,
    /// Of text, data and BSS.
    size: usize,
    /// Whether the program stays where it is decoded, above the stream.
    is_bare: bool,
    /// Whether the basepage is made to describe it even so.
    mends_basepage: bool,
}

impl<'a> St<'a> {
    pub fn new(program: TosProgram, options: &'a Options) -> Result<Self, Error> {
        if options.bare && options.accessory {
            let cause = "a desk accessory starts with no stack, which --bare cannot make up for";
            return Err(Error::Unsupported(cause.into()));
        }
        let mut bytes = [&program.text[..], &program.data].concat();
        if bytes.is_empty() {
            return Err(Error::Empty);
        }
        let size = bytes.len() + program.bss_size as usize;
        let fields_end = program
            .relocations
            .last()
            .map_or(2, |&last| last as usize + 4);
        let kept = trimmed_len(&bytes, 2).max(fields_end);
        // Above the stream, a large program needs that much more memory. Moved down, it has the
        // stream where its BSS will be.
        let is_tight = size + kept + AMPLE_SYSTEM_BYTES > options.memory_bytes;
        let is_bare =
            options.bare && !(is_tight && kept.min(size.saturating_sub(kept)) > LARGE_BYTES);
        let addresses = [0, 8, 16].map(|field| SEGMENT_TABLE.0 + field + 3);
        let mends_basepage =
            is_bare && reads_at_once(hand_over::load(&program, false)?, &addresses, FIRST_CYCLES);
        let is_trimmed = !is_bare || program.bss_size > 0 || kept + FEW_ZEROS < size;
        let whole = size.next_multiple_of(2);
        bytes.resize(if is_trimmed { kept } else { whole }, 0);
        let addresses = program.relocations.iter().map(|&offset| Address {
            offset: offset as usize,
            target: 0,
        });
        let contents = Contents {
            relocator: Relocator::mark(&mut bytes, addresses.collect(), &[size]),
            bytes,
            symbols: program.image(0).symbols().to_vec(),
            entry: 0,
        };
        Ok(Self {
            program,
            options,
            contents,
            size,
            is_bare,
            mends_basepage,
        })
    }

    /// From the start of the text, like the next two.
    fn payload_at(shape: &Shape) -> usize {
        (shape.loader_bytes + shape.stream_bytes + shape.gap_bytes()).next_multiple_of(2)
    }

    fn program_at(&self, shape: &Shape) -> usize {
        if self.is_bare {
            Self::payload_at(shape) + shape.contents_at()
        } else {
            0
        }
    }

    /// Clearing by longs may go a little further than it must.
    fn end(&self, shape: &Shape) -> usize {
        let used = Self::payload_at(shape) + shape.used_bytes(&self.contents);
        used.max(self.program_at(shape) + self.size)
            .next_multiple_of(2)
            + 4
    }
}

impl Frame for St<'_> {
    fn machine(&self) -> MachineKind {
        MachineKind::St
    }

    fn contents(&self) -> &Contents {
        &self.contents
    }

    fn background(&self) -> &'static str {
        "$ffff8240.w"
    }

    fn is_bare(&self) -> bool {
        self.is_bare
    }

    fn ample_room(&self) -> usize {
        // An accessory keeps its memory for good.
        let free = match self.options.accessory {
            true => 0,
            false => self.options.memory_bytes.saturating_sub(AMPLE_SYSTEM_BYTES),
        };
        // The table may lie in the program's BSS.
        free.max(self.size)
    }

    fn second_stage(&self, shape: &Shape) -> Result<Code, Error> {
        let (program, contents) = (&self.program, &self.contents);
        let dirty_bytes = shape.table_past(contents);
        let values = context! {
            bare => self.is_bare,
            is_relocated => contents.relocator.is_needed(),
            relocator => contents.relocator.values(|_| "d2".into()),
            sizes => [program.text.len(), program.data.len(), program.bss_size as usize],
            mends_basepage => self.mends_basepage,
            dirty_bytes,
            dirty_bss_bytes => dirty_bytes.min(self.size.saturating_sub(contents.bytes.len())),
        };
        let template = asm!("68000/sfx/tos-second-stage.s");
        Code::new(template, shape, contents, values)
    }

    fn loader(&self, shape: &Shape, decoder: &[String; 2]) -> Result<Code, Error> {
        let values = context! {
            decoder,
            bare => self.is_bare,
            flash => self.options.flash.then(|| self.background()),
            payload_at => Self::payload_at(shape),
        };
        let template = asm!("68000/sfx/tos-loader.s");
        Code::new(template, shape, &self.contents, values)
    }

    fn file(&self, shape: &Shape, code: &[u8]) -> Vec<u8> {
        let end = self.memory_bytes(shape);
        hand_over::program_file(code, end, self.program.flags)
    }

    fn memory_bytes(&self, shape: &Shape) -> usize {
        match self.is_bare {
            true => self.end(shape) + BARE_STACK_BYTES,
            false => self.end(shape) + STACK_BYTES,
        }
    }

    fn fits(&self, shape: &Shape) -> bool {
        self.memory_bytes(shape) + LEAST_SYSTEM_BYTES <= self.options.memory_bytes
    }

    fn start(
        &self,
        file: &[u8],
        shape: &Shape,
        _: &Code,
    ) -> Result<(Machine, Contract, Places), Error> {
        let (machine, mut contract) =
            hand_over::start(file, self.end(shape), self.options.accessory)?;
        if self.options.flash {
            contract = contract.writable(BACKGROUND, 2).readable(BACKGROUND, 2);
        }
        let places = Places {
            loader: TEXT,
            payload: TEXT + Self::payload_at(shape) as u32,
            entry: TEXT + self.program_at(shape) as u32,
        };
        Ok((machine, contract, places))
    }

    fn unpacked(&self) -> Result<Machine, Error> {
        hand_over::load(&self.program, self.options.accessory)
    }

    fn compare(&self, check: &Check, entry: u32, _: &[u8]) -> Result<(), Error> {
        if !self.is_bare {
            return hand_over::compare(check, &self.program, self.options.accessory);
        }
        let mut memory = self.program.image(entry).bytes();
        memory.resize(self.size, 0);
        check.expect_bytes(entry, &memory)?;
        if self.mends_basepage {
            let (data_bytes, bss_bytes) = (self.program.data.len() as u32, self.program.bss_size);
            let data = entry + self.program.text.len() as u32;
            let table = [
                TEXT,
                data - TEXT,
                data,
                data_bytes,
                data + data_bytes,
                bss_bytes,
            ];
            check.expect_bytes(SEGMENT_TABLE.0, table.map(u32::to_be_bytes).as_flattened())?;
        }
        let unpacked = self.unpacked()?;
        check.expect_registers(&unpacked, &[Register::Sp])?;
        check.expect_memory(&unpacked, unpacked.get(Register::Sp)?, 8)
    }

    fn notes(&self, _: &Shape) -> Vec<String> {
        let basepage = match self.mends_basepage {
            true => "counts the packed file as part of the text",
            false => "describes the packed file",
        };
        let note = match self.is_bare {
            true => format!(
                "With --bare, the basepage at 4(sp) {basepage}, and the program starts further up. \
                 Registers and the memory past the BSS hold anything, and caches are not flushed."
            ),
            false => format!(
                "--bare is not used: it leaves the program above the packed file, and {} KiB may be too little for both.",
                self.options.memory_bytes >> 10
            ),
        };
        Vec::from_iter(self.options.bare.then_some(note))
    }
}
