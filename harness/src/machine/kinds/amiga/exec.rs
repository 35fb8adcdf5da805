//! The calls of exec.library that concern memory, the processor and the one task.

use std::ops::Range;

use super::board::AmigaRam;
use crate::cpu::Register::{self, A0, A1, A5, D0, D1};
use crate::cpu::m68000::SUPERVISOR;
use crate::stop::Stop;
use crate::system::m68000::{FreeList, SystemCall};

/// AllocMem's flags.
pub(super) const CHIP: u32 = 2;
pub(super) const FAST: u32 = 4;
const PUBLIC: u32 = 1;
const CLEAR: u32 = 0x1_0000;
const LARGEST: u32 = 0x2_0000;
/// Blocks start and end on multiples of this.
const GRAIN: u32 = 8;

/// Exec's lists of free memory.
#[derive(Clone)]
pub(super) struct Heap {
    ram: AmigaRam,
    chip: FreeList,
    other: FreeList,
    /// What is ever in the lists.
    managed: [Range<u32>; 2],
}

impl Heap {
    /// The system has taken so many bytes from the start of each kind of RAM.
    pub fn new(ram: AmigaRam, chip_taken: u32, other_taken: u32) -> Self {
        let (mut chip, mut other) = (FreeList::default(), FreeList::default());
        // The processor reads ahead, so no block reaches the very end.
        let managed = [
            chip_taken..ram.chip.end - GRAIN,
            ram.other.start + other_taken..ram.other.end - GRAIN,
        ];
        chip.give(managed[0].clone());
        other.give(managed[1].clone());
        Self {
            ram,
            chip,
            other,
            managed,
        }
    }

    /// Chip RAM is the last choice, and is taken from the top: tests put their data at the bottom.
    pub fn allocate(&mut self, size: u32, flags: u32) -> Option<u32> {
        let size = size
            .checked_next_multiple_of(GRAIN)
            .filter(|&size| size > 0)?;
        let other = (flags & CHIP == 0).then(|| self.other.take(size)).flatten();
        other.or_else(|| (flags & FAST == 0).then(|| self.chip.take_last(size))?)
    }

    pub fn available(&self, flags: u32) -> u32 {
        let chip = self.chip.sizes().filter(|_| flags & FAST == 0);
        let sizes = chip.chain(self.other.sizes().filter(|_| flags & CHIP == 0));
        match flags & LARGEST {
            0 => sizes.sum(),
            _ => sizes.max().unwrap_or(0),
        }
    }

    pub fn largest(&self, flags: u32) -> u32 {
        self.available(flags | LARGEST)
    }

    /// The whole grains that hold `size` bytes from `address`, and their list, if exec manages them.
    fn block(&mut self, address: u32, size: u32) -> Option<(Range<u32>, &mut FreeList)> {
        let end = address.checked_add(size)?.checked_next_multiple_of(GRAIN)?;
        let block = address / GRAIN * GRAIN..end;
        let list = if address < self.ram.chip.end {
            &mut self.chip
        } else {
            &mut self.other
        };
        let holds = |all: &Range<u32>| all.start <= block.start && block.end <= all.end;
        (size > 0 && self.managed.iter().any(holds)).then_some((block, list))
    }

    /// The value for d0, or why the run ends. `None` if the function is not one of these.
    pub fn call(&mut self, offset: i16, call: &mut SystemCall<'_>) -> Option<Result<u32, Stop>> {
        let [d0, d1, a0, a1] = [D0, D1, A0, A1].map(|register| call.get(register));
        Some(Ok(match offset {
            // AllocMem
            -198 => self.allocate(d0, d1).map_or(0, |address| {
                call.set_owned(address..address + d0, true);
                if d1 & CLEAR != 0 {
                    call.store(address, &vec![0; d0 as usize]);
                }
                address
            }),
            // AllocAbs
            -204 => {
                let taken = self
                    .block(a1, d0)
                    .and_then(|(block, list)| list.take_range(block.clone()).then_some(block));
                taken.map_or(0, |block| {
                    call.set_owned(block.clone(), true);
                    block.start
                })
            }
            -210 => return Some(self.free(a1, d0, call)), // FreeMem
            -216 => self.available(d1),                   // AvailMem
            // TypeOfMem
            -534 if self.ram.chip.contains(&a1) => CHIP | PUBLIC,
            -534 if self.ram.other.contains(&a1) => FAST | PUBLIC,
            -534 => 0,
            -624 => return Some(copy(a0, a1, d0, call)), // CopyMem
            // CopyMemQuick
            -630 if d0 % 4 != 0 => {
                let what = format!("CopyMemQuick of {d0} bytes, which are not whole longs");
                return Some(Err(Stop::BadCall(what)));
            }
            -630 => {
                call.needs_even(a0);
                call.needs_even(a1);
                return Some(copy(a0, a1, d0, call));
            }
            _ => return None,
        }))
    }

    fn free(&mut self, address: u32, size: u32, call: &mut SystemCall<'_>) -> Result<u32, Stop> {
        if size == 0 {
            return Ok(call.no_result());
        }
        let freed = self
            .block(address, size)
            .and_then(|(block, list)| list.give(block.clone()).then_some(block));
        let cause = format!("FreeMem of {size} bytes at ${address:x}, which are not all in use");
        let block = freed.ok_or(Stop::BadCall(cause))?;
        // Exec keeps its list in the first bytes of what is free.
        let link = call.noise.u64(..);
        call.store(block.start, &link.to_be_bytes());
        call.set_owned(block, false);
        Ok(call.no_result())
    }
}

/// Exec copies upward in blocks of its own choice, so a target just above the source gets rubbish.
fn copy(from: u32, to: u32, len: u32, call: &mut SystemCall<'_>) -> Result<u32, Stop> {
    if (1..len).contains(&to.wrapping_sub(from)) {
        let what = format!("CopyMem of {len} bytes from ${from:x} to ${to:x}, which overlap");
        return Err(Stop::BadCall(what));
    }
    call.copy(from, to, len);
    Ok(call.no_result())
}

/// `Supervisor`: runs the code at a5 as an exception's handler, which ends with RTE.
pub(super) fn call_as_supervisor(call: &mut SystemCall<'_>) {
    let ssp = call.push_frame(call.get(Register::Ssp));
    call.set(Register::Status, call.get(Register::Status) | SUPERVISOR);
    call.set(Register::Ssp, ssp);
    call.set(Register::Pc, call.get(A5));
}
