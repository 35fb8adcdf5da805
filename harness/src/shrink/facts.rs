//! What holds at an instruction whenever it is reached: bits that are constant, or equal.

use rustc_hash::FxHashMap;

use super::code::Code;
use super::effects::Effects;
use super::model::circuit::{Circuit, FALSE, Symbolic, TRUE, Wire, start_bit};
use super::model::{DECIMAL, Masks, SLOTS, SP, Verb, Word, ZERO, m6502};
use crate::Cpu;
use crate::cpu::Exit;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Facts {
    /// For each bit of each slot: a constant, or the first bit that it equals or is the opposite of.
    pub wires: Vec<Wire>,
    /// A bit for each of `zero_tests` whose result the zero flag is.
    zero_of: u32,
}

/// Registers, each with a number of bytes.
fn zero_tests(cpu: Cpu) -> impl Iterator<Item = (usize, u8)> {
    let (registers, sizes): (usize, &[u8]) = if cpu == Cpu::Mos6502 {
        (3, &[1])
    } else {
        (8, &[1, 2, 4])
    };
    (0..registers).flat_map(move |register| sizes.iter().map(move |&size| (register, size)))
}

impl Facts {
    pub fn none(widths: &Masks) -> Self {
        let wire = |index: usize| {
            if widths[index / 32] >> (index % 32) & 1 != 0 {
                start_bit(index)
            } else {
                FALSE
            }
        };
        Self {
            wires: (0..32 * SLOTS).map(wire).collect(),
            zero_of: 0,
        }
    }

    /// The facts in which bits with the same key are equal. Key 0 is false, and an odd key is the
    /// opposite of the even one below it.
    fn from_keys(keys: impl Iterator<Item = u64>, zero_of: u32) -> Self {
        let mut firsts = FxHashMap::default();
        let name = |(index, key): (usize, u64)| match (key / 2, key as Wire & 1) {
            (0, constant) => constant,
            (class, sign) => *firsts.entry(class).or_insert(start_bit(index) ^ sign) ^ sign,
        };
        Self {
            wires: keys.enumerate().map(name).collect(),
            zero_of,
        }
    }

    /// The register that the zero flag tells of.
    pub fn zero_test(&self, cpu: Cpu) -> Option<(usize, u8)> {
        let tests = zero_tests(cpu)
            .zip(0..)
            .filter(|(_, bit)| self.zero_of >> bit & 1 != 0);
        tests
            .map(|(test, _)| test)
            .last()
            .filter(|_| self.wires[32 * ZERO] > TRUE)
    }

    pub fn state<'c>(
        &self,
        circuit: &'c Circuit,
        cpu: Cpu,
        cells_are_exposed: bool,
    ) -> Symbolic<'c> {
        let mut state = circuit.state(&self.wires, cells_are_exposed);
        if let Some((register, size)) = self.zero_test(cpu) {
            state.slots[ZERO] = state.slots[register].low(size).is_zero();
        }
        state
    }

    /// What holds of `state` where the wires in `given` are true.
    fn of(state: &Symbolic, code: &Code, given: &[Wire]) -> Self {
        let simplified = |wire: Wire| {
            given
                .iter()
                .find(|&&known| known / 2 == wire / 2)
                .map_or(wire, |known| TRUE ^ known ^ wire)
        };
        let key = |index: usize| match code.widths[index / 32] >> (index % 32) & 1 {
            0 => 0,
            _ if index / 32 == DECIMAL && !code.may_be_decimal => 0,
            _ => simplified(state.slots[index / 32].wires[index % 32]).into(),
        };
        let tells = |(register, size): (usize, u8)| {
            state.slots[register].low(size).is_zero().wires[0] == state.slots[ZERO].wires[0]
        };
        let zero_of = zero_tests(code.cpu)
            .zip(0..)
            .fold(0, |mask, (test, bit)| mask | u32::from(tells(test)) << bit);
        Self::from_keys((0..32 * SLOTS).map(key), zero_of)
    }

    /// What holds of both.
    fn joined(&self, other: &Self) -> Self {
        let key = |(&own, &other): (&Wire, &Wire)| {
            u64::from(own / 2) << 33 | u64::from(other ^ own & 1) << 1 | u64::from(own & 1)
        };
        Self::from_keys(
            self.wires.iter().zip(&other.wires).map(key),
            self.zero_of & other.zero_of,
        )
    }

    /// These facts for the slots that are not `changed`, and those of `other` for the rest.
    fn with(&self, other: &Self, changed: &Masks, cpu: Cpu) -> Self {
        let key = |index: usize| match (changed[index / 32], other.wires[index]) {
            (0, _) => self.wires[index].into(),
            (_, constant @ ..=TRUE) => constant.into(),
            (_, wire) => u64::from(wire) | 1 << 32,
        };
        let is_kept = |(register, _): (usize, u8)| changed[register] | changed[ZERO] == 0;
        let kept = zero_tests(cpu).zip(0..).fold(0, |mask, (test, bit)| {
            mask | u32::from(is_kept(test)) << bit
        });
        Self::from_keys(
            (0..32 * SLOTS).map(key),
            other.zero_of | self.zero_of & kept,
        )
    }

    /// The same, where each slot stands for the one that `origins` names. Of any other nothing is known.
    pub fn renamed(&self, origins: &[Option<usize>; SLOTS], widths: &Masks, cpu: Cpu) -> Self {
        let key = |index: usize| match origins[index / 32] {
            Some(slot) => self.wires[32 * slot + index % 32].into(),
            None if widths[index / 32] == 0 => 0,
            None => u64::from(start_bit(index)) | 1 << 32,
        };
        let kept = zero_tests(cpu)
            .zip(0..)
            .fold(0, |mask, ((register, _), bit)| {
                mask | u32::from(origins[register].is_some()) << bit
            });
        Self::from_keys((0..32 * SLOTS).map(key), self.zero_of & kept)
    }

    /// The same, where bit `index` is known to be `wire`: a constant, or another bit.
    pub fn assume(&mut self, index: usize, wire: Wire) {
        let other = if wire <= TRUE {
            wire
        } else {
            self.wires[wire as usize / 2 - 1] ^ wire & 1
        };
        let (from, to) = (self.wires[index].max(other), self.wires[index].min(other));
        for wire in self
            .wires
            .iter_mut()
            .filter(|wire| from > TRUE && **wire / 2 == from / 2)
        {
            *wire = to ^ (*wire ^ from) & 1;
        }
    }

    /// The value of a slot, if all its bits are constant.
    pub fn constant(&self, slot: usize) -> Option<u32> {
        self.wires[32 * slot..][..32]
            .iter()
            .rev()
            .try_fold(0, |value, &wire| {
                (wire <= TRUE).then_some(value << 1 | wire)
            })
    }
}

