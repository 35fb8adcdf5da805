//! Strength reduction: an index that only counts from 0 becomes steps of its base register.

use super::encode::encoded;
use super::verb::Verb::{self, Add, Clr, Move, Sub};
use crate::shrink::analysis::{Analysis, Web};
use crate::shrink::model::{Mode, Op, Operand, SP};
use crate::shrink::rules::Proposal;

impl Analysis<'_> {
    /// `move.b d1,0(a0,d0.l); addq.l #1,d0` → `move.b d1,(a0); addq.l #1,d0; addq.l #1,a0`
    pub fn indices_to_pointers(&self) -> Vec<Proposal> {
        let is_index = |&register: &usize| {
            let mut operands = self
                .cfg
                .nodes
                .iter()
                .flat_map(|node| [node.op.source, node.op.target]);
            operands.any(|own| own.mode == Mode::BasedIndexed && usize::from(own.index) == register)
        };
        let webs = (0..8)
            .filter(is_index)
            .flat_map(|register| self.webs(register..register + 1));
        let with_any_base =
            |web: Web| (8..SP).filter_map(move |base| self.stepping_base(&web, base));
        webs.flat_map(with_any_base).collect()
    }

    /// Whether a count only goes up from 0 to a limit that is a positive word.
    fn stays_small(&self, web: &Web) -> bool {
        self.counters(web).any(|counter| {
            let is_start_or_use = |&other: &usize| {
                self.effects.of(self.cfg, other).changes[counter.register] == 0
                    || self.start(&counter, other) == Some(0)
            };
            counter.counts_up
                && counter.size >= 2
                && matches!(counter.limit.number(), Some(1..=0x7fff))
                && self.ends_at_its_limit(&counter)
                && counter.others.iter().all(is_start_or_use)
        })
    }

    /// Within the web, `base` becomes the sum of itself and the index.
    fn stepping_base(&self, web: &Web, base: usize) -> Option<Proposal> {
        let (cfg, index) = (self.cfg, web.slots.start);
        let is_used =
            |&at: &usize| !cfg.nodes[at].is_call() && self.effects.of(cfg, at).touches(base);
        let accesses: Vec<_> = web.nodes.iter().copied().filter(is_used).collect();
        let ends_with_index = |&at: &usize| {
            let mut lives = self
                .successors(at)
                .into_iter()
                .map(|next| &self.live.before[next]);
            let is_seen =
                cfg.nodes[at].is_return() && self.live.for_outside_callers(cfg, at)[base] != 0;
            !is_seen && lives.all(|live| live[index] != 0 || live[base] == 0)
        };
        (!accesses.is_empty() && web.nodes.iter().all(ends_with_index)).then_some(())?;

        let (names, is_small) = (cfg.isa.registers(), self.stays_small(web));
        let reason = format!("{} can take the steps of {}", names[base], names[index]);
        let mut proposal = Proposal::new(Vec::new(), 0, reason);
        for at in accesses {
            let op = without_index(&cfg.nodes[at].op, base, index, is_small)?;
            proposal = proposal.and(self.replace_by(at, &[op], "")?);
        }
        for &at in &web.users {
            let op = &cfg.nodes[at].op;
            let is_own = op.target == Operand::register(index);
            match (Verb::of(op), op.source.number()) {
                _ if self.effects.of(cfg, at).changes[index] == 0 => {}
                (Some(Clr), _) | (Some(Move), Some(0))
                    if is_own
                        && (op.size == 4
                            || is_small
                                && op.size == 2
                                && self.live_after(at)[index] <= 0xffff) =>
                {
                    // If the index were reset in mid-web, the base would have to be reset too.
                    (self.live.before[at][index] == 0).then_some(())?;
                }
                (Some(verb @ (Add | Sub)), Some(_)) if is_own && (op.size == 4 || is_small) => {
                    let step = encoded(verb, 4, op.source, Operand::register(base))?;
                    cfg.nodes[at].line?;
                    let lines = self.spelling(at).lines(&step, None, 0)?;
                    proposal = proposal.and(self.put_after(at, (lines, step.bytes.into()))?);
                }
                _ => return None,
            }
        }
        Some(proposal)
    }
}

/// `None` if it uses the base in another way. An index of word size must be one that `is_small`.
fn without_index(op: &Op, base: usize, index: usize, is_small: bool) -> Option<Op> {
    let plain = |own: Operand| match own.registers() >> base & 1 {
        0 => Some(own),
        _ => {
            let is_pair = own.mode == Mode::BasedIndexed
                && [own.register, own.index].map(usize::from) == [base, index];
            (is_pair && own.symbol == 0 && (own.is_index_long || is_small))
                .then(|| Operand::of(Mode::Based, base, own.value))
        }
    };
    encoded(Verb::of(op)?, op.size, plain(op.source)?, plain(op.target)?)
}
