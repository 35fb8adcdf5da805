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
        let cell = if kind == Kind::ReadAbsent {
            0
        } else {
            self.shadow.cells.get(address)
        };
        if cell & UNREAD != 0 {
            *self.shadow.cells.get_mut(address) &= !UNREAD;
            let before = self.cursor.replace(address);
            self.heading = before.map(|before| direction_from(before, address));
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
        let is_declared = || {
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
        if !cell & KNOWN & self.read_mask == 0 {
            return None;
        }
        let read = UnsetRead {
            address,
            pc: self.pc,
            order: self.unset_reads.len(),
            is_rom: kind == Kind::ReadAbsent,
            is_declared: is_declared(),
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
            return Some((
                Guard::Write,
                format!("writes to ${address:04x}; it may write to {allowed}"),
            ));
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
