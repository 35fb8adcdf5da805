//! The backward liveness analysis, bit by bit: which values may still be needed at each node.

use super::cfg::Cfg;
use super::dataflow::Dataflow;
use super::effects::{Dependence, Effects};
use crate::shrink::model::{CELLS, DECIMAL, INTERRUPTS_OFF, Masks, SLOTS, SP, union_with};

pub struct Liveness {
    /// For each node.
    pub before: Vec<Masks>,
    /// What the routines that no test calls may read.
    read_by_untested: Masks,
}

impl Liveness {
    /// `extra` makes more bits live before one node.
    pub fn new(
        cfg: &Cfg,
        effects: &Effects,
        dataflow: &Dataflow,
        extra: Option<(usize, Masks)>,
    ) -> Self {
        let mut always = [0; SLOTS];
        for &slot in [SP, DECIMAL, INTERRUPTS_OFF]
            .iter()
            .chain(&cfg.premises.shared_registers)
        {
            always[slot] = cfg.widths[slot];
        }
        let mut live = Self {
            read_by_untested: [0; SLOTS],
            before: vec![always; cfg.nodes.len()],
        };
        for (&first, effect) in &effects.of_routines {
            if cfg.nodes[first].has_unknown_callers {
                union_with(&mut live.read_by_untested, &effect.reads);
            }
        }
        if let Some((index, masks)) = extra {
            union_with(&mut live.before[index], &masks);
        }
        loop {
            let mut has_grown = false;
            let backward = (0..cfg.nodes.len()).rev();
            for index in backward.filter(|&index| dataflow.facts[index].is_some()) {
                let mut before = live.transfer(cfg, effects, dataflow, index);
                union_with(&mut before, &live.before[index]);
                has_grown |= std::mem::replace(&mut live.before[index], before) != before;
            }
            if !has_grown {
                return live;
            }
        }
    }

    /// What is live before a node, given what is live after it.
    fn transfer(&self, cfg: &Cfg, effects: &Effects, dataflow: &Dataflow, index: usize) -> Masks {
        let node = &cfg.nodes[index];
        let [mut after, taken] = self.after(cfg, dataflow, index);
        if node.is_opaque || cfg.interface.until.contains(&node.instruction.address) {
            return cfg.widths;
        } else if node.is_return() {
            return self.at_return(cfg, index);
        } else if let Some(callee) = node.target.filter(|_| node.is_call()) {
            // What the routine only preserves is live here only if it is live after this very call.
            let reads = match cfg.returns_to_callers {
                true => &effects.of_routines[&callee].reads,
                false => &cfg.widths,
            };
            return std::array::from_fn(|slot| taken[slot] & (reads[slot] | after[slot]));
        }
        union_with(&mut after, &taken);
        let Dependence {
            effect,
            always,
            results,
        } = &effects.of_nodes[index];
        let mut before: Masks =
            std::array::from_fn(|slot| always[slot] | after[slot] & !effect.changes[slot]);
        for (_, support) in results
            .iter()
            .filter(|(bit, _)| after[bit / 32] >> (bit % 32) & 1 != 0)
        {
            union_with(&mut before, support);
        }
        before
    }

    /// What is live after a node if it falls through, and if it goes to its target.
    pub fn after(&self, cfg: &Cfg, dataflow: &Dataflow, index: usize) -> [Masks; 2] {
        let successors = [cfg.nodes[index].next, cfg.nodes[index].target];
        [0, 1].map(
            |edge| match (dataflow.directions[index][edge], successors[edge]) {
                (false, _) => [0; SLOTS],
                (true, Some(successor)) => self.before[successor],
                (true, None) => cfg.widths,
            },
        )
    }

    fn at_return(&self, cfg: &Cfg, index: usize) -> Masks {
        let mut live = self.for_outside_callers(cfg, index);
        for call in cfg.callers_of(index) {
            let after_call = cfg.nodes[call].next.map(|next| &self.before[next]);
            union_with(&mut live, after_call.unwrap_or(&cfg.widths));
        }
        live
    }

    /// What is live at a return for the callers that are no part of the program.
    pub fn for_outside_callers(&self, cfg: &Cfg, index: usize) -> Masks {
        let mut live = [0; SLOTS];
        for (&first, _) in cfg
            .routines
            .iter()
            .filter(|(_, routine)| routine.has(index))
        {
            if !cfg.returns_to_callers || cfg.nodes[first].has_unknown_callers {
                return cfg.widths;
            } else if !cfg.nodes[first].is_entry {
                continue;
            }
            let public_cells = CELLS.filter(|slot| !cfg.private_cells.contains(slot));
            for slot in public_cells.chain(cfg.interface.results.iter().copied()) {
                live[slot] = cfg.widths[slot];
            }
            // The next call may count on what this one leaves.
            CELLS.for_each(|slot| live[slot] |= self.read_by_untested[slot]);
            let kept = if cfg.interface.calls_in_a_row {
                0..SLOTS
            } else {
                CELLS
            };
            for entry in cfg
                .interface
                .entries
                .iter()
                .filter_map(|&address| cfg.index_of(address))
            {
                kept.clone()
                    .for_each(|slot| live[slot] |= self.before[entry][slot]);
            }
        }
        live
    }
}
