//! Edits to where a value lives: in a register and not in memory, or in the register that it is copied from or to.

use std::ops::Range;

use super::web::Web;
use crate::Cpu;
use crate::cpu::Register;
use crate::shrink::code::Addresses;
use crate::shrink::draft::Change;
use crate::shrink::edit::{Grounds, Knowledge, Proposal};
use crate::shrink::effects::blank_state;
use crate::shrink::model::circuit::{Bits, Circuit, Symbolic};
use crate::shrink::model::{CELLS, Mode, Op, Operand, SP, Verb, Word, m6502, m68000};
use crate::shrink::spelling::{instruction, with_register_renamed};
use crate::shrink::window::slot_name;

/// The number of an answer from outside that no exchange gets.
const STALE: u32 = 0xffff;

/// The instructions that may do the work of `op`, once the variable is in A, X or Y. The shortest come first.
fn on_6502(op: &Op, register: usize) -> Vec<Vec<Op>> {
    use m6502::Verb::*;
    let Verb::Mos6502(verb) = op.verb else {
        return Vec::new();
    };
    let twin = match (verb, register) {
        (Ldx, 0) | (Sta, 1) => Some(Tax),
        (Ldy, 0) | (Sta, 2) => Some(Tay),
        (Stx, 0) | (Lda, 1) => Some(Txa),
        (Sty, 0) | (Lda, 2) => Some(Tya),
        (Inc, 1) => Some(Inx),
        (Inc, 2) => Some(Iny),
        (Dec, 1) => Some(Dex),
        (Dec, 2) => Some(Dey),
        (Asl | Lsr | Rol | Ror, 0) => Some(verb),
        _ => None,
    };
    vec![
        twin.map(|twin| m6502::encoded(twin, Operand::default()))
            .into_iter()
            .collect(),
    ]
}

fn on_68000(op: &Op, slots: &Range<usize>, register: usize) -> Vec<Vec<Op>> {
    let Verb::M68000(verb) = op.verb else {
        return Vec::new();
    };
    let rename = |own: u8| {
        if usize::from(own) == slots.start {
            register as u8
        } else {
            own
        }
    };
    let [source, target] = [op.source, op.target].map(|own| match own.mode {
        Mode::Absolute if usize::from(own.cells[0]) == slots.start => Operand::register(register),
        Mode::None | Mode::Immediate | Mode::Absolute | Mode::List => own,
        Mode::Indexed => Operand {
            index: rename(own.index),
            ..own
        },
        Mode::BasedIndexed => Operand {
            register: rename(own.register),
            index: rename(own.index),
            ..own
        },
        _ => Operand {
            register: rename(own.register),
            ..own
        },
    });
    let is_bit =
        (m68000::Verb::Btst..=m68000::Verb::Bset).contains(&verb) && target.mode == Mode::Register;
    let twin = match slots.start < SP {
        true => Some(Op {
            source,
            target,
            ..*op
        }),
        false => m68000::encoded(verb, if is_bit { 4 } else { op.size }, source, target),
    };
    let is_idle = verb == m68000::Verb::Move && source == target;
    is_idle
        .then(Vec::new)
        .into_iter()
        .chain(twin.map(|twin| vec![twin]))
        .collect()
}

fn value_in<'c>(state: &Symbolic<'c>, web: &Web) -> Bits<'c> {
    let slots = state.slots[web.slots.clone()].iter();
    slots.fold(0.into(), |value: Bits, &slot| value << 8 | slot)
}

