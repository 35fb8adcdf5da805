//! The state in which the unpacked program starts.

use std::ops::Range;

use super::pointers::pointers;
use super::program::{BASIC_START, FIRST_CYCLES, Program, shown};
use super::{Entry, Options};
use crate::Error;
use crate::harness::cpu::Register;
use crate::harness::machine::{Machine, Run, Step};

/// The stack pointer's place after `SYS`.
const USUAL_STACK_TOP: usize = 0x01f6;
/// The stack that the depacker needs, with room for its last instructions below.
const STACK_BYTES: usize = 16;
/// What BASIC has on the stack, and where the depacker saves the zero page.
const SYSTEM_STACK: Range<usize> = 0x01a0..0x0200;
/// What the KERNAL's interrupt needs in pages 2 and 3.
const KEYBOARD: Range<usize> = 0x0277..0x0293;
const IRQ_VECTOR: Range<usize> = 0x0314..0x0316;
const CPU_VECTOR: Range<usize> = 0xfffe..0x1_0000;

/// A value of the processor port, `$01`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bank(pub u8);

impl Bank {
    pub(super) const USUAL: Self = Self(0x37);
    pub(super) const ALL_RAM: Self = Self(0x34);

    pub(super) fn shows_ram(self, page: usize) -> bool {
        match page {
            0xa0..0xc0 => self.0 & 3 != 3,
            0xd0..0xe0 => self.0 & 3 == 0,
            0xe0.. => self.0 & 2 == 0,
            _ => true,
        }
    }

    pub(super) fn shows_io(self) -> bool {
        self.0 & 7 > 4
    }

    fn serves_interrupts(self) -> bool {
        self.shows_io() && !self.shows_ram(0xff)
    }
}

pub(crate) struct Start {
    pub entry: Entry,
    pub bank: Bank,
    pub interrupts: bool,
    /// Whether the KERNAL's interrupt would work.
    pub(super) may_have_interrupts: bool,
    /// Whether the zero page, the stack in use and pages 2 and 3 must come through.
    pub(super) keeps_system: bool,
    /// Whether the flags must be clear, as after `SYS`.
    pub(super) clears_flags: bool,
    /// Zero-page addresses, and what LOAD and RUN would have left there.
    pub(super) pointers: Vec<(u8, u8)>,
    /// The stack pointer, if the program is in the way of the usual one.
    pub(super) stack_top: Option<u8>,
    pub(super) notes: Vec<String>,
}

impl Start {
    pub(super) fn new(program: &Program, options: &Options) -> Result<Self, Error> {
        let refuse = |cause: &str| Error::Unsupported(cause.into());
        let entry = options.entry.map_or_else(|| own_entry(program), Ok)?;
        let mut notes = Vec::from_iter(relink_note(program, entry));
        let bank = choose_bank(program, entry, options.bank.map(Bank), &mut notes)?;
        // With the vectors gone, there is no system left to keep.
        let replaces_system =
            program.first() <= 0x200 && program.covers(&KEYBOARD) && program.covers(&IRQ_VECTOR);
        let keeps_system = !options.bare && !replaces_system;
        if !options.bare && !keeps_system {
            notes.push("The program replaces the KERNAL's workspace and vectors, so the zero page is not kept either.".into());
        }
        if entry == Entry::Basic && !(keeps_system && bank == Bank::USUAL) {
            let cause =
                "BASIC needs a working system: no --bare, $01 = $37, and pages 2 and 3 left alone";
            return Err(match options.entry {
                Some(_) => refuse(cause),
                None => refuse(&format!(
                    "its first statement is no SYS with a plain number, so it starts as by RUN, and {cause}; --entry ADDR skips the BASIC"
                )),
            });
        }
        if keeps_system && program.covers(&SYSTEM_STACK) {
            return Err(refuse(&format!(
                "it covers the stack in {}, which a working system needs: give --bare",
                shown(&SYSTEM_STACK)
            )));
        }
        let stack_top = moved_stack_top(program)?;
        notes.extend(stack_top.map(|top| {
            format!("The program covers the stack, so it starts with SP = ${top:02x}.")
        }));
        if entry == Entry::Basic && program.segment_at(BASIC_START).is_none() {
            return Err(refuse("a BASIC program must load at $0801"));
        }
        let danger = match [KEYBOARD, IRQ_VECTOR]
            .iter()
            .find(|range| program.covers(range))
        {
            _ if !bank.serves_interrupts() => {
                Some(format!("$01 = ${:02x} hides the KERNAL or its I/O", bank.0))
            }
            Some(range) => Some(format!(
                "the program covers {}, which the KERNAL's interrupt needs",
                shown(range)
            )),
            None => None,
        };
        if let (Some(danger), None, false) = (&danger, options.interrupts, options.bare) {
            notes.push(format!("It starts with interrupts off, because {danger}."));
        }
        if options.interrupts == Some(true) {
            check_vector(program, bank)
                .map_err(|cause| refuse(&format!("interrupts cannot be on: {cause}")))?;
        }
        let interrupts = options
            .interrupts
            .unwrap_or(!options.bare && danger.is_none());
        let pointers = if keeps_system {
            pointers(program, entry)
        } else {
            Vec::new()
        };
        let clears_flags = match entry.address().filter(|_| keeps_system) {
            Some(address) => counts_on_flags(&program.loaded(address)?)?,
            None => false,
        };
        if options.bare {
            notes.push(
                "With --bare, A, X, Y and the flags hold anything, and BASIC cannot go on.".into(),
            );
        }
        Ok(Self {
            clears_flags,
            may_have_interrupts: danger.is_none(),
            entry,
            bank,
            interrupts,
            keeps_system,
            pointers,
            stack_top,
            notes,
        })
    }
}

