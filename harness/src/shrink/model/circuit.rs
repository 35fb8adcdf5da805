//! Values as Boolean functions of unknown bits. Identical gates are shared, so most values that
//! are equal have the same wires. A SAT solver decides the rest.

use std::cell::RefCell;
use std::ops::{BitAnd, BitOr, BitXor, Not, Shl, Shr};

use batsat::{BasicSolver, SolverInterface, lbool};
use rustc_hash::FxHashMap;

use super::op::Op;
use super::state::{Environment, SideEffect, State};
use super::word::Word;
use super::{Masks, SLOTS};

/// Twice the number of a node, plus one if it is inverted. Node 0 is false. Then come the bits of
/// the slots at the start, and then the gates.
pub type Wire = u32;

pub const FALSE: Wire = 0;
pub const TRUE: Wire = 1;
const FIRST_GATE: u32 = 1 + 32 * SLOTS as u32;

/// The bit with this index, counted through all slots, at the start.
pub fn start_bit(index: usize) -> Wire {
    2 * (1 + index as u32)
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Gate {
    /// A bit of a side effect's result: of which side effect, and which bit.
    Unknown(u32, u32),
    And(Wire, Wire),
    Xor(Wire, Wire),
}

#[derive(Default)]
pub struct Circuit(RefCell<(Vec<Gate>, FxHashMap<Gate, Wire>)>);

impl Circuit {
    fn wire(&self, gate: Gate) -> Wire {
        let (gates, wires) = &mut *self.0.borrow_mut();
        *wires.entry(gate).or_insert_with(|| {
            gates.push(gate);
            2 * (FIRST_GATE + gates.len() as u32 - 1)
        })
    }

    fn gate(&self, wire: Wire) -> Option<Gate> {
        (wire / 2)
            .checked_sub(FIRST_GATE)
            .map(|index| self.0.borrow().0[index as usize])
    }

    pub fn nodes(&self) -> usize {
        FIRST_GATE as usize + self.0.borrow().0.len()
    }

    pub fn word(&self, wires: [Wire; 32]) -> Bits<'_> {
        Bits {
            circuit: Some(self),
            wires,
        }
    }

    /// The unknown result of the side effect with this number.
    pub fn unknown(&self, number: u32, bits: u32) -> Bits<'_> {
        self.word(std::array::from_fn(|bit| {
            if (bit as u32) < bits {
                self.wire(Gate::Unknown(number, bit as u32))
            } else {
                FALSE
            }
        }))
    }

    /// A state with these wires, 32 for each slot. Pointers may reach the first `aliased_cells` cells.
    pub fn state(
        &self,
        wires: &[Wire],
        aliased_cells: usize,
        semantics: fn(&mut Symbolic, &Op),
    ) -> Symbolic<'_> {
        State {
            semantics,
            slots: std::array::from_fn(|slot| {
                self.word(std::array::from_fn(|bit| wires[32 * slot + bit]))
            }),
            taken: 0.into(),
            environment: Log {
                circuit: self,
                aliased_cells,
                tags: Vec::new(),
                given: Vec::new(),
            },
        }
    }

    /// Every node that `wires` depend on.
    fn cone(&self, wires: impl IntoIterator<Item = Wire>) -> Vec<u32> {
        let (mut open, mut is_seen, mut nodes): (Vec<_>, _, _) = (
            wires.into_iter().collect(),
            vec![false; self.nodes()],
            Vec::new(),
        );
        while let Some(wire) = open.pop() {
            if wire > TRUE && !std::mem::replace(&mut is_seen[wire as usize / 2], true) {
                nodes.push(wire / 2);
                if let Some(Gate::And(left, right) | Gate::Xor(left, right)) = self.gate(wire) {
                    open.extend([left, right]);
                }
            }
        }
        nodes
    }

    /// The bits of the start that `wires` depend on.
    pub fn support(&self, wires: impl IntoIterator<Item = Wire>) -> Masks {
        let mut masks = [0; SLOTS];
        for index in self
            .cone(wires)
            .into_iter()
            .filter(|&node| node < FIRST_GATE)
            .map(|node| node - 1)
        {
            masks[index as usize / 32] |= 1 << (index % 32);
        }
        masks
    }

    /// The wires that `wire` is a conjunction of, and that are therefore true if it is.
    pub fn consequences(&self, wire: Wire) -> Vec<Wire> {
        let (mut found, mut next) = (vec![wire], 0);
        while let Some(&wire) = found.get(next) {
            if let (0, Some(Gate::And(left, right))) = (wire & 1, self.gate(wire)) {
                found.extend([left, right]);
            }
            next += 1;
        }
        found
    }

    /// The values of `words` in a case in which `wire` is true, if there is such a case.
    pub fn witness(&self, wire: Wire, words: &[Bits]) -> Option<Vec<u32>> {
        if wire == FALSE {
            return None;
        }
        let mut solver = BasicSolver::default();
        let nodes = self.cone(words.iter().flat_map(|word| word.wires).chain([wire]));
        let variables: FxHashMap<_, _> = nodes
            .iter()
            .chain(&[0])
            .map(|&node| (node, solver.new_var_default()))
            .collect();
        let literal = |wire: Wire| batsat::Lit::new(variables[&(wire / 2)], wire & 1 == 0);
        let mut add = |clause: &[Wire]| {
            _ = solver.add_clause_reuse(&mut clause.iter().map(|&wire| literal(wire)).collect())
        };
        add(&[TRUE]);
        add(&[wire]);
        for out in nodes.into_iter().map(|node| 2 * node) {
            match self.gate(out) {
                Some(Gate::And(a, b)) => [&[out ^ 1, a][..], &[out ^ 1, b], &[out, a ^ 1, b ^ 1]]
                    .into_iter()
                    .for_each(&mut add),
                Some(Gate::Xor(a, b)) => [
                    [out ^ 1, a, b],
                    [out ^ 1, a ^ 1, b ^ 1],
                    [out, a ^ 1, b],
                    [out, a, b ^ 1],
                ]
                .iter()
                .for_each(|clause| add(clause)),
                _ => {}
            }
        }
        let is_possible = solver.solve_limited(&[]) != lbool::FALSE;
        let value = |word: &Bits| {
            word.wires.iter().rev().fold(0, |value, &wire| {
                value << 1 | u32::from(solver.value_lit(literal(wire)) == lbool::TRUE)
            })
        };
        is_possible.then(|| words.iter().map(value).collect())
    }
}

