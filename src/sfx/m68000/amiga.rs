//! The frame of an Amiga executable.
//!
//! The file has the program's own hunks: the first holds the loader and the stream, and the others
//! are BSS. So all that DOS keeps about the program is true of it. The loader borrows memory for the
//! payload and the table, and the second stage fills the hunks from there.
//!
//! A hunk of the loader's own would have to be unlinked and freed. AROS keeps a list of hunks, and
//! hangs when another program is later loaded where one has gone missing.
//!
//! A bare file has the loader, the payload and the table in its first hunk, and the program's first
//! block stays there.

use minijinja::context;

use super::Options;
use super::frame::{Code, Contents, Frame, Places, Shape};
use super::hunks::{self, ALIGNMENT, Block, Blocks};
use crate::Error;
use crate::formats::frame68000::GAP_BYTES;
use crate::harness::Cpu;
use crate::harness::cpu::Register;
use crate::harness::guard::Contract;
use crate::harness::image::{HunkMemory, HunkProgram};
use crate::harness::machine::{Machine, MachineKind, Run};
use crate::sfx::check::{Check, failed};
use crate::template::asm;

/// An A500's chip RAM. A program that needs more is taken to be for a machine with twice as much.
const CHIP_BYTES: usize = 512 << 10;
/// What the system takes of each kind of RAM: with ease, and at the very least.
const AMPLE_SYSTEM_BYTES: usize = 112 << 10;
const LEAST_SYSTEM_BYTES: usize = 50 << 10;
/// Kickstart 1.3 is said to clear no more of a BSS hunk.
const SURELY_CLEARED_BYTES: usize = 256 << 10;
/// A hunk's size and link.
const HUNK_HEADER: u32 = 8;
const BACKGROUND: u32 = 0xdf_f180;

pub(super) struct Amiga<'a> {
    program: HunkProgram,
    options: &'a Options,
    blocks: Blocks,
    contents: Contents,
    /// The machine's chip RAM, and its other RAM.
    ram: [usize; 2],
}

impl<'a> Amiga<'a> {
    pub fn new(program: HunkProgram, options: &'a Options) -> Result<Self, Error> {
        let (blocks, contents) = Blocks::pack(&program, options.bare, options.memory_bytes)?;
        let in_chip = blocks
            .list
            .iter()
            .filter(|block| block.memory == HunkMemory::Chip);
        let chip_need = in_chip.map(|block| block.size).sum::<usize>() + LEAST_SYSTEM_BYTES;
        let whole = options.memory_bytes >> 16 << 16;
        // With 1 MiB in all it is an A500 anyway, and what does not fit there is refused.
        let most_chip = if whole > 2 * CHIP_BYTES {
            4 * CHIP_BYTES
        } else {
            CHIP_BYTES
        };
        let chip = chip_need
            .next_power_of_two()
            .clamp(CHIP_BYTES, most_chip)
            .min(whole);
        let ram = [chip, (whole - chip).min(8 << 20)];
        Ok(Self {
            program,
            options,
            blocks,
            contents,
            ram,
        })
    }

    /// The blocks that get a hunk of their own.
    fn apart(&self) -> &[Block] {
        &self.blocks.list[usize::from(self.options.bare)..]
    }

    fn work_memory(&self) -> HunkMemory {
        if self.options.bare {
            self.blocks.list[0].memory
        } else {
            HunkMemory::Any
        }
    }

    /// The largest piece of work memory that is left when `hunks` are loaded, if they can be.
    fn room(
        &self,
        hunks: impl Iterator<Item = (HunkMemory, usize)>,
        system_bytes: usize,
    ) -> Option<usize> {
        let banks = |memory| match memory {
            HunkMemory::Any => &[1, 0][..],
            HunkMemory::Chip => &[0],
            HunkMemory::Fast => &[1],
        };
        let mut free = self.ram.map(|bytes| bytes.saturating_sub(system_bytes));
        if self.ram[1] == 0 {
            free[0] = free[0].saturating_sub(system_bytes.min(32 << 10));
        }
        for (memory, size) in hunks {
            let size = size + 2 * HUNK_HEADER as usize;
            free[*banks(memory).iter().find(|&&bank| free[bank] >= size)?] -= size;
        }
        banks(self.work_memory())
            .iter()
            .map(|&bank| free[bank])
            .max()
    }

    fn code_bytes(shape: &Shape) -> usize {
        (shape.loader_bytes + shape.stream_bytes).next_multiple_of(4)
    }

