//! The 68000: the `m68k` crate, exact in cycles and prefetch, with its faults mended.
//!
//! The crate takes some exceptions itself and hands others back. `Core::step` reports both
//! kinds, so that the machine can end the run at the instruction that caused one:
//!
//! ```text
//! match core.step(&mut bus) {
//!     Event::Done { cycles } => clock += cycles,
//!     Event::Pending { vector } if has_handler(vector) => clock += core.take(&mut bus, vector),
//!     _ => core.undo(),
//! }
//! ```

mod decode;
mod dummy_reads;
mod encodings;
mod print;
#[cfg(test)]
mod tests;

use m68k::{AddressBus, CpuCore, CpuType, StepResult};

use super::{Cpu, Description, Register, Registers};
use crate::syntax::Syntax;

pub(super) const M68000: Description = {
    use Register::*;
    Description {
        name: "68000",
        family: Cpu::M68000,
        last_address: ADDRESS_MASK,
        alignment: 2,
        is_big_endian: true,
        has_zero_page: false,
        is_dummy_read: Some(dummy_reads::is_dummy_read),
        general: &[D0, D1, D2, D3, D4, D5, D6, D7, A0, A1, A2, A3, A4, A5, A6],
        register_bytes: 4,
        flags: &[
            (Carry, 1),
            (Overflow, 2),
            (Zero, 4),
            (Negative, 8),
            (Extend, 0x10),
        ],
        conditions: &[Carry, Zero, Negative, Overflow, Extend],
        flag_letters: "xnzvc",
        supervisor_flag: Some(SUPERVISOR),
        return_address_size: 4,
        return_offset: 0,
        stack_page: None,
        syntaxes: &[(Syntax::Vasm, "-m68000")],
        rsasm_name: "68000",
        decode: decode::decode,
        print: print::print,
        longest_instruction: 10,
    }
};

pub(crate) const ADDRESS_MASK: u32 = 0xff_ffff;

pub(crate) const ADDRESS_ERROR: u8 = 3;
pub(crate) const ILLEGAL_INSTRUCTION: u8 = 4;
pub(crate) const LINE_A: u8 = 10;
pub(crate) const LINE_F: u8 = 11;
pub(crate) const TRAP_0: u8 = 32;

pub(crate) const SUPERVISOR: u32 = 0x2000;

#[derive(Clone, Copy)]
pub(crate) enum Event {
    Done {
        cycles: u32,
    },
    /// The instruction raised an exception, and the processor has entered its handler.
    Taken {
        vector: u8,
        cycles: u32,
    },
    /// The instruction asks for an exception, which `Core::take` would enter.
    Pending {
        vector: u8,
    },
    /// A STOP came before.
    Stopped,
}

pub(crate) struct Core {
    cpu: CpuCore,
}

impl Core {
    pub fn new() -> Self {
        let mut cpu = CpuCore::new();
        cpu.set_cpu_type(CpuType::M68000);
        Self { cpu }
    }

    #[inline]
    pub fn pc(&self) -> u32 {
        self.cpu.pc
    }

    #[inline]
    pub fn sp(&self) -> u32 {
        self.cpu.dar[15]
    }

    /// The opcode of the last instruction.
    #[inline]
    pub fn opcode(&self) -> u16 {
        self.cpu.ir as u16
    }

    /// Carry, zero and negative, from bit 0 up.
    #[inline(always)]
    pub fn result_flags(&self) -> u8 {
        u8::from(self.cpu.flag_c())
            | u8::from(self.cpu.flag_z()) << 1
            | u8::from(self.cpu.flag_n()) << 2
    }

    pub fn is_supervisor(&self) -> bool {
        self.cpu.is_supervisor()
    }

    /// Whether the last instruction began in supervisor mode.
    pub fn was_supervisor(&self) -> bool {
        u32::from(self.cpu.sr_save) & SUPERVISOR != 0
    }

