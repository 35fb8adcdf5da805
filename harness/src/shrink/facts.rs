//! What holds at an instruction whenever it is reached: bits that are constant, or equal.

use rustc_hash::FxHashMap;

use super::code::Code;
use super::effects::{Effects, bits};
use super::model::circuit::{Bits, Circuit, FALSE, Symbolic, TRUE, Wire, start_bit};
use super::model::{DECIMAL, Masks, SLOTS, SP, Verb, Word, ZERO, m6502};
use crate::Cpu;
use crate::cpu::Exit;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Facts {
    /// For each bit of each slot: a constant, or the first bit that it equals or is the opposite of.
    pub wires: Vec<Wire>,
    /// A bit for each of `zero_tests` whose result the zero flag is.
    zero_of: u32,
    /// The bits that are clear if the zero flag is set.
    clear_if_zero: Masks,
}

/// Added to a wire, it keeps the bits of two states apart.
const OTHER: Wire = 2 * (1 + 32 * SLOTS as Wire);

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
        let mut wires = vec![FALSE; 32 * SLOTS];
        bits(widths).for_each(|index| wires[index] = start_bit(index));
        Self {
            wires,
            zero_of: 0,
            clear_if_zero: [0; SLOTS],
        }
    }

    /// The facts in which bits with the same key are equal. A key is a wire of a circuit with so many `nodes`.
    fn from_keys(widths: &Masks, nodes: usize, key: impl Fn(usize) -> Wire) -> Self {
        let (mut wires, mut firsts) = (vec![FALSE; 32 * SLOTS], vec![FALSE; nodes]);
        bits(widths).for_each(|index| {
            let key = key(index);
            let first = &mut firsts[key as usize / 2];
            if key > TRUE && *first == FALSE {
                *first = start_bit(index) ^ key & 1;
            }
            wires[index] = *first ^ key & 1;
        });
        Self {
            wires,
            zero_of: 0,
            clear_if_zero: [0; SLOTS],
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

    pub fn state<'c>(&self, circuit: &'c Circuit, cpu: Cpu, exposed_cells: usize) -> Symbolic<'c> {
        let mut state = circuit.state(&self.wires, exposed_cells);
        if let Some((register, size)) = self.zero_test(cpu) {
            state.slots[ZERO] = state.slots[register].low(size).is_zero();
        }
        state
    }

    /// The wires of a state that began with these facts which are plainly true if `wire` is.
    fn consequences(&self, circuit: &Circuit, start: &[Bits], wire: Wire) -> Vec<Wire> {
        let mut found = circuit.consequences(wire);
        if start[ZERO].wires[0] > TRUE && found.contains(&start[ZERO].wires[0]) {
            found.extend(bits(&self.clear_if_zero).map(|index| self.wires[index] ^ 1));
        }
        found
    }

    /// What holds of `state` where the wires in `given` are true. Those in `if_zero` are if its zero flag is.
    fn of(
        state: &Symbolic,
        circuit: &Circuit,
        code: &Code,
        given: &[Wire],
        if_zero: &[Wire],
    ) -> Self {
        let tells = |(register, size): (usize, u8)| {
            state.slots[register].low(size).is_zero().wires[0] == state.slots[ZERO].wires[0]
        };
        let zero_of = zero_tests(code.cpu)
            .zip(0..)
            .fold(0, |mask, (test, bit)| mask | u32::from(tells(test)) << bit);
        let wire = |index: usize| state.slots[index / 32].wires[index % 32];
        let [given, if_zero] = [given, if_zero].map(|wires| {
            let mut is_true = vec![false; 2 * circuit.nodes()];
            wires.iter().for_each(|&wire| is_true[wire as usize] = true);
            is_true
        });
        let key = |index: usize| match wire(index) {
            _ if index / 32 == DECIMAL && !code.may_be_decimal => FALSE,
            own if own > TRUE && given[own as usize] => TRUE,
            own if own > TRUE && given[own as usize ^ 1] => FALSE,
            own => own,
        };
        let mut facts = Self {
            zero_of,
            ..Self::from_keys(&code.widths, circuit.nodes(), key)
        };
        let may_be_zero = facts.wires[32 * ZERO] != FALSE;
        bits(&code.widths).for_each(|index| {
            let is_clear =
                !may_be_zero || facts.wires[index] == FALSE || if_zero[wire(index) as usize ^ 1];
            facts.clear_if_zero[index / 32] |= u32::from(is_clear) << (index % 32);
        });
        facts
    }

    /// What holds of both.
    fn joined(&self, other: &Self) -> Self {
        let (mut joined, mut firsts) = (self.clone(), FxHashMap::default());
        for (index, (own, &other)) in joined.wires.iter_mut().zip(&other.wires).enumerate() {
            if *own != other {
                let sign = *own & 1;
                *own = *firsts
                    .entry((*own ^ sign, other ^ sign))
                    .or_insert(start_bit(index) ^ sign)
                    ^ sign;
            }
        }
        joined.zero_of &= other.zero_of;
        joined
            .clear_if_zero
            .iter_mut()
            .zip(other.clear_if_zero)
            .for_each(|(own, other)| *own &= other);
        joined
    }

    /// These facts for the slots that are not `changed`, and those of `other` for the rest.
    fn with(&self, other: &Self, changed: &Masks, code: &Code) -> Self {
        let key = |index: usize| match (changed[index / 32], other.wires[index]) {
            (0, _) => self.wires[index],
            (_, constant @ ..=TRUE) => constant,
            (_, wire) => wire + OTHER,
        };
        let is_kept = |(register, _): (usize, u8)| changed[register] | changed[ZERO] == 0;
        let kept = zero_tests(code.cpu).zip(0..).fold(0, |mask, (test, bit)| {
            mask | u32::from(is_kept(test)) << bit
        });
        Self {
            zero_of: other.zero_of | self.zero_of & kept,
            clear_if_zero: other.clear_if_zero,
            ..Self::from_keys(&code.widths, OTHER as usize, key)
        }
    }

    /// The same, where each slot stands for the one that `origins` names. Of any other nothing is known.
    pub fn renamed(&self, origins: &[Option<usize>; SLOTS], widths: &Masks, cpu: Cpu) -> Self {
        let key = |index: usize| match origins[index / 32] {
            Some(slot) => self.wires[32 * slot + index % 32],
            None => start_bit(index) + OTHER,
        };
        let kept = zero_tests(cpu)
            .zip(0..)
            .fold(0, |mask, ((register, _), bit)| {
                mask | u32::from(origins[register].is_some()) << bit
            });
        Self {
            zero_of: self.zero_of & kept,
            ..Self::from_keys(widths, OTHER as usize, key)
        }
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
                arrivals.push((callee, facts.with(&unknown, &only_stack, code)));
                let body = code.routines[&callee].nodes.iter();
                let leaves = body
                    .filter(|&&inner| flow.facts[inner].is_some() && effects.leaves(code, inner));
                for &inner in leaves.filter(|_| node.next.is_some()) {
                    let returned = flow.facts[inner]
                        .as_ref()
                        .filter(|_| code.nodes[inner].is_return() && code.returns_in_order);
                    let after = returned.map_or(unknown.clone(), |returned| {
                        facts.with(returned, &effects.of_routines[&callee].changes, code)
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
                let mut state = facts.state(&circuit, code.cpu, effects.exposed_cells);
                let start = state.slots;
                state.execute(&effects.op(node));
                restore(&mut state, code, effects, &flow, index);
                let taken = match node.exit {
                    Exit::Jump(_) => TRUE,
                    _ => state.taken.wires[0],
                };
                flow.directions[index] = [taken != TRUE && node.runs_on(), taken != FALSE];
                for (successor, condition) in [(node.next, taken ^ 1), (node.target, taken)] {
                    if let Some(successor) = successor.filter(|_| condition != FALSE) {
                        let [given, if_zero] = [condition, state.slots[ZERO].wires[0]]
                            .map(|wire| facts.consequences(&circuit, &start, wire));
                        arrivals.push((
                            successor,
                            Facts::of(&state, &circuit, code, &given, &if_zero),
                        ));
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
