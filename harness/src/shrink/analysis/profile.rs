//! A value profile: the registers and flags that were constant, or equal, at an instruction in every run.
//!
//! Single constant bits are left out, since most often they mean only that no input was large enough.

use rustc_hash::FxHashMap;

use super::cfg::Cfg;
use super::facts::Facts;
use crate::cpu::{Register, Registers};
use crate::shrink::model::circuit::start_bit;
use crate::shrink::model::{CARRY, EXTEND, Isa};

/// Fewer cases that reach an instruction are no evidence.
const FEWEST_CASES: u32 = 8;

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
pub struct Profile {
    sites: FxHashMap<u32, Site>,
    case: u32,
    last_pc: Option<u32>,
}

impl Profile {
    pub fn begin_case(&mut self) {
        (self.case, self.last_pc) = (self.case + 1, None);
    }

    /// Notes the state before an instruction.
    pub fn record(&mut self, isa: &Isa, registers: &Registers) {
        let pc = registers.value(Register::Pc);
        if let Some(last) = self
            .last_pc
            .replace(pc)
            .and_then(|last| self.sites.get_mut(&last))
        {
            last.has_forked |= *last.next.get_or_insert(pc) != pc;
        }
        let mut values = Values::default();
        isa.slots()
            .filter(|&(slot, _)| slot <= EXTEND)
            .for_each(|(slot, register)| values[slot] = registers.value(register));
        let site = self.sites.entry(pc).or_insert_with(|| {
            let count = isa.registers().len();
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

    pub fn add_to(&self, mut facts: Facts, cfg: &Cfg, address: u32) -> Option<Facts> {
        let site = self
            .sites
            .get(&address)
            .filter(|site| site.cases >= FEWEST_CASES)?;
        let bits = |slot: usize| 0..cfg.widths[slot].count_ones() as usize;
        // An address register that never varied shows only where the tests put their data.
        let numbers = cfg.isa.data_registers.clone().chain(CARRY..=EXTEND);
        for slot in numbers.filter(|&slot| site.varied[slot] == 0) {
            bits(slot).for_each(|bit| facts.assume(32 * slot + bit, site.first[slot] >> bit & 1));
        }
        for &(low, high) in &site.equal {
            bits(low).for_each(|bit| facts.assume(32 * high + bit, start_bit(32 * low + bit)));
        }
        Some(facts)
    }
}
