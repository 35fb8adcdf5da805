//! Loading a program as TOS does.

use super::board::St;
use super::gemdos::FRAME_BYTES;
use super::tos::Tos;
use super::{BASEPAGE, DRIVES, LOGICAL_SCREEN, RESOLUTION, SCREEN_BYTES, VIDEO_BASE, VIDEO_MODE};
use crate::cpu::Register;
use crate::image::{Image, TosProgram};
use crate::machine::{Machine, MachineError};
use crate::system::m68000::{PlainRam, Services, System68000};

const TEXT: u32 = BASEPAGE + 0x100;
/// The basepage of the desktop, which started the program.
const PARENT: u32 = 0x700;
/// Where in a basepage its parent's address is.
const PARENT_FIELD: u32 = 0x24;
/// The header flag that leaves the heap uncleared.
const FAST_LOAD: u32 = 1;

impl Machine {
    /// Loads a TOS program for [`run`](Self::run): relocates it to $1100 behind its basepage,
    /// clears BSS and (without the fast-load flag) the heap, and enters user mode with the
    /// basepage at `4(sp)`, a4 on the BSS, a5 on the data, a6 50 bytes below sp, and 0 in the other
    /// registers. Returns the program as it lies in memory.
    ///
    /// On machine `68000` this also brings the ST's system calls.
    pub fn load_tos(&mut self, program: &TosProgram) -> Result<Image, MachineError> {
        let kind = self.kind;
        let Some(services) = self.tos_services() else {
            return Err(self.cannot_take("a TOS program"));
        };
        let end = kind.ram_size() - SCREEN_BYTES;
        services.os = Some(Tos::new(end, Some(BASEPAGE)));
        services.console.clear();

        let sp = end - 8;
        let len =
            (program.text.len() + program.data.len()).saturating_add(program.bss_size as usize);
        if len > (sp - FRAME_BYTES - TEXT) as usize {
            return Err(MachineError::OutsideRam {
                kind,
                address: TEXT,
                len,
            });
        }
        let (text_size, data_size) = (program.text.len() as u32, program.data.len() as u32);
        let (data, bss) = (TEXT + text_size, TEXT + text_size + data_size);
        let image = program.image(TEXT);
        self.load_image(&image)?;
        let cleared = if program.flags & FAST_LOAD == 0 {
            end - bss
        } else {
            program.bss_size
        };
        self.store(bss, &vec![0; cleared as usize]);

        // The transfer address and the environment point at the empty command line.
        let command_line = BASEPAGE + 0x80;
        let fields = [
            BASEPAGE,
            end,
            TEXT,
            text_size,
            data,
            data_size,
            bss,
            program.bss_size,
            command_line,
            PARENT,
            0,
            command_line,
        ];
        self.store(PARENT, &[0; 0x100]);
        self.store(BASEPAGE, &[0; 0x100]);
        self.store(BASEPAGE, fields.map(u32::to_be_bytes).as_flattened());
        self.store(sp, [0, BASEPAGE].map(u32::to_be_bytes).as_flattened());

        self.put(Register::Ssp, BASEPAGE);
        self.put(Register::Status, 0x0300);
        self.put(Register::Sp, sp);
        self.put(Register::Pc, TEXT);
        for &register in Register::general(kind.cpu()) {
            let value = match register {
                Register::A4 => bss,
                Register::A5 => data,
                Register::A6 => sp - FRAME_BYTES,
                _ => 0,
            };
            self.set(register, value)?;
        }
        self.set_system_variables();
        self.caller = None;
        Ok(image)
    }

    /// Like [`load_tos`](Self::load_tos), for a desk accessory: it starts with its basepage in a0,
    /// and with no stack and no parent.
    pub fn load_accessory(&mut self, program: &TosProgram) -> Result<Image, MachineError> {
        let image = self.load_tos(program)?;
        self.store(BASEPAGE + PARENT_FIELD, &[0; 4]);
        self.put(Register::A0, BASEPAGE);
        self.put(Register::Sp, 0);
        Ok(image)
    }

    fn tos_services(&mut self) -> Option<&mut Services<Option<Tos>>> {
        Some(match self.kind.description().is_generic {
            true => &mut self.system.downcast::<System68000<PlainRam, _>>()?.services,
            false => &mut self.system.downcast::<System68000<St, _>>()?.services,
        })
    }

    /// Sets the variables by which a loader finds memory, and tells one machine from another.
    pub(super) fn set_system_variables(&mut self) {
        let screen = self.kind.ram_size() - SCREEN_BYTES;
        let longs = [
            (0x42e, self.kind.ram_size()), // phystop
            (0x432, BASEPAGE),             // _membot
            (0x436, screen),               // _memtop
            (LOGICAL_SCREEN, screen),
            (0x4c2, DRIVES), // _drvbits
            (0x5a0, 0),      // _p_cookies: TOS 1.04 has no cookie jar
        ];
        for (address, value) in longs {
            self.store(address, &value.to_be_bytes());
        }
        self.store(VIDEO_BASE[0], &[(screen >> 16) as u8]);
        self.store(VIDEO_BASE[1], &[(screen >> 8) as u8]);
        self.store(VIDEO_MODE, &[0]);
        self.store(RESOLUTION, &[0, 0]);
        self.store(0x59e, &[0, 0]); // _longframe: a 68000
    }
}
