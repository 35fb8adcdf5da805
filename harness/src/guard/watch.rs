//! The guards that see every access.
//!
//! An ordinary access costs one look at its shadow cell. Any other is put aside and judged when
//! its instruction has finished, since only then are prefetch and pushes told from the rest.

use super::contract::Role;
use super::interrupt::InterruptGuard;
use super::shadow::{BY_SYSTEM, CLOBBERED, FENCE, KNOWN, UNREAD, WRITABLE, WRITTEN};
use super::stack::StackGuard;
use super::{Contract, Direction, Guard, Shadow, Violation};
use crate::machine::{Access, Caller, Plan, Stop};
use crate::profile::{Profile, Recorder};
use crate::{AddressRange, Cpu};

/// How many bytes beside an input are watched for over-reads.
const FENCE_BYTES: u32 = 16;

/// An instruction that has just finished.
pub(crate) struct Retired {
    pub next: u32,
    /// The lowest address that the stack occupied before it, and after.
    pub stack_before: u32,
    pub stack_after: u32,
    pub cycles: u64,
    pub is_return: bool,
    pub in_handler: bool,
    /// On the 68000.
    pub opcode: u16,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Fetch,
    Read,
    ReadAbsent,
    Write,
    WriteIo,
    Push,
}

#[derive(Clone, Copy)]
struct Deferred {
    kind: Kind,
    address: u32,
    len: u8,
}

pub(crate) struct Watch<'a> {
    pub shadow: Shadow,
    cpu: Cpu,
    pub(super) contract: Option<&'a Contract>,
    /// The instruction under way.
    pub(super) pc: u32,
    /// Whether it is a ROM's, and so above the contract.
    by_system: bool,
    /// The flags that a cell must be tested for. Without a contract there are none.
    read_mask: u32,
    write_mask: u32,
    deferred: Vec<Deferred>,
    /// The addresses of the last two words read.
    last_words: [u32; 2],
    /// The input byte that was last read for the first time.
    cursor: Option<u32>,
    stack: StackGuard,
    pub(super) interrupt: InterruptGuard,
    log: Option<Vec<Access>>,
    profile: Option<Recorder>,
}

impl<'a> Watch<'a> {
    pub fn new(
        cpu: Cpu,
        shadow: Shadow,
        plan: &Plan<'a>,
        caller: Option<Caller>,
        stack_top: u32,
    ) -> Self {
        let contract = plan.contract;
        let mut watch = Self {
            shadow,
            cpu,
            contract,
            pc: 0,
            by_system: false,
            read_mask: 0,
            write_mask: 0,
            deferred: Vec::new(),
            last_words: [0; 2],
            cursor: None,
            stack: StackGuard::new(cpu, contract, caller, stack_top),
            interrupt: InterruptGuard::default(),
            log: None,
            profile: plan.profile.then(Recorder::new),
        };
        if let Some(contract) = contract {
            watch.arm(contract);
        }
        watch
    }

    fn arm(&mut self, contract: &Contract) {
        let if_checked = |guard, flag| if contract.checks(guard) { flag } else { 0 };
        self.read_mask = if_checked(Guard::UnwrittenRead, KNOWN)
            | UNREAD
            | FENCE
            | if_checked(Guard::Interrupt, CLOBBERED);
        self.write_mask = if_checked(Guard::Write, WRITABLE) | UNREAD;
        for range in contract.writable_ranges() {
            self.shadow.mark(range, WRITABLE);
        }
        for (input, direction) in contract.inputs() {
            // Only input that the routine may write to can be overtaken.
            if contract.checks(Guard::Overtake)
                && (!contract.checks(Guard::Write)
                    || contract
                        .writable_ranges()
                        .any(|range| range.overlaps(input)))
            {
                self.shadow.mark(input, UNREAD);
            }
            let reach = with_over_read(contract, input, direction);
            let below = reach.first().saturating_sub(FENCE_BYTES)..reach.first();
            let above = reach.last().saturating_add(1)
                ..=reach
                    .last()
                    .saturating_add(FENCE_BYTES)
                    .min(self.cpu.last_address());
            for address in below
                .chain(above)
                .filter(|_| contract.checks(Guard::OverRead))
            {
                // Code and other data beside the input are read for their own sake. Output is
                // not, until it has been written, which takes the fence down.
                let mut declared = contract
                    .ranges
                    .iter()
                    .filter(|(_, range)| range.contains(address));
                let in_use = declared.any(|(role, _)| *role != Role::Output)
                    || self.stack.is_above_base(address);
                if !in_use {
                    *self.shadow.cells.get_mut(address) |= FENCE;
                }
            }
        }
    }

    pub fn into_shadow(mut self) -> Shadow {
        if self.contract.is_some() {
            self.shadow.end_run();
        }
        self.shadow
    }

    pub fn take_profile(&mut self) -> Option<Profile> {
        self.profile.take().map(Recorder::finish)
    }

    pub fn start_log(&mut self) {
        self.log = Some(Vec::new());
    }

    pub fn take_log(&mut self) -> Vec<Access> {
        self.log.take().unwrap_or_default()
    }

