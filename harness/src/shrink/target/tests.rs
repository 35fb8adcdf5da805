//! The model against the emulators, on every opcode and on random states.

use fastrand::Rng;

use crate::Cpu;
use crate::cpu::{Exit, Register};
use crate::machine::{Machine, MachineKind};
use crate::shrink::model::circuit::Circuit;
use crate::shrink::model::*;

const CODE: u32 = 0x4000;

/// A machine's memory, as the model's environment.
struct Memory {
    machine: Machine,
    /// Whether the model has asked for a result that it does not work out.
    is_uninterpreted: bool,
}

impl Environment<u32> for Memory {
    fn side_effect(
        &mut self,
        _: SideEffect,
        tag: u32,
        [address, data]: [u32; 2],
        _: &mut [u32],
    ) -> u32 {
        let (size, address) = (tag as usize & 7, address & 0xff_ffff);
        let is_idle = tag == 4 || tag & !15 == BUS_PATTERN;
        self.is_uninterpreted |= tag >> 4 != 1 && !is_idle || address > 0xff_fff0;
        if self.is_uninterpreted || is_idle {
            return 0;
        }
        if tag & 8 != 0 {
            self.machine
                .load(address, &data.to_be_bytes()[4 - size..])
                .unwrap();
        }
        self.machine
            .read(address, size)
            .unwrap()
            .iter()
            .fold(0, |value, &byte| value << 8 | u32::from(byte))
    }
}

fn telling(rng: &mut Rng) -> u32 {
    let values = [
        0,
        1,
        0x7f,
        0x80,
        0xff,
        0x7fff,
        0x8000,
        0xffff,
        1 << 31,
        u32::MAX,
    ];
    values.get(rng.usize(..25)).copied().unwrap_or(rng.u32(..))
}

/// Returns whether the two could be compared.
fn compare(blank: &Machine, code: &[u8], rng: &mut Rng) -> bool {
    let (mut machine, cpu) = (blank.clone(), blank.kind().cpu());
    let isa = super::of(cpu).unwrap().isa;
    machine.load(CODE, code).unwrap();
    machine.set(Register::Pc, CODE).unwrap();
    let mut values = [0; SLOTS];
    for (slot, register) in isa.slots().filter(|&(slot, _)| slot != DECIMAL) {
        let alignment = if (8..=SP).contains(&slot) && cpu == Cpu::M68000 {
            !1
        } else {
            !0
        };
        values[slot] = telling(rng) & register.max_value(cpu).unwrap() & alignment;
        machine.set(register, values[slot]).unwrap();
    }
    let instruction = machine.instruction_at(CODE);
    let op = isa.op(&instruction.decoded);
    let mut state = State {
        slots: values,
        taken: 0,
        semantics: match cpu {
            Cpu::Mos6502 => State::execute_6502,
            _ => State::execute_68000,
        },
        environment: Memory {
            machine: machine.clone(),
            is_uninterpreted: false,
        },
    };
    state.execute(&op);
    let wraps_in_zero_page = op.source.mode == Mode::Pointer && op.source.value == 0xff;
    if op.verb == Verb::Transfer || state.environment.is_uninterpreted || wraps_in_zero_page {
        return false;
    }
    let step = machine.step();
    if step.stop.is_some() {
        return false;
    }
    for (slot, register) in isa.slots() {
        assert_eq!(
            Some(state.slots[slot]),
            step.registers.get(register),
            "{register} after {instruction} from {:x?}",
            &values[..23]
        );
    }
    for write in step.accesses.iter().filter(|access| access.is_write) {
        assert_eq!(
            state.environment.machine.read(write.address, 1),
            machine.read(write.address, 1),
            "{instruction}"
        );
    }
    if let Exit::Branch(target) = instruction.decoded.exit {
        let next = if state.taken == 1 {
            target
        } else {
            instruction.end()
        };
        // A branch to below 0 sets bits that the bus does not have.
        assert_eq!(
            step.registers.get(Register::Pc).map(|pc| pc & 0xff_ffff),
            Some(next),
            "{instruction}"
        );
    }
    true
}

#[test]
fn the_6502_model_is_the_emulator() {
    let (blank, mut rng) = (Machine::new(MachineKind::Mos6502), Rng::with_seed(1));
    let opcodes = (0..=255).flat_map(|opcode| [opcode; 24]);
    let compared = opcodes.filter(|&opcode| {
        compare(
            &blank,
            &[opcode, telling(&mut rng) as u8, rng.u8(..)],
            &mut rng,
        )
    });
    assert!(compared.count() > 220 * 23);
}

#[test]
fn the_68000_model_is_the_emulator() {
    let (blank, mut rng) = (Machine::new(MachineKind::M68000), Rng::with_seed(1));
    let compared = (0..20_000).filter(|_| {
        let words = [
            rng.u16(..),
            rng.u16(..) & !0x701,
            telling(&mut rng) as u16 & !1,
            rng.u16(..) & !1,
            0x2000,
        ];
        compare(&blank, words.map(u16::to_be_bytes).as_flattened(), &mut rng)
    });
    assert!(compared.count() > 9_000);
}

#[test]
fn a_circuit_computes_what_numbers_do() {
    fn mixture<W: Word>(a: W, b: W) -> W {
        let (sum, carry, overflow) = add(a, !b, a.bit(3), 4);
        carry
            .choose(sum ^ a << 5, b.extended(1) | overflow)
            .plus((a & b >> 7).low(2).is_zero())
    }
    let mut rng = Rng::with_seed(1);
    for _ in 0..50 {
        let (circuit, numbers) = (Circuit::default(), [telling(&mut rng), telling(&mut rng)]);
        let [a, b] = [0, 1].map(|number| circuit.unknown(number, 32));
        let are_those = (a ^ numbers[0].into() | b ^ numbers[1].into()).is_zero();
        assert_eq!(
            circuit.witness(are_those.wires[0], &[mixture(a, b)]),
            Some(vec![mixture(numbers[0], numbers[1])])
        );
        assert_eq!(
            circuit.witness(
                (a.plus(b) ^ b.plus(!!a).plus(1).plus(u32::MAX))
                    .is_zero()
                    .flipped()
                    .wires[0],
                &[]
            ),
            None
        );
    }
}
