//! What interrupt handlers share with the code that they interrupt.

use super::{Findings, mark_from};
use crate::AddressRange;
use crate::cpu::Exit;
use crate::shrink::analysis::cfg::Cfg;
use crate::shrink::analysis::effects::Effects;
use crate::shrink::model::{Access, Mode, Operand, SP, Verb};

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
    let runs_unknown_code = match node.exit {
        Exit::Jump(Some(to)) | Exit::Call(Some(to)) | Exit::Branch(to) => {
            node.target.is_none() && !is_in_rom(to)
        }
        Exit::Jump(None) | Exit::Call(None) => true,
        Exit::Next | Exit::End => false,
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
    [
        of_side(0),
        of_side(1),
        everything.filter(|_| runs_unknown_code),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// Whether one of a handler's nodes loads a register from where the handler, or the system, may have saved it.
fn restores(cfg: &Cfg, handler: &[usize], register: usize) -> bool {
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
    handler.iter().any(|&index| {
        copy(index).is_some_and(|[from, to]| {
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
        let touches = |index: usize, register: usize| {
            cfg.nodes[index].modelled_op().verb != Verb::Unknown
                && effects.of_nodes[index].effect.touches(register)
        };
        for first in self.handlers.clone() {
            if is_covered[first] && !cfg.routines.contains_key(&first) {
                continue;
            }
            let mut marks = vec![false; cfg.nodes.len()];
            mark_from(cfg, [first], &mut marks);
            let nodes: Vec<_> = (0..marks.len()).filter(|&index| marks[index]).collect();
            nodes.iter().for_each(|&index| is_covered[index] = true);
            shared.extend(
                nodes
                    .iter()
                    .flat_map(|&index| touched_by(cfg, index))
                    .map(|range| (range, first)),
            );
            // A handler that ends in another way has its registers saved by the system.
            for register in (0..SP).filter(|_| nodes.iter().any(ends_interrupt)) {
                if nodes.iter().any(|&index| touches(index, register))
                    && !restores(cfg, &nodes, register)
                {
                    self.premises.shared_registers.push(register);
                    let users = (0..cfg.nodes.len()).filter(|&index| touches(index, register));
                    self.make_opaque(users, "it uses a register that a handler does not save");
                }
            }
        }
        if !self.handlers.is_empty() {
            self.premises.has_handlers = true;
            let traps = (0..cfg.nodes.len()).filter(|&index| {
                (cfg.isa.may_trap)(&cfg.nodes[index].instruction.decoded)
                    && cfg.nodes[index].op.verb != Verb::Unknown
            });
            self.make_opaque(traps, "it may trap to a handler");
            self.assume("A handler that saves a register, or has the system save it, does not depend on its value.".into());
        }
        shared
    }
}