    #[inline(always)]
    pub fn log(&mut self, address: u32, value: u8, is_write: bool) {
        if self.log.is_some() {
            self.append_to_log(Access {
                address,
                value,
                is_write,
            });
        }
    }

    #[cold]
    fn append_to_log(&mut self, access: Access) {
        self.log.get_or_insert_default().push(access);
    }

    #[inline(always)]
    pub fn begin(&mut self, pc: u32, by_system: bool) {
        (self.pc, self.by_system) = (pc, by_system);
    }

    /// Drops the accesses of an instruction that crashed.
    pub fn cancel(&mut self) {
        self.deferred.retain(|access| access.kind == Kind::Fetch);
    }

    #[inline(always)]
    fn is_plain_read(&self, address: u32) -> bool {
        (self.shadow.cells.get(address) ^ KNOWN) & self.read_mask == 0
    }

    #[inline(always)]
    pub fn fetch(&mut self, address: u32) {
        if !self.is_plain_read(address) {
            self.defer(Kind::Fetch, address, 1);
        }
    }

    /// A read of one byte or two.
    #[inline(always)]
    pub fn read(&mut self, address: u32, len: u8) {
        if len == 2 {
            self.last_words = [self.last_words[1], address];
        }
        if !self.is_plain_read(address) || len == 2 && !self.is_plain_read(address + 1) {
            self.defer(Kind::Read, address, len);
        }
    }

    pub fn read_absent(&mut self, address: u32) {
        self.defer(Kind::ReadAbsent, address, 1);
    }

    #[inline(always)]
    pub fn write(&mut self, address: u32, len: u8) {
        for address in address..address + u32::from(len) {
            self.store(address, Kind::Write, self.write_mask);
        }
    }

    #[inline(always)]
    pub fn push(&mut self, address: u32) {
        self.store(address, Kind::Push, UNREAD);
    }

    pub fn write_io(&mut self, address: u32) {
        self.defer(Kind::WriteIo, address, 1);
    }

    #[inline(always)]
    fn store(&mut self, address: u32, kind: Kind, mask: u32) {
        let cell = self.shadow.cells.get_mut(address);
        if self.by_system {
            *cell = written_by_system(*cell, self.pc);
        // Behind a deferred read, the write must wait its turn.
        } else if (*cell ^ WRITABLE) & mask == 0 && self.deferred.is_empty() {
            *cell = *cell & WRITABLE | KNOWN | WRITTEN | self.pc;
        } else {
            self.defer(kind, address, 1);
        }
    }

    #[inline(never)]
    fn defer(&mut self, kind: Kind, address: u32, len: u8) {
        if !self.by_system {
            self.deferred.push(Deferred { kind, address, len });
        }
    }

    #[inline(always)]
    pub fn penalty(&mut self) {
        if let Some(profile) = &mut self.profile {
            profile.penalty(self.pc);
        }
    }

    /// Judges the instruction that has just finished, and would end the run with `stop`.
    #[inline(always)]
    pub fn retire(&mut self, retired: &Retired, stop: Option<&Stop>) -> Option<Stop> {
        if let Some(profile) = &mut self.profile {
            profile.count(self.pc, retired.cycles);
        }
        if self.deferred.is_empty() && !self.stack.needs_a_look(retired, stop) {
            return None;
        }
        self.judge(retired, stop).map(Stop::Violation)
    }

    #[inline(never)]
    fn judge(&mut self, retired: &Retired, stop: Option<&Stop>) -> Option<Violation> {
        let mut first = None;
        for index in 0..self.deferred.len() {
            let access = self.deferred[index];
            if self.cpu == Cpu::M68000 && self.is_incidental(access, retired) {
                continue;
            }
            for address in access.address..access.address + u32::from(access.len) {
                let fault = match access.kind {
                    Kind::Fetch | Kind::Read | Kind::ReadAbsent => {
                        self.judge_read(access.kind, address)
                    }
                    Kind::Write | Kind::WriteIo | Kind::Push => {
                        self.judge_write(access.kind, address, retired)
                    }
                };
                if let (None, Some((guard, message))) = (&first, fault) {
                    first = Some(Violation {
                        guard,
                        pc: self.pc,
                        address: Some(address),
                        message,
                    });
                }
            }
        }
        self.deferred.clear();
        // A return through the wrong bytes also reads them; the balance is the better diagnosis.
        self.stack
            .check(self.pc, retired, stop, &self.shadow)
            .or(first)
    }

    /// Whether a 68000 made this read without wanting its value.
    fn is_incidental(&self, access: Deferred, retired: &Retired) -> bool {
        let Retired { next, opcode, .. } = *retired;
        if access.kind != Kind::Read {
            return false;
        }
        // CLR, Scc and MOVE from SR read their destination first.
        let reads_before_writing =
            opcode & 0xff00 == 0x4200 || opcode & 0xf0c0 == 0x50c0 || opcode & 0xffc0 == 0x40c0;
        // Prefetch runs two words ahead, at the old address and after a jump at the new one.
        let length = next.wrapping_sub(self.pc);
        let jumps =
            opcode & 0xf000 == 0x6000 || opcode & 0xff80 == 0x4e80 || !(2..=10).contains(&length);
        let own_reach = if jumps { 6 } else { length };
        let is_prefetch = access.len == 2
            && (access.address.wrapping_sub(next) < 4
                || access.address.wrapping_sub(self.pc) < own_reach);
        // MOVEM to registers reads one word more than it loads, just before its last prefetch.
        let is_overshoot = opcode & 0xff80 == 0x4c80 && access.address == self.last_words[0];
        reads_before_writing || is_prefetch || is_overshoot
    }

