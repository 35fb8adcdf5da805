//! The NMOS 6502, exact on every bus cycle.
//!
//! The `mos6502` crate decodes, and computes results and flags, but skips the accesses whose value
//! the chip drops. So this adapter moves PC and drives the bus, one call for each cycle, and the
//! crate sees only a latch that holds the operand. Time is the number of calls; the bus keeps it.
//!
//! ```text
//! while core.step(&mut bus) != Flow::Jam {
//!     if irq_is_due { core.interrupt(&mut bus, IRQ_VECTOR) }
//! }
//! ```

mod addressing;
mod decimal;
mod decode;
mod opcodes;

use mos6502::cpu::CPU;
use mos6502::instruction::{AddressingMode as Mode, Nmos6502, OpInput};
use mos6502::registers::{StackPointer, Status};

use super::{Cpu, Description, Register, Registers};
use crate::syntax::Syntax;
use addressing::{in_page_of, read_pointer};
use opcodes::{Class, OPCODES, Opcode};

pub(super) const NMOS: Description = {
    use Register::*;
    Description {
        name: "6502",
        family: Cpu::Mos6502,
        last_address: 0xffff,
        alignment: 1,
        is_big_endian: false,
        has_zero_page: true,
        is_dummy_read: None,
        general: &[A, X, Y],
        register_bytes: 1,
        flags: &[
            (Carry, 1),
            (Zero, 2),
            (InterruptDisable, 4),
            (Decimal, 8),
            (Overflow, 0x40),
            (Negative, 0x80),
        ],
        conditions: &[Carry, Zero, Negative, Overflow],
        flag_letters: "nv--dizc",
        supervisor_flag: None,
        return_address_size: 2,
        return_offset: 1,
        stack_page: Some(0x100),
        syntaxes: &[
            (Syntax::Ca65, "--cpu 6502X"),
            (Syntax::Acme, "--cpu 6510"),
            (Syntax::Tass64, "-i"),
            (Syntax::Dasm, ""),
        ],
        rsasm_name: "6502",
        decode: decode::decode,
        print: decode::print,
        longest_instruction: 3,
    }
};

pub(crate) const NMI_VECTOR: u16 = 0xfffa;
pub(crate) const IRQ_VECTOR: u16 = 0xfffe;
pub(crate) const BRK: u8 = 0x00;
pub(crate) const JAM: u8 = 0x02;
pub(crate) const CLI: u8 = 0x58;
pub(crate) const SEI: u8 = 0x78;

/// Why the processor makes an access.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// An opcode or its operand bytes.
    Fetch,
    Data,
    Push,
    /// The value is dropped, or written again at once.
    Dummy,
    /// A dummy read that happens only because a page is crossed.
    Penalty,
}

/// Each call is one cycle.
pub(crate) trait Bus {
    fn read(&mut self, address: u16, purpose: Purpose) -> u8;
    fn write(&mut self, address: u16, value: u8, purpose: Purpose);

    /// The vector to read, as an entry into a handler comes to that. This takes no time.
    fn vector(&mut self, wanted: u16) -> u16 {
        wanted
    }
}

/// What the machine around the processor must know of an instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flow {
    Next,
    /// A taken branch within its page, which polls for interrupts a cycle early.
    ShortBranch,
    Return,
    ReturnFromInterrupt,
    /// A BRK has been fetched; `Core::finish_break` executes it.
    Break,
    Jam,
}

/// All the memory that the crate sees.
#[derive(Clone, Default)]
struct Latch(u8);

impl mos6502::memory::Bus for Latch {
    #[inline]
    fn get_byte(&mut self, _: u16) -> u8 {
        self.0
    }

    #[inline]
    fn set_byte(&mut self, _: u16, value: u8) {
        self.0 = value;
    }
}

const LATCHED: OpInput = OpInput::UseAddress {
    address: 0,
    page_crossed: false,
};

#[derive(Clone)]
pub(crate) struct Core {
    cpu: CPU<Latch, Nmos6502>,
    opcodes: &'static [Opcode; 256],
}

impl Core {
    pub fn new() -> Self {
        Self {
            cpu: CPU::new(Latch(0), Nmos6502),
            opcodes: &OPCODES,
        }
    }

    pub fn pc(&self) -> u16 {
        self.cpu.registers.program_counter
    }

    pub fn sp(&self) -> u8 {
        self.cpu.registers.stack_pointer.0
    }

    pub fn accumulator(&self) -> u8 {
        self.cpu.registers.accumulator
    }

    pub fn interrupts_masked(&self) -> bool {
        let status = self.cpu.registers.status;
        status.contains(Status::PS_DISABLE_INTERRUPTS)
    }

    /// Carry, zero and negative, from bit 0 up.
    #[inline(always)]
    pub fn result_flags(&self) -> u8 {
        let status = self.cpu.registers.status.bits();
        status & 3 | status >> 7 << 2
    }

