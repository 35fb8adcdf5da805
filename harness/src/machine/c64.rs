//! The state in which a C64 hands over to a program: after power-on, LOAD, RUN and SYS.

use std::path::Path;

use super::{Machine, MachineError, Run, Stop};
use crate::Cpu;
use crate::cpu::Register;
use crate::image::Image;
use crate::system::Computer;
use crate::system::c64::C64;

pub(super) const SP_AFTER_SYS: u32 = 0xf6;
/// Where the RTS of a program started by SYS goes.
const BASIC_AFTER_SYS: u32 = 0xe147;
/// Commodore's KERNAL needs 2.2 million cycles to test the RAM and print READY.
const BOOT_CYCLES: u64 = 3_000_000;

/// What the KERNAL and BASIC have set, as far as programs are known to count on it.
#[rustfmt::skip]
const WORKSPACE: [(u32, &[u8]); 10] = [
    (0x00, &[0x2f, 0x37]),
    (0x2b, &[0x01, 0x08]),             // the start of BASIC
    (0x37, &[0x00, 0xa0]),             // the end of its memory
    (0xa0, &[0, 0, 0]),                // the jiffy clock
    (0xba, &[8]),                      // the drive that was used last
    (0xc6, &[0]),                      // the keys in the buffer
    (0x01f9, &[0xe9, 0xa7]),           // below SYS on the stack, the way to the next statement
    (0x030c, &[0, 0, 0, 0]),           // A, X, Y and P for SYS
    (0x0314, &[0x31, 0xea, 0x66, 0xfe, 0x47, 0xfe]), // IRQ, BRK and NMI
    (0x0800, &[0]),
];

impl Machine {
    pub(super) fn c64(&mut self) -> Option<&mut C64> {
        match &mut self.system {
            Computer::C64(system) => Some(&mut system.board),
            _ => None,
        }
    }

    pub(super) fn set_up_kernal(&mut self) {
        for (address, bytes) in WORKSPACE {
            self.store(address, bytes);
        }
    }

    /// Gives a C64 the `kernal*`, `basic*` and `char*` ROM files of `folder`, and boots it. Do
    /// this before loading anything.
    pub fn boot_roms(&mut self, folder: &Path) -> Result<(), MachineError> {
        let wrong_machine = MachineError::WrongMachine {
            kind: self.kind,
            what: "C64 ROMs",
        };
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
        self.system.set_registers(&registers);
        self.shadow.forget_writers();
        self.defined.clear();
        Ok(())
    }

    /// Loads a C64 program for [`run`](Self::run), as LOAD, RUN and `SYS entry` would: A, X, Y
    /// and P are 0, SP is $f6, `$14` points at `entry`, `$2d` and `$ae` at the end of the file,
    /// and RTS returns to BASIC. Machine `6502` gets the same state.
    pub fn load_prg(&mut self, program: &Image, entry: u32) -> Result<(), MachineError> {
        if self.kind.cpu() != Cpu::Mos6502 {
            return Err(MachineError::WrongMachine {
                kind: self.kind,
                what: "a C64 program",
            });
        }
        self.check_ram(entry, 1)?;
        if self.c64().is_none() {
            self.set_up_kernal();
        }
        let ends = program
            .segments()
            .iter()
            .map(|segment| segment.address as usize + segment.bytes.len());
        let end = (ends.max().unwrap_or(0) as u16).to_le_bytes();
        self.store(0x14, &(entry as u16).to_le_bytes());
        // The starts of BASIC's variables, arrays and free memory, and LOAD's own pointer.
        for pointer in [0x2d, 0x2f, 0x31, 0xae] {
            self.store(pointer, &end);
        }
        self.put(Register::Sp, SP_AFTER_SYS + 2);
        self.enter(entry, BASIC_AFTER_SYS, false)?;
        self.load_image(program)?;
        [Register::A, Register::X, Register::Y, Register::Status]
            .into_iter()
            .try_for_each(|register| self.set(register, 0))
    }
}
