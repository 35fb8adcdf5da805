//! GEMDOS as TOS 1.04 has it, without files and processes. It changes no register but d0.

use std::collections::BTreeMap;

use super::{BASEPAGE, SPACE_BAR};
use crate::cpu::Register;
use crate::cpu::m68000::SUPERVISOR;
use crate::stop::Stop;
use crate::system::m68000::{FreeList, SystemCall};

pub(super) const TRAP: u8 = 1;

const NO_SUCH_FUNCTION: u32 = -32_i32 as u32;
const NO_SUCH_BLOCK: u32 = -40_i32 as u32;
const BLOCK_CANNOT_GROW: u32 = -67_i32 as u32;
const VERSION: u32 = 0x1500;
/// 6 April 1989, the date of the ROM, at which a machine without a clock starts.
const DATE: u32 = 9 << 9 | 4 << 5 | 6;
/// Where the basepage points at the disk transfer area.
const TRANSFER_AREA: u32 = BASEPAGE + 0x20;

#[derive(Clone)]
pub(super) struct Gemdos {
    /// The size of each block in use, by its address.
    blocks: BTreeMap<u32, u32>,
    free: FreeList,
}

impl Gemdos {
    /// The program owns all memory up to `end`, until it gives some back.
    pub fn new(end: u32) -> Self {
        Self {
            blocks: [(BASEPAGE, end - BASEPAGE)].into(),
            free: FreeList::default(),
        }
    }

    /// The value for d0, or why the run ends.
    pub fn call(&mut self, call: &mut SystemCall<'_>) -> Result<u32, Stop> {
        let function = call.word(0);
        Ok(match function {
            0x00 => return Err(Stop::Exited(0)),                   // Pterm0
            0x4c => return Err(Stop::Exited(call.word(2) as i16)), // Pterm
            0x31 => return Err(Stop::Exited(call.word(6) as i16)), // Ptermres
            0x01 | 0x07 | 0x08 => SPACE_BAR,                       // Cconin, Crawcin, Cnecin
            0x06 if call.word(2) == 0xff => SPACE_BAR,             // Crawio
            0x0b | 0x10 => u32::MAX,                               // Cconis, Cconos
            // Cconout, Crawio
            0x02 | 0x06 => {
                call.print(&[call.word(2) as u8]);
                0
            }
            // Cconws
            0x09 => {
                let text = call.text_at(call.long(2));
                call.print(&text);
                0
            }
            // Fwrite, to the standard output or to CON:
            0x40 if matches!(call.word(2), 1 | 0xffff) => {
                call.print_from(call.long(8), call.long(4));
                call.long(4)
            }
            0x0e => super::DRIVES, // Dsetdrv
            0x19 | 0x2c => 0,      // Dgetdrv, Tgettime
            0x2a => DATE,          // Tgetdate
            // Fsetdta
            0x1a => {
                call.store(TRANSFER_AREA, &call.long(2).to_be_bytes());
                0
            }
            0x2f => call.long_at(TRANSFER_AREA),  // Fgetdta
            0x30 => VERSION,                      // Sversion
            0x20 => switch_mode(call),            // Super
            0x48 => self.allocate(call),          // Malloc
            0x49 => self.shrink(call.long(2), 0), // Mfree
            0x4a => self.shrink(call.long(4), call.long(8)), // Mshrink
            // The rest of what TOS 1.04 has.
            0x03..=0x05
            | 0x0a
            | 0x11..=0x13
            | 0x2b
            | 0x2d
            | 0x36
            | 0x39..=0x43
            | 0x45..=0x47
            | 0x4b
            | 0x4e
            | 0x4f
            | 0x56
            | 0x57 => {
                return Err(Stop::UnsupportedCall {
                    trap: TRAP,
                    function,
                });
            }
            // Loaders try the calls of later systems, such as Mxalloc and Ssystem, and go by this.
            _ => NO_SUCH_FUNCTION,
        })
    }

    fn allocate(&mut self, call: &mut SystemCall<'_>) -> u32 {
        let size = call.long(2);
        if size == u32::MAX {
            return self.free.sizes().max().unwrap_or(0);
        }
        let size = size.next_multiple_of(2);
        let block = (size > 0).then(|| self.free.take(size)).flatten();
        if let Some(block) = block {
            self.blocks.insert(block, size);
            call.set_owned(block..block + size, true);
        }
        block.unwrap_or(0)
    }

    fn shrink(&mut self, block: u32, size: u32) -> u32 {
        let Some(&old_size) = self.blocks.get(&block) else {
            return NO_SUCH_BLOCK;
        };
        if size > old_size {
            return BLOCK_CANNOT_GROW;
        }
        let size = size.next_multiple_of(2);
        self.free.give(block + size..block + old_size);
        match size {
            0 => self.blocks.remove(&block),
            _ => self.blocks.insert(block, size),
        };
        0
    }
}

/// `Super`: 1 asks for the mode; any other value changes it, and is the supervisor's stack.
fn switch_mode(call: &mut SystemCall<'_>) -> u32 {
    let (stack, sp) = (call.long(2), call.core.sp());
    let (status, ssp) = (call.get(Register::Status), call.get(Register::Ssp));
    if stack == 1 {
        return if status & SUPERVISOR == 0 {
            0
        } else {
            u32::MAX
        };
    }
    call.set(Register::Status, status ^ SUPERVISOR);
    call.set(Register::Usp, sp);
    call.set(Register::Ssp, if stack == 0 { sp } else { stack });
    ssp
}
