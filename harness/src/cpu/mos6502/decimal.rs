//! Decimal mode as the NMOS chip does it, for invalid digits too.

use mos6502::instruction::Instruction;
use mos6502::registers::{Registers, Status};

/// Corrects the accumulator and flags that the crate left in `after`. `operand` is the value
/// that was read, and `result` the one that a read-modify-write instruction stores.
pub(super) fn mend(
    instruction: Instruction,
    before: &Registers,
    operand: u8,
    result: u8,
    after: &mut Registers,
) {
    let (a, carry) = (before.accumulator, before.status.contains(Status::PS_CARRY));
    match instruction {
        Instruction::ADC => add(a, operand, carry, after),
        Instruction::RRA => add(a, result, operand & 1 != 0, after),
        Instruction::SBC | Instruction::USBC => subtract(a, operand, carry, after),
        Instruction::ISC => subtract(a, result, carry, after),
        Instruction::ARR => and_rotate(a & operand, after),
        _ => {}
    }
}

/// Z comes from the binary sum; N and V from the sum before its high digit is adjusted.
fn add(a: u8, operand: u8, carry: bool, after: &mut Registers) {
    let (a, operand, carry) = (u16::from(a), u16::from(operand), u16::from(carry));
    let mut low = (a & 0x0f) + (operand & 0x0f) + carry;
    if low > 9 {
        low = 0x10 | (low + 6) & 0x0f;
    }
    let sum = (a & 0xf0) + (operand & 0xf0) + low;
    let adjusted = if sum > 0x9f { sum + 0x60 } else { sum };
    after.accumulator = adjusted as u8;
    let status = &mut after.status;
    status.set(Status::PS_ZERO, (a + operand + carry) as u8 == 0);
    status.set(Status::PS_NEGATIVE, sum & 0x80 != 0);
    status.set(Status::PS_OVERFLOW, (a ^ sum) & (operand ^ sum) & 0x80 != 0);
    status.set(Status::PS_CARRY, adjusted > 0xff);
}

/// Every flag comes from the binary difference.
fn subtract(a: u8, operand: u8, carry: bool, after: &mut Registers) {
    let (a, operand, borrow) = (i16::from(a), i16::from(operand), i16::from(!carry));
    let binary = a - operand - borrow;
    let mut low = (a & 0x0f) - (operand & 0x0f) - borrow;
    if low < 0 {
        low = ((low - 6) & 0x0f) - 0x10;
    }
    let difference = (a & 0xf0) - (operand & 0xf0) + low;
    let adjustment = if difference < 0 { 0x60 } else { 0 };
    after.accumulator = (difference - adjustment) as u8;
    let overflows = (a ^ operand) & (a ^ binary) & 0x80 != 0;
    after.status.set(Status::PS_ZERO, binary as u8 == 0);
    after.status.set(Status::PS_NEGATIVE, binary & 0x80 != 0);
    after.status.set(Status::PS_OVERFLOW, overflows);
    after.status.set(Status::PS_CARRY, binary >= 0);
}

/// ARR adjusts each digit of the rotated value by the digit that stood there before.
fn and_rotate(masked: u8, after: &mut Registers) {
    let needs_adjusting = |digit: u8| digit + (digit & 1) > 5;
    let a = &mut after.accumulator;
    if needs_adjusting(masked & 0x0f) {
        *a = *a & 0xf0 | a.wrapping_add(6) & 0x0f;
    }
    let carry = needs_adjusting(masked >> 4);
    if carry {
        *a = a.wrapping_add(0x60);
    }
    after.status.set(Status::PS_CARRY, carry);
}
