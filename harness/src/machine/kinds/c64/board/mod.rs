//! The Commodore 64 around its processor: banking, and the time that the other chips take.

mod cia;
mod lines;
mod port;
mod roms;
mod vic;

use std::path::Path;
use std::sync::Arc;

use crate::cpu::Registers;
use crate::cpu::mos6502::{Bus, Flow, IRQ_VECTOR, JAM, Purpose};
use crate::machine::MachineError;
use crate::stop::Stop;
use crate::system::InterruptPath;
use crate::system::memory::noise_64k;
use crate::system::mos6502::{Board, Source, word};
use cia::Cia;
use lines::Lines;
use port::Port;
use roms::Roms;
use vic::Vic;

const RESET_VECTOR: u16 = 0xfffc;
const KERNAL_IRQ_VECTOR: u16 = 0x0314;
const KERNAL_BRK_VECTOR: u16 = 0x0316;
/// Its top bit turns on the messages that the KERNAL prints when no program is running.
const DIRECT_MODE: usize = 0x9d;
/// The time of what will not happen.
const NEVER: u64 = u64::MAX;

#[derive(Clone, PartialEq)]
pub(crate) struct C64 {
    /// Addresses 0 and 1 hold what the port reads as.
    ram: Box<[u8; 0x1_0000]>,
    port: Port,
    /// A bit for each 4 KiB that shows something other than RAM.
    overlaid: u16,
    io_visible: bool,
    roms: Arc<Roms>,
    /// What a ROM that is absent reads as. JAM makes a jump there end the run.
    absent_byte: u8,
    colours: Box<[u8; 0x400]>,
    vic: Vic,
    cias: [Cia; 2],
    clock: u64,
    stolen: u64,
    /// The VIC will not want the bus before this time.
    bus_free_until: u64,
    lines: Lines,
    /// The noise at $fffe.
    unset_vector: u16,
    /// Whether the instruction at CHROUT is running.
    is_printing: bool,
    /// What has been given to CHROUT.
    pub console: Vec<u8>,
    /// The registers with which the ROMs wait for a command, once they have booted.
    pub booted: Option<Registers>,
    /// Whether a typed RUN started the program, so that it ends where the ROMs wait for keys.
    pub runs_basic: bool,
}

impl C64 {
    /// `jiffy` is the period that the KERNAL gives the timer of its interrupt.
    pub fn new(cycles_a_line: u64, lines: u64, jiffy: u16, seed: u64) -> Self {
        let ram = noise_64k(seed);
        let mut c64 = Self {
            unset_vector: word(&ram, IRQ_VECTOR),
            ram,
            port: Port::new(),
            overlaid: 0,
            io_visible: false,
            roms: Roms::stand_in(),
            absent_byte: JAM,
            colours: Box::new([14; 0x400]),
            bus_free_until: 0,
            vic: Vic::new(cycles_a_line, lines),
            cias: [Cia::new(), Cia::new()],
            clock: 0,
            stolen: 0,
            lines: Lines::default(),
            is_printing: false,
            console: Vec::new(),
            booted: None,
            runs_basic: false,
        };
        let [low, high] = jiffy.to_le_bytes();
        let set_by_kernal = [
            (0xdc00, 0x7f), // the keyboard's lines
            (0xdc02, 0xff),
            (0xdd00, 0x17), // the VIC's bank, and the serial bus
            (0xdd02, 0x3f),
            (0xdc04, low), // the timer, and its interrupt
            (0xdc05, high),
            (0xdc0d, 0x81),
            (0xdc0e, 0x11),
        ];
        for (address, value) in set_by_kernal {
            c64.write_io(address, value);
        }
        // Goldens hold elapsed cycles, and so depend on when the first interrupt comes.
        c64.cias[0].settle();
        c64.schedule_polls();
        c64
    }

    /// Fits the ROMs of `folder`, and returns the address at which they boot.
    pub fn fit_roms(&mut self, folder: &Path) -> Result<u16, MachineError> {
        self.roms = Roms::from_folder(folder)?;
        let reset = [RESET_VECTOR, RESET_VECTOR + 1].map(|address| self.rom_byte(address));
        Ok(u16::from_le_bytes(reset))
    }

    fn rom_byte(&self, address: u16) -> u8 {
        self.roms.byte(address).unwrap_or(self.absent_byte)
    }

    fn write_port(&mut self, address: u16, value: u8) {
        self.port.write(address, value, self.clock);
        self.show_port();
        self.lines.other_due = self.lines.other_due.min(self.port.next_fade());
    }

    fn show_port(&mut self) {
        let lines = self.port.lines(self.clock);
        self.ram[..2].copy_from_slice(&[self.port.direction, lines]);
        self.io_visible = lines & 3 != 0 && lines & 4 != 0;
        self.overlaid = match lines & 3 {
            0 => 0,
            1 => 0x2000,
            2 => 0xe000,
            _ => 0xec00,
        };
    }

    #[inline(always)]
    fn is_ram(&self, address: u16) -> bool {
        address < 0xa000 || self.overlaid >> (address >> 12) & 1 == 0
    }

    #[inline(always)]
    fn is_io(&self, address: u16) -> bool {
        address >> 12 == 0xd && self.io_visible
    }

    /// The processor stops at its first read after the VIC asks for the bus.
    #[cold]
    fn wait_for_vic(&mut self) {
        let free = self.vic.free_cycles(self.clock);
        if free.start > self.clock {
            self.lines.last_wait = self.clock..free.start;
        }
        self.stolen += free.start - self.clock;
        (self.clock, self.bus_free_until) = (free.start, free.end);
    }

