//! The Commodore 64 around its processor: banking, and the time that the other chips take.

mod cia;
mod roms;
mod vic;

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::board::{Board, Source};
use super::memory::noise_64k;
use super::{InterruptPath, MachineError, MachineKind};
use crate::cpu::mos6502::{Bus, IRQ_VECTOR, JAM, NMI_VECTOR, Purpose};
use cia::Cia;
use roms::Roms;
use vic::{NEVER, Vic};

const RESET_VECTOR: u16 = 0xfffc;
const KERNAL_IRQ_VECTOR: u16 = 0x0314;
/// The lines of the port that read high as inputs: the three for banking, and the tape's switch.
const PULLED_UP: u8 = 0x17;

#[derive(Clone, PartialEq)]
pub(crate) struct C64 {
    /// Addresses 0 and 1 hold what the port reads as.
    ram: Box<[u8; 0x1_0000]>,
    port_output: u8,
    /// A bit for each 4 KiB that shows something other than RAM.
    overlaid: u16,
    io_visible: bool,
    roms: Arc<Roms>,
    /// What a ROM that is absent reads as. JAM makes a jump there end the run.
    pub absent_byte: u8,
    colours: Box<[u8; 0x400]>,
    vic: Vic,
    cias: [Cia; 2],
    clock: u64,
    stolen: u64,
    /// The next time that the VIC wants the bus.
    stall: Range<u64>,
    irq_at: u64,
    /// When the NMI line falls, unless that edge has been served.
    nmi_at: u64,
    served_nmi: u64,
}

impl C64 {
    pub fn new(kind: MachineKind, seed: u64) -> Self {
        let (vic, jiffy) = match kind {
            MachineKind::C64Ntsc => (Vic::new(65, 263), 0x4295_u16),
            _ => (Vic::new(63, 312), 0x4025),
        };
        let mut c64 = Self {
            ram: noise_64k(seed),
            port_output: 0,
            overlaid: 0,
            io_visible: false,
            roms: Roms::stand_in(),
            absent_byte: JAM,
            colours: Box::new([14; 0x400]),
            stall: vic.next_stall(0),
            vic,
            cias: [Cia::new(), Cia::new()],
            clock: 0,
            stolen: 0,
            irq_at: NEVER,
            nmi_at: NEVER,
            served_nmi: NEVER,
        };
        let [low, high] = jiffy.to_le_bytes();
        let keyboard_and_banks = [
            (0xdc00, 0x7f),
            (0xdc02, 0xff),
            (0xdd00, 0x17),
            (0xdd02, 0x3f),
        ];
        let timer = [
            (0xdc04, low),
            (0xdc05, high),
            (0xdc0d, 0x81),
            (0xdc0e, 0x11),
        ];
        for (address, value) in keyboard_and_banks.into_iter().chain(timer) {
            c64.write_io(address, value);
        }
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
        match address {
            0 => self.ram[0] = value,
            _ => self.port_output = value,
        }
        let outputs = self.ram[0];
        let lines = self.port_output & outputs | PULLED_UP & !outputs;
        self.ram[1] = lines;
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
        let resume = self.stall.end.max(self.clock);
        self.stolen += resume - self.clock;
        self.clock = resume;
        self.stall = self.vic.next_stall(resume);
    }

    #[cold]
    fn read_overlay(&mut self, address: u16) -> u8 {
        if !self.is_io(address) {
            return self.rom_byte(address);
        }
        let at = usize::from(address);
        match address >> 8 {
            0xd0..=0xd3 => self.vic.read(at & 0x3f, self.clock),
            0xd8..=0xdb => self.colours[at & 0x3ff],
            0xdc | 0xdd => {
                let value = self.cias[at >> 8 & 1].read(at & 0x0f, self.clock);
                self.update_interrupt_lines();
                value
            }
            _ => 0,
        }
    }

    #[cold]
    fn write_io(&mut self, address: u16, value: u8) {
        let at = usize::from(address);
        match address >> 8 {
            0xd0..=0xd3 => {
                self.vic.write(at & 0x3f, value, self.clock);
                self.stall = self.vic.next_stall(self.clock + 1);
            }
            0xd8..=0xdb => self.colours[at & 0x3ff] = value & 0x0f,
            0xdc | 0xdd => self.cias[at >> 8 & 1].write(at & 0x0f, value, self.clock),
            _ => {}
        }
        self.update_interrupt_lines();
    }

    fn update_interrupt_lines(&mut self) {
        self.irq_at = self.vic.interrupt_at().min(self.cias[0].interrupt_at());
        let edge = self.cias[1].interrupt_at();
        self.nmi_at = if edge == self.served_nmi { NEVER } else { edge };
    }

    fn word(&self, address: u16) -> u16 {
        u16::from_le_bytes([
            self.ram[usize::from(address)],
            self.ram[usize::from(address) + 1],
        ])
    }
}

impl Bus for C64 {
    #[inline(always)]
    fn read(&mut self, address: u16, _: Purpose) -> u8 {
        if self.clock >= self.stall.start {
            self.wait_for_vic();
        }
        let value = if self.is_ram(address) {
            self.ram[usize::from(address)]
        } else {
            self.read_overlay(address)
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
        self.nmi_at <= self.clock || !masked && self.irq_at <= self.clock
    }

    #[inline(always)]
    fn steers_interrupts(&self, address: u16) -> bool {
        matches!(address & !1, 0 | KERNAL_IRQ_VECTOR | IRQ_VECTOR) || self.is_io(address)
    }

    fn poll(&mut self, lag: u64, masked: bool) -> Option<u16> {
        let then = self.clock.saturating_sub(lag);
        if self.nmi_at <= then {
            self.served_nmi = std::mem::replace(&mut self.nmi_at, NEVER);
            return Some(NMI_VECTOR);
        }
        (!masked && self.irq_at <= then).then_some(IRQ_VECTOR)
    }

    fn interrupt_path(&self) -> Option<InterruptPath> {
        let vector = if self.is_ram(IRQ_VECTOR) {
            IRQ_VECTOR
        } else {
            KERNAL_IRQ_VECTOR
        };
        let handler = self.word(vector);
        (self.irq_at != NEVER).then(|| InterruptPath {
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
