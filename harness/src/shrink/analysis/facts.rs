//! Dataflow facts: the bits that are constant, or equal to others, whenever an instruction is reached.

use rustc_hash::FxHashMap;

use super::cfg::Cfg;
use crate::shrink::model::circuit::{Bits, Circuit, FALSE, Symbolic, TRUE, Wire, start_bit};
use crate::shrink::model::{CELLS, DECIMAL, Isa, Masks, NEGATIVE, SLOTS, Word, ZERO, bits};

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Facts {
    /// For each bit of each slot: a constant, or the first bit that it equals or is the opposite of.
    pub wires: Vec<Wire>,
    /// The `zero_tests` whose result is in the zero flag, as a bit set.
    zero_of: u32,
    /// The bits that are clear if the zero flag is set.
    clear_if_zero: Masks,
}

/// Added to the wires of a second state, so that they differ from all of the first.
const OTHER: Wire = 2 * (1 + 32 * SLOTS as Wire);

/// Each register and size that the zero flag can be the test of.
fn zero_tests(isa: &Isa) -> impl Iterator<Item = (usize, u8)> {
    let registers = isa.data_registers.clone();
    registers.flat_map(|register| isa.sizes.iter().map(move |&size| (register, size)))
}

impl Facts {
    fn none(widths: &Masks) -> Self {
        let mut wires = vec![FALSE; 32 * SLOTS];
        bits(widths).for_each(|index| wires[index] = start_bit(index));
        Self {
            wires,
            zero_of: 0,
            clear_if_zero: [0; SLOTS],
        }
    }

    /// All that is known where code is entered from outside: that decimal mode is off, if it never names that.
    pub fn at_entry(cfg: &Cfg) -> Self {
        let mut facts = Self::none(&cfg.widths);
        if !cfg.may_be_decimal {
            facts.assume(32 * DECIMAL, FALSE);
        }
        facts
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

    /// The register and size that the zero flag is known to be the test of.
    pub fn zero_test(&self, isa: &Isa) -> Option<(usize, u8)> {
        let tests = zero_tests(isa)
            .zip(0..)
            .filter(|(_, bit)| self.zero_of >> bit & 1 != 0);
        tests
            .map(|(test, _)| test)
            .last()
            .filter(|_| self.wires[32 * ZERO] > TRUE)
    }

    pub fn state<'c>(&self, circuit: &'c Circuit, isa: &Isa, aliased_cells: usize) -> Symbolic<'c> {
        let mut state = circuit.state(&self.wires, aliased_cells, isa.execute_symbolically);
        if let Some((register, size)) = self.zero_test(isa) {
            state.slots[ZERO] = state.slots[register].low(size).is_zero();
        }
        state
    }

    /// The wires that must be true if `wire` is, in a state that began with these facts.
    pub fn consequences(&self, circuit: &Circuit, start: &[Bits], wire: Wire) -> Vec<Wire> {
        let mut found = circuit.consequences(wire);
        if start[ZERO].wires[0] > TRUE && found.contains(&start[ZERO].wires[0]) {
            found.extend(bits(&self.clear_if_zero).map(|index| self.wires[index] ^ 1));
        }
        found
    }

    /// The facts of `state` on an edge where the wires in `given` are true. Those in `if_zero` are
    /// true whenever its zero flag is set.
    pub fn of(
        state: &Symbolic,
        circuit: &Circuit,
        cfg: &Cfg,
        given: &[Wire],
        if_zero: &[Wire],
    ) -> Self {
        let tells = |(register, size): (usize, u8)| {
            state.slots[register].low(size).is_zero().wires[0] == state.slots[ZERO].wires[0]
        };
        let zero_of = zero_tests(cfg.isa)
            .zip(0..)
            .fold(0, |mask, (test, bit)| mask | u32::from(tells(test)) << bit);
        let wire = |index: usize| state.slots[index / 32].wires[index % 32];
        let [given, if_zero] = [given, if_zero].map(|wires| {
            let mut is_true = vec![false; 2 * circuit.nodes()];
            wires.iter().for_each(|&wire| is_true[wire as usize] = true);
            is_true
        });
        let key = |index: usize| match wire(index) {
            _ if index / 32 == DECIMAL && !cfg.may_be_decimal => FALSE,
            own if own > TRUE && given[own as usize] => TRUE,
            own if own > TRUE && given[own as usize ^ 1] => FALSE,
            own => own,
        };
        let mut facts = Self {
            zero_of,
            ..Self::from_keys(&cfg.widths, circuit.nodes(), key)
        };
        let may_be_zero = facts.wires[32 * ZERO] != FALSE;
        bits(&cfg.widths).for_each(|index| {
            let is_clear =
                !may_be_zero || facts.wires[index] == FALSE || if_zero[wire(index) as usize ^ 1];
            facts.clear_if_zero[index / 32] |= u32::from(is_clear) << (index % 32);
        });
        facts
    }

    /// The facts where two paths meet.
    pub fn joined(&self, other: &Self) -> Self {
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
    pub fn with(&self, other: &Self, changed: &Masks, cfg: &Cfg) -> Self {
        let key = |index: usize| match (changed[index / 32], other.wires[index]) {
            (0, _) => self.wires[index],
            (_, constant @ ..=TRUE) => constant,
            (_, wire) => wire + OTHER,
        };
        let is_kept = |(register, _): (usize, u8)| changed[register] | changed[ZERO] == 0;
        let kept = zero_tests(cfg.isa).zip(0..).fold(0, |mask, (test, bit)| {
            mask | u32::from(is_kept(test)) << bit
        });
        Self {
            zero_of: other.zero_of | self.zero_of & kept,
            clear_if_zero: other.clear_if_zero,
            ..Self::from_keys(&cfg.widths, OTHER as usize, key)
        }
    }

    /// The same facts, with each slot taken from the one that `origins` names. Nothing is known of the others.
    pub fn renamed(&self, origins: &[Option<usize>; SLOTS], widths: &Masks, isa: &Isa) -> Self {
        let key = |index: usize| match origins[index / 32] {
            Some(slot) => self.wires[32 * slot + index % 32],
            None => start_bit(index) + OTHER,
        };
        let kept = zero_tests(isa)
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

    /// What is known of a slot, in words.
    pub fn describe(&self, cfg: &Cfg, slot: usize) -> String {
        let name = cfg.slot_name(slot);
        let twin = (0..CELLS.end).find(|&other| {
            other != slot && self.wires[32 * other..][..32] == self.wires[32 * slot..][..32]
        });
        match (self.constant(slot), twin, self.zero_test(cfg.isa)) {
            (Some(value), ..) if cfg.widths[slot] == 1 => format!(
                "{name} is always {} here",
                if value == 1 { "set" } else { "clear" }
            ),
            (Some(value), ..) => format!("{name} is always ${value:02x} here"),
            (_, Some(other), _) => format!(
                "{} and {} are always equal here",
                cfg.slot_name(slot.min(other)),
                cfg.slot_name(slot.max(other))
            ),
            (.., Some((register, _))) if [register, ZERO, NEGATIVE].contains(&slot) => {
                format!("the flags are already set from {}", cfg.slot_name(register))
            }
            _ => format!("some bits of {name} are known here"),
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
