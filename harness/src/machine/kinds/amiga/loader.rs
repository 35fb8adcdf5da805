//! Loading a program as AmigaDOS does.

use std::any::Any;

use super::board::{Amiga, AmigaRam};
use super::exec::{CHIP, FAST};
use super::libraries::Kickstart;
use crate::AddressRange;
use crate::cpu::Register;
use crate::image::{HunkMemory, HunkProgram, Image};
use crate::machine::{Machine, MachineError, MachineKind};
use crate::system::m68000::System68000;

type System = System68000<Amiga, Kickstart>;

/// Before each hunk lie the size of its block, and the link to the next.
const HUNK_HEADER: u32 = 8;

impl Machine {
    /// Machine `amiga` with other amounts of RAM, in multiples of 64 KiB: 256 KiB to 2 MiB of chip
    /// RAM, and up to 8 MiB more. That lies at $c00000 up to 1.5 MiB, and else at $200000.
    pub fn amiga(chip_bytes: u32, other_bytes: u32) -> Result<Self, MachineError> {
        let what = "that much RAM: it takes multiples of 64 KiB, with 256 KiB to 2 MiB of chip RAM and up to 8 MiB more";
        let ram = AmigaRam::new(chip_bytes, other_bytes);
        let mut machine = Self::new(MachineKind::Amiga);
        machine.set_up_kickstart(ram.ok_or(machine.cannot_take(what))?);
        Ok(machine)
    }

    pub(super) fn set_up_kickstart(&mut self, ram: AmigaRam) {
        let kickstart = Kickstart::new(ram.clone());
        let ranges =
            [&ram.chip, &ram.other].map(|ram| AddressRange::with_len(ram.start, ram.len()));
        self.ram = ranges.into_iter().flatten().collect();
        self.return_address = kickstart.return_address();
        for (address, bytes) in kickstart.memory() {
            self.store(address, &bytes);
        }
        self.put(Register::Ssp, kickstart.supervisor_stack());
        self.put(Register::Usp, kickstart.user_stack());
        if let Some(system) = self.system.downcast::<System>() {
            (system.board.ram, system.services.os) = (ram, kickstart);
        }
    }

    /// Loads an Amiga executable for [`run`](Self::run), as Kickstart 1.3's shell does: allocates
    /// and links its hunks, relocates, and clears BSS hunks but not the tails of others. It enters
    /// user mode with an empty command line in a0 and d0, the first hunk's link in a3, and the
    /// stack's size at `4(sp)`. Its RTS is [`Stop::Exited`](crate::machine::Stop::Exited), with d0.
    ///
    /// Returns the program as it lies in memory.
    pub fn load_hunks(&mut self, program: &HunkProgram) -> Result<Image, MachineError> {
        let Some(system) = self.system.downcast::<System>() else {
            return Err(self.cannot_take("an Amiga executable"));
        };
        let kickstart = &mut system.services.os;
        let mut addresses = Vec::new();
        for (index, hunk) in program.hunks.iter().enumerate() {
            let (flags, memory) = match hunk.memory {
                HunkMemory::Any => (0, "RAM"),
                HunkMemory::Chip => (CHIP, "chip RAM"),
                HunkMemory::Fast => (FAST, "fast RAM"),
            };
            let len = hunk.size.saturating_add(HUNK_HEADER);
            let block = kickstart.allocate(len, flags);
            let no_room = |largest| MachineError::NoRoomForHunk {
                index,
                len,
                memory,
                largest,
            };
            addresses.push(block.map_err(no_room)? + HUNK_HEADER);
        }
        let kickstart = kickstart.clone();

        let image = program.placed(|index, _| addresses[index]);
        self.load_image(&image)?;
        let mut link = kickstart.segment_list();
        for (hunk, &address) in program.hunks.iter().zip(&addresses) {
            self.store(link, &((address - 4) / 4).to_be_bytes());
            link = address - 4;
            let header = [hunk.size + HUNK_HEADER, 0].map(u32::to_be_bytes);
            self.store(address - HUNK_HEADER, header.as_flattened());
            self.store(address, &vec![0; hunk.cleared.min(hunk.size) as usize]);
        }

        let entry = image
            .entry()
            .ok_or(self.cannot_take("a program with no hunks"))?;
        self.put(Register::Status, 0);
        self.put(Register::Sp, kickstart.user_stack());
        self.set(Register::A0, kickstart.command_line())?;
        self.set(Register::D0, 1)?;
        // No manual promises this, but Shrinkler up to 4.4 counts on it.
        self.set(Register::A3, entry - 4)?;
        self.enter(entry, kickstart.return_address(), false)?;
        Ok(image)
    }

    /// The blocks that DOS would free if the Amiga program ended now, in the order of their list.
    /// A hunk starts 8 bytes into its block. The list ends early where it leads out of RAM.
    pub fn hunk_blocks(&self) -> Vec<AddressRange> {
        let long = |address| {
            Some(u32::from_be_bytes(
                *self.read(address, 4).ok()?.first_chunk()?,
            ))
        };
        let system = (&*self.system as &dyn Any).downcast_ref::<System>();
        let mut link = system.map(|system| system.services.os.segment_list());
        let mut seen = std::collections::BTreeSet::new();
        let blocks = std::iter::from_fn(|| {
            link = long(link?)?
                .checked_mul(4)
                .filter(|&next| next != 0 && seen.insert(next));
            let start = link?.checked_sub(4)?;
            AddressRange::with_len(start, long(start)? as usize)
        });
        blocks.collect()
    }
}
