//! The list of processors. Each has a folder with its instruction set and its own rules, and
//! nothing else in `shrink` names a processor.

mod m68000;
mod mos6502;
#[cfg(test)]
mod tests;

use super::analysis::cfg::Cfg;
use super::model::Isa;
use super::rules::Rule;
use crate::Cpu;

pub struct Target {
    pub isa: &'static Isa,
    pub rules: &'static [Rule],
    /// Adds what only the target can work out about a control-flow graph.
    pub refine: fn(&mut Cfg),
}

/// `None` for a processor that `shrink` has no model of.
pub fn of(cpu: Cpu) -> Option<&'static Target> {
    [&mos6502::TARGET, &m68000::TARGET]
        .into_iter()
        .find(|target| target.isa.cpu == cpu)
}
