//! An index on the 68000 that only counts up or down from 0: its base register can take those steps.

use super::web::Web;
use crate::Cpu;
use crate::cpu::Register;
use crate::shrink::draft::Change;
use crate::shrink::edit::{Knowledge, Proposal};
use crate::shrink::model::m68000::Verb::{Add, Clr, Move, Sub};
use crate::shrink::model::{Mode, Op, Operand, SP, Verb, m68000};

impl Knowledge<'_> {
    pub fn bases_that_step(&self) -> Vec<Proposal> {
        let registers = (0..8).filter(|_| self.code.cpu == Cpu::M68000);
        let is_index = |&register: &usize| {
            let mut operands = self
                .code
                .nodes
                .iter()
                .flat_map(|node| [node.op.source, node.op.target]);
            operands.any(|own| own.mode == Mode::BasedIndexed && usize::from(own.index) == register)
        };
        let webs = registers
            .filter(is_index)
            .flat_map(|register| self.webs(register..register + 1));
        let with_any_base =
            |web: Web| (8..SP).filter_map(move |base| self.stepping_base(&web, base));
        webs.flat_map(with_any_base).collect()
    }

    /// Within the web, `base` becomes the sum of itself and the index.
    fn stepping_base(&self, web: &Web, base: usize) -> Option<Proposal> {
        let (code, index) = (self.code, web.slots.start);
        let is_used =
            |&at: &usize| !code.nodes[at].is_call() && self.effects.of(code, at).touches(base);
        let accesses: Vec<_> = web.nodes.iter().copied().filter(is_used).collect();
        let ends_with_index = |&at: &usize| {
            let mut lives = self
                .successors(at)
                .into_iter()
                .map(|next| &self.live.before[next]);
            let is_seen = code.nodes[at].is_return() && self.live.for_outside(code, at)[base] != 0;
            !is_seen && lives.all(|live| live[index] != 0 || live[base] == 0)
        };
        (!accesses.is_empty() && web.nodes.iter().all(ends_with_index)).then_some(())?;

        let (names, is_small) = (Register::general(code.cpu), self.stays_small(web));
        let reason = format!("{} can take the steps of {}", names[base], names[index]);
        let mut proposal = self.replace([], (Vec::new(), 0), &reason)?;
        for at in accesses {
            let op = without_index(&code.nodes[at].op, base, index, is_small)?;
            proposal = proposal.and(self.replace_by(at, &[op], "")?);
        }
        for &at in &web.users {
            let op = &code.nodes[at].op;
            let is_own = op.target == Operand::register(index);
            match (op.verb, op.source.number()) {
                _ if self.effects.of(code, at).changes[index] == 0 => {}
                (Verb::M68000(Clr), _) | (Verb::M68000(Move), Some(0))
                    if is_own
                        && (op.size == 4
                            || is_small
                                && op.size == 2
                                && self.live_after(at)[index] <= 0xffff) =>
                {
                    // A new start would find the base stepped.
                    (self.live.before[at][index] == 0).then_some(())?;
                }
                (Verb::M68000(verb @ (Add | Sub)), Some(_))
                    if is_own && (op.size == 4 || is_small) =>
                {
                    let step = m68000::encoded(verb, 4, op.source, Operand::register(base))?;
                    proposal.changes.push(Change::Add {
                        after: code.nodes[at].line?,
                        lines: self.spelling(at).lines(&step, None, 0),
                    });
                    proposal.saving -= i32::from(step.bytes);
                }
                _ => return None,
            }
        }
        Some(proposal)
    }
}

/// `None` if it uses the base in another way. A word serves as an index only while it `is_small`.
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
    let Verb::M68000(verb) = op.verb else {
        return None;
    };
    m68000::encoded(verb, op.size, plain(op.source)?, plain(op.target)?)
}
