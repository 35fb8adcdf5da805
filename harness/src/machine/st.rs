//! Loading a program as TOS does.

use super::{Machine, MachineError};
use crate::cpu::Register;
use crate::image::{Image, TosProgram};
use crate::system::Computer;
use crate::system::st::{BASEPAGE, Tos};

const TEXT: u32 = BASEPAGE + 0x100;
/// The header flag that leaves the heap uncleared.
const FAST_LOAD: u32 = 1;

impl Machine {
    /// Loads a TOS program for [`run`](Self::run): relocates it to $1100 behind its basepage,
    /// clears BSS and (without the fast-load flag) the heap, and enters user mode with the
    /// basepage at `4(sp)`. Returns the program as it lies in memory.
    ///
    /// On machine `68000` this also brings the ST's system calls.
    pub fn load_tos(&mut self, program: &TosProgram) -> Result<Image, MachineError> {
        let kind = self.kind;
        let Computer::M68000(system) = &mut self.system else {
            let what = "a TOS program";
            return Err(MachineError::WrongMachine { kind, what });
        };
        system.tos = Some(Tos::new(kind));

        let end = kind.stack_top();
        let sp = end - 8;
        let len =
            (program.text.len() + program.data.len()).saturating_add(program.bss_size as usize);
        if len > (sp - TEXT) as usize {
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
            0,
            0,
            command_line,
        ];
        self.store(BASEPAGE, &[0; 0x100]);
        self.store(BASEPAGE, fields.map(u32::to_be_bytes).as_flattened());
        self.store(sp, [0, BASEPAGE].map(u32::to_be_bytes).as_flattened());

        self.put(Register::Ssp, BASEPAGE);
        self.put(Register::Status, 0x0300);
        self.put(Register::Sp, sp);
        self.put(Register::Pc, TEXT);
        // A0 is 0 in a program, and the basepage in a desk accessory.
        self.set(Register::A0, 0)?;
        self.caller = None;
        Ok(image)
    }

    /// What a program has printed, without the control codes that would drive a terminal.
    pub fn console_text(&self) -> String {
        let shown = |byte: u8| match byte {
            b'\r' => None,
            b' '..=b'~' | b'\n' | b'\t' => Some(byte.into()),
            _ => Some(char::REPLACEMENT_CHARACTER),
        };
        self.console().iter().copied().filter_map(shown).collect()
    }

    /// What a TOS program has printed, in the ST's character set.
    pub fn console(&self) -> &[u8] {
        match &self.system {
            Computer::M68000(system) => system.tos.as_ref().map_or(&[], Tos::console),
            _ => &[],
        }
    }
}
