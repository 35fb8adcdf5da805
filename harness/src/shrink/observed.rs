//! What held at each instruction in every run: registers and flags that were constant, or equal.
//!
//! That some bits of a value were constant is left out, since most often it says only that no
//! input was large enough.

use rustc_hash::FxHashMap;

use super::code::Code;
use super::facts::Facts;
use super::model::circuit::start_bit;
use super::model::{CARRY, EXTEND, NEGATIVE, OVERFLOW, SP, ZERO};
use crate::Cpu;
use crate::cpu::{Register, Registers};

/// Fewer cases that reach an instruction are no evidence.
const FEWEST_CASES: u32 = 8;

/// The slots of a processor's registers and flags.
pub(super) fn slots(cpu: Cpu) -> impl Iterator<Item = (usize, Register)> {
    let flags = [
        (CARRY, Register::Carry),
        (ZERO, Register::Zero),
        (NEGATIVE, Register::Negative),
        (OVERFLOW, Register::Overflow),
        (EXTEND, Register::Extend),
    ];
    Register::general(cpu).iter().copied().enumerate().chain(
        flags
            .into_iter()
            .filter(move |(_, flag)| flag.max_value(cpu).is_some()),
    )
}

type Values = [u32; EXTEND + 1];

struct Site {
    first: Values,
    /// The bits that have been other than at first.
    varied: Values,
    /// The pairs of registers that have always been equal.
    equal: Vec<(usize, usize)>,
    /// The first instruction that followed it, and whether another ever did.
    next: Option<u32>,
    has_forked: bool,
    cases: u32,
    last_case: u32,
}

#[derive(Default)]
pub(super) struct Observed {
    sites: FxHashMap<u32, Site>,
    case: u32,
    last_pc: Option<u32>,
}

impl Observed {
    pub fn begin_case(&mut self) {
        (self.case, self.last_pc) = (self.case + 1, None);
    }

    /// Notes the state before an instruction.
    pub fn see(&mut self, cpu: Cpu, registers: &Registers) {
        let pc = registers.value(Register::Pc);
        if let Some(last) = self
            .last_pc
            .replace(pc)
            .and_then(|last| self.sites.get_mut(&last))
        {
            last.has_forked |= *last.next.get_or_insert(pc) != pc;
        }
        let mut values = Values::default();
        slots(cpu).for_each(|(slot, register)| values[slot] = registers.value(register));
        let site = self.sites.entry(pc).or_insert_with(|| {
            let count = Register::general(cpu).len().min(SP);
            let equal = (0..count)
                .flat_map(|high| (0..high).map(move |low| (low, high)))
                .collect();
            Site {
                first: values,
                varied: Values::default(),
                equal,
                next: None,
                has_forked: false,
                cases: 0,
                last_case: 0,
            }
        });
        (0..values.len()).for_each(|slot| site.varied[slot] |= site.first[slot] ^ values[slot]);
        site.equal
            .retain(|&(low, high)| values[low] == values[high]);
        site.cases += u32::from(std::mem::replace(&mut site.last_case, self.case) != self.case);
    }

    pub fn has_forked(&self, address: u32) -> bool {
        self.sites.get(&address).is_some_and(|site| site.has_forked)
    }

    pub fn add_to(&self, mut facts: Facts, code: &Code, address: u32) -> Option<Facts> {
        let site = self
            .sites
            .get(&address)
            .filter(|site| site.cases >= FEWEST_CASES)?;
        let bits = |slot: usize| 0..code.widths[slot].count_ones() as usize;
        // An address register that never varied tells of the tests' layout, and not of the code.
        for (slot, _) in
            slots(code.cpu).filter(|&(slot, _)| site.varied[slot] == 0 && !(8..=SP).contains(&slot))
        {
            bits(slot).for_each(|bit| facts.assume(32 * slot + bit, site.first[slot] >> bit & 1));
        }
        for &(low, high) in &site.equal {
            bits(low).for_each(|bit| facts.assume(32 * high + bit, start_bit(32 * low + bit)));
        }
        Some(facts)
    }
}
