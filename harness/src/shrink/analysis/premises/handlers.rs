//! What interrupt handlers share with the code that they interrupt.

use std::collections::BTreeSet;

use super::{Findings, mark_from};
use crate::AddressRange;
use crate::cpu::Exit;
use crate::shrink::analysis::cfg::{Cfg, Node};
use crate::shrink::analysis::effects::Effects;
use crate::shrink::model::{Access, Mode, Operand, SP, Verb, mask};

/// Memory that a handler may touch, with the first node of that handler.
pub type Shared = Vec<(AddressRange, usize)>;

/// Code that may run between any two instructions.
struct Handler<'a> {
    cfg: &'a Cfg<'a>,
    effects: &'a Effects,
    first: usize,
    /// Its nodes with those of all that it calls, and without them.
    all: Vec<usize>,
    own: Vec<usize>,
    /// Whether the code itself hands its address to the system.
    is_installed: bool,
}

fn ends_interrupt(cfg: &Cfg, index: usize) -> bool {
    cfg.nodes[index].instruction.decoded.mnemonic == cfg.isa.interrupt_return
}

/// Whether an operand is this register, or a list with it.
fn names(operand: Operand, register: usize) -> bool {
    !operand.is_memory() && operand.registers() >> register & 1 != 0
}

/// Whether a node reads or changes a register. One that the model lacks is judged by its operands.
fn touches(cfg: &Cfg, effects: &Effects, index: usize, register: usize) -> bool {
    match cfg.nodes[index].modelled_op().verb {
        Verb::Unknown => {
            cfg.isa.has_two_operands
                && [0, 1]
                    .into_iter()
                    .any(|side| cfg.operand(index, side).registers() >> register & 1 != 0)
        }
        _ => effects.of_nodes[index].effect.touches(register),
    }
}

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