    /// From the start of the work memory. A block that stays there is aligned as a hunk would be.
    fn payload_at(&self, shape: &Shape) -> usize {
        if !self.options.bare {
            return shape.lead_bytes.max(ALIGNMENT);
        }
        let before = shape.contents_at() + self.contents.entry;
        (Self::code_bytes(shape) + shape.gap_bytes() + before).next_multiple_of(ALIGNMENT) - before
    }

    /// The size of the block that stays in the work memory, if one does.
    fn staying_bytes(&self) -> usize {
        usize::from(self.options.bare) * self.blocks.list[0].size
    }

    fn work_bytes(&self, shape: &Shape) -> usize {
        let end = shape
            .used_bytes(&self.contents)
            .max(shape.contents_at() + self.contents.entry + self.staying_bytes());
        (self.payload_at(shape) + end + 4).next_multiple_of(ALIGNMENT)
    }

    /// The memory type and size of each of the file's hunks.
    fn hunks(&self, shape: &Shape) -> Vec<(HunkMemory, usize)> {
        let mut hunks: Vec<_> = self
            .blocks
            .list
            .iter()
            .map(|it| (it.memory, it.size))
            .collect();
        hunks[0].1 = match self.options.bare {
            true => self.work_bytes(shape),
            // The stream may end in zeros that the file does not have.
            false => hunks[0].1.max(Self::code_bytes(shape) + ALIGNMENT),
        };
        hunks
    }

    fn borrowed_bytes(&self, shape: &Shape) -> usize {
        if self.options.bare {
            0
        } else {
            self.work_bytes(shape)
        }
    }

    fn load(&self, program: &HunkProgram) -> Result<Machine, Error> {
        let mut machine = Machine::amiga(self.ram[0] as u32, self.ram[1] as u32)?;
        machine.load_hunks(program)?;
        Ok(machine)
    }

    /// What AllocMem will give the loader, found by running it so far on another machine.
    fn borrowed_address(mut machine: Machine, allocated: u32) -> Result<u32, Error> {
        let outcome = machine.run(Run::new().until(allocated).limit(100_000))?;
        if !outcome.ok() {
            return Err(failed(outcome.describe(None)));
        }
        Ok(machine.get(Register::D0)?)
    }
}

/// The address of each hunk in the segment list.
fn hunk_addresses(machine: &Machine) -> Vec<u32> {
    machine
        .hunk_blocks()
        .iter()
        .map(|block| block.first() + HUNK_HEADER)
        .collect()
}

