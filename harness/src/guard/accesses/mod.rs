//! The guards that see every access.
//!
//! An ordinary access costs one look at its shadow cell. Any other is put aside and judged when
//! its instruction has finished, since only then are prefetch and pushes told from the rest.

mod interrupt;
mod rules;

use std::collections::BTreeMap;

use super::shadow::{BY_SYSTEM, CLOBBERED, KNOWN, UNREAD, WRITABLE, WRITTEN};
use super::stack::StackGuard;
use super::{Contract, Direction, Guard, Shadow, Violation};
use crate::Cpu;
use crate::stop::Stop;
use crate::system::{Caller, Retired};
use interrupt::InterruptGuard;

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

/// A read of memory that nothing has set. Only another run can tell whether it matters.
#[derive(Clone, Copy, Debug)]
pub(crate) struct UnsetRead {
    pub address: u32,
    pub pc: u32,
    /// How many came before it.
    pub order: usize,
    /// Whether it met a ROM that is absent.
    pub is_rom: bool,
    /// Whether the contract names the address as one that may be read.
    pub is_declared: bool,
}

impl UnsetRead {
    pub fn violation(self) -> Violation {
        let address = self.address;
        let message = match self.is_rom {
            true => format!("reads ${address:04x} from a ROM that is absent"),
            false => format!("reads ${address:04x}, which was never written"),
        };
        Violation::new(Guard::UnwrittenRead, self.pc, Some(address), message)
    }
}

pub(crate) struct Guards<'a> {
    pub shadow: Shadow,
    cpu: Cpu,
    contract: Option<&'a Contract>,
    /// The instruction under way.
    pub pc: u32,
    /// Whether that instruction is a ROM's, to which the contract does not apply.
    pub by_system: bool,
    /// The flags that a cell must be tested for. Without a contract there are none.
    read_mask: u32,
    write_mask: u32,
    deferred: Vec<Deferred>,
    /// The addresses of the last two words read.
    last_words: [u32; 2],
    /// The input byte that was last read for the first time.
    cursor: Option<u32>,
    /// The way that the cursor last moved.
    heading: Option<Direction>,
    /// The reads of unset memory that the contract let pass: the first of each address.
    pub unset_reads: BTreeMap<u32, UnsetRead>,
    stack: StackGuard,
    interrupt: InterruptGuard,
}

impl<'a> Guards<'a> {
    pub fn new(
        cpu: Cpu,
        shadow: Shadow,
        contract: Option<&'a Contract>,
        caller: Option<Caller>,
        stack_top: u32,
    ) -> Self {
        let mut guards = Self {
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
            heading: None,
            unset_reads: BTreeMap::new(),
            stack: StackGuard::new(cpu, contract, caller, stack_top),
            interrupt: InterruptGuard::default(),
        };
        if let Some(contract) = contract {
            guards.arm(contract);
        }
        guards
    }

    pub fn into_shadow(mut self) -> Shadow {
        if self.contract.is_some() {
            self.shadow.end_run();
        }
        self.shadow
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
        // If a read has been deferred, the write must be judged after it.
        } else if (*cell ^ WRITABLE) & mask == 0 && self.deferred.is_empty() {
            *cell = *cell & WRITABLE | KNOWN | WRITTEN | self.pc;
        } else {
            self.defer(kind, address, 1);
        }
    }

    #[cold]
    #[inline(never)]
    fn defer(&mut self, kind: Kind, address: u32, len: u8) {
        if !self.by_system {
            self.deferred.push(Deferred { kind, address, len });
        }
    }

    /// Whether `retire` has work to do, even if the run goes on.
    #[inline(always)]
    pub fn wants_to_see(&self, retired: &Retired) -> bool {
        !self.deferred.is_empty() || self.stack.wants_to_see(retired, &self.shadow)
    }

    /// Judges the instruction that has just finished, and would end the run with `stop`.
    #[inline(never)]
    pub fn retire(&mut self, retired: &Retired, stop: Option<&Stop>) -> Option<Stop> {
        let mut first = None;
        for index in 0..self.deferred.len() {
            let access @ Deferred { kind, .. } = self.deferred[index];
            if self.is_dummy_read(access, retired) {
                continue;
            }
            for address in access.address..access.address + u32::from(access.len) {
                let fault = match kind {
                    Kind::Fetch | Kind::Read | Kind::ReadAbsent => self.judge_read(kind, address),
                    _ => self.judge_write(kind, address, retired),
                };
                if let (None, Some((guard, message))) = (&first, fault) {
                    first = Some(Violation::new(guard, self.pc, Some(address), message));
                }
            }
        }
        self.deferred.clear();
        // A return through the wrong bytes also reads them, but the stack guard explains it better.
        let of_stack = self.stack.check(self.pc, retired, stop, &self.shadow);
        of_stack.or(first).map(Stop::Violation)
    }
}

#[inline(always)]
fn written_by_system(cell: u32, pc: u32) -> u32 {
    let is_programs = cell & (WRITTEN | UNREAD) != 0;
    let clobbered = if is_programs { CLOBBERED } else { 0 };
    cell & (WRITABLE | WRITTEN) | KNOWN | BY_SYSTEM | clobbered | pc
}
