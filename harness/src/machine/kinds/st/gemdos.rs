//! GEMDOS as TOS 1.04 has it, without files and processes.

use std::collections::BTreeMap;

use super::{BASEPAGE, SCRATCH, SPACE_BAR};
use crate::cpu::Register::*;
use crate::cpu::m68000::SUPERVISOR;
use crate::stop::{Stop, call_name};
use crate::system::m68000::{FreeList, SystemCall};

pub(super) const TRAP: u8 = 1;

const NO_SUCH_FUNCTION: u32 = -32_i32 as u32;
const NO_SUCH_BLOCK: u32 = -40_i32 as u32;
const BLOCK_CANNOT_GROW: u32 = -67_i32 as u32;
const VERSION: u32 = 0x1500;
/// 6 April 1989, the date of the ROM, at which a machine without a clock starts.
const DATE: u32 = 9 << 9 | 4 << 5 | 6;
/// Where in the basepage the address of the disk transfer area is.
const TRANSFER_AREA: u32 = 0x20;
/// What GEMDOS saves on the caller's stack: ten registers, PC, SR and the other stack pointer.
pub(super) const FRAME_BYTES: u32 = 50;
const SUPER: u16 = 0x20;

#[derive(Clone)]
pub(super) struct Gemdos {
    /// The size of each block in use, by its address.
    blocks: BTreeMap<u32, u32>,
    free: FreeList,
    basepage: Option<u32>,
    transfer_area: u32,
    drive: u8,
}

impl Gemdos {
    /// The program owns all memory up to `end`, until it gives some back.
    pub fn new(end: u32, basepage: Option<u32>) -> Self {
        Self {
            blocks: [(BASEPAGE, end - BASEPAGE)].into(),
            free: FreeList::default(),
            basepage,
            transfer_area: BASEPAGE + 0x80,
            drive: 0,
        }
    }

    pub fn call(&mut self, call: &mut SystemCall<'_>) -> Result<(), Stop> {
        let function = call.word(0);
        if function == SUPER {
            switch_mode(call);
            return Ok(());
        }
        let mut frame = [0; FRAME_BYTES as usize];
        call.noise.fill(&mut frame);
        call.store(call.core.sp().wrapping_sub(FRAME_BYTES), &frame);
        let result = self.function(function, call)?;
        call.set(D0, result);
        call.destroy(&SCRATCH);
        if !call.core.is_supervisor() {
            // GEMDOS reads a user's arguments through a0.
            call.set(A0, call.core.sp());
        }
        Ok(())
    }

    /// The value for d0, or why the run ends.
    fn function(&mut self, function: u16, call: &mut SystemCall<'_>) -> Result<u32, Stop> {
        Ok(match function {
            0x00 => return Err(Stop::Exited(0)),                   // Pterm0
            0x4c => return Err(Stop::Exited(call.word(2) as i16)), // Pterm
            0x31 => return Err(Stop::Exited(call.word(6) as i16)), // Ptermres
            // Cconin, which echoes
            0x01 => {
                call.print(b" ");
                SPACE_BAR
            }
            0x07 | 0x08 => SPACE_BAR,                  // Crawcin, Cnecin
            0x06 if call.word(2) == 0xff => SPACE_BAR, // Crawio
            0x0b | 0x10 => u32::MAX,                   // Cconis, Cconos
            // Cconout, Crawio
            0x02 | 0x06 => {
                call.print(&[call.word(2) as u8]);
                call.no_result()
            }
            // Cconws
            0x09 => {
                let text = call.text_at(call.long(2));
                call.print(&text);
                call.no_result()
            }
            // Fwrite, to the standard output or to CON:
            0x40 if matches!(call.word(2), 1 | 0xffff) => {
                call.print_from(call.long(8), call.long(4));
                call.long(4)
            }
            // Dsetdrv
            0x0e => {
                self.drive = call.word(2) as u8;
                super::DRIVES
            }
            0x19 => self.drive.into(), // Dgetdrv
            0x2a => DATE,              // Tgetdate
            0x2c => 0,                 // Tgettime
            // Fsetdta
            0x1a => {
                self.transfer_area = call.long(2);
                if let Some(basepage) = self.basepage {
                    call.store(basepage + TRANSFER_AREA, &self.transfer_area.to_be_bytes());
                }
                call.no_result()
            }
            0x2f => self.transfer_area, // Fgetdta
            0x30 => VERSION,            // Sversion
            0x48 if call.long(2) == u32::MAX => self.free.sizes().max().unwrap_or(0), // Malloc
            0x48 => self.allocate(checked_size("Malloc", call.long(2))?, call),
            0x49 => self.shrink(call.long(2), 0, call), // Mfree
            0x4a => self.shrink(call.long(4), checked_size("Mshrink", call.long(8))?, call),
            // The rest of what TOS 1.04 has.
            _ if call_name("GEMDOS", function).is_some() => {
                return Err(Stop::UnsupportedCall {
                    trap: TRAP,
                    function,
                });
            }
            // Loaders try the calls of later systems, such as Mxalloc and Ssystem, and go by this.
            _ => NO_SUCH_FUNCTION,
        })
    }

