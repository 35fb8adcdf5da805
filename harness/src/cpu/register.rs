//! Registers and flags by name.

use std::fmt;

use super::Cpu;
use Register::*;

/// A register, or a flag, which reads and takes 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Register {
    /// 6502: the accumulator.
    A,
    /// 6502: index register X.
    X,
    /// 6502: index register Y.
    Y,
    /// 68000: data register 0.
    D0,
    /// 68000: data register 1.
    D1,
    /// 68000: data register 2.
    D2,
    /// 68000: data register 3.
    D3,
    /// 68000: data register 4.
    D4,
    /// 68000: data register 5.
    D5,
    /// 68000: data register 6.
    D6,
    /// 68000: data register 7.
    D7,
    /// 68000: address register 0.
    A0,
    /// 68000: address register 1.
    A1,
    /// 68000: address register 2.
    A2,
    /// 68000: address register 3.
    A3,
    /// 68000: address register 4.
    A4,
    /// 68000: address register 5.
    A5,
    /// 68000: address register 6.
    A6,
    /// The stack pointer in use: S on the 6502, A7 on the 68000.
    Sp,
    /// 68000: the user stack pointer.
    Usp,
    /// 68000: the supervisor stack pointer.
    Ssp,
    /// The address of the next instruction.
    Pc,
    /// All flags at once: P on the 6502, SR on the 68000.
    Status,
    /// The carry flag.
    Carry,
    /// The zero flag.
    Zero,
    /// The negative flag.
    Negative,
    /// The overflow flag.
    Overflow,
    /// 6502: the decimal flag.
    Decimal,
    /// 6502: the interrupt-disable flag.
    InterruptDisable,
    /// 68000: the X flag.
    Extend,
}

#[rustfmt::skip]
const NAMES: [(Register, &str); 30] = [
    (A, "a"), (X, "x"), (Y, "y"),
    (D0, "d0"), (D1, "d1"), (D2, "d2"), (D3, "d3"), (D4, "d4"), (D5, "d5"), (D6, "d6"), (D7, "d7"),
    (A0, "a0"), (A1, "a1"), (A2, "a2"), (A3, "a3"), (A4, "a4"), (A5, "a5"), (A6, "a6"),
    (Sp, "sp"), (Usp, "usp"), (Ssp, "ssp"), (Pc, "pc"), (Status, "sr"),
    (Carry, "c"), (Zero, "z"), (Negative, "n"), (Overflow, "v"),
    (Decimal, "d"), (InterruptDisable, "i"), (Extend, "extend"),
];

#[rustfmt::skip]
const ALIASES: [(Register, &str); 11] = [
    (Sp, "s"), (Sp, "a7"), (Status, "p"), (Status, "status"), (Carry, "carry"), (Zero, "zero"),
    (Negative, "negative"), (Overflow, "overflow"), (Decimal, "decimal"),
    (InterruptDisable, "interrupt"), (InterruptDisable, "interrupt_disable"),
];

