//! What a contract allows of memory: the marks that it puts on cells, and the verdict on an
//! access that met one.

use super::{Deferred, Guards, Kind, UnsetRead};
use crate::AddressRange;
use crate::cpu::Read;
use crate::guard::contract::Role;
use crate::guard::header::or_else;
use crate::guard::shadow::{CLOBBERED, FENCE, KNOWN, UNREAD, WRITABLE, WRITTEN};
use crate::guard::{Contract, Direction, Guard};
use crate::system::Retired;

/// How many bytes beside an input are watched for over-reads.
const FENCE_BYTES: u32 = 16;

impl Guards<'_> {
    pub(super) fn arm(&mut self, contract: &Contract) {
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
            let is_writable = !contract.checks(Guard::Write)
                || contract.writable_ranges().any(|own| own.overlaps(input));
            if contract.checks(Guard::Overtake) && is_writable {
                self.shadow.mark(input, UNREAD);
            }
            if contract.checks(Guard::OverRead) {
                self.fence(contract, with_over_read(contract, input, direction));
            }
        }
    }

    /// Marks the bytes on both sides of what may be read of an input.
    fn fence(&mut self, contract: &Contract, reach: AddressRange) {
        let (first, last) = (reach.first(), reach.last());
        let top = last.saturating_add(FENCE_BYTES);
        let above = last.saturating_add(1)..=top.min(self.cpu.last_address());
        for address in (first.saturating_sub(FENCE_BYTES)..first).chain(above) {
            // Code and other data beside the input are read for their own sake. Output is
            // not, until it has been written, which takes the fence down.
            let mut declared = contract.ranges.iter();
            let in_use = declared.any(|(role, own)| *role != Role::Output && own.contains(address));
            if !in_use && !self.stack.is_above_base(address) {
                *self.shadow.cells.get_mut(address) |= FENCE;
            }
        }
    }

    /// Whether the processor made this access without wanting its value.
    pub(super) fn is_dummy_read(&self, access: Deferred, retired: &Retired) -> bool {
        let read = Read {
            address: access.address,
            len: access.len,
            opcode: retired.opcode,
            pc: self.pc,
            next: retired.next,
            last_word_but_one: self.last_words[0],
        };
        access.kind == Kind::Read
            && (self.cpu.description().is_dummy_read).is_some_and(|test| test(&read))
    }

    pub(super) fn judge_read(&mut self, kind: Kind, address: u32) -> Option<(Guard, String)> {
        let contract = self.contract?;
        let cell = match kind {
            Kind::ReadAbsent => 0,
            _ => self.shadow.cells.get(address),
        };
        if cell & UNREAD != 0 {
            *self.shadow.cells.get_mut(address) &= !UNREAD;
            let before = self.cursor.replace(address);
            self.heading = before.map(|before| direction_from(before, address));
        }
        if cell & CLOBBERED & self.read_mask != 0 {
            let message = format!("reads ${address:04x}, which an interrupt has overwritten");
            return Some((Guard::Interrupt, message));
        }
        if cell & FENCE != 0 && kind == Kind::Read {
            let gaps = contract.inputs().map(|(input, _)| {
                let [low, high] = [input.first(), input.last()].map(|end| end.abs_diff(address));
                (low.min(high), input)
            });
            let (gap, input) = gaps.min_by_key(|&(gap, _)| gap)?;
            let is_below = address < input.first();
            let side = if is_below { "before" } else { "past" };
            let message = format!("reads ${address:04x}, {gap} {side} the input {input}");
            return Some((Guard::OverRead, message));
        }
        if !cell & KNOWN & self.read_mask == 0 {
            return None;
        }
        let is_in_margin = |(input, direction): (AddressRange, _)| {
            !input.contains(address) && with_over_read(contract, input, direction).contains(address)
        };
        let read = UnsetRead {
            address,
            pc: self.pc,
            order: self.unset_reads.len(),
            is_rom: kind == Kind::ReadAbsent,
            is_declared: contract.has(Role::Readable, address)
                || contract.inputs().any(is_in_margin),
        };
        if read.is_declared || contract.allows_unused_reads && kind != Kind::Fetch {
            self.unset_reads.entry(address).or_insert(read);
            return None;
        }
        let message = match kind {
            Kind::Fetch => format!("executes ${address:04x}, which was never written"),
            _ => read.violation().message,
        };
        Some((Guard::UnwrittenRead, message))
    }

    pub(super) fn judge_write(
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
        let pushes_words = self.cpu.description().alignment == 2;
        if on_stack && pushes_words && retired.stack_before.wrapping_sub(address) == 2 {
            *self.shadow.cells.get_mut(address + 1) |= KNOWN;
        }
        let contract = self.contract?;
        if !cell & WRITABLE & self.write_mask != 0 && !on_stack {
            let ranges = contract.writable_ranges().map(|range| range.to_string());
            let allowed = or_else(ranges, "nothing").join(", ");
            let message = format!("writes to ${address:04x}; it may write to {allowed}");
            return Some((Guard::Write, message));
        }
        let skipped = |(input, direction): (AddressRange, Option<Direction>)| {
            let direction = direction.or(self.heading.filter(|_| contract.follows_reader));
            let cursor = self
                .cursor
                .filter(|&cursor| input.contains(cursor) && input.contains(address));
            cursor.is_some_and(|cursor| direction == Some(direction_from(address, cursor)))
        };
        let overtakes =
            cell & UNREAD != 0 && kind != Kind::WriteIo && !contract.inputs().any(skipped);
        let message = || format!("writes to ${address:04x}, which is input that has not been read");
        overtakes.then(|| (Guard::Overtake, message()))
    }
}

fn direction_from(first: u32, second: u32) -> Direction {
    match first < second {
        true => Direction::Forward,
        false => Direction::Backward,
    }
}

/// An input with the bytes beside it that the contract lets the routine read.
fn with_over_read(
    contract: &Contract,
    input: AddressRange,
    direction: Option<Direction>,
) -> AddressRange {
    let (below, above) = match direction {
        Some(Direction::Forward) => (0, contract.over_read),
        Some(Direction::Backward) => (contract.over_read, 0),
        None => (contract.over_read, contract.over_read),
    };
    let first = input.first().saturating_sub(below);
    AddressRange::new(first, input.last().saturating_add(above)).unwrap_or(input)
}
