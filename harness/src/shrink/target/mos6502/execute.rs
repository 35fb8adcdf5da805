//! What the 6502's instructions do.

use super::{A, Verb, X, Y};
use crate::shrink::model::{
    CARRY, DECIMAL, Environment, INTERRUPTS_OFF, Mode, NEGATIVE, OVERFLOW, Op, Operand, Reach, SP,
    SideEffect, State, Word, ZERO, add,
};

/// The bits of the status register.
const FLAGS: [(usize, u32); 6] = [
    (CARRY, 0),
    (ZERO, 1),
    (INTERRUPTS_OFF, 2),
    (DECIMAL, 3),
    (OVERFLOW, 6),
    (NEGATIVE, 7),
];

impl<W: Word, O: Environment<W>> State<W, O> {
    /// Reads the operand, or with `data` writes it.
    fn operand_6502(&mut self, operand: &Operand, data: Option<W>) -> W {
        let index = self.slots[usize::from(operand.index)];
        let address = match operand.mode {
            Mode::None => {
                return data.map_or(self.slots[A], |data| {
                    std::mem::replace(&mut self.slots[A], data)
                });
            }
            Mode::Immediate => return self.value_of(operand).low(1),
            Mode::Absolute => return self.fixed_byte(operand, 0, data),
            Mode::Indexed => self
                .value_of(operand)
                .plus(index)
                .low(if operand.reach == Reach::Short { 1 } else { 2 }),
            Mode::Pointer => (self.fixed_byte(operand, 0, None)
                | self.fixed_byte(operand, 1, None) << 8)
                .plus(index)
                .low(2),
            _ => {
                let first = self.value_of(operand).plus(index);
                self.access(operand, first.low(1), 1, None)
                    | self.access(operand, first.plus(1).low(1), 1, None) << 8
            }
        };
        // An index may cause a dummy read on the page below.
        self.bus_pattern(operand, operand.mode as u32);
        self.access(operand, address, 1, data)
    }

    fn load(&mut self, register: usize, value: W) {
        self.slots[register] = value.low(1);
        self.set_zero_and_sign(value, 1);
    }

    fn compare(&mut self, left: W, right: W) -> W {
        let (difference, carry, _) = add(left, !right, 1.into(), 1);
        self.slots[CARRY] = carry;
        self.set_zero_and_sign(difference, 1);
        difference
    }

    fn add_with_carry(&mut self, value: W, is_subtraction: bool) {
        let [a, carry, decimal] = [A, CARRY, DECIMAL].map(|slot| self.slots[slot]);
        if decimal.number() == Some(0) {
            let (sum, carry, overflow) =
                add(a, if is_subtraction { !value } else { value }, carry, 1);
            (self.slots[CARRY], self.slots[OVERFLOW]) = (carry, overflow);
            return self.load(A, sum);
        }
        let result = self.other(
            2 + u32::from(is_subtraction),
            a | value << 8,
            carry | decimal << 1,
        );
        self.slots[A] = result.low(1);
        for (flag, bit) in [CARRY, ZERO, NEGATIVE, OVERFLOW].into_iter().zip(8..) {
            self.slots[flag] = result.bit(bit);
        }
    }

    fn on_stack(&mut self, pushed: Option<W>) -> W {
        let before = self.slots[SP];
        self.slots[SP] = before.plus(if pushed.is_some() { 0xff } else { 1 }).low(1);
        let address = if pushed.is_some() {
            before
        } else {
            self.slots[SP]
        } | 0x100.into();
        self.access(&Operand::on_stack(Mode::Based, 0), address, 1, pushed)
    }

