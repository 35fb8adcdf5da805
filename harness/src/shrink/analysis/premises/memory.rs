//! Decides which bytes are variables. Every other byte is volatile: each access to it stays, in order.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use super::Findings;
use super::handlers::Shared;
use crate::AddressRange;
use crate::cpu::Exit;
use crate::shrink::analysis::cfg::{Cfg, FixedAccess, list};
use crate::shrink::analysis::dataflow;
use crate::shrink::analysis::effects::Effects;
use crate::shrink::analysis::liveness::Liveness;
use crate::shrink::model::{Access, CELLS, Mode, SLOTS, Verb, intersect};
use crate::shrink::source::{Anchor, LineId};

fn bytes(range: AddressRange) -> RangeInclusive<u32> {
    range.first()..=range.last()
}

fn holds(ranges: &[AddressRange], address: u32) -> bool {
    ranges.iter().any(|range| range.contains(address))
}

/// The memory that a loop waits for: it decides whether the loop ends, and the loop changes nothing
/// else that does. So something outside the code must change it.
fn polled(cfg: &Cfg, effects: &Effects) -> Vec<AddressRange> {
    let accesses = |index: usize| {
        [0, 1]
            .into_iter()
            .filter_map(move |side| cfg.fixed_access(index, side))
    };
    let mut found = Vec::new();
    for (last, node) in cfg
        .nodes
        .iter()
        .enumerate()
        .filter(|(_, node)| node.goes_back())
    {
        let Some(body) = node.target.map(|first| first..last + 1) else {
            continue;
        };
        let nodes: Vec<_> = body.clone().collect();
        let all: Vec<_> = nodes.iter().copied().chain(cfg.called_by(&nodes)).collect();
        // `bclr #0,flag; beq wait` changes the flag, and `jsr poll; beq wait` has no slice to look at.
        let own: Vec<_> = all.iter().copied().flat_map(accesses).collect();
        let makes_progress = |&index: &usize| {
            let op = &cfg.nodes[index].op;
            (cfg.isa.as_step)(op).is_some()
                || matches!(op.verb, Verb::CountedBranch(_))
                || op
                    .operands()
                    .iter()
                    .any(|own| own.is_memory() && own.mode != Mode::Absolute)
        };
        let only_looks = all.len() <= 2
            || own.iter().all(|own| own.access == Access::Read) && !all.iter().any(makes_progress);
        found.extend(own.iter().map(|own| own.range).filter(|_| only_looks));
        let written: Vec<_> = own
            .iter()
            .filter(|own| own.access != Access::Read)
            .map(|own| own.range)
            .collect();
        let changed = effects.of_all(cfg, body.clone()).changes;
        for branch in body
            .clone()
            .filter(|&index| matches!(cfg.nodes[index].exit, Exit::Branch(_)))
        {
            let may_leave = branch == last
                || cfg.nodes[branch]
                    .target
                    .is_none_or(|to| !body.contains(&to));
            // The backward slice of the branch's condition.
            let (mut needed, mut reads) = (effects.of(cfg, branch).reads, Vec::new());
            for index in (body.start..branch)
                .rev()
                .take_while(|&index| may_leave && !cfg.nodes[index].is_call())
            {
                let effect = effects.of(cfg, index);
                if intersect(&effect.changes, &needed) {
                    (0..SLOTS).for_each(|slot| {
                        needed[slot] = needed[slot] & !effect.changes[slot] | effect.reads[slot]
                    });
                    reads.extend(
                        accesses(index)
                            .filter(|own| !own.is_pointer)
                            .map(|own| own.range),
                    );
                }
            }
            if !intersect(&needed, &changed)
                && !reads
                    .iter()
                    .any(|read| written.iter().any(|own| own.overlaps(*read)))
            {
                found.extend(reads);
            }
        }
    }
    found
}

/// Whether a byte is RAM that the code uses to keep a value, given all its `accesses`.
fn is_used_as_variable(cfg: &Cfg, address: u32, accesses: &[&FixedAccess]) -> bool {
    let (machine, processor, tests) = (
        cfg.machine.description(),
        cfg.isa.cpu.description(),
        cfg.interface,
    );
    let reads = || accesses.iter().filter(|own| own.access != Access::Write);
    if holds(machine.hardware, address) || processor.stack_page == Some(address & !0xff) {
        return false;
    } else if cfg.addresses.is_in_program(address) {
        // What is only written is there for someone else to read.
        return reads().next().is_some();
    }
    // A 6510 has its port at the first two addresses.
    let is_zero_page = processor.has_zero_page && (2..=0xff).contains(&address);
    let is_declared = holds(&tests.writable, address) || holds(&tests.expected, address);
    let is_ram = is_zero_page || !machine.is_generic && holds(machine.ram, address) && is_declared;
    // A device may have one register for reading and another for writing at one address.
    let name = |own: &FixedAccess| {
        cfg.operand_text(own.node, own.side)
            .map(|text| text.replace(' ', ""))
    };
    let is_read_back = reads().any(|read| {
        read.is_pointer
            || accesses
                .iter()
                .any(|own| own.access != Access::Read && name(own) == name(read))
    });
    is_ram
        && !holds(machine.system_ram, address)
        && (is_read_back || is_zero_page && holds(&tests.expected, address))
}

/// The names of the variables that have these bytes.
fn named(cfg: &Cfg, addresses: &[u32]) -> Vec<String> {
    let has_name = |address: u32| {
        cfg.image
            .symbols()
            .iter()
            .any(|symbol| symbol.value == address)
    };
    let is_high_byte = |address: u32| {
        !has_name(address)
            && addresses.contains(&address.wrapping_sub(1))
            && (1..4).any(|back| has_name(address.wrapping_sub(back)))
    };
    let firsts = addresses.iter().filter(|&&address| !is_high_byte(address));
    firsts.map(|&address| cfg.address_name(address)).collect()
}