    fn allocate(&mut self, size: u32, call: &mut SystemCall<'_>) -> u32 {
        let block = (size > 0).then(|| self.free.take(size)).flatten();
        if let Some(block) = block {
            self.blocks.insert(block, size);
            call.set_owned(block..block + size, true);
        }
        block.unwrap_or(0)
    }

    fn shrink(&mut self, block: u32, size: u32, call: &mut SystemCall<'_>) -> u32 {
        let Some(&old_size) = self.blocks.get(&block) else {
            return NO_SUCH_BLOCK;
        };
        if size > old_size {
            return BLOCK_CANNOT_GROW;
        }
        self.free.give(block + size..block + old_size);
        // What the program may do with its own first block is for its contract to say.
        if block != BASEPAGE {
            call.set_owned(block + size..block + old_size, false);
        }
        match size {
            0 => self.blocks.remove(&block),
            _ => self.blocks.insert(block, size),
        };
        0
    }
}

/// Rounded up to whole words. TOS compares sizes with their signs, so a negative one always fits.
fn checked_size(function: &str, size: u32) -> Result<u32, Stop> {
    match size as i32 {
        0.. => Ok(size.next_multiple_of(2)),
        size => Err(Stop::BadCall(format!(
            "{function} with the size {size}, which corrupts the memory lists of TOS"
        ))),
    }
}

/// `Super`: 1 asks for the mode. Any other value changes it, and is the supervisor's stack, or
/// with 0 the caller's own.
fn switch_mode(call: &mut SystemCall<'_>) {
    let (stack, sp) = (call.long(2), call.core.sp());
    let [status, usp, ssp] = [Status, Usp, Ssp].map(|register| call.get(register));
    let was_supervisor = status & SUPERVISOR != 0;
    call.destroy(&SCRATCH);
    call.set(D1, stack.saturating_sub(1));
    if stack == 1 {
        return call.set(D0, if was_supervisor { u32::MAX } else { 0 });
    }
    let (keeps_stack, stack) = (stack == 0, if stack == 0 { sp } else { stack });
    // The trap's own frame moves to the new stack.
    let frame = call.push_frame(stack);
    if !was_supervisor {
        call.set(A0, frame);
        call.set(D0, ssp);
    } else {
        call.destroy(&[D0]);
        if keeps_stack {
            call.set(Usp, sp);
        } else if sp != usp {
            // The user's stack is where `Super` left it, and gets four of the six bytes of arguments.
            call.store(usp.wrapping_sub(4), &call.long(0).to_be_bytes());
            call.set(Usp, usp.wrapping_sub(4));
        }
    }
    call.set(Status, status ^ SUPERVISOR);
    call.set(Ssp, stack);
}