    pub fn registers(&self) -> Registers {
        let own = &self.cpu.registers;
        let mut registers = Registers::new(Cpu::Mos6502);
        registers.set(Register::A, own.accumulator.into());
        registers.set(Register::X, own.index_x.into());
        registers.set(Register::Y, own.index_y.into());
        registers.set(Register::Sp, self.sp().into());
        registers.set(Register::Pc, self.pc().into());
        // Bits 4 and 5 exist only on the stack.
        registers.set(Register::Status, (own.status.bits() & 0xcf).into());
        registers
    }

    pub fn set_registers(&mut self, registers: &Registers) {
        let own = &mut self.cpu.registers;
        own.accumulator = registers.value(Register::A) as u8;
        own.index_x = registers.value(Register::X) as u8;
        own.index_y = registers.value(Register::Y) as u8;
        own.stack_pointer = StackPointer(registers.value(Register::Sp) as u8);
        own.program_counter = registers.value(Register::Pc) as u16;
        own.status = Status::from_bits_truncate(registers.value(Register::Status) as u8);
    }

    /// Runs one instruction. After `Flow::Break` and `Flow::Jam`, PC still points at it.
    #[inline(always)]
    pub fn step(&mut self, bus: &mut impl Bus) -> Flow {
        let byte = self.fetch(bus);
        let opcode = &self.opcodes[usize::from(byte)];
        match opcode.class {
            Class::Implied => {
                bus.read(self.pc(), Purpose::Dummy);
                self.execute(opcode, OpInput::UseImplied);
            }
            Class::Immediate => {
                let value = self.fetch(bus);
                self.compute(opcode, OpInput::UseImmediate(value), value);
            }
            Class::Branch => return self.branch(bus, byte),
            Class::Read => {
                let address = self.address(bus, opcode.mode, false);
                let value = bus.read(address, Purpose::Data);
                self.compute(opcode, LATCHED, value);
            }
            Class::Write => {
                let address = self.address(bus, opcode.mode, true);
                self.execute(opcode, LATCHED);
                bus.write(address, self.cpu.memory.0, Purpose::Data);
            }
            Class::Modify => {
                let address = self.address(bus, opcode.mode, true);
                let value = bus.read(address, Purpose::Data);
                bus.write(address, value, Purpose::Dummy);
                self.compute(opcode, LATCHED, value);
                bus.write(address, self.cpu.memory.0, Purpose::Data);
            }
            Class::Push => {
                bus.read(self.pc(), Purpose::Dummy);
                let top = self.stack_address();
                self.execute(opcode, OpInput::UseImplied);
                bus.write(top, self.cpu.memory.0, Purpose::Push);
            }
            Class::Pull => {
                self.before_pull(bus);
                self.cpu.memory.0 =
                    bus.read(0x100 | u16::from(self.sp().wrapping_add(1)), Purpose::Data);
                self.execute(opcode, OpInput::UseImplied);
            }
            Class::Jump => {
                let mut target = self.fetch_word(bus);
                if matches!(opcode.mode, Mode::BuggyIndirect) {
                    target = read_pointer(bus, target);
                }
                self.jump(target);
            }
            Class::Call => {
                // The high byte is fetched last: code in the stack page can see its own push.
                let low = self.fetch(bus);
                bus.read(self.stack_address(), Purpose::Dummy);
                self.push_pc(bus);
                let high = self.fetch(bus);
                self.jump(u16::from_le_bytes([low, high]));
            }
            Class::Return => {
                self.before_pull(bus);
                self.pull_pc(bus);
                bus.read(self.pc(), Purpose::Dummy);
                self.jump(self.pc().wrapping_add(1));
                return Flow::Return;
            }
            _ => return self.rare(bus, byte, opcode),
        }
        Flow::Next
    }

    #[inline(never)]
    fn rare(&mut self, bus: &mut impl Bus, byte: u8, opcode: &Opcode) -> Flow {
        match opcode.class {
            Class::Skip => {
                let address = self.address(bus, opcode.mode, false);
                bus.read(address, Purpose::Dummy);
            }
            Class::Magic => {
                let value = self.fetch(bus);
                let registers = &mut self.cpu.registers;
                registers.accumulator |= 0xee;
                if byte == opcodes::LXA {
                    self.execute(opcode, OpInput::UseImmediate(value));
                    self.cpu.registers.index_x = self.cpu.registers.accumulator;
                } else {
                    let masked = value & registers.accumulator;
                    self.execute(opcode, OpInput::UseImmediate(masked));
                }
            }
            Class::HighStore => self.high_store(bus, byte, opcode.mode),
            Class::ReturnFromInterrupt => {
                self.before_pull(bus);
                self.cpu.registers.status = Status::from_bits_truncate(self.pull(bus));
                self.pull_pc(bus);
                return Flow::ReturnFromInterrupt;
            }
            _ => {
                self.jump(self.pc().wrapping_sub(1));
                return if byte == BRK { Flow::Break } else { Flow::Jam };
            }
        }
        Flow::Next
    }