    fn judge_read(&mut self, kind: Kind, address: u32) -> Option<(Guard, String)> {
        let contract = self.contract?;
        let cell = if kind == Kind::ReadAbsent {
            0
        } else {
            self.shadow.cells.get(address)
        };
        if cell & UNREAD != 0 {
            *self.shadow.cells.get_mut(address) &= !UNREAD;
            self.cursor = Some(address);
        }
        if cell & CLOBBERED & self.read_mask != 0 {
            return Some((
                Guard::Interrupt,
                format!("reads ${address:04x}, which an interrupt has overwritten"),
            ));
        }
        if cell & FENCE != 0 && kind == Kind::Read {
            let distance = |input: AddressRange| {
                input
                    .first()
                    .abs_diff(address)
                    .min(input.last().abs_diff(address))
            };
            let input = contract
                .inputs()
                .map(|(input, _)| input)
                .min_by_key(|&input| distance(input))?;
            let side = if address < input.first() {
                "before"
            } else {
                "past"
            };
            return Some((
                Guard::OverRead,
                format!(
                    "reads ${address:04x}, {} {side} the input {input}",
                    distance(input)
                ),
            ));
        }
        let excused = || {
            let margins = contract
                .inputs()
                .filter(|(input, _)| !input.contains(address));
            let margins =
                margins.map(|(input, direction)| with_over_read(contract, input, direction));
            contract
                .ranges_of(Role::Readable)
                .chain(margins)
                .any(|range| range.contains(address))
        };
        if !cell & KNOWN & self.read_mask == 0 || excused() {
            return None;
        }
        let message = match kind {
            Kind::Fetch => format!("executes ${address:04x}, which was never written"),
            Kind::ReadAbsent => format!("reads ${address:04x} from a ROM that is absent"),
            _ => format!("reads ${address:04x}, which was never written"),
        };
        Some((Guard::UnwrittenRead, message))
    }

    fn judge_write(
        &mut self,
        kind: Kind,
        address: u32,
        retired: &Retired,
    ) -> Option<(Guard, String)> {
        let cell = self.shadow.cells.get(address);
        if kind != Kind::WriteIo {
            *self.shadow.cells.get_mut(address) = cell & WRITABLE | KNOWN | WRITTEN | self.pc;
        }
        let on_stack = kind == Kind::Push || self.stack.owns(address, retired);
        // A 68000 pushes a byte as a word, and code that pops that word knows what it is doing.
        if on_stack && self.cpu == Cpu::M68000 && retired.stack_before.wrapping_sub(address) == 2 {
            *self.shadow.cells.get_mut(address + 1) |= KNOWN;
        }
        let contract = self.contract?;
        if !cell & WRITABLE & self.write_mask != 0 && !on_stack {
            let ranges: Vec<_> = contract
                .writable_ranges()
                .map(|range| range.to_string())
                .collect();
            let allowed = if ranges.is_empty() {
                "nothing".into()
            } else {
                ranges.join(", ")
            };
            return Some((
                Guard::Write,
                format!("writes to ${address:04x}; it may write to {allowed}"),
            ));
        }
        let skipped = |(input, direction): (AddressRange, _)| {
            let cursor = self
                .cursor
                .filter(|&cursor| input.contains(cursor) && input.contains(address));
            cursor.is_some_and(|cursor| {
                direction
                    == Some(if address < cursor {
                        Direction::Forward
                    } else {
                        Direction::Backward
                    })
            })
        };
        (cell & UNREAD != 0 && kind != Kind::WriteIo && !contract.inputs().any(skipped)).then(
            || {
                (
                    Guard::Overtake,
                    format!("writes to ${address:04x}, which is input that has not been read"),
                )
            },
        )
    }
}

#[inline(always)]
fn written_by_system(cell: u32, pc: u32) -> u32 {
    let clobbered = if cell & (WRITTEN | UNREAD) != 0 {
        CLOBBERED
    } else {
        0
    };
    cell & (WRITABLE | WRITTEN) | KNOWN | BY_SYSTEM | clobbered | pc
}

/// An input with the bytes beside it that the contract lets the routine read.
fn with_over_read(
    contract: &Contract,
    input: AddressRange,
    direction: Option<Direction>,
) -> AddressRange {
    let unless = |other| {
        if direction == Some(other) {
            0
        } else {
            contract.over_read
        }
    };
    let first = input.first().saturating_sub(unless(Direction::Forward));
    AddressRange::new(
        first,
        input.last().saturating_add(unless(Direction::Backward)),
    )
    .unwrap_or(input)
}