/// Whether the program begins otherwise if N, V, Z and C are set. Few do, so the others are spared the byte.
fn counts_on_flags(unpacked: &Machine) -> Result<bool, Error> {
    let [clear, set] = [0x04, 0xc7].map(|status| {
        let (mut machine, mut accesses) = (unpacked.clone(), Vec::new());
        machine.set(Register::Status, status)?;
        let mut watch = |step: &Step| {
            // An interrupt pushes the flags, and that is no use of them.
            let all = step.accesses.iter().filter(|_| step.cycles > 0);
            accesses.extend(
                all.filter(|it| it.address >> 8 != 1)
                    .map(|it| (it.address, it.value)),
            );
        };
        _ = machine.run(Run::new().limit(FIRST_CYCLES).trace(&mut watch))?;
        Ok::<_, Error>(accesses)
    });
    Ok(clear? != set?)
}

/// How the program starts when it is loaded and run.
fn own_entry(program: &Program) -> Result<Entry, Error> {
    let cause = match program.main.entry() {
        Some(address) if program.segment_at(address as usize).is_some() => {
            return Ok(Entry::Address(address as u16));
        }
        Some(address) => format!(
            "it starts at ${address:04x}, outside the program: add the file that loads there, or give --entry if that is meant"
        ),
        None if program.main.starts_with_basic() => return Ok(Entry::Basic),
        None => "it has no SYS line and no BASIC program, so it needs an entry: give --entry ADDR"
            .into(),
    };
    Err(Error::Unsupported(cause))
}

/// New links are harmless, unless LOAD has taken the code for BASIC.
fn relink_note(program: &Program, entry: Entry) -> Option<String> {
    let address = entry.address()?;
    let first = (program.relinked.iter()).find(|&&changed| changed >= address.into())?;
    Some(format!(
        "LOAD takes the bytes at ${first:04x} for a BASIC line and overwrites its link, so that is what was packed. If they are code, end the BASIC program with two zeros, or give --entry 0x{address:04x} to pack the file as it is."
    ))
}

/// The top of the highest room for a stack, unless the usual one has room.
fn moved_stack_top(program: &Program) -> Result<Option<u8>, Error> {
    let has_room = |&top: &usize| !program.covers(&(top + 1 - STACK_BYTES..top + 1));
    if has_room(&USUAL_STACK_TOP) {
        return Ok(None);
    }
    match (0x100 + STACK_BYTES - 1..0x200).rev().find(has_room) {
        Some(top) => Ok(Some(top as u8)),
        None => Err(Error::DoesNotFit(format!(
            "the depacker's stack needs {STACK_BYTES} bytes in a row that are free in $0100-$01ff"
        ))),
    }
}

/// An interrupt is pending when the program starts, so it must have somewhere to go.
fn check_vector(program: &Program, bank: Bank) -> Result<(), String> {
    let vector = if bank.shows_ram(0xff) {
        CPU_VECTOR
    } else {
        IRQ_VECTOR
    };
    if !program.covers(&vector) && bank.serves_interrupts() {
        return Ok(());
    }
    if program
        .segment_at(vector.start)
        .is_none_or(|segment| segment.end < vector.end)
    {
        return Err(format!(
            "with $01 = ${:02x} they need a vector at {} in the program",
            bank.0,
            shown(&vector)
        ));
    }
    let handler = program
        .bytes(&vector)
        .iter()
        .rev()
        .fold(0, |word, &byte| word << 8 | usize::from(byte));
    if program.segment_at(handler).is_none() && bank.shows_ram(handler >> 8) {
        return Err(format!(
            "the vector at {} points at ${handler:04x}, outside the program",
            shown(&vector)
        ));
    }
    Ok(())
}

fn choose_bank(
    program: &Program,
    entry: Entry,
    wanted: Option<Bank>,
    notes: &mut Vec<String>,
) -> Result<Bank, Error> {
    let Entry::Address(address) = entry else {
        return Ok(wanted.unwrap_or(Bank::USUAL));
    };
    let page = usize::from(address >> 8);
    if program.segment_at(address.into()).is_none() {
        notes.push(format!(
            "The entry, ${address:04x}, lies outside the program."
        ));
        return Ok(wanted.unwrap_or(Bank::USUAL));
    }
    match wanted {
        Some(bank) if bank.shows_ram(page) => Ok(bank),
        Some(Bank(value)) => Err(Error::Unsupported(format!(
            "$01 = ${value:02x} would hide the entry, ${address:04x}"
        ))),
        None => {
            let (bank, hider) = match page {
                0xa0..0xc0 => (0x36, "BASIC"),
                0xd0..0xe0 => (0x34, "the I/O area"),
                0xe0.. => (0x35, "the KERNAL"),
                _ => return Ok(Bank::USUAL),
            };
            notes.push(format!("The entry, ${address:04x}, lies under {hider}, so it starts with $01 = ${bank:02x}."));
            Ok(Bank(bank))
        }
    }
}
