//! Control that comes back to somewhere else than the next instruction.

use super::Findings;
use super::regions::{chain, slots};
use super::settings::OTHER_SETTING;
use crate::cpu::Exit;
use crate::shrink::analysis::cfg::{Cfg, Routine};

/// The calls that may not return to the instruction after them.
fn calls_with_moved_returns(cfg: &Cfg, found: &Findings) -> Vec<usize> {
    let routines = || cfg.routines.iter();
    let reaches_past = |call: usize, depth: i32| {
        let callee = cfg.nodes[call]
            .target
            .and_then(|first| cfg.routines.get(&first));
        callee.is_some_and(|callee| callee.argument_bytes > depth)
    };
    let omits_stack_use = cfg
        .isa
        .stack_words
        .iter()
        .any(|word| found.premises.omitted_words.contains(*word));
    let has_omitted_stack_use = |routine: &Routine| {
        omits_stack_use
            && routine
                .nodes
                .iter()
                .any(|index| found.opaque.get(index) == Some(&OTHER_SETTING))
    };
    let moves = |routine: &Routine| {
        routine.uses_return_address
            || has_omitted_stack_use(routine)
            || routine
                .calls
                .iter()
                .any(|&(call, depth)| reaches_past(call, depth))
    };
    // Any computed call or jump may lead to a routine whose callers are unknown.
    let is_anyone = routines().any(|(&first, routine)| {
        cfg.nodes[first].has_unknown_callers
            && moves(routine)
            && routine
                .nodes
                .iter()
                .any(|&index| cfg.nodes[index].is_return())
    });
    let dispatches = |routine: &Routine| {
        is_anyone
            && routine
                .nodes
                .iter()
                .any(|&index| cfg.nodes[index].exit == Exit::Jump(None))
    };
    let direct = routines()
        .filter(|(_, routine)| moves(routine) || dispatches(routine))
        .flat_map(|(_, routine)| routine.callers.clone());
    direct
        .chain(
            (0..cfg.nodes.len())
                .filter(|&index| is_anyone && cfg.nodes[index].exit == Exit::Call(None)),
        )
        .collect()
}

impl Findings {
    /// A routine that uses its return address, and a trap's handler, may return further on. A run
    /// may also have landed where no reference is known to lead.
    pub(super) fn note_computed_returns(&mut self, cfg: &Cfg) {
        let callers = calls_with_moved_returns(cfg, self);
        let is_interrupt_return = |index: usize| {
            cfg.nodes[index].instruction.decoded.mnemonic == cfg.isa.interrupt_return
        };
        let moves_its_return = |routine: &Routine| {
            routine.uses_return_address
                && routine
                    .nodes
                    .iter()
                    .any(|&index| is_interrupt_return(index))
        };
        let may_skip = cfg.routines.values().any(moves_its_return);
        let traps = (0..cfg.nodes.len()).filter(|&index| {
            let node = &cfg.nodes[index];
            // What stops the program may be followed by other code, but a handler may come back there.
            let comes_back = !self.handlers.is_empty()
                || cfg
                    .nodes
                    .get(index + 1)
                    .is_some_and(|next| next.inbound.is_empty());
            let stops = node.exit == Exit::End && !node.is_return() && !is_interrupt_return(index);
            stops && comes_back || may_skip && (cfg.isa.may_trap)(&node.instruction.decoded)
        });
        for index in callers.into_iter().chain(traps).collect::<Vec<_>>() {
            if let Some(after) = cfg.index_of(cfg.nodes[index].instruction.end()) {
                self.entries.insert(after);
                self.freeze_reach(
                    cfg,
                    after..chain(cfg, after).end,
                    &format!("The return to {}", cfg.describe(index)),
                    "a return may skip a part of it",
                );
            }
        }
        for &(pc, next) in &cfg.interface.steps {
            let (Some(from), Some(to)) = (cfg.index_of(pc), cfg.index_of(next)) else {
                continue;
            };
            let node = &cfg.nodes[from];
            let is_after_call = cfg
                .predecessors(to)
                .any(|before| cfg.nodes[before].is_call() && cfg.nodes[before].next == Some(to));
            let is_computed = matches!(node.exit, Exit::Jump(None) | Exit::Call(None))
                || node.is_return() && !is_after_call;
            let is_known = self.entries.contains(&to)
                || self.opaque.contains_key(&to)
                || cfg.interface.entries.contains(&next);
            if is_computed && !is_known {
                self.entries.insert(to);
                self.premises
                    .pages
                    .push((cfg.addresses.anchor(next), next, u32::MAX));
                self.freeze_reach(
                    cfg,
                    slots(cfg, to),
                    &format!("The jump at {}", cfg.describe(from)),
                    "a computed jump has led there",
                );
            }
        }
    }
}
