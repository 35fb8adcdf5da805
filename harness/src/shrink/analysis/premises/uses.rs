//! Escape analysis: follows an address through registers, memory and the stack, to all its uses.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::data_at;
use super::labels::Labels;
use super::references::{Origin, Reference, table_readers};
use crate::AddressRange;
use crate::cpu::Exit;
use crate::shrink::analysis::cfg::Cfg;
use crate::shrink::analysis::effects::Effects;
use crate::shrink::model::{Access, Mode, Operand, SP, Verb};

#[derive(Default)]
pub struct Uses {
    pub is_jumped_to: bool,
    /// It is left where the system or unknown code finds it, as in an interrupt vector.
    pub escapes: bool,
    /// Something unknown may be added to it.
    pub is_computed: bool,
    /// Memory is accessed through it, at offsets that are not known.
    pub is_dereferenced: bool,
    /// The accesses at known offsets: the offset, the size, and whether it writes.
    pub accesses: Vec<(u32, u8, bool)>,
    /// The nodes that store it unchanged, and the pointers in memory that it is a part of.
    stores: Vec<usize>,
    pointers: Vec<AddressRange>,
}

/// What a register or a variable holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Value {
    /// The address, or on an 8-bit processor one half of it.
    Exact,
    Computed,
    /// A pointer into a table that holds the address.
    Table,
}