/// A word of a circuit. A constant needs none.
#[derive(Clone, Copy)]
pub struct Bits<'c> {
    circuit: Option<&'c Circuit>,
    pub wires: [Wire; 32],
}

fn and(circuit: Option<&Circuit>, left: Wire, right: Wire) -> Wire {
    match (left.min(right), left.max(right), circuit) {
        (TRUE, other, _) => other,
        (low, high, _) if low == high => low,
        (low @ 2.., high, Some(circuit)) if low != high ^ 1 => circuit.wire(Gate::And(low, high)),
        _ => FALSE,
    }
}

fn xor(circuit: Option<&Circuit>, left: Wire, right: Wire) -> Wire {
    let plain = match (left.min(right) & !1, left.max(right) & !1, circuit) {
        (FALSE, other, _) => other,
        (low, high, Some(circuit)) if low != high => circuit.wire(Gate::Xor(low, high)),
        _ => FALSE,
    };
    plain ^ (left ^ right) & 1
}

impl<'c> Bits<'c> {
    fn each(
        self,
        other: Self,
        mut wire: impl FnMut(Option<&'c Circuit>, Wire, Wire) -> Wire,
    ) -> Self {
        let circuit = self.circuit.or(other.circuit);
        Self {
            circuit,
            wires: std::array::from_fn(|bit| wire(circuit, self.wires[bit], other.wires[bit])),
        }
    }

    fn moved(self, from: impl Fn(usize) -> usize) -> Self {
        Self {
            wires: std::array::from_fn(|bit| self.wires.get(from(bit)).copied().unwrap_or(FALSE)),
            ..self
        }
    }
}

impl From<u32> for Bits<'_> {
    fn from(number: u32) -> Self {
        Self {
            circuit: None,
            wires: std::array::from_fn(|bit| number >> bit & 1),
        }
    }
}

