//! The rule for pushes and their pulls.

use super::proposal::Proposal;
use crate::shrink::analysis::Analysis;
use crate::shrink::analysis::cfg::Save;
use crate::shrink::model::{CARRY, CELLS, Mode, Op, SP};

impl Analysis<'_> {
    /// Puts the instructions that `new` gives in place of the push and of each pull.
    pub fn rewrite_save(
        &self,
        save: &Save,
        reason: &str,
        new: impl Fn(&Op) -> Option<Vec<Op>>,
    ) -> Option<Proposal> {
        let one = |index: usize| self.replace_by(index, &new(&self.cfg.nodes[index].op)?, reason);
        let mut pulls = save.pulls.iter();
        pulls.try_fold(one(save.push)?, |all, &pull| Some(all.and(one(pull)?)))
    }

    /// The registers and flags that would be wrong without the push and its pulls.
    pub fn slots_that_need(&self, save: &Save) -> Vec<usize> {
        let cfg = self.cfg;
        let copy = |index: usize| (cfg.isa.as_copy)(&cfg.nodes[index].op).unwrap_or_default();
        let inside = self.effects.of_all(cfg, save.inside.iter().copied());
        let would_differ = |slot: usize, index: usize| {
            let ([saved, _], [_, restored]) = (copy(save.push), copy(index));
            let is_restored = saved == restored && (slot < CARRY || saved.mode == Mode::Status);
            let clobbered = if is_restored {
                inside.changes[slot]
            } else {
                u32::MAX
            };
            self.effects.of(cfg, index).changes[slot] & self.live_after(index)[slot] & clobbered
                != 0
        };
        let ends = || save.pulls.iter().chain([&save.push]);
        (0..CELLS.start)
            .filter(|&slot| slot != SP && ends().any(|&index| would_differ(slot, index)))
            .collect()
    }

    /// `pha; inx; pla` → `inx`
    pub fn needless_saves(&self) -> Vec<Proposal> {
        let reason = "what it saves is not changed, or not needed afterward";
        let needless = self
            .cfg
            .saves
            .iter()
            .filter(|save| self.slots_that_need(save).is_empty());
        needless
            .filter_map(|save| self.rewrite_save(save, reason, |_| Some(Vec::new())))
            .collect()
    }
}