impl Frame for Amiga<'_> {
    fn machine(&self) -> MachineKind {
        MachineKind::Amiga
    }

    fn contents(&self) -> &Contents {
        &self.contents
    }

    fn background(&self) -> &'static str {
        "$dff180"
    }

    fn is_bare(&self) -> bool {
        self.options.bare
    }

    fn clears_d6(&self) -> bool {
        self.options.bare
    }

    fn ample_room(&self) -> usize {
        let apart = self.apart().iter().map(|block| (block.memory, block.size));
        let free = self.room(apart, AMPLE_SYSTEM_BYTES).unwrap_or(0);
        // The table may lie in the block that stays.
        free.max(self.staying_bytes())
    }

    fn second_stage(&self, shape: &Shape) -> Result<Code, Error> {
        let (contents, bare, first) = (&self.contents, self.options.bare, &self.blocks.list[0]);
        // The second stage stacks the address of each hunk, so the last is on top.
        let base = |block: usize| match self.blocks.list.len() - 1 - block {
            _ if bare && block == 0 => "d2".into(),
            0 => "(sp)".into(),
            above => format!("{}(sp)", 4 * above),
        };
        let copy = |block: &Block| {
            // DOS does not clear the tail of the first hunk, which is no BSS.
            let is_dirty = block.size > SURELY_CLEARED_BYTES || std::ptr::eq(block, first);
            let clear_bytes = usize::from(is_dirty) * (block.size - block.contents.len());
            context! { bytes => block.contents.len(), clear_bytes }
        };
        let values = context! {
            bare,
            is_relocated => contents.relocator.is_needed(),
            is_first_a_target => contents.relocator.needs(0),
            relocator => contents.relocator.values(base),
            copies => self.apart().iter().rev().map(copy).collect::<Vec<_>>(),
            entry => contents.entry,
            dirty_bss_bytes => shape.table_past(contents).min(first.size - first.contents.len()),
        };
        let template = asm!("68000/sfx/amiga-second-stage.s");
        Code::new(template, shape, contents, values)
    }

    fn loader(&self, shape: &Shape, decoder: &[String; 2]) -> Result<Code, Error> {
        let values = context! {
            decoder,
            bare => self.options.bare,
            has_other_hunks => !self.apart().is_empty(),
            code_bytes => Self::code_bytes(shape),
            payload_at => self.payload_at(shape),
            work_bytes => self.work_bytes(shape),
        };
        let template = asm!("68000/sfx/amiga-loader.s");
        Code::new(template, shape, &self.contents, values)
    }

    fn file(&self, shape: &Shape, code: &[u8]) -> Vec<u8> {
        let zeros = vec![0; if self.options.bare { 0 } else { GAP_BYTES }];
        hunks::executable(&[code, &zeros].concat(), &self.hunks(shape))
    }

    fn memory_bytes(&self, shape: &Shape) -> usize {
        self.hunks(shape).iter().map(|hunk| hunk.1).sum::<usize>() + self.borrowed_bytes(shape)
    }

    fn fits(&self, shape: &Shape) -> bool {
        self.room(self.hunks(shape).into_iter(), LEAST_SYSTEM_BYTES)
            .is_some_and(|room| room >= self.borrowed_bytes(shape))
    }

    fn start(
        &self,
        file: &[u8],
        shape: &Shape,
        code: &Code,
    ) -> Result<(Machine, Contract, Places), Error> {
        let machine = self.load(&HunkProgram::parse(file).map_err(failed)?)?;
        let addresses = hunk_addresses(&machine);
        let mut contract = Contract::new(Cpu::M68000, "Amiga self-extractor").clobbers_all();
        for (&address, (_, size)) in addresses.iter().zip(self.hunks(shape)) {
            contract = contract.output(address, size);
        }
        if self.options.flash {
            contract = contract.writable(BACKGROUND, 2);
        }
        let (loader, mut work) = (addresses[0], addresses[0]);
        if !self.options.bare {
            let allocated = loader + code.offset_of("amiga_allocated")?;
            work = Self::borrowed_address(machine.clone(), allocated)?;
        }
        let payload = work + self.payload_at(shape) as u32;
        let entry = match self.options.bare {
            true => payload + (shape.contents_at() + self.contents.entry) as u32,
            false => addresses[0],
        };
        Ok((
            machine,
            contract,
            Places {
                loader,
                payload,
                entry,
            },
        ))
    }

    fn unpacked(&self) -> Result<Machine, Error> {
        self.load(&self.program)
    }

    fn compare(&self, check: &Check, entry: u32, file: &[u8]) -> Result<(), Error> {
        // Hunks that are merged or have grown lie elsewhere, so there the packed file has to stand in.
        let packed = HunkProgram::parse(file).map_err(failed)?;
        let has_grown = packed.hunks[0].size > self.program.hunks[0].size;
        let loaded = match has_grown || self.blocks.are_merged() {
            true => self.load(&packed)?,
            false => self.unpacked()?,
        };
        if check.machine.hunk_blocks() != loaded.hunk_blocks() {
            return Err(failed("the segment list is not that of the program"));
        }
        let mut blocks = hunk_addresses(&loaded);
        blocks[0] = entry;
        let address_of =
            |index: usize| blocks[self.blocks.places[index].0] + self.blocks.places[index].1 as u32;
        let image = self.program.placed(|index, _| address_of(index));
        for segment in image.segments() {
            check.expect_bytes(segment.address, &segment.bytes)?;
        }
        for range in image.reserved() {
            check.expect_bytes(range.first(), &vec![0; range.size()])?;
        }
        if !self.options.bare {
            check.expect_registers(&loaded, Register::general(Cpu::M68000))?;
        }
        check.expect_registers(&loaded, &[Register::Sp])?;
        check.expect_memory(&loaded, loaded.get(Register::Sp)?, 8)
    }

    fn notes(&self, shape: &Shape) -> Vec<String> {
        let bare = "With --bare, the command line and all other registers are lost, the segment list \
            begins with the loader and not the program, caches are not flushed, and the work memory \
            stays allocated until the program ends.";
        let merged =
            "Hunks of one memory type are merged, so the program cannot walk its segment list.";
        let (size, packed_size) = (self.blocks.list[0].size, self.hunks(shape)[0].1);
        let grown = format!(
            "The first hunk grows from {size} to {packed_size} bytes, to hold the packed program."
        );
        let notes = [
            (self.options.bare, bare),
            (self.blocks.are_merged(), merged),
            (!self.options.bare && packed_size > size, &grown),
        ];
        notes
            .into_iter()
            .filter(|note| note.0)
            .map(|note| note.1.to_owned())
            .collect()
    }
}