    #[cold]
    fn read_overlay(&mut self, address: u16, purpose: Purpose) -> u8 {
        if !self.is_io(address) {
            if address == roms::CHROUT && purpose == Purpose::Fetch {
                (self.is_printing, self.lines.other_due) = (true, 0);
            }
            return self.rom_byte(address);
        }
        let at = usize::from(address);
        match address >> 8 {
            0xd0..=0xd3 => self.vic.read(at & 0x3f, self.clock),
            0xd8..=0xdb => self.colours[at & 0x3ff],
            0xdc | 0xdd => self.access_chip(|c64| {
                let has_waited = c64.lines.last_wait.end == c64.clock;
                c64.cias[at >> 8 & 1].read(at & 0x0f, c64.clock, has_waited)
            }),
            _ => 0,
        }
    }

    #[cold]
    fn write_io(&mut self, address: u16, value: u8) {
        let (at, now) = (usize::from(address), self.clock);
        match address >> 8 {
            0xd0..=0xd3 => {
                self.access_chip(|c64| c64.vic.write(at & 0x3f, value, now));
                self.bus_free_until = now;
            }
            0xd8..=0xdb => self.colours[at & 0x3ff] = value & 0x0f,
            0xdc | 0xdd => {
                self.access_chip(|c64| c64.cias[at >> 8 & 1].write(at & 0x0f, value, now))
            }
            _ => {}
        }
    }
}

impl Bus for C64 {
    #[inline(always)]
    fn read(&mut self, address: u16, purpose: Purpose) -> u8 {
        if self.clock >= self.bus_free_until {
            self.wait_for_vic();
        }
        let value = if self.is_ram(address) {
            self.ram[usize::from(address)]
        } else {
            self.read_overlay(address, purpose)
        };
        self.clock += 1;
        value
    }

    #[inline(always)]
    fn write(&mut self, address: u16, value: u8, _: Purpose) {
        if address < 2 {
            self.write_port(address, value);
        } else if self.is_io(address) {
            self.write_io(address, value);
        } else {
            self.ram[usize::from(address)] = value;
        }
        self.clock += 1;
    }

    fn vector(&mut self, wanted: u16) -> u16 {
        self.vector_for(wanted)
    }
}

impl Board for C64 {
    const HAS_INTERRUPTS: bool = true;

    fn ram(&self) -> &[u8; 0x1_0000] {
        &self.ram
    }

    fn load(&mut self, address: u16, bytes: &[u8]) {
        self.ram[usize::from(address)..][..bytes.len()].copy_from_slice(bytes);
        for (address, &value) in (address..2).zip(bytes) {
            self.write_port(address, value);
        }
    }

    #[inline(always)]
    fn elapsed(&self) -> u64 {
        self.clock
    }

    fn take_back_cycle(&mut self) {
        self.clock -= 1;
    }

    #[inline(always)]
    fn stolen(&self) -> u64 {
        self.stolen
    }

    #[inline(always)]
    fn source(&self, address: u16) -> Source {
        if self.is_ram(address) {
            Source::Ram
        } else if self.is_io(address) {
            Source::Io
        } else if self.roms.byte(address).is_none() {
            Source::AbsentRom
        } else {
            Source::Rom
        }
    }

    fn peek(&self, address: u16) -> u8 {
        match self.source(address) {
            Source::Ram => self.ram[usize::from(address)],
            Source::Io => 0,
            _ => self.rom_byte(address),
        }
    }

    #[inline(always)]
    fn is_interrupting(&self, masked: bool) -> bool {
        self.lines.other_due <= self.clock || !masked && self.lines.irq_due <= self.clock
    }

    #[inline(always)]
    fn steers_interrupts(&self, address: u16) -> bool {
        matches!(address & !1, 0 | KERNAL_IRQ_VECTOR | IRQ_VECTOR) || self.is_io(address)
    }

    fn poll(&mut self, flow: Flow, opcode: u8, masked: bool) -> Option<u16> {
        self.poll_lines(flow, opcode, masked)
    }

    fn collect_output(&mut self, accumulator: u8) {
        if std::mem::take(&mut self.is_printing) {
            self.console.push(accumulator);
        }
    }

    fn break_handler(&self) -> Option<u16> {
        if self.is_ram(IRQ_VECTOR) {
            Some(word(&self.ram, IRQ_VECTOR)).filter(|&handler| handler != self.unset_vector)
        } else {
            Some(word(&self.ram, KERNAL_BRK_VECTOR)).filter(|&handler| self.is_ram(handler))
        }
    }

    fn console(&self) -> &[u8] {
        &self.console
    }

    fn fill_absent_rom(&mut self, byte: u8) {
        self.absent_byte = byte;
    }

    fn stop_in_rom(&self) -> Option<Stop> {
        // INPUT waits there too.
        (!self.runs_basic || self.ram[DIRECT_MODE] & 0x80 != 0).then_some(Stop::ReturnedToBasic)
    }

    fn interrupt_path(&self) -> Option<InterruptPath> {
        let vector = if self.is_ram(IRQ_VECTOR) {
            IRQ_VECTOR
        } else {
            KERNAL_IRQ_VECTOR
        };
        let handler = word(&self.ram, vector);
        (self.vic.interrupt_at() != NEVER || self.cias[0].is_armed()).then(|| InterruptPath {
            port: self.ram[1],
            vector,
            handler,
            rom_serves: match self.source(handler) {
                Source::Ram => None,
                Source::Io => Some(false),
                _ => Some(!self.roms.is_stand_in || roms::IRQ_EXITS.contains(&handler)),
            },
        })
    }
}