impl Register {
    /// The registers that hold data or addresses, without the stack pointer.
    pub fn general(cpu: Cpu) -> &'static [Register] {
        cpu.description().general
    }

    /// The flags that arithmetic sets.
    pub(crate) fn conditions(cpu: Cpu) -> &'static [Register] {
        cpu.description().conditions
    }

    /// The general registers and the condition flags: all that a caller can leave unset.
    pub(crate) fn arguments(cpu: Cpu) -> impl Iterator<Item = Register> {
        (Self::general(cpu).iter().chain(Self::conditions(cpu))).copied()
    }

    /// The largest value it holds on `cpu`, or `None` if that processor lacks it.
    pub fn max_value(self, cpu: Cpu) -> Option<u32> {
        let own = cpu.description();
        let has_supervisor = own.supervisor_flag.is_some();
        let bytes = match self {
            _ if self.flag_bit(cpu).is_some() => return Some(1),
            Pc => own.return_address_size,
            Status => 1 + u32::from(has_supervisor),
            Usp | Ssp if has_supervisor => own.register_bytes,
            _ if self == Sp || own.general.contains(&self) => own.register_bytes,
            _ => return None,
        };
        Some(u32::MAX >> (32 - 8 * bytes))
    }

    /// A flag's mask in the status register.
    fn flag_bit(self, cpu: Cpu) -> Option<u32> {
        if self <= Status {
            return None;
        }
        let found = (cpu.description().flags.iter()).find(|(flag, _)| *flag == self);
        found.map(|&(_, mask)| mask)
    }

    /// The register with this name or alias, in any case.
    pub(crate) fn named(name: &str) -> Option<Self> {
        let mut known = NAMES.iter().chain(&ALIASES);
        let found = known.find(|(_, known)| known.eq_ignore_ascii_case(name));
        found.map(|&(register, _)| register)
    }

    pub(crate) fn names() -> impl Iterator<Item = &'static str> {
        NAMES.iter().map(|&(_, name)| name)
    }

    /// "register d0" or "flag c", for messages.
    pub(crate) fn title(self) -> String {
        let kind = if self > Status { "flag" } else { "register" };
        format!("{kind} {self}")
    }
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(NAMES[*self as usize].1)
    }
}

/// The values of all registers at one moment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Registers {
    cpu: Cpu,
    values: [u32; Status as usize + 1],
}

impl Registers {
    pub(crate) fn new(cpu: Cpu) -> Self {
        Self {
            cpu,
            values: Default::default(),
        }
    }

    /// The value of `register`, or `None` if this processor lacks it.
    pub fn get(&self, register: Register) -> Option<u32> {
        register.max_value(self.cpu).map(|_| self.value(register))
    }

    /// Like `get`, with 0 for a register that this processor lacks.
    pub(crate) fn value(&self, register: Register) -> u32 {
        match register.flag_bit(self.cpu) {
            Some(bit) => u32::from(self.values[Status as usize] & bit != 0),
            None => self.values.get(register as usize).copied().unwrap_or(0),
        }
    }

    /// Sets a register that this processor has.
    pub(crate) fn set(&mut self, register: Register, value: u32) {
        if let Some(bit) = register.flag_bit(self.cpu) {
            let status = &mut self.values[Status as usize];
            *status = *status & !bit | if value == 0 { 0 } else { bit };
            return;
        }
        self.values[register as usize] = value;
        if let Some(supervisor) = self.cpu.description().supervisor_flag {
            // A7 is another name for one of the two stack pointers.
            let is_supervisor = self.value(Status) & supervisor != 0;
            let active = if is_supervisor { Ssp } else { Usp };
            match register {
                Sp => self.values[active as usize] = value,
                _ => self.values[Sp as usize] = self.values[active as usize],
            }
        }
    }

    /// The flags as letters, capitals for those that are set.
    fn flag_letters(&self) -> String {
        let letters = self.cpu.description().flag_letters;
        let bits = (0..letters.len()).rev();
        let shown = |(letter, bit): (char, usize)| match self.value(Status) >> bit & 1 {
            0 => letter,
            _ => letter.to_ascii_uppercase(),
        };
        letters.chars().zip(bits).map(shown).collect()
    }
}

/// One line on the 6502, three on the 68000.
impl fmt::Display for Registers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let own = self.cpu.description();
        let status = own.supervisor_flag.map(|_| &Status);
        for &register in own.general.iter().chain(&[Sp, Pc]).chain(status) {
            let digits = (register.max_value(self.cpu)).map_or(0, |max| max.count_ones() / 4);
            let ends_line = register == D7 || register == Sp && own.general.contains(&D7);
            let (digits, end) = (digits as usize, if ends_line { '\n' } else { ' ' });
            write!(f, "{register}={:0digits$x}{end}", self.value(register))?;
        }
        f.write_str(&self.flag_letters())
    }
}
