//! The state in which a C64 hands over to a program: after power-on, LOAD, RUN and SYS.

use std::path::Path;

use super::board::C64;
use crate::cpu::Register;
use crate::image::{FileKind, Image};
use crate::machine::{Machine, MachineError, Run, Stop};
use crate::system::Caller;
use crate::system::mos6502::System6502;

pub(super) const SP_AFTER_SYS: u32 = 0xf6;
/// Where the RTS of a program started by SYS goes.
const BASIC_AFTER_SYS: u32 = 0xe147;
/// Commodore's KERNAL needs 2.2 million cycles to test the RAM and print READY.
const BOOT_CYCLES: u64 = 3_000_000;
const KEYBOARD_BUFFER: u32 = 0x0277;
const KEYS_IN_BUFFER: u32 = 0xc6;
/// Far more than the ROMs need to take a few keys.
const TYPING_STEPS: usize = 100_000;

/// What the KERNAL and BASIC have set, as far as programs are known to count on it.
#[rustfmt::skip]
const WORKSPACE: [(u32, &[u8]); 11] = [
    (0x00, &[0x2f, 0x37]),
    (0x2b, &[0x01, 0x08]),             // the start of BASIC
    (0x37, &[0x00, 0xa0]),             // the end of its memory
    (0xa0, &[0, 0, 0]),                // the jiffy clock
    (0xba, &[8]),                      // the drive that was used last
    (0xc6, &[0]),                      // the keys in the buffer
    (0x01f9, &[0xe9, 0xa7]),           // below SYS on the stack, the way to the next statement
    (0x030c, &[0, 0, 0, 0]),           // A, X, Y and P for SYS
    (0x0314, &[0x31, 0xea, 0x66, 0xfe, 0x47, 0xfe]), // IRQ, BRK and NMI
    (0x0326, &[0xca, 0xf1]),           // CHROUT
    (0x0800, &[0]),
];

impl Machine {
    fn c64(&mut self) -> Option<&mut C64> {
        Some(&mut self.system.downcast::<System6502<C64>>()?.board)
    }

    pub(super) fn set_up_kernal(&mut self) {
        for (address, bytes) in WORKSPACE {
            self.store(address, bytes);
        }
    }

    /// Gives a C64 the `kernal*`, `basic*` and `char*` ROM files of `folder`, and boots it. Do
    /// this before loading anything.
    pub fn boot_roms(&mut self, folder: &Path) -> Result<(), MachineError> {
        let wrong_machine = self.cannot_take("C64 ROMs");
        let c64 = self.c64().ok_or(wrong_machine)?;
        let reset = c64.fit_roms(folder)?;

        let registers = self.registers();
        self.put(Register::InterruptDisable, 1);
        self.put(Register::Pc, reset.into());
        let outcome = self.run(Run::new().limit(BOOT_CYCLES))?;
        if outcome.stop != Stop::CycleLimit {
            let cause = format!(
                "these ROMs do not boot: {} at {}",
                outcome.stop, outcome.instruction
            );
            return Err(MachineError::Roms {
                path: folder.into(),
                cause,
            });
        }
        let mut prompt = outcome.registers;
        for _ in 0..TYPING_STEPS {
            if prompt.get(Register::InterruptDisable) == Some(0) {
                break;
            }
            prompt = self.step().registers;
        }
        if let Some(c64) = self.c64() {
            c64.console.clear();
            c64.booted = Some(prompt);
        }
        self.system.set_registers(&registers);
        self.shadow.forget_writers();
        self.defined.clear();
        Ok(())
    }

    /// Loads a C64 program for [`run`](Self::run), as LOAD, RUN and `SYS entry` would: A, X, Y
    /// and P are 0, SP is $f6, `$14` points at `entry`, `$2d` and `$ae` at the end of the file,
    /// and RTS returns to BASIC. BASIC lines are [relinked](Image::relinked). Machine `6502` gets
    /// the same state.
    pub fn load_prg(&mut self, program: &Image, entry: u32) -> Result<(), MachineError> {
        if !self.kind.loads(FileKind::Prg) {
            return Err(self.cannot_take("a C64 program"));
        }
        self.check_ram(entry, 1)?;
        if self.c64().is_none() {
            self.set_up_kernal();
        }
        self.store(0x14, &(entry as u16).to_le_bytes());
        self.put(Register::Sp, SP_AFTER_SYS + 2);
        self.enter(entry, BASIC_AFTER_SYS, false)?;
        self.load_as_from_disk(program)?;
        [Register::A, Register::X, Register::Y, Register::Status]
            .into_iter()
            .try_for_each(|register| self.set(register, 0))
    }

    /// Loads a BASIC program for [`run`](Self::run) and types RUN, on a C64 that has
    /// [booted](Self::boot_roms). The run ends when BASIC waits for its next command.
    pub fn load_basic(&mut self, program: &Image) -> Result<(), MachineError> {
        let prompt = self.c64().and_then(|c64| c64.booted.clone());
        let prompt = prompt.ok_or(self.cannot_take("a BASIC program without C64 ROMs"))?;
        self.load_as_from_disk(program)?;
        self.system.set_registers(&prompt);
        self.store(KEYBOARD_BUFFER, b"RUN\r");
        self.store(KEYS_IN_BUFFER, &[4]);
        for _ in 0..TYPING_STEPS {
            if self.read(KEYS_IN_BUFFER, 1)? == [0] {
                break;
            }
            let _ = self.step();
        }
        if let Some(c64) = self.c64() {
            c64.console.clear();
            c64.runs_basic = true;
        }
        self.caller = Some(Caller {
            pc: prompt.value(Register::Pc),
            stack_top: self.system.stack_top(),
            is_call: false,
        });
        self.defined.extend(self.undefined());
        Ok(())
    }

    fn load_as_from_disk(&mut self, program: &Image) -> Result<(), MachineError> {
        let ends = program
            .segments()
            .iter()
            .map(|segment| segment.address as usize + segment.bytes.len());
        let end = (ends.max().unwrap_or(0) as u16).to_le_bytes();
        // The starts of BASIC's variables, arrays and free memory, and LOAD's own pointer.
        for pointer in [0x2d, 0x2f, 0x31, 0xae] {
            self.store(pointer, &end);
        }
        if let Some(c64) = self.c64() {
            c64.runs_basic = false;
        }
        self.load_image(&program.clone().relinked())
    }
}
