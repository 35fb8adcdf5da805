//! What interrupt handlers share with the code that they interrupt.

use std::collections::BTreeSet;

use super::{Findings, mark_from};
use crate::AddressRange;
use crate::cpu::Exit;
use crate::shrink::analysis::cfg::Cfg;
use crate::shrink::analysis::effects::Effects;
use crate::shrink::model::{Access, Mode, Operand, SP, Verb, mask};

/// Memory that a handler may touch, with the first node of that handler.
pub type Shared = Vec<(AddressRange, usize)>;

/// The memory that one instruction of a handler may touch.
fn touched_by(cfg: &Cfg, index: usize) -> Vec<AddressRange> {
    let (node, last) = (&cfg.nodes[index], cfg.isa.cpu.last_address());
    let everything = AddressRange::new(0, last);
    let is_in_rom = |to: u32| {
        cfg.machine
            .description()
            .hardware
            .iter()
            .any(|range| range.contains(to))
    };
    // Code at a fixed address elsewhere knows none of the program's labels.
    let end = cfg
        .image
        .segments()
        .first()
        .map_or(0, |part| part.address + part.bytes.len() as u32);
    let elsewhere = [
        AddressRange::with_len(0, cfg.image.origin() as usize),
        AddressRange::new(end, last),
    ];
    let by_unknown_code = match node.exit {
        Exit::Jump(Some(to)) | Exit::Call(Some(to)) | Exit::Branch(to)
            if node.target.is_none() && !is_in_rom(to) =>
        {
            elsewhere
        }
        Exit::Jump(None) | Exit::Call(None) => [everything, None],
        _ => [None; 2],
    };
    let of_side = |side: usize| {
        let operand = cfg.operand(index, side);
        match operand.mode {
            _ if !operand.is_memory() || usize::from(operand.register) == SP => None,
            _ if (cfg.isa.accesses)(&node.op)[side] == Access::Address => None,
            Mode::Absolute => cfg.fixed_access(index, side).map(|own| own.range),
            Mode::Indexed
                if cfg.isa.cpu.description().register_bytes == 1
                    && (0x100..=last - 0xff).contains(&operand.value) =>
            {
                AddressRange::with_len(operand.value, 0x100)
            }
            _ => everything,
        }
    };
    [of_side(0), of_side(1)]
        .into_iter()
        .chain(by_unknown_code)
        .flatten()
        .collect()
}

/// Whether a handler loads the `bits` of a register from where it, or else the system, has saved them.
fn restores(
    cfg: &Cfg,
    handler: &[usize],
    register: usize,
    bits: u32,
    is_saved_by_system: bool,
) -> bool {
    let copy = |index: usize| (cfg.isa.as_copy)(&cfg.nodes[index].op);
    let is_pull =
        |from: Operand| from.mode == Mode::PostIncrement && usize::from(from.register) == SP;
    let is_saved_at = |address: u32| {
        let mut copies = handler.iter().filter_map(|&index| copy(index));
        copies.any(|[from, to]| {
            !from.is_memory()
                && from.registers() >> register & 1 != 0
                && to.mode == Mode::Absolute
                && to.value == address
        })
    };
    let is_saved = is_saved_by_system
        || handler
            .iter()
            .filter_map(|&index| copy(index))
            .any(|[from, _]| !from.is_memory() && from.registers() >> register & 1 != 0);
    is_saved
        && handler.iter().any(|&index| {
            bits <= mask(cfg.nodes[index].op.size)
                && copy(index).is_some_and(|[from, to]| {
                    let is_saved_value = match from.mode {
                        Mode::Absolute => is_saved_at(from.value),
                        Mode::Register => index
                            .checked_sub(1)
                            .and_then(copy)
                            .is_some_and(|[before, via]| is_pull(before) && via == from),
                        _ => is_pull(from),
                    };
                    is_saved_value && !to.is_memory() && to.registers() >> register & 1 != 0
                })
        })
}

/// Whether code that starts at `first` may compute with the value that it finds in a register.
fn depends_on(cfg: &Cfg, effects: &Effects, first: usize, register: usize) -> bool {
    let (mut open, mut seen) = (vec![first], BTreeSet::new());
    while let Some(index) = open.pop() {
        let (node, effect) = (&cfg.nodes[index], &effects.of_nodes[index].effect);
        // A copy may be a save.
        let is_copy = (cfg.isa.as_copy)(&node.op).is_some_and(|[from, to]| {
            !from.is_memory() && (!to.is_memory() || to.registers() >> register & 1 == 0)
        });
        let is_known = node.modelled_op().verb != Verb::Unknown;
        if is_known && effect.reads[register] != 0 && !is_copy {
            return true;
        } else if is_known && effect.changes[register] == 0 && seen.insert(index) {
            open.extend(
                node.target
                    .into_iter()
                    .chain(node.next.filter(|_| !node.is_call())),
            );
        }
    }
    false
}

