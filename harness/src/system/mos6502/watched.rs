//! The bus of a run that has an observer.

use super::board::{Board, Source};
use crate::cpu::mos6502::{Bus, Purpose};
use crate::system::Observer;

/// A board whose accesses are shown to an observer.
pub(super) struct Watched<'a, B, O, const LOGGED: bool> {
    board: &'a mut B,
    observer: &'a mut O,
}

/// It also gives the observer's log every byte on the bus.
pub(super) type Logged<'a, B, O> = Watched<'a, B, O, true>;

impl<'a, B, O, const LOGGED: bool> Watched<'a, B, O, LOGGED> {
    #[inline(always)]
    pub fn new(board: &'a mut B, observer: &'a mut O) -> Self {
        Self { board, observer }
    }
}

impl<B: Board, O: Observer, const LOGGED: bool> Bus for Watched<'_, B, O, LOGGED> {
    #[inline(always)]
    fn read(&mut self, address: u16, purpose: Purpose) -> u8 {
        let value = self.board.read(address, purpose);
        if LOGGED {
            self.observer.log(address.into(), value, false);
        }
        match (purpose, self.board.source(address)) {
            (Purpose::Penalty, _) => self.observer.penalty(),
            (Purpose::Fetch, Source::Ram) => self.observer.fetch(address.into()),
            (Purpose::Data, Source::Ram) => self.observer.read(address.into(), 1),
            (Purpose::Data, Source::AbsentRom) => self.observer.read_absent(address.into()),
            _ => {}
        }
        value
    }

    #[inline(always)]
    fn write(&mut self, address: u16, value: u8, purpose: Purpose) {
        if LOGGED {
            self.observer.log(address.into(), value, true);
        }
        if purpose == Purpose::Data && self.board.steers_interrupts(address) {
            self.observer.interrupt_path_changed();
        }
        match purpose {
            Purpose::Push => self.observer.push(address.into()),
            Purpose::Data if self.board.source(address) == Source::Io => {
                self.observer.write_io(address.into())
            }
            Purpose::Data => self.observer.write(address.into(), 1),
            _ => {}
        }
        self.board.write(address, value, purpose);
    }

    fn vector(&mut self, wanted: u16) -> u16 {
        self.board.vector(wanted)
    }
}