/// A variable that the code never needs, such as a count of calls, is kept for someone else, and so
/// is not private. Returns the variables, and the lines that hold only private ones.
pub fn confirm_private(cfg: &Cfg) -> (Vec<(Anchor, bool)>, Vec<LineId>) {
    let effects = Effects::new(cfg, 0);
    let live = Liveness::new(cfg, &effects, &dataflow::analyse(cfg, &effects), None);
    let is_private = |address: u32| {
        let slot = cfg
            .cells
            .binary_search(&address)
            .map(|nth| CELLS.start + nth);
        slot.is_ok_and(|slot| {
            cfg.private_cells.contains(&slot) && live.before.iter().any(|live| live[slot] != 0)
        })
    };
    let is_room = |&line: &LineId| {
        !cfg.structure.context(line).is_repeated
            && cfg
                .addresses
                .only_use(line)
                .is_some_and(|range| bytes(range).all(is_private))
    };
    let variables = cfg
        .cells
        .iter()
        .map(|&address| (cfg.addresses.anchor(address), is_private(address)));
    (
        variables.collect(),
        cfg.sources
            .data_lines()
            .map(|line| line.id)
            .filter(is_room)
            .collect(),
    )
}

impl Findings {
    pub(super) fn note_variables(&mut self, cfg: &Cfg, effects: &Effects, shared: &Shared) {
        let accesses: Vec<_> = cfg.fixed_accesses().collect();
        let mut by_byte: BTreeMap<u32, Vec<&FixedAccess>> = BTreeMap::new();
        for own in &accesses {
            bytes(own.range).for_each(|address| by_byte.entry(address).or_default().push(own));
        }
        let polled = polled(cfg, effects);
        self.premises.has_handlers |= !polled.is_empty();
        let (mut variables, mut given_up) = (BTreeSet::new(), BTreeMap::<String, Vec<u32>>::new());
        for (&address, own) in by_byte
            .iter()
            .filter(|(address, own)| is_used_as_variable(cfg, **address, own))
        {
            // Of the code's bytes, only an operand that the model takes for a variable can be one.
            let is_code = cfg.containing(address).is_some_and(|index| {
                self.opaque.contains_key(&index) || !own.iter().any(|own| own.node == index)
            });
            let is_pointer =
                own.iter().any(|own| own.is_pointer) && !cfg.addresses.is_in_program(address);
            let cause = match shared.iter().find(|(range, _)| range.contains(address)) {
                _ if is_code => continue,
                Some(&(_, handler)) => format!(
                    "the code at {} may be called from an interrupt",
                    cfg.describe(handler)
                ),
                None if holds(&polled, address) => "a loop waits for a change".into(),
                None if holds(&self.escaped, address) && !is_pointer => {
                    "the address is taken or exported".into()
                }
                None => {
                    variables.insert(address);
                    continue;
                }
            };
            given_up.entry(cause).or_default().push(address);
        }
        // An access is to a variable as a whole, or not at all.
        while let Some(mixed) = accesses.iter().find(|own| {
            let count = bytes(own.range)
                .filter(|address| variables.contains(address))
                .count();
            count != 0 && count != own.range.size() && !own.is_pointer
        }) {
            variables.retain(|&address| !mixed.range.contains(address));
        }
        for (cause, addresses) in given_up {
            let names = named(cfg, &addresses).into_iter();
            self.premises
                .volatile
                .extend(names.map(|name| (cause.clone(), name)));
        }

        let is_private = |address: u32| {
            let is_own =
                cfg.addresses.is_in_program(address) || holds(&cfg.interface.writable, address);
            is_own && !holds(&cfg.interface.expected, address) && !holds(&self.escaped, address)
        };
        self.premises.variables = variables
            .iter()
            .map(|&address| (cfg.addresses.anchor(address), is_private(address)))
            .collect();
        if !variables.is_empty() {
            let names = list(&named(cfg, &variables.iter().copied().collect::<Vec<_>>()));
            self.assume(format!(
                "No device, and no handler outside this source, touches {names}."
            ));
        }
        self.keep_delays(cfg, &variables);
    }

    /// Where a device or a handler may be watching, a `nop` is there for its time.
    fn keep_delays(&mut self, cfg: &Cfg, variables: &BTreeSet<u32>) {
        let machine = cfg.machine.description();
        let may_be_device = |index: usize, side: usize| {
            let (operand, node) = (cfg.operand(index, side), &cfg.nodes[index]);
            let address = operand.value & cfg.isa.cpu.last_address();
            let is_known = cfg.addresses.is_in_program(address)
                || variables.contains(&address)
                || holds(&cfg.interface.expected, address);
            let is_address = operand.has_address()
                || operand.mode == Mode::Immediate
                    && node
                        .op
                        .target
                        .is_register(cfg.isa.data_registers.end as u8..16);
            node.exit == Exit::Next
                && is_address
                && (holds(machine.hardware, address) || machine.is_generic && !is_known)
        };
        let all = 0..cfg.nodes.len();
        if self.premises.has_handlers
            || all
                .clone()
                .any(|index| may_be_device(index, 0) || may_be_device(index, 1))
        {
            self.make_opaque(
                all.filter(|&index| cfg.nodes[index].instruction.decoded.mnemonic == "nop"),
                "it may be a delay for a device",
            );
        }
    }
}