    /// The six cycles of BRK that follow its fetch.
    pub fn finish_break(&mut self, bus: &mut impl Bus) {
        bus.read(self.pc().wrapping_add(1), Purpose::Dummy);
        self.jump(self.pc().wrapping_add(2));
        self.enter_handler(bus, IRQ_VECTOR, 0x30);
    }

    /// The seven cycles in which the processor takes an IRQ or NMI.
    pub fn interrupt(&mut self, bus: &mut impl Bus, vector: u16) {
        bus.read(self.pc(), Purpose::Dummy);
        bus.read(self.pc(), Purpose::Dummy);
        self.enter_handler(bus, vector, 0x20);
    }

    fn enter_handler(&mut self, bus: &mut impl Bus, vector: u16, marker_bits: u8) {
        self.push_pc(bus);
        self.push(bus, self.cpu.registers.status.bits() & 0xcf | marker_bits);
        self.cpu.registers.status |= Status::PS_DISABLE_INTERRUPTS;
        let vector = bus.vector(vector);
        let handler = read_pointer(bus, vector);
        self.jump(handler);
    }

    #[inline(always)]
    fn execute(&mut self, opcode: &Opcode, input: OpInput) {
        self.cpu
            .execute_instruction((opcode.instruction, opcode.mode, input));
    }

    /// Executes an instruction that takes `operand`, and so may be decimal arithmetic.
    #[inline(always)]
    fn compute(&mut self, opcode: &Opcode, input: OpInput, operand: u8) {
        self.cpu.memory.0 = operand;
        if self.cpu.registers.status.contains(Status::PS_DECIMAL_MODE) {
            self.compute_in_decimal(opcode, operand);
        } else {
            self.execute(opcode, input);
        }
    }

    #[cold]
    fn compute_in_decimal(&mut self, opcode: &Opcode, operand: u8) {
        let before = self.cpu.registers;
        let input = match opcode.class {
            Class::Immediate => OpInput::UseImmediate(operand),
            _ => LATCHED,
        };
        self.execute(opcode, input);
        let (result, after) = (self.cpu.memory.0, &mut self.cpu.registers);
        decimal::mend(opcode.instruction, &before, operand, result, after);
    }

    #[inline(always)]
    fn branch(&mut self, bus: &mut impl Bus, byte: u8) -> Flow {
        let offset = self.fetch(bus) as i8 as u16;
        // The opcode's top two bits choose N, V, C or Z, and the next is the value to branch on.
        let flag = [0x80, 0x40, 0x01, 0x02][usize::from(byte >> 6)];
        if (self.cpu.registers.status.bits() & flag != 0) != (byte & 0x20 != 0) {
            return Flow::Next;
        }
        let next = self.pc();
        self.jump(next.wrapping_add(offset));
        bus.read(next, Purpose::Dummy);
        let early = in_page_of(next, self.pc());
        if early == self.pc() {
            return Flow::ShortBranch;
        }
        bus.read(early, Purpose::Penalty);
        Flow::Next
    }

    #[inline(always)]
    fn jump(&mut self, address: u16) {
        self.cpu.registers.program_counter = address;
    }

    #[inline(always)]
    fn fetch(&mut self, bus: &mut impl Bus) -> u8 {
        let pc = self.pc();
        self.jump(pc.wrapping_add(1));
        bus.read(pc, Purpose::Fetch)
    }

    #[inline(always)]
    fn fetch_word(&mut self, bus: &mut impl Bus) -> u16 {
        u16::from_le_bytes([self.fetch(bus), self.fetch(bus)])
    }

    #[inline(always)]
    fn stack_address(&self) -> u16 {
        0x100 | u16::from(self.sp())
    }

    #[inline(always)]
    fn push(&mut self, bus: &mut impl Bus, value: u8) {
        bus.write(self.stack_address(), value, Purpose::Push);
        self.cpu.registers.stack_pointer.0 = self.sp().wrapping_sub(1);
    }

    #[inline(always)]
    fn push_pc(&mut self, bus: &mut impl Bus) {
        let [low, high] = self.pc().to_le_bytes();
        self.push(bus, high);
        self.push(bus, low);
    }

    #[inline(always)]
    fn before_pull(&mut self, bus: &mut impl Bus) {
        bus.read(self.pc(), Purpose::Dummy);
        bus.read(self.stack_address(), Purpose::Dummy);
    }

    #[inline(always)]
    fn pull(&mut self, bus: &mut impl Bus) -> u8 {
        self.cpu.registers.stack_pointer.0 = self.sp().wrapping_add(1);
        bus.read(self.stack_address(), Purpose::Data)
    }

    #[inline(always)]
    fn pull_pc(&mut self, bus: &mut impl Bus) {
        let address = u16::from_le_bytes([self.pull(bus), self.pull(bus)]);
        self.jump(address);
    }
}