    pub fn registers(&self) -> Registers {
        let mut registers = Registers::new(Cpu::M68000);
        for (&register, value) in Register::general(Cpu::M68000).iter().zip(self.cpu.dar) {
            registers.set(register, value);
        }
        registers.set(Register::Status, self.cpu.get_sr().into());
        registers.set(Register::Usp, self.cpu.sp[USER_STACK]);
        registers.set(Register::Ssp, self.cpu.sp[SUPERVISOR_STACK]);
        registers.set(Register::Sp, self.sp());
        registers.set(Register::Pc, self.pc());
        registers
    }

    pub fn set_registers(&mut self, registers: &Registers) {
        self.cpu.set_sr(registers.value(Register::Status) as u16);
        for (&register, own) in Register::general(Cpu::M68000).iter().zip(&mut self.cpu.dar) {
            *own = registers.value(register);
        }
        self.cpu.sp[USER_STACK] = registers.value(Register::Usp);
        self.cpu.sp[SUPERVISOR_STACK] = registers.value(Register::Ssp);
        self.cpu.dar[15] = registers.value(Register::Sp);
        if self.cpu.pc != registers.value(Register::Pc) {
            self.cpu.pc = registers.value(Register::Pc);
            self.cpu.stopped = 0;
            self.forget_prefetch();
        }
    }

    pub fn forget_prefetch(&mut self) {
        self.cpu.invalidate_prefetch();
    }

    /// Fills an empty prefetch queue, free of charge: the jump that led here has paid for it.
    pub fn prefetch(&mut self, mut word_at: impl FnMut(u32) -> u16) {
        if self.cpu.prefetch_count < 2 {
            self.cpu.prefetch_queue = [word_at(self.pc()), word_at(self.pc().wrapping_add(2))];
            self.cpu.prefetch_count = 2;
        }
    }

    #[inline(always)]
    pub fn step(&mut self, bus: &mut impl AddressBus) -> Event {
        // Idle cycles left over from the last instruction were in its total.
        self.cpu.pending_sync_clocks = 0;
        match self.cpu.step(bus) {
            StepResult::Ok { cycles } if self.cpu.last_exception_vector.is_none() => {
                // An overflow in DIVU or DIVS also sets N and clears Z and C.
                if self.opcode() & 0xf0c0 == 0x80c0 && self.cpu.flag_v() {
                    self.cpu.set_ccr(self.cpu.get_ccr() & 0x10 | 0x0a);
                }
                Event::Done {
                    cycles: cycles as u32,
                }
            }
            result => self.exception(result),
        }
    }

    #[cold]
    #[inline(never)]
    fn exception(&mut self, result: StepResult) -> Event {
        let vector = match result {
            StepResult::Ok { cycles } => {
                let vector = self.cpu.last_exception_vector.take().unwrap_or_default() as u8;
                return Event::Taken {
                    vector,
                    cycles: cycles as u32,
                };
            }
            StepResult::Stopped => return Event::Stopped,
            StepResult::TrapInstruction { trap_num } => TRAP_0 + trap_num,
            StepResult::AlineTrap { .. } => LINE_A,
            StepResult::FlineTrap { .. } => LINE_F,
            _ => ILLEGAL_INSTRUCTION,
        };
        Event::Pending { vector }
    }

    /// Enters the handler of a pending exception, and returns the cycles that took.
    pub fn take(&mut self, bus: &mut impl AddressBus, vector: u8) -> u32 {
        let cycles = self.cpu.take_exception(bus, vector.into());
        self.cpu.last_exception_vector = None;
        cycles as u32
    }

    /// Puts the registers back as they were before the last instruction.
    pub fn undo(&mut self) {
        self.cpu.set_sr(self.cpu.sr_save);
        self.cpu.dar = self.cpu.dar_save;
        self.cpu.pc = self.cpu.ppc;
        self.forget_prefetch();
    }
}

/// Where the crate keeps the stack pointer that is not in use.
const USER_STACK: usize = 0;
const SUPERVISOR_STACK: usize = 4;

impl Clone for Core {
    fn clone(&self) -> Self {
        let mut copy = Self::new();
        copy.set_registers(&self.registers());
        copy.cpu.prefetch_queue = self.cpu.prefetch_queue;
        copy.cpu.prefetch_count = self.cpu.prefetch_count;
        copy.cpu.stopped = self.cpu.stopped;
        copy
    }
}
