//! A 68000 machine, as the stand-in for its operating system sees it during a call.

use std::cell::OnceCell;

use super::board::{Board, Region};
use crate::cpu::Register;
use crate::cpu::m68000::{ADDRESS_MASK, Core};
use crate::stop::Stop;
use crate::system::Observer;
use crate::system::memory::Ram;

/// A program that prints for ever must not fill the host's memory.
const MAX_CONSOLE_BYTES: usize = 1 << 20;

/// A stand-in for an operating system, which programs enter by exceptions.
pub(crate) trait OperatingSystem {
    /// Serves the exception with this vector, or says why the run ends. `None` if it is no call.
    fn call(&mut self, vector: u8, call: &mut SystemCall<'_>) -> Option<Result<(), Stop>>;
}

impl<S: OperatingSystem> OperatingSystem for Option<S> {
    fn call(&mut self, vector: u8, call: &mut SystemCall<'_>) -> Option<Result<(), Stop>> {
        self.as_mut()?.call(vector, call)
    }
}

/// Whether the program has set this vector.
pub(crate) fn has_handler(ram: &Ram, vector: u8) -> bool {
    ram.long_was_stored(u32::from(vector) * 4)
}

pub(crate) struct SystemCall<'a> {
    pub core: &'a mut Core,
    pub ram: &'a mut Ram,
    pub board: &'a dyn Board,
    pub observer: Option<&'a mut dyn Observer>,
    /// All that the program has printed.
    pub console: &'a mut Vec<u8>,
    pub noise: &'a mut fastrand::Rng,
    /// The first access at which the real system would have crashed. It ends the run after the call.
    pub fault: OnceCell<Stop>,
}

impl SystemCall<'_> {
    /// Whether something answers at all `len` bytes from `address`. If not, the call has failed.
    pub fn reaches(&self, address: u32, len: u32) -> bool {
        let mut all = (0..len).map(|offset| address.wrapping_add(offset) & ADDRESS_MASK);
        let absent =
            all.find(|&at| !self.board.is_open(at) && self.board.region(at) == Region::Nothing);
        absent
            .inspect(|&at| _ = self.fault.set(Stop::BusError(at)))
            .is_none()
    }

    /// The system is about to use `address` for a word or a long.
    pub fn needs_even(&self, address: u32) {
        if address % 2 == 1 {
            _ = self.fault.set(Stop::AddressError(address & ADDRESS_MASK));
        }
    }

    pub fn array_at<const N: usize>(&self, address: u32) -> [u8; N] {
        if N > 1 {
            self.needs_even(address);
        }
        self.reaches(address, N as u32);
        self.ram.array(address)
    }

    /// The word at this offset in the stack.
    pub fn word(&self, offset: u32) -> u16 {
        u16::from_be_bytes(self.array_at(self.core.sp().wrapping_add(offset)))
    }

    /// The long at this offset in the stack.
    pub fn long(&self, offset: u32) -> u32 {
        self.long_at(self.core.sp().wrapping_add(offset))
    }

    pub fn long_at(&self, address: u32) -> u32 {
        u32::from_be_bytes(self.array_at(address))
    }

    /// Memory from `address` on, for as long as it is asked for and is there.
    fn bytes_at(&mut self, address: u32) -> impl Iterator<Item = u8> {
        (0..=ADDRESS_MASK).map_while(move |offset| {
            let at = address.wrapping_add(offset);
            self.reaches(at, 1).then(|| self.ram.unit::<1>(at)[0])
        })
    }

    /// The text at `address`, without its closing zero.
    pub fn text_at(&mut self, address: u32) -> Vec<u8> {
        let bytes = self.bytes_at(address);
        bytes.take_while(|&byte| byte != 0).collect()
    }

    pub fn store(&mut self, address: u32, bytes: &[u8]) {
        let address = address & ADDRESS_MASK;
        if self.reaches(address, bytes.len() as u32) {
            self.ram.write(address, bytes);
            if let Some(observer) = &mut self.observer {
                observer.loaded(address, bytes.len());
            }
        }
    }

    /// Writes what an exception would push on the stack at `sp`, and returns the new pointer.
    pub fn push_frame(&mut self, sp: u32) -> u32 {
        let status = (self.get(Register::Status) as u16).to_be_bytes();
        let frame = [&status[..], &self.core.pc().to_be_bytes()].concat();
        let sp = sp.wrapping_sub(frame.len() as u32);
        self.needs_even(sp);
        self.store(sp, &frame);
        sp
    }

    pub fn copy(&mut self, from: u32, to: u32, len: u32) {
        let (from, to) = (from & ADDRESS_MASK, to & ADDRESS_MASK);
        if !self.reaches(from, len) || !self.reaches(to, len) {
            return;
        }
        let bytes: Vec<_> = self.bytes_at(from).take(len as usize).collect();
        if let Some(observer) = &mut self.observer {
            // The guards judge the copy as if the program had made it.
            for offset in 0..len {
                observer.read(from + offset, 1);
                observer.write(to + offset, 1);
            }
        }
        self.ram.write(to, &bytes);
    }

    /// Tells the guards that the program has been given this memory, or has given it back.
    pub fn set_owned(&mut self, block: std::ops::Range<u32>, is_owned: bool) {
        if let Some(observer) = &mut self.observer {
            observer.owned(block.start, block.len(), is_owned);
        }
    }

    pub fn get(&self, register: Register) -> u32 {
        self.core.registers().value(register)
    }

    pub fn set(&mut self, register: Register, value: u32) {
        let mut registers = self.core.registers();
        registers.set(register, value);
        self.core.set_registers(&registers);
    }

    /// The result of a function that has none. It is not 0, which a program would likeliest count on.
    pub fn no_result(&mut self) -> u32 {
        self.noise.u32(1..)
    }

    /// Fills registers with noise, so that a program which counts on them fails here too.
    pub fn destroy(&mut self, registers: &[Register]) {
        for &register in registers {
            let noise = self.no_result();
            self.set(register, noise);
        }
    }

    pub fn print(&mut self, bytes: &[u8]) {
        let room = MAX_CONSOLE_BYTES - self.console.len();
        self.console.extend(bytes.iter().take(room));
    }

    pub fn print_from(&mut self, address: u32, len: u32) {
        let len = (len as usize).min(MAX_CONSOLE_BYTES - self.console.len());
        let bytes: Vec<_> = self.bytes_at(address).take(len).collect();
        self.print(&bytes);
    }
}