impl Value {
    fn with_offset(self) -> Self {
        if self == Self::Table {
            self
        } else {
            Self::Computed
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Location {
    /// A node, and the register that holds the value before it.
    Register(usize, usize),
    Memory(AddressRange),
}

struct Tracer<'a> {
    cfg: &'a Cfg<'a>,
    effects: &'a Effects,
    labels: &'a Labels<'a>,
    references: &'a [Reference],
    /// Where a computed jump may land.
    entries: &'a BTreeSet<usize>,
    open: Vec<(Location, Value)>,
    uses: Uses,
}

/// The uses of each reference. `entries` are the nodes where a computed jump may land.
pub fn of_all(
    references: &[Reference],
    cfg: &Cfg,
    effects: &Effects,
    labels: &Labels,
    entries: &BTreeSet<usize>,
) -> Vec<Uses> {
    let mut all: Vec<_> = references
        .iter()
        .map(|reference| trace(reference, references, cfg, effects, labels, entries))
        .collect();
    let known: FxHashSet<_> = all.iter().flat_map(|uses| uses.stores.clone()).collect();
    let other_stores: Vec<_> = cfg
        .fixed_accesses()
        .filter(|own| own.access != Access::Read && !known.contains(&own.node))
        .collect();
    for (reference, uses) in references.iter().zip(&mut all) {
        // The rest of a pointer may come from anywhere: `lda #>slots; sta to+1; stx to`.
        let mut same = references
            .iter()
            .filter(|other| other.address == reference.address);
        let is_mixed = |pointer: &AddressRange| {
            other_stores
                .iter()
                .any(|store| store.range.overlaps(*pointer))
        };
        uses.is_computed |=
            same.all(|other| other.is_high_byte) || uses.pointers.iter().any(is_mixed);
    }
    all
}

fn trace(
    reference: &Reference,
    references: &[Reference],
    cfg: &Cfg,
    effects: &Effects,
    labels: &Labels,
    entries: &BTreeSet<usize>,
) -> Uses {
    let uses = Uses {
        is_computed: !reference.is_exact,
        ..Uses::default()
    };
    let mut tracer = Tracer {
        cfg,
        effects,
        labels,
        references,
        entries,
        open: Vec::new(),
        uses,
    };
    let value = if reference.is_exact {
        Value::Exact
    } else {
        Value::Computed
    };
    match reference.origin {
        Origin::Immediate(index) => tracer.is_input_of(index, value),
        Origin::Operand(index, side) => tracer.is_address_in(index, side, value, 0),
        Origin::Table(line) => {
            let readers = table_readers(cfg, labels, line);
            // An index into an earlier table may reach it too.
            tracer.uses.is_jumped_to = true;
            tracer.uses.escapes = readers.is_empty();
            for (index, side) in readers {
                match cfg.operand(index, side).mode {
                    Mode::Immediate => tracer.is_input_of(index, Value::Table),
                    _ => tracer.is_address_in(index, side, Value::Table, 0),
                }
            }
        }
        Origin::Jump => tracer.uses.is_jumped_to = true,
        Origin::Export => tracer.uses.escapes = true,
        Origin::Unknown => tracer.lose_track(),
    }
    let mut seen = FxHashSet::default();
    while let Some(state) = tracer.open.pop() {
        match state {
            _ if !seen.insert(state) => {}
            (Location::Register(index, register), value) => {
                tracer.visit_register(index, register, value)
            }
            (Location::Memory(range), value) => tracer.visit_memory(range, value),
        }
    }
    tracer.uses
}

impl Tracer<'_> {
    fn lose_track(&mut self) {
        (self.uses.escapes, self.uses.is_computed) = (true, true);
    }

    /// The value is in a register after a node.
    fn is_in_register(&mut self, index: usize, register: usize, value: Value) {
        let (cfg, node) = (self.cfg, &self.cfg.nodes[index]);
        let mut successors: Vec<_> = node.target.into_iter().chain(node.next).collect();
        if node.is_return() {
            successors.extend(
                cfg.callers_of(index)
                    .filter_map(|call| cfg.nodes[call].next),
            );
            self.uses.escapes |= cfg.interface.results.contains(&register) && value != Value::Table;
        } else if matches!(node.exit, Exit::Jump(None) | Exit::Call(None)) {
            // Half an address in a register is only left over from setting up the jump.
            successors.extend(
                self.entries
                    .iter()
                    .filter(|_| cfg.isa.cpu.description().register_bytes > 1),
            );
            // It may be an argument of a library.
            self.uses.escapes |=
                node.is_call() && cfg.operand(index, 0).registers() >> register & 1 == 0;
        } else if node.target.is_none()
            && (node.is_call() || matches!(node.exit, Exit::Jump(_)))
            && !self.is_in_a_vector()
        {
            // It may be an argument of unknown code.
            self.lose_track();
        }
        self.open.extend(
            successors
                .into_iter()
                .map(|next| (Location::Register(next, register), value)),
        );
    }

    /// Whether the address has been stored for the system, so that a copy in a register is a leftover.
    fn is_in_a_vector(&self) -> bool {
        self.uses.escapes
    }

    /// A node puts the value into `destination`.
    fn is_stored(&mut self, index: usize, destination: Operand, value: Value) {
        let cfg = self.cfg;
        self.uses.is_computed |= value == Value::Computed;
        let register = usize::from(destination.register);
        let is_push = destination.mode == Mode::PreDecrement && register == SP;
        match destination.mode {
            Mode::Register if register != SP => self.is_in_register(index, register, value),
            Mode::Absolute => {
                self.uses
                    .stores
                    .extend((value != Value::Computed).then_some(index));
                let range = AddressRange::with_len(
                    destination.value & cfg.isa.cpu.last_address(),
                    cfg.nodes[index].op.size.into(),
                );
                self.open
                    .extend(range.map(|range| (Location::Memory(range), value)));
            }
            _ if is_push && let Some(save) = cfg.saves.iter().find(|save| save.push == index) => {
                save.pulls
                    .iter()
                    .for_each(|&pull| self.is_input_of(pull, value));
            }
            _ if is_push => match cfg.nodes[index..].iter().find(|node| {
                (cfg.isa.as_copy)(&node.op).is_none()
                    && (cfg.isa.accesses)(&node.op)[0] != Access::Address
            }) {
                Some(next) if next.is_return() => self.uses.is_jumped_to = true,
                // It is an argument of a system call, such as `Supexec`.
                Some(next)
                    if next.op.verb == Verb::Unknown
                        && (cfg.isa.may_trap)(&next.instruction.decoded) =>
                {
                    self.uses.escapes = true
                }
                _ => self.lose_track(),
            },
            _ => self.lose_track(),
        }
    }

    /// A node reads the value as data.
    fn is_input_of(&mut self, index: usize, value: Value) {
        let (cfg, op) = (self.cfg, &self.cfg.nodes[index].op);
        if let Some([_, destination]) = (cfg.isa.as_copy)(op) {
            return self.is_stored(index, destination, value);
        } else if op.verb == Verb::Unknown {
            return self.lose_track();
        }
        let changes = self.effects.of_nodes[index].effect.changes;
        let registers = (0..=SP)
            .filter(|&register| changes[register] != 0)
            .map(Operand::register);
        let written = op
            .operands()
            .into_iter()
            .zip((cfg.isa.accesses)(op))
            .filter(|(own, access)| {
                own.is_memory() && matches!(access, Access::Write | Access::Modify)
            });
        for destination in registers.chain(written.map(|(own, _)| own)) {
            self.is_stored(index, destination, value.with_offset());
        }
    }

    /// A node's operand in memory has the value for its address, with `offset` and any index added.
    fn is_address_in(&mut self, index: usize, side: usize, value: Value, offset: u32) {
        let (cfg, node, operand) = (
            self.cfg,
            &self.cfg.nodes[index],
            self.cfg.operand(index, side),
        );
        let is_fixed =
            value == Value::Exact && matches!(operand.mode, Mode::Absolute | Mode::Based);
        let address = if is_fixed && offset == 0 {
            value
        } else {
            value.with_offset()
        };
        match (cfg.isa.accesses)(&node.op)[side] {
            _ if node.exit != Exit::Next => {
                self.uses.is_jumped_to = true;
                self.uses.is_computed |= address == Value::Computed;
            }
            Access::Address if node.op.target.mode == Mode::Register => {
                self.is_stored(index, node.op.target, address)
            }
            Access::Address => {
                self.is_stored(index, Operand::on_stack(Mode::PreDecrement, 0), address)
            }
            Access::Write if value == Value::Table => self
                .uses
                .pointers
                .extend(cfg.fixed_access(index, side).map(|own| own.range)),
            _ if value == Value::Table => self.is_input_of(index, Value::Exact),
            access
                if is_fixed
                    && operand.mode == Mode::Based
                    && node.op.operands().iter().all(|own| own.mode != Mode::List) =>
            {
                self.uses
                    .accesses
                    .push((offset, node.op.size, access != Access::Read));
            }
            _ => self.uses.is_dereferenced = true,
        }
    }

    fn visit_register(&mut self, index: usize, register: usize, value: Value) {
        let (cfg, node) = (self.cfg, &self.cfg.nodes[index]);
        let effect = &self.effects.of_nodes[index].effect;
        let mut is_address = false;
        for side in [0, 1] {
            let operand = cfg.operand(index, side);
            if operand.is_memory() && operand.registers() >> register & 1 != 0 {
                is_address = true;
                let names_label = cfg
                    .value_text(index, side)
                    .is_some_and(|text| self.labels.are_in(text, None));
                match operand.mode {
                    // It is an offset from a table, and its label is the place to go to.
                    Mode::Indexed | Mode::BasedIndexed
                        if node.exit != Exit::Next
                            && usize::from(operand.index) == register
                            && value == Value::Exact =>
                    {
                        self.uses.is_jumped_to = true
                    }
                    // `label-base(a5)` has a reference of its own.
                    Mode::Based | Mode::BasedIndexed if names_label && value == Value::Exact => {}
                    _ => self.is_address_in(index, side, value, operand.value),
                }
            }
        }
        let names_it = |own: &Operand| !own.is_memory() && own.registers() >> register & 1 != 0;
        let is_saved = cfg
            .saves
            .iter()
            .any(|save| node.op.source.mode == Mode::List && save.push == index);
        let is_restored = cfg
            .saves
            .iter()
            .any(|save| node.op.target.mode == Mode::List && save.pulls.contains(&index));
        let is_input = match (cfg.isa.as_copy)(&node.op) {
            _ if node.exit != Exit::Next || is_saved => false,
            Some([source, _]) => names_it(&source),
            None if node.op.verb == Verb::Unknown => {
                !self.is_in_a_vector()
                    && ((cfg.isa.may_trap)(&node.instruction.decoded)
                        || [0, 1]
                            .iter()
                            .any(|&side| names_it(&cfg.operand(index, side))))
            }
            None => {
                effect.reads[register] != 0
                    && (!is_address || node.op.operands().iter().any(names_it))
            }
        };
        if is_input {
            self.is_input_of(index, value);
        }
        match effect.changes[register] {
            _ if node.modelled_op().verb == Verb::Unknown || is_restored => {
                self.is_in_register(index, register, value)
            }
            0 => self.is_in_register(index, register, value),
            // It has been stepped, or a part of it has been replaced.
            bits if bits != cfg.widths[register]
                || is_address
                    && !names_it(&node.op.target)
                    && node.op.operands().iter().any(|own| {
                        matches!(own.mode, Mode::PostIncrement | Mode::PreDecrement)
                    }) =>
            {
                self.is_stored(index, Operand::register(register), value.with_offset());
            }
            _ => {}
        }
    }

    fn visit_memory(&mut self, range: AddressRange, value: Value) {
        let cfg = self.cfg;
        let patched = cfg
            .containing(range.first())
            .filter(|&index| cfg.nodes[index].exit != Exit::Next);
        let mut is_read = patched.is_some();
        self.uses.is_jumped_to |= is_read;
        let operand = patched
            .map(|index| &cfg.nodes[index].instruction)
            .and_then(|own| AddressRange::new(own.address, own.end() - 1));
        self.uses
            .pointers
            .extend(operand.into_iter().chain([range]));
        for read in cfg
            .fixed_accesses()
            .filter(|own| own.access != Access::Write && own.range.overlaps(range))
        {
            is_read = true;
            self.uses.pointers.push(read.range);
            match read.is_pointer {
                true if cfg.nodes[read.node].exit != Exit::Next => self.uses.is_jumped_to = true,
                true => self.is_address_in(read.node, read.side, value, 0),
                false => self.is_input_of(read.node, value),
            }
        }
        let is_own = cfg.addresses.is_in_program(range.first())
            || cfg.isa.cpu.description().has_zero_page && range.first() <= 0xff;
        let may_reach = |other: &Reference| {
            cfg.containing(other.address).is_none()
                && data_at(cfg, other.address, true).is_some_and(|data| data.overlaps(range))
        };
        match (is_own, is_read && !self.references.iter().any(may_reach)) {
            (true, true) => {}
            // It may be read through a pointer or an index, which is not followed.
            (true, false) => self.lose_track(),
            (false, _) => self.uses.escapes = true,
        }
    }
}
