//! What the 68000's instructions do.

use super::verb::Verb::{self, *};
use crate::shrink::model::{
    CARRY, EXTEND, Environment, Mode, NEGATIVE, OVERFLOW, Op, Operand, SP, State, Word, ZERO, add,
    mask, sign,
};

impl<W: Word, O: Environment<W>> State<W, O> {
    /// The address of an operand in memory, with its register stepped.
    fn locate(&mut self, operand: &Operand, size: u8) -> W {
        let register = usize::from(operand.register);
        let (base, index) = (self.slots[register], self.slots[usize::from(operand.index)]);
        let index = if operand.is_index_long {
            index
        } else {
            index.extended(2)
        };
        let step = u32::from(size).max(if register == SP { 2 } else { 1 });
        match operand.mode {
            Mode::Absolute => self.value_of(operand),
            Mode::Indexed => self.value_of(operand).plus(index),
            Mode::Based => base.plus(self.value_of(operand)),
            Mode::BasedIndexed => base.plus(self.value_of(operand)).plus(index),
            Mode::PostIncrement => std::mem::replace(&mut self.slots[register], base.plus(step)),
            Mode::PreDecrement => {
                self.slots[register] = base.plus(step.wrapping_neg());
                self.slots[register]
            }
            _ => 0.into(),
        }
    }

    /// Reads an operand that has been located, or with `data` writes it.
    fn at(&mut self, operand: &Operand, address: W, size: u8, data: Option<W>) -> W {
        let register = &mut self.slots[usize::from(operand.register)];
        match (operand.mode, data) {
            (Mode::None, _) => 0.into(),
            (Mode::Register, None) => register.low(size),
            (Mode::Register, Some(data)) => {
                std::mem::replace(register, *register & (!mask(size)).into() | data.low(size))
            }
            (Mode::Immediate, _) => self.value_of(operand).low(size),
            (Mode::Absolute, _) if !operand.is_volatile() => {
                (0..u32::from(size)).fold(0.into(), |value: W, offset| {
                    let byte = data.map(|data| data >> (8 * (u32::from(size) - 1 - offset)));
                    value << 8 | self.fixed_byte(operand, offset as usize, byte)
                })
            }
            _ => self.access(operand, address, size, data),
        }
    }

    /// Pulls a long word, or with `data` pushes it.
    fn long_on_stack(&mut self, mode: Mode, data: Option<W>) -> W {
        let stack = Operand::on_stack(mode, 0);
        let address = self.locate(&stack, 4);
        self.at(&stack, address, 4, data)
    }

    fn set_logic_flags(&mut self, value: W, size: u8) {
        self.set_zero_and_sign(value, size);
        (self.slots[CARRY], self.slots[OVERFLOW]) = (0.into(), 0.into());
    }

    fn arithmetic(&mut self, verb: Verb, left: W, right: W, size: u8) -> W {
        let (is_extended, was_zero) = (matches!(verb, Addx | Subx), self.slots[ZERO]);
        let extend = if is_extended {
            self.slots[EXTEND]
        } else {
            0.into()
        };
        let (result, carry, overflow) = match verb {
            Add | Addx => add(left, right, extend, size),
            _ => {
                let (difference, carry, overflow) = add(left, !right, extend.flipped(), size);
                (difference, carry.flipped(), overflow)
            }
        };
        self.set_zero_and_sign(result, size);
        (self.slots[CARRY], self.slots[OVERFLOW]) = (carry, overflow);
        if verb != Cmp {
            self.slots[EXTEND] = carry;
        }
        if is_extended {
            self.slots[ZERO] = self.slots[ZERO] & was_zero;
        }
        result
    }

    fn shift(&mut self, verb: Verb, mut value: W, count: u32, size: u8) -> W {
        let (top, mut overflow) = (sign(size), 0.into());
        for _ in 0..count {
            let is_left = matches!(verb, Lsl | Asl | Rol | Roxl);
            let out = value.bit(if is_left { top } else { 0 });
            let fill = match verb {
                Asr => value.bit(top),
                Rol | Ror => out,
                Roxl | Roxr => self.slots[EXTEND],
                _ => 0.into(),
            };
            value = if is_left {
                (value << 1 | fill).low(size)
            } else {
                value >> 1 | fill << top
            };
            if verb == Asl {
                overflow = overflow | out ^ value.bit(top);
            }
            self.slots[CARRY] = out;
            if !matches!(verb, Rol | Ror) {
                self.slots[EXTEND] = out;
            }
        }
        self.slots[OVERFLOW] = overflow;
        self.set_zero_and_sign(value, size);
        value
    }

    /// A result and flags that depend on `left` and `right` in a way that the model does not compute.
    fn uninterpreted(&mut self, verb: Verb, size: u8, left: W, right: W) -> W {
        let tag = [
            Lsl, Lsr, Asl, Asr, Rol, Ror, Roxl, Roxr, Mulu, Muls, Divu, Divs,
        ]
        .iter()
        .position(|&known| known == verb);
        let tag = 0x100 | (tag.unwrap_or(0) as u32) << 4 | u32::from(size);
        let (result, flags) = (
            self.other(tag, left, right),
            self.other(tag, self.slots[EXTEND], 0.into()),
        );
        for (flag, bit) in [CARRY, ZERO, NEGATIVE, OVERFLOW, EXTEND]
            .into_iter()
            .zip(0..)
        {
            self.slots[flag] = flags.bit(bit);
        }
        result
    }