impl Handler<'_> {
    fn copy(&self, index: usize) -> Option<[Operand; 2]> {
        (self.cfg.isa.as_copy)(&self.cfg.nodes[index].op)
    }

    /// `is_frozen` says that it lies where a computed address may lead.
    fn memory(&self, is_frozen: bool) -> Vec<AddressRange> {
        let cfg = self.cfg;
        let mut touched: Vec<_> = self
            .all
            .iter()
            .flat_map(|&index| touched_by(cfg, index))
            .collect();
        let mut nodes = self.all.iter().map(|&index| &cfg.nodes[index]);
        if !self.is_installed && !is_frozen && !nodes.any(Node::leaves_known_code) {
            // Nothing shows this to be more than a subroutine, so it shares only what both sides name.
            let others = cfg
                .fixed_accesses()
                .filter(|own| self.all.binary_search(&own.node).is_err());
            let named: Vec<_> = others.map(|own| own.range).collect();
            touched.retain(|range| {
                range.size() <= 0x100 && named.iter().any(|other| other.overlaps(*range))
            });
        }
        touched
    }

    /// Whether some of its nodes use a register, and do not load it from where it was saved.
    fn clobbers(&self, nodes: &[usize], register: usize) -> bool {
        let cfg = self.cfg;
        let known = nodes
            .iter()
            .filter(|&&index| cfg.nodes[index].modelled_op().verb != Verb::Unknown);
        let changed = known.fold(0, |bits, &index| {
            bits | self.effects.of_nodes[index].effect.changes[register]
        });
        let saves = || {
            nodes
                .iter()
                .filter_map(|&index| self.copy(index))
                .filter(|[from, _]| names(*from, register))
        };
        let is_pull =
            |from: Operand| from.mode == Mode::PostIncrement && usize::from(from.register) == SP;
        let restores = |&index: &usize| {
            let Some([from, to]) = self.copy(index) else {
                return false;
            };
            let is_saved_value = match from.mode {
                Mode::Absolute => saves()
                    .any(|[_, place]| place.mode == Mode::Absolute && place.value == from.value),
                Mode::Register => index
                    .checked_sub(1)
                    .and_then(|before| self.copy(before))
                    .is_some_and(|[before, via]| is_pull(before) && via == from),
                _ => is_pull(from),
            };
            is_saved_value && names(to, register) && changed <= mask(cfg.nodes[index].op.size)
        };
        // One that pulls more than it has pushed restores what the system has saved.
        let is_saved = saves().next().is_some()
            || cfg
                .routines
                .get(&self.first)
                .is_some_and(|routine| routine.uses_return_address);
        nodes
            .iter()
            .any(|&index| touches(cfg, self.effects, index, register))
            && !(is_saved && nodes.iter().any(restores))
    }

    /// Whether it may compute with the value that it finds in a register.
    fn depends_on(&self, register: usize) -> bool {
        let (mut open, mut seen) = (vec![self.first], BTreeSet::new());
        while let Some(index) = open.pop() {
            let (node, effect) = (&self.cfg.nodes[index], &self.effects.of_nodes[index].effect);
            let may_be_save = self.copy(index).is_some_and(|[from, to]| {
                !from.is_memory() && (!to.is_memory() || to.registers() >> register & 1 == 0)
            });
            let is_known = node.modelled_op().verb != Verb::Unknown;
            if is_known && effect.reads[register] != 0 && !may_be_save {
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

    fn shares(&self, register: usize) -> bool {
        let (cfg, effects) = (self.cfg, self.effects);
        // One that does not end the interrupt itself has its registers saved by the system.
        let must_save = self.all.iter().any(|&index| ends_interrupt(cfg, index));
        // The system may hand it data in a register, so only reading one shows nothing.
        let changes = |&index: &usize| {
            touches(cfg, effects, index, register) && effects.of(cfg, index).changes[register] != 0
        };
        must_save && (self.clobbers(&self.own, register) || self.clobbers(&self.all, register))
            || self.is_installed && self.depends_on(register) && self.own.iter().any(changes)
    }

    /// Whether it may catch a bus error, and go on with the registers as the access left them.
    fn may_resume_from_fault(&self) -> bool {
        let sets_stack = |&index: &usize| {
            self.copy(index)
                .is_some_and(|[_, to]| to == Operand::register(SP))
        };
        self.is_installed
            && self.cfg.isa.cpu.description().alignment > 1
            && self.own.iter().any(sets_stack)
    }
}

impl Findings {
    pub(super) fn note_handlers(&mut self, cfg: &Cfg, effects: &Effects) -> Shared {
        let nodes_where = |test: &dyn Fn(usize) -> bool| {
            (0..cfg.nodes.len())
                .filter(|&index| test(index))
                .collect::<Vec<_>>()
        };
        let routines = cfg.routines.iter().filter(|(_, routine)| {
            routine
                .nodes
                .iter()
                .any(|&index| ends_interrupt(cfg, index))
        });
        self.handlers.extend(routines.map(|(&first, _)| first));
        let (mut shared, mut is_covered) = (Shared::new(), vec![false; cfg.nodes.len()]);
        for first in self.handlers.clone() {
            let routine = cfg.routines.get(&first);
            // The instructions of one frozen region need no walk each.
            if is_covered[first] && routine.is_none() {
                continue;
            }
            let mut marks = vec![false; cfg.nodes.len()];
            mark_from(cfg, [first], &mut marks);
            let all = nodes_where(&|index| marks[index]);
            all.iter().for_each(|&index| is_covered[index] = true);
            let own = routine.map_or(&all, |routine| &routine.nodes).clone();
            let handler = Handler {
                cfg,
                effects,
                first,
                all,
                own,
                is_installed: self.installed.contains(&first),
            };

            let memory = handler.memory(self.opaque.contains_key(&first));
            shared.extend(memory.into_iter().map(|range| (range, first)));
            for register in (0..cfg.isa.registers().len()).filter(|&own| handler.shares(own)) {
                self.premises.shared_registers.push(register);
                let users = nodes_where(&|index| touches(cfg, effects, index, register));
                self.make_opaque(users, "it uses a register that a handler does not save");
            }
            if handler.may_resume_from_fault() {
                let accesses = nodes_where(&|index| {
                    cfg.nodes[index]
                        .op
                        .operands()
                        .iter()
                        .any(Operand::is_volatile)
                });
                self.make_opaque(accesses, "a handler may go on from a fault in it");
            }
        }
        let waits = nodes_where(&|index| {
            matches!(cfg.nodes[index].op.verb, Verb::Branch(_))
                && cfg.nodes[index].target == Some(index)
        });
        self.make_opaque(waits, "it waits for something else to change a flag");
        if !self.handlers.is_empty() {
            self.premises.has_handlers = true;
            let traps = nodes_where(&|index| {
                (cfg.isa.may_trap)(&cfg.nodes[index].instruction.decoded)
                    && cfg.nodes[index].op.verb != Verb::Unknown
            });
            self.make_opaque(traps, "it may trap to a handler");
            let sentence = "A handler leaves the registers as it found them, unless its own code shows otherwise.";
            self.assume(sentence.into());
        }
        shared
    }
}