impl Knowledge<'_> {
    /// Proves one step: if `register` holds all that matters of the variable before a node, then
    /// after `new` it does so again, and all else is as it would have been.
    fn keeps_in_step(&self, index: usize, new: &[Op], web: &Web, register: usize) -> bool {
        let (code, circuit) = (self.code, Circuit::default());
        let [mut old_state, mut new_state] =
            [(); 2].map(|()| blank_state(&circuit, code, self.effects.exposed_cells));
        let held = Bits::from(web.bits(&self.live.before[index]));
        let merged = value_in(&old_state, web) & held | old_state.slots[register] & !held;
        (old_state.slots[register], new_state.slots[register]) = (merged, merged);
        for slot in web.slots.clone() {
            new_state.slots[slot] = circuit.answer(STALE, code.widths[slot].count_ones());
        }
        old_state.execute(&self.effects.op(&code.nodes[index]));
        new.iter().for_each(|op| new_state.execute(op));

        let live = self.live_after(index);
        let agree =
            |old: Bits, new: Bits, bits: u32| ((old ^ new) & bits.into()).number() == Some(0);
        let mut others =
            (0..CELLS.end).filter(|slot| live[*slot] != 0 && !web.slots.contains(slot));
        let mut given = old_state.outside.given.iter().zip(&new_state.outside.given);
        agree(
            value_in(&old_state, web),
            new_state.slots[register],
            web.bits(&live),
        ) && others.all(|slot| agree(old_state.slots[slot], new_state.slots[slot], live[slot]))
            && agree(old_state.taken, new_state.taken, 1)
            && old_state.outside.tags == new_state.outside.tags
            && given.all(|(old, new)| old.wires == new.wires)
    }

    fn in_register(&self, web: &Web, register: usize) -> Option<Proposal> {
        let (code, names) = (self.code, Register::general(self.code.cpu));
        let spoils = |&index: &usize| {
            !code.nodes[index].is_call()
                && !web.users.contains(&index)
                && self.effects.of(code, index).changes[register] != 0
        };
        if web.nodes.iter().any(spoils) {
            return None;
        }
        let reason = format!(
            "this value of {} can live in {}",
            slot_name(code, web.slots.start),
            names[register]
        );
        let rewrite = |&index: &usize| {
            let node = &code.nodes[index];
            let twins = match code.cpu {
                Cpu::Mos6502 => on_6502(&node.op, register),
                Cpu::M68000 => on_68000(&node.op, &web.slots, register),
            };
            let new = twins
                .into_iter()
                .find(|new| self.keeps_in_step(index, new, web, register))?;
            if new.is_empty() || web.slots.start > SP {
                return self.replace_by(index, &new, &reason);
            }
            let statement = node.line.map(|_| code.statement(index))?;
            let operand =
                with_register_renamed(statement.operand, names[web.slots.start], names[register])?;
            self.replace(
                [index],
                (
                    vec![instruction(statement.operation, &operand, None)],
                    node.bytes(),
                ),
                &reason,
            )
        };
        let mut edits = web.users.iter().map(rewrite);
        let first = edits.next()??;
        edits.try_fold(first, |all, edit| Some(all.and(edit?)))
    }

    pub fn variables_in_registers(&self) -> Vec<Proposal> {
        let code = self.code;
        let operands = code.nodes.iter().flat_map(|node| {
            [node.op.source, node.op.target].map(|operand| (operand, usize::from(node.op.size)))
        });
        let mut variables: Vec<_> = operands
            .filter(|(operand, size)| {
                operand.mode == Mode::Absolute && !operand.cells[..*size].contains(&0)
            })
            .map(|(operand, size)| (usize::from(operand.cells[0]), size))
            .chain(
                (0..SP)
                    .filter(|_| code.cpu == Cpu::M68000)
                    .map(|register| (register, 1)),
            )
            .collect();
        variables.sort_unstable();
        variables.dedup();
        let best = |web: Web| {
            let is_copied = |register: usize| {
                let ends = [register, web.slots.start].map(Operand::register);
                web.users
                    .iter()
                    .map(|&index| &code.nodes[index].op)
                    .any(|op| {
                        op.verb == Verb::M68000(m68000::Verb::Move)
                            && ends.contains(&op.source)
                            && ends.contains(&op.target)
                    })
            };
            let is_worth_a_try = |&register: &usize| {
                web.slots.start > SP
                    || register != web.slots.start
                        && register / 8 == web.slots.start / 8
                        && is_copied(register)
            };
            let registers = 0..if code.cpu == Cpu::Mos6502 { 3 } else { SP };
            let edits = registers
                .filter(is_worth_a_try)
                .filter_map(|register| self.in_register(&web, register));
            edits.min_by_key(|edit| -edit.saving)
        };
        variables
            .into_iter()
            .flat_map(|(first, size)| self.webs(first..first + size))
            .filter_map(best)
            .collect()
    }

    /// The room of a variable that has moved to a register can go.
    pub fn unused_variables(&self) -> Vec<Proposal> {
        let code = self.code;
        if code.original.variables.is_empty()
            || self.grounds == Grounds::Flow && code.points_among_its_variables()
        {
            return Vec::new();
        }
        let addresses = Addresses::new(code.image, code.draft);
        let unused = |&line: &_| {
            let bytes = addresses.only_use(line)?;
            let is_used = code.accesses().any(|(address, _)| bytes.contains(address))
                || code
                    .promises
                    .written
                    .iter()
                    .any(|range| range.overlaps(bytes))
                || code
                    .draft
                    .labels_at(line)
                    .first()
                    .is_some_and(|label| code.draft.mentions(label));
            let keeps_alignment = code.cpu == Cpu::Mos6502 || bytes.size() % 2 == 0;
            (!is_used && keeps_alignment).then(|| Proposal {
                claim: None,
                changes: vec![Change::Set(line, Vec::new())],
                saving: bytes.size() as i32,
                reason: "nothing uses this variable any more".into(),
            })
        };
        code.original.variables.iter().filter_map(unused).collect()
    }
}