    fn move_many(&mut self, op: &Op) {
        let is_store = op.source.mode == Mode::List;
        let (list, memory) = if is_store {
            (op.source, op.target)
        } else {
            (op.target, op.source)
        };
        let (before, step) = (self.slots, u32::from(op.size));
        let (total, base) = (step * list.value.count_ones(), usize::from(memory.register));
        let first = match memory.mode {
            Mode::PreDecrement => before[base].plus(total.wrapping_neg()),
            _ => self.locate(&memory, op.size),
        };
        // It may reach any number of cells.
        let memory = Operand {
            cannot_alias: memory.cannot_alias && memory.mode != Mode::Absolute,
            ..memory
        };
        for (register, index) in (0..16)
            .filter(|register| list.value >> register & 1 != 0)
            .zip(0..)
        {
            let value = self.access(
                &memory,
                first.plus(step * index),
                op.size,
                is_store.then_some(before[register]),
            );
            if !is_store {
                self.slots[register] = value.extended(op.size);
            }
        }
        match memory.mode {
            Mode::PreDecrement => self.slots[base] = first,
            Mode::PostIncrement => self.slots[base] = first.plus(total),
            _ => {}
        }
    }

    pub fn execute_68000(&mut self, op: &Op) {
        let Some(verb) = Verb::of(op) else {
            return;
        };
        let Op {
            size,
            source,
            target,
            ..
        } = *op;
        let register = usize::from(target.register);
        match verb {
            Nop => {}
            Movem => self.move_many(op),
            Exg => self.slots.swap(source.register.into(), register),
            Lea => self.slots[register] = self.locate(&source, 4),
            Pea => {
                let value = self.locate(&source, 4);
                self.long_on_stack(Mode::PreDecrement, Some(value));
            }
            Link => {
                let pointer = usize::from(source.register);
                self.long_on_stack(Mode::PreDecrement, Some(self.slots[pointer]));
                self.slots[pointer] = self.slots[SP];
                self.slots[SP] = self.slots[SP].plus(self.value_of(&target).extended(2));
            }
            Unlk => {
                self.slots[SP] = self.slots[register];
                self.slots[register] = self.long_on_stack(Mode::PostIncrement, None);
            }
            Db(condition) => {
                let (goes_on, count) =
                    (self.holds(condition).flipped(), self.slots[register].low(2));
                self.taken = goes_on & count.is_zero().flipped();
                self.at(
                    &target,
                    count,
                    2,
                    Some(goes_on.choose(count.plus(0xffff), count)),
                );
            }
            _ => {
                let address = self.locate(&source, size);
                let value = self.at(&source, address, size, None);
                match target.is_register(8..16) {
                    true => self.on_address_register(verb, register, value.extended(size)),
                    false => self.on_data(verb, op, value),
                }
            }
        }
    }

    fn on_address_register(&mut self, verb: Verb, register: usize, value: W) {
        let old = self.slots[register];
        match verb {
            Add => self.slots[register] = old.plus(value),
            Sub => self.slots[register] = old.sum(!value, 1.into()),
            Cmp => _ = self.arithmetic(Cmp, old, value, 4),
            _ => self.slots[register] = value,
        }
    }

    fn on_data(&mut self, verb: Verb, op: &Op, value: W) {
        let size = if (Mulu..=Divs).contains(&verb) {
            4
        } else {
            op.size
        };
        let address = self.locate(&op.target, size);
        // `clr` and `scc` read what they overwrite, which a device can tell.
        let is_read = verb != Move && (!matches!(verb, Clr | S(_)) || op.target.is_volatile());
        // A long word is written high half first only by a `move` that does not step down.
        if size == 4
            && verb.writes_target()
            && (verb != Move || op.target.mode == Mode::PreDecrement)
        {
            self.bus_pattern(&op.target, 0);
        }
        let old = if is_read {
            self.at(&op.target, address, size, None)
        } else {
            0.into()
        };
        let new = match (verb, op.source.number()) {
            (Add | Sub | Cmp | Addx | Subx, _) => self.arithmetic(verb, old, value, size),
            (Neg, _) => self.arithmetic(Sub, 0.into(), old, size),
            (S(condition), _) => self.holds(condition).spread(),
            (Lsl | Lsr | Asl | Asr | Rol | Ror | Roxl | Roxr, Some(count)) => {
                self.shift(verb, old, count, size)
            }
            (Btst | Bchg | Bclr | Bset, _) => {
                let places = 0..if size == 4 { 5 } else { 3 };
                let bit = places.fold(1.into(), |bit: W, place| {
                    value.bit(place).choose(bit << (1 << place), bit)
                });
                self.slots[ZERO] = (old & bit).is_zero();
                match verb {
                    Bchg => old ^ bit,
                    Bclr => old & !bit,
                    _ => old | bit,
                }
            }
            // More terms would make a proof take too long.
            (Mulu, Some(factor)) if factor.low(2).count_ones() <= 2 => {
                let terms = (0..16)
                    .filter(|place| factor >> place & 1 != 0)
                    .map(|place| old.low(2) << place);
                let product = terms.fold(0.into(), W::plus);
                self.set_logic_flags(product, 4);
                product
            }
            _ if verb >= Lsl => self.uninterpreted(verb, size, old, value),
            _ => {
                let new = match verb {
                    Tst => old,
                    Not => !old,
                    Ext => old.extended(size / 2),
                    Swap => old << 16 | old >> 16,
                    And => old & value,
                    Or => old | value,
                    Eor => old ^ value,
                    _ => value,
                };
                self.set_logic_flags(new, size);
                new
            }
        };
        if verb.writes_target() {
            self.at(&op.target, address, size, Some(new));
        }
    }
}
