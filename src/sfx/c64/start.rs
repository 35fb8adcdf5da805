//! The state in which the unpacked program starts.

use std::ops::Range;

use super::program::{Program, shown};
use super::{Entry, Options};
use crate::Error;

pub(super) const BASIC_START: usize = 0x0801;
const SYS: u8 = 0x9e;
/// BASIC's pointer to the character that it has reached.
const TEXT_POINTER: u8 = 0x7a;
/// The pointers that LOAD and RUN leave at the end of the program: BASIC's variables, its arrays,
/// their end, and the KERNAL's own.
const END_POINTERS: [u8; 4] = [0x2d, 0x2f, 0x31, 0xae];
/// What the KERNAL's interrupt needs in pages 2 and 3.
const KEYBOARD: Range<usize> = 0x0277..0x0293;
const IRQ_VECTOR: Range<usize> = 0x0314..0x0316;
const CPU_VECTOR: Range<usize> = 0xfffe..0x1_0000;

/// A value of the processor port, `$01`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Bank(pub(super) u8);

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

pub(super) struct Start {
    pub(super) entry: Entry,
    pub(super) bank: Bank,
    pub(super) interrupts: bool,
    /// Whether the zero page, the stack in use and pages 2 and 3 must come through.
    pub(super) keeps_system: bool,
    /// Zero-page addresses, and what LOAD and RUN would have left there.
    pub(super) pointers: Vec<(u8, u8)>,
    pub(super) notes: Vec<String>,
}

impl Start {
    pub(super) fn new(program: &Program, options: &Options) -> Result<Self, Error> {
        let refuse = |cause: &str| Error::Unsupported(cause.into());
        let entry = options.entry.or(program.sys.map(Entry::Address)).ok_or_else(|| {
            refuse("it has no SYS line, so it needs an entry: give --entry ADDR, or --entry basic for a BASIC program")
        })?;
        let mut notes = Vec::new();
        let bank = choose_bank(program, entry, options.bank.map(Bank), &mut notes)?;
        // With the vectors gone, there is no system left to keep.
        let replaces_system =
            program.first() == 0x200 && program.covers(&KEYBOARD) && program.covers(&IRQ_VECTOR);
        let keeps_system = !options.bare && !replaces_system;
        if !options.bare && !keeps_system {
            notes.push("The program replaces the KERNAL's workspace and vectors, so the zero page is not kept either.".into());
        }
        if entry == Entry::Basic && !(keeps_system && bank == Bank::USUAL) {
            return Err(refuse(
                "BASIC needs a working system: no --bare, $01 = $37, and pages 2 and 3 left alone",
            ));
        }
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
        Ok(Self {
            entry,
            bank,
            interrupts,
            keeps_system,
            pointers,
            notes,
        })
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

/// A program that replaces ours in BASIC's memory must find BASIC's pointers on itself, to use
/// variables or to return.
fn pointers(program: &Program, entry: Entry) -> Vec<(u8, u8)> {
    let Some(segment) = program.segment_at(BASIC_START) else {
        return Vec::new();
    };
    let [low, high, ..] = segment.end.min(0xffff).to_le_bytes();
    let lows = END_POINTERS.map(|pointer| (pointer, low));
    let mut pointers = [lows, END_POINTERS.map(|pointer| (pointer + 1, high))].concat();
    let resume = match entry {
        // The 0 before the first line reads as the end of a line, and BASIC goes on with the next.
        Entry::Basic => Some(BASIC_START - 1),
        Entry::Address(address) => after_sys(program.bytes(&(BASIC_START..segment.end)), address)
            .map(|offset| BASIC_START + offset),
    };
    if let Some([low, high, ..]) = resume.map(usize::to_le_bytes) {
        pointers.push((TEXT_POINTER, low));
        // It points into our own line, in the same page.
        pointers
            .extend((usize::from(high) != BASIC_START >> 8).then_some((TEXT_POINTER + 1, high)));
    }
    pointers
}

/// The offset in `text` after the argument of `SYS address`.
fn after_sys(text: &[u8], address: u16) -> Option<usize> {
    (0..text.len())
        .filter(|&at| text[at] == SYS)
        .find_map(|at| {
            let argument = text[at + 1..]
                .iter()
                .take_while(|byte| byte.is_ascii_digit() || b" ()".contains(byte));
            let digits: String = argument
                .clone()
                .filter(|byte| byte.is_ascii_digit())
                .map(|&digit| char::from(digit))
                .collect();
            (digits.parse() == Ok(address)).then(|| at + 1 + argument.count())
        })
}