impl BitAnd for Bits<'_> {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        self.each(other, and)
    }
}

impl BitOr for Bits<'_> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        !(!self).each(!other, and)
    }
}

impl BitXor for Bits<'_> {
    type Output = Self;

    fn bitxor(self, other: Self) -> Self {
        self.each(other, xor)
    }
}

impl Not for Bits<'_> {
    type Output = Self;

    fn not(self) -> Self {
        Self {
            wires: self.wires.map(|wire| wire ^ 1),
            ..self
        }
    }
}

impl Shl<u32> for Bits<'_> {
    type Output = Self;

    fn shl(self, count: u32) -> Self {
        self.moved(|bit| bit.wrapping_sub(count as usize))
    }
}

impl Shr<u32> for Bits<'_> {
    type Output = Self;

    fn shr(self, count: u32) -> Self {
        self.moved(|bit| bit.wrapping_add(count as usize))
    }
}

impl Word for Bits<'_> {
    fn sum(self, other: Self, carry_in: Self) -> Self {
        let (mut carry, circuit) = (carry_in.wires[0], self.circuit.or(carry_in.circuit));
        Self { circuit, ..self }.each(other, |circuit, left, right| {
            let half = xor(circuit, left, right);
            let bit = xor(circuit, half, carry);
            carry = and(
                circuit,
                and(circuit, left, right) ^ 1,
                and(circuit, half, carry) ^ 1,
            ) ^ 1;
            bit
        })
    }

    fn is_zero(self) -> Self {
        let mut wires = [FALSE; 32];
        wires[0] = self
            .wires
            .iter()
            .fold(TRUE, |all, wire| and(self.circuit, all, wire ^ 1));
        Self { wires, ..self }
    }

    fn spread(self) -> Self {
        self.moved(|_| 0)
    }

    fn number(self) -> Option<u32> {
        self.wires.iter().rev().try_fold(0, |value, &wire| {
            (wire <= TRUE).then_some(value << 1 | wire)
        })
    }
}

/// The side effects of a sequence.
#[derive(Clone)]
pub struct Log<'c> {
    circuit: &'c Circuit,
    aliased_cells: usize,
    pub tags: Vec<u32>,
    /// Their arguments, and the cells that they may have read.
    pub given: Vec<Bits<'c>>,
}

pub type Symbolic<'c> = State<Bits<'c>, Log<'c>>;

impl<'c> Environment<Bits<'c>> for Log<'c> {
    fn side_effect(
        &mut self,
        kind: SideEffect,
        tag: u32,
        given: [Bits<'c>; 2],
        cells: &mut [Bits<'c>],
    ) -> Bits<'c> {
        let number = self.tags.len() as u32;
        self.tags.push(tag);
        self.given.extend(given);
        let cells = &mut cells[..self.aliased_cells];
        match kind {
            SideEffect::Read => self.given.extend(&*cells),
            // Equal writes hit the same cell with the same value, so one unknown stands for both.
            SideEffect::Write => {
                for (cell, index) in cells.iter_mut().zip(1..) {
                    let unknown = self.circuit.unknown(index << 16 | number, 9);
                    *cell = unknown.bit(8).choose(unknown.low(1), *cell);
                }
            }
            SideEffect::Other => {}
        }
        self.circuit.unknown(number, 32)
    }
}