/// The facts at each node that can be reached, and whether it can run on and branch.
pub(super) struct Flow {
    pub facts: Vec<Option<Facts>>,
    pub directions: Vec<[bool; 2]>,
}

/// A `pla` brings back what its `pha` saved: a constant, or the twin of a register that has stayed as it was.
fn restore(state: &mut Symbolic, code: &Code, effects: &Effects, flow: &Flow, pull: usize) {
    let is_pla = code.nodes[pull].op.verb == Verb::Mos6502(m6502::Verb::Pla);
    let save = code
        .saves
        .iter()
        .find(|save| is_pla && save.pulls.contains(&pull));
    let Some((save, Some(saved))) = save.map(|save| (save, &flow.facts[save.push])) else {
        return;
    };
    let inside = effects.of_all(code, save.inside.iter().copied());
    let twin = (1..3).find(|&register| {
        inside.changes[register] == 0 && saved.wires[32 * register..][..8] == saved.wires[..8]
    });
    match (saved.constant(0), twin) {
        (Some(value), _) => state.slots[0] = value.into(),
        (_, Some(register)) => state.slots[0] = state.slots[register],
        _ => {}
    }
}

pub(super) fn analyse(code: &Code, effects: &Effects) -> Flow {
    let count = code.nodes.len();
    let mut flow = Flow {
        facts: vec![None; count],
        directions: vec![[false; 2]; count],
    };
    let mut unknown = Facts::none(&code.widths);
    if !code.may_be_decimal {
        unknown.assume(32 * DECIMAL, FALSE);
    }
    let mut open = std::collections::BTreeSet::new();
    let mut arrivals: Vec<_> = (0..count)
        .filter(|&index| code.nodes[index].is_entry)
        .map(|index| (index, unknown.clone()))
        .collect();
    loop {
        for (index, new) in arrivals.drain(..) {
            let joined = flow.facts[index]
                .as_ref()
                .map_or(new.clone(), |old| old.joined(&new));
            if flow.facts[index].replace(joined) != flow.facts[index] {
                open.insert(index);
            }
        }
        let Some(index) = open.pop_first() else {
            return flow;
        };
        let (node, Some(facts)) = (&code.nodes[index], &flow.facts[index]) else {
            continue;
        };
        let mut only_stack = [0; SLOTS];
        only_stack[SP] = 1;
        match (node.exit, node.target) {
            (Exit::Call(_), Some(callee)) => {
                flow.directions[index] = [true; 2];
                arrivals.push((callee, facts.with(&unknown, &only_stack, code.cpu)));
                let body = code.routines[&callee].nodes.iter();
                let leaves = body
                    .filter(|&&inner| flow.facts[inner].is_some() && effects.leaves(code, inner));
                for &inner in leaves.filter(|_| node.next.is_some()) {
                    let returned = flow.facts[inner]
                        .as_ref()
                        .filter(|_| code.nodes[inner].is_return() && code.returns_in_order);
                    let after = returned.map_or(unknown.clone(), |returned| {
                        facts.with(returned, &effects.of_routines[&callee].changes, code.cpu)
                    });
                    arrivals.extend(node.next.map(|next| (next, after)));
                }
                arrivals.extend(
                    node.next
                        .filter(|_| !code.returns_in_order)
                        .map(|next| (next, unknown.clone())),
                );
            }
            _ => {
                let circuit = Circuit::default();
                let mut state = facts.state(&circuit, code.cpu, effects.cells_are_exposed);
                state.execute(&effects.op(node));
                restore(&mut state, code, effects, &flow, index);
                let taken = match node.exit {
                    Exit::Jump(_) => TRUE,
                    _ => state.taken.wires[0],
                };
                flow.directions[index] = [taken != TRUE && node.runs_on(), taken != FALSE];
                for (successor, condition) in [(node.next, taken ^ 1), (node.target, taken)] {
                    if let Some(successor) = successor.filter(|_| condition != FALSE) {
                        let given = if condition == TRUE {
                            Vec::new()
                        } else {
                            circuit.consequences(condition)
                        };
                        arrivals.push((successor, Facts::of(&state, code, &given)));
                    }
                }
                // The calls that it returns to must be looked at again.
                open.extend(
                    code.callers_of(index)
                        .filter(|_| effects.leaves(code, index)),
                );
                let saves = code.saves.iter().filter(|save| save.push == index);
                open.extend(saves.flat_map(|save| &save.pulls));
            }
        }
    }
}