impl Findings {
    pub(super) fn note_handlers(&mut self, cfg: &Cfg, effects: &Effects) -> Shared {
        let ends_interrupt = |&index: &usize| {
            cfg.nodes[index].instruction.decoded.mnemonic == cfg.isa.interrupt_return
        };
        let routines = cfg.routines.iter();
        self.handlers.extend(
            routines
                .filter(|(_, routine)| routine.nodes.iter().any(ends_interrupt))
                .map(|(&first, _)| first),
        );
        // The slots of one region need no walk each.
        let (mut shared, mut is_covered) = (Shared::new(), vec![false; cfg.nodes.len()]);
        let touches = |index: usize, register: usize| match cfg.nodes[index].modelled_op().verb {
            Verb::Unknown => [0, 1].into_iter().any(|side| {
                cfg.operand(index, side).registers() >> register & 1 != 0
                    && cfg.isa.has_two_operands
            }),
            _ => effects.of_nodes[index].effect.touches(register),
        };
        for first in self.handlers.clone() {
            if is_covered[first] && !cfg.routines.contains_key(&first) {
                continue;
            }
            let mut marks = vec![false; cfg.nodes.len()];
            mark_from(cfg, [first], &mut marks);
            let nodes: Vec<_> = (0..marks.len()).filter(|&index| marks[index]).collect();
            nodes.iter().for_each(|&index| is_covered[index] = true);
            let mut touched: Vec<_> = nodes
                .iter()
                .flat_map(|&index| touched_by(cfg, index))
                .collect();
            let ends_as_subroutine = nodes
                .iter()
                .all(|&index| cfg.nodes[index].exit != Exit::End || cfg.nodes[index].is_return())
                && !nodes
                    .iter()
                    .any(|&index| cfg.nodes[index].leaves_known_code());
            if ends_as_subroutine
                && !self.installed.contains(&first)
                && !self.opaque.contains_key(&first)
            {
                // Nothing shows this to be more than a subroutine, so it shares only what both sides name.
                let others: Vec<_> = cfg
                    .fixed_accesses()
                    .filter(|own| !marks[own.node])
                    .map(|own| own.range)
                    .collect();
                touched.retain(|range| {
                    range.size() <= 0x100 && others.iter().any(|other| other.overlaps(*range))
                });
            }
            shared.extend(touched.into_iter().map(|range| (range, first)));
            // A handler that does not end the interrupt itself has its registers saved by the system.
            let is_raw = nodes.iter().any(ends_interrupt);
            let pulls_more = cfg
                .routines
                .get(&first)
                .is_some_and(|routine| routine.uses_return_address);
            let own = cfg
                .routines
                .get(&first)
                .map_or(&nodes, |routine| &routine.nodes);
            for register in 0..cfg.isa.registers().len() {
                let clobbers = |nodes: &[usize]| {
                    let known = nodes
                        .iter()
                        .filter(|&&index| cfg.nodes[index].modelled_op().verb != Verb::Unknown);
                    let bits = known.fold(0, |bits, &index| {
                        bits | effects.of_nodes[index].effect.changes[register]
                    });
                    nodes.iter().any(|&index| touches(index, register))
                        && !restores(cfg, nodes, register, bits, pulls_more)
                };
                // The system may hand a handler its data in a register, so only reading one shows nothing.
                let carries_state = || {
                    depends_on(cfg, effects, first, register)
                        && own.iter().any(|&index| {
                            touches(index, register)
                                && effects.of(cfg, index).changes[register] != 0
                        })
                };
                if is_raw && (clobbers(own) || clobbers(&nodes))
                    || self.installed.contains(&first) && carries_state()
                {
                    self.premises.shared_registers.push(register);
                    let users = (0..cfg.nodes.len()).filter(|&index| touches(index, register));
                    self.make_opaque(users, "it uses a register that a handler does not save");
                }
            }
            // A handler that sets the stack pointer may go on with the registers as a faulting access left them.
            let sets_stack = |&index: &usize| {
                (cfg.isa.as_copy)(&cfg.nodes[index].op)
                    .is_some_and(|[_, to]| to == Operand::register(SP))
            };
            if self.installed.contains(&first)
                && cfg.isa.cpu.description().alignment > 1
                && own.iter().any(sets_stack)
            {
                let accesses = (0..cfg.nodes.len()).filter(|&index| {
                    cfg.nodes[index]
                        .op
                        .operands()
                        .iter()
                        .any(Operand::is_volatile)
                });
                self.make_opaque(accesses, "a handler may go on from a fault in it");
            }
        }
        let waits = (0..cfg.nodes.len()).filter(|&index| {
            matches!(cfg.nodes[index].op.verb, Verb::Branch(_))
                && cfg.nodes[index].target == Some(index)
        });
        self.make_opaque(waits, "it waits for something else to change a flag");
        if !self.handlers.is_empty() {
            self.premises.has_handlers = true;
            let traps = (0..cfg.nodes.len()).filter(|&index| {
                (cfg.isa.may_trap)(&cfg.nodes[index].instruction.decoded)
                    && cfg.nodes[index].op.verb != Verb::Unknown
            });
            self.make_opaque(traps, "it may trap to a handler");
            self.assume("A handler leaves the registers as it found them, unless its own code shows otherwise.".into());
        }
        shared
    }
}