    /// Steps, shifts or rotates the operand, and returns its new value.
    fn modify(&mut self, verb: Verb, operand: &Operand) -> W {
        use Verb::*;
        // It writes the old value back before the new one.
        self.bus_pattern(operand, 0);
        let (old, carry) = (self.operand_6502(operand, None), self.slots[CARRY]);
        let (new, carry) = match verb {
            Inc | Isc => (old.plus(1), carry),
            Dec | Dcp => (old.plus(0xff), carry),
            Asl | Slo => (old << 1, old.bit(7)),
            Rol | Rla => (old << 1 | carry, old.bit(7)),
            Lsr | Sre => (old >> 1, old.bit(0)),
            _ => (old >> 1 | carry << 7, old.bit(0)),
        };
        self.slots[CARRY] = carry;
        self.set_zero_and_sign(new, 1);
        self.operand_6502(operand, Some(new.low(1)));
        new.low(1)
    }

    pub fn execute_6502(&mut self, op: &Op) {
        use Verb::*;
        let (Some(verb), operand) = (Verb::of(op), &op.source) else {
            return;
        };
        let [a, x, y] = [A, X, Y].map(|register| self.slots[register]);
        let value = match verb {
            _ if verb.modifies() => self.modify(verb, operand),
            Sta | Stx | Sty | Sax | Nop => a,
            _ => self.operand_6502(operand, None),
        };
        match verb {
            Lda => self.load(A, value),
            Ldx | Tax => self.load(X, value),
            Ldy | Tay => self.load(Y, value),
            Lax => [A, X]
                .into_iter()
                .for_each(|register| self.load(register, value)),
            Sta => _ = self.operand_6502(operand, Some(a)),
            Stx => _ = self.operand_6502(operand, Some(x)),
            Sty => _ = self.operand_6502(operand, Some(y)),
            Sax => _ = self.operand_6502(operand, Some(a & x)),
            Txa => self.load(A, x),
            Tya => self.load(A, y),
            Inx => self.load(X, x.plus(1)),
            Iny => self.load(Y, y.plus(1)),
            Dex => self.load(X, x.plus(0xff)),
            Dey => self.load(Y, y.plus(0xff)),
            Inc | Dec | Asl | Lsr | Rol | Ror | Nop => {}
            Adc | Rra => self.add_with_carry(value, false),
            Sbc | Isc => self.add_with_carry(value, true),
            And | Rla => self.load(A, a & value),
            Ora | Slo => self.load(A, a | value),
            Eor | Sre => self.load(A, a ^ value),
            Cmp | Dcp => _ = self.compare(a, value),
            Cpx => _ = self.compare(x, value),
            Cpy => _ = self.compare(y, value),
            Axs => self.slots[X] = self.compare(a & x, value),
            Anc | Alr => {
                self.slots[CARRY] = (a & value).bit(if verb == Anc { 7 } else { 0 });
                self.load(A, (a & value) >> u32::from(verb == Alr));
            }
            Bit => {
                [self.slots[ZERO], self.slots[NEGATIVE], self.slots[OVERFLOW]] =
                    [(a & value).is_zero(), value.bit(7), value.bit(6)]
            }
            Clc | Sec => self.slots[CARRY] = u32::from(verb == Sec).into(),
            Cld | Sed => self.slots[DECIMAL] = u32::from(verb == Sed).into(),
            Clv => self.slots[OVERFLOW] = 0.into(),
            // An interrupt may come at once, so these keep their place among the accesses.
            Cli | Sei => {
                self.slots[INTERRUPTS_OFF] = u32::from(verb == Sei).into();
                for kind in [SideEffect::Read, SideEffect::Write] {
                    self.side_effect(kind, 4, self.slots[INTERRUPTS_OFF], 0.into());
                }
            }
            Pha => _ = self.on_stack(Some(a)),
            Pla => {
                let pulled = self.on_stack(None);
                self.load(A, pulled);
            }
            Php => {
                let status = FLAGS.iter().fold(0x30.into(), |status: W, &(flag, bit)| {
                    status | self.slots[flag] << bit
                });
                self.on_stack(Some(status));
            }
            Plp => {
                let status = self.on_stack(None);
                FLAGS
                    .iter()
                    .for_each(|&(flag, bit)| self.slots[flag] = status.bit(bit));
            }
            Tsx => self.load(X, self.slots[SP]),
            Txs => self.slots[SP] = x,
        }
    }
}
