//! Edits to pushes and their pulls.

use super::flags_are_free;
use crate::Cpu;
use crate::cpu::Register;
use crate::shrink::code::Save;
use crate::shrink::edit::{Knowledge, Proposal};
use crate::shrink::model::m6502::Verb::{Pha, Pla, Tax, Tay, Txa, Tya};
use crate::shrink::model::m68000::{self, Verb::Move};
use crate::shrink::model::{CARRY, CELLS, Mode, NEGATIVE, Op, Operand, SP, Verb, ZERO, m6502};

impl Knowledge<'_> {
    /// Puts another instruction, or none, in place of the push and of each pull.
    fn rewritten(
        &self,
        save: &Save,
        reason: &str,
        new: impl Fn(&Op, bool) -> Option<Vec<Op>>,
    ) -> Option<Proposal> {
        let one = |index: usize| {
            self.replace_by(
                index,
                &new(&self.code.nodes[index].op, index == save.push)?,
                reason,
            )
        };
        save.pulls
            .iter()
            .try_fold(one(save.push)?, |all, &pull| Some(all.and(one(pull)?)))
    }

    /// The slots that would be wrong without the push and its pulls.
    fn slots_at_stake(&self, save: &Save) -> Vec<usize> {
        let (code, push) = (self.code, &self.code.nodes[save.push].op);
        let inside = self.effects.of_all(code, save.inside.iter().copied());
        let is_at_stake = |slot: usize, index: usize| {
            let op = &code.nodes[index].op;
            let is_restored = match op.verb {
                _ if index == save.push => false,
                Verb::Mos6502(m6502::Verb::Plp) => true,
                Verb::Mos6502(_) => slot < CARRY,
                _ => slot < CARRY && op.target == push.source,
            };
            let spoilt = if is_restored {
                inside.changes[slot]
            } else {
                u32::MAX
            };
            self.effects.of(code, index).changes[slot] & self.live_after(index)[slot] & spoilt != 0
        };
        let ends = || save.pulls.iter().chain([&save.push]);
        (0..CELLS.start)
            .filter(|&slot| slot != SP && ends().any(|&index| is_at_stake(slot, index)))
            .collect()
    }

    pub fn needless_saves(&self) -> Vec<Proposal> {
        let shorter = |save: &Save| match self.slots_at_stake(save)[..] {
            [] => self.rewritten(
                save,
                "what it saves is not changed, or not needed afterward",
                |_, _| Some(Vec::new()),
            ),
            [ZERO] | [NEGATIVE] | [ZERO, NEGATIVE]
                if self.code.nodes[save.push].op.verb == Verb::Mos6502(Pha) =>
            {
                let is_free = |register: usize| {
                    save.pulls
                        .iter()
                        .all(|&pull| self.live_after(pull)[register] == 0)
                };
                let (_, test) = [(2, Tay), (1, Tax)]
                    .into_iter()
                    .find(|&(register, _)| is_free(register))?;
                let is_kept = self
                    .effects
                    .of_all(self.code, save.inside.iter().copied())
                    .changes[0]
                    == 0;
                self.rewritten(
                    save,
                    "what it saves is not changed, and only its flags are needed",
                    |_, is_push| {
                        is_kept.then(|| {
                            (!is_push)
                                .then(|| m6502::encoded(test, Operand::default()))
                                .into_iter()
                                .collect()
                        })
                    },
                )
            }
            [register] if self.code.nodes[save.push].op.source.mode == Mode::List => {
                let mut ends = save.pulls.iter().chain([&save.push]);
                ends.all(|&index| flags_are_free(&self.live_after(index)))
                    .then_some(())?;
                let reason = format!(
                    "only {} needs saving",
                    Register::general(Cpu::M68000)[register]
                );
                let own = Operand::register(register);
                self.rewritten(save, &reason, |op, is_push| {
                    let (source, target) = if is_push {
                        (own, op.target)
                    } else {
                        (op.source, own)
                    };
                    Some(vec![m68000::encoded(Move, 4, source, target)?])
                })
            }
            _ => None,
        };
        self.code.saves.iter().filter_map(shorter).collect()
    }

    /// A free register can stand in for the stack.
    pub fn saves_in_registers(&self) -> Vec<Proposal> {
        let code = self.code;
        let in_register = |save: &Save| {
            let (inside, live) = (
                self.effects.of_all(code, save.inside.iter().copied()),
                self.live_after(save.push),
            );
            let mut registers = if code.cpu == Cpu::Mos6502 { 1..3 } else { 0..8 };
            let register =
                registers.find(|&register| live[register] == 0 && !inside.touches(register))?;
            (!code.called_by(&save.inside).contains(&save.push)).then_some(())?;
            let reason = format!(
                "{} is free to hold it",
                Register::general(code.cpu)[register]
            );
            let (own, none) = (Operand::register(register), Operand::default());
            self.rewritten(save, &reason, |op, is_push| {
                Some(vec![match op.verb {
                    Verb::Mos6502(Pha) if live[ZERO] | live[NEGATIVE] == 0 => {
                        m6502::encoded([Tax, Tay][register - 1], none)
                    }
                    Verb::Mos6502(Pla) => m6502::encoded([Txa, Tya][register - 1], none),
                    Verb::M68000(Move) if is_push => {
                        m68000::encoded(Move, op.size, op.source, own)?
                    }
                    Verb::M68000(Move) => m68000::encoded(Move, op.size, own, op.target)?,
                    _ => return None,
                }])
            })
        };
        code.saves.iter().filter_map(in_register).collect()
    }
}
