//! The bus of the 68000 machines. One type serves them all, watched or not, because the
//! processor's large core is compiled once for each.

use m68k::AddressBus;

use super::amiga::{self, AmigaRam};
use super::memory::Ram;
use super::{Access, MachineKind, Observer, st};

pub(super) const ADDRESS_MASK: u32 = 0xff_ffff;

pub(super) struct Bus<'a, O> {
    pub ram: &'a mut Ram,
    pub observer: Option<&'a mut O>,
    /// The cycles that accesses have waited for their turn.
    pub waited: u64,
    /// How far the time is past a moment at which an access may start.
    phase: u32,
    /// 3 where accesses start on multiples of 4 cycles, else 0.
    alignment: u32,
    /// The RAM that is open to every access.
    open: std::ops::Range<u32>,
    /// An Amiga's RAM. Its gap is never filled, so that no access to it is quiet.
    pub amiga: Option<AmigaRam>,
    /// The program's own cycles before this instruction.
    started: u64,
    /// How many addresses from `open.start` need no more than the access itself: none if it is
    /// watched or has to wait.
    quiet: u32,
    /// An access of this instruction that fell outside the open RAM.
    pub restricted: Option<u32>,
    /// The address of the last long read. After an exception, that is its vector.
    pub last_long: u32,
}

impl<'a, O: Observer> Bus<'a, O> {
    pub fn new(
        kind: MachineKind,
        amiga: Option<AmigaRam>,
        ram: &'a mut Ram,
        observer: Option<&'a mut O>,
        waited: u64,
    ) -> Self {
        let (alignment, first_open) = match kind {
            MachineKind::St => (3, st::FIRST_USER_ADDRESS),
            _ => (0, 0),
        };
        let open = first_open..amiga.as_ref().map_or(kind.ram_size(), AmigaRam::end);

        Self {
            ram,
            observer,
            waited,
            phase: 0,
            alignment,
            open,
            amiga,
            started: 0,
            quiet: 0,
            restricted: None,
            last_long: 0,
        }
    }

    /// Idle cycles at the end of one instruction join those at the start of the next.
    #[inline(always)]
    pub fn start_instruction(&mut self, own_cycles: u64) {
        self.started = own_cycles;
        self.set_phase((own_cycles + self.waited) as u32);
    }

    #[inline(always)]
    fn set_phase(&mut self, time: u32) {
        if self.alignment != 0 {
            self.phase = time & self.alignment;
            if self.phase != 0 {
                self.quiet = 0;
            }
        }
    }

    /// The bytes at `address`, if there is no more to the access.
    #[inline(always)]
    fn quiet_bytes<const N: usize>(&mut self, address: u32) -> Option<&mut [u8; N]> {
        if address.wrapping_sub(self.open.start) >= self.quiet {
            return None;
        }
        self.ram.unit_in_use(address)
    }

    #[inline(always)]
    fn read<const N: usize>(&mut self, address: u32) -> [u8; N] {
        match self.quiet_bytes(address) {
            Some(bytes) => *bytes,
            None => self.access::<N, false>(address, [0; N]),
        }
    }

    #[inline(always)]
    fn write<const N: usize>(&mut self, address: u32, value: [u8; N]) {
        match self.quiet_bytes(address) {
            Some(bytes) => *bytes = value,
            None => _ = self.access::<N, true>(address, value),
        }
    }

    #[cold]
    #[inline(never)]
    fn access<const N: usize, const IS_WRITE: bool>(
        &mut self,
        address: u32,
        value: [u8; N],
    ) -> [u8; N] {
        self.waited += u64::from(std::mem::take(&mut self.phase).wrapping_neg() & self.alignment);
        let is_ram = match &self.amiga {
            Some(ram) => ram.holds(address, N),
            None => address < self.open.end,
        };
        let bytes = if is_ram || self.amiga.is_none() {
            self.stored::<N, IS_WRITE>(address, value)
        } else {
            let read = self.amiga_registers(address);
            if IS_WRITE { value } else { read }
        };
        let Some(observer) = &mut self.observer else {
            self.quiet = self.open.end - self.open.start;
            return bytes;
        };
        if observer.is_logging() {
            for (address, value) in (address..).zip(bytes) {
                observer.log(Access {
                    address,
                    value,
                    is_write: IS_WRITE,
                });
            }
        }
        match (IS_WRITE, is_ram) {
            (false, true) => observer.read(address, N as u8),
            (true, true) => observer.write(address, N as u8),
            (true, false) => observer.write_io(address),
            (false, false) => {}
        }
        bytes
    }

    /// An access to RAM, or to the ST's hardware registers, which only hold what was written.
    #[inline(always)]
    fn stored<const N: usize, const IS_WRITE: bool>(
        &mut self,
        address: u32,
        value: [u8; N],
    ) -> [u8; N] {
        // The first such access counts, unless a later one fails in supervisor mode too.
        let is_worse =
            |first| st::is_open_to_supervisor(first) && !st::is_open_to_supervisor(address);
        if !self.open.contains(&address) && self.restricted.is_none_or(is_worse) {
            self.restricted = Some(address);
        }
        let bytes = self.ram.unit(address);
        if IS_WRITE {
            *bytes = value;
        }
        *bytes
    }

    fn amiga_registers<const N: usize>(&mut self, address: u32) -> [u8; N] {
        std::array::from_fn(|index| {
            let byte = amiga::register(address + index as u32, self.started);
            self.restricted = self.restricted.or(byte.is_none().then_some(address));
            byte.unwrap_or(0)
        })
    }
}

impl<O: Observer> AddressBus for Bus<'_, O> {
    #[inline(always)]
    fn read_byte(&mut self, address: u32) -> u8 {
        u8::from_be_bytes(self.read(address))
    }

    #[inline(always)]
    fn read_word(&mut self, address: u32) -> u16 {
        u16::from_be_bytes(self.read(address))
    }

    #[inline]
    fn read_long(&mut self, address: u32) -> u32 {
        self.last_long = address;
        u32::from(self.read_word(address)) << 16
            | u32::from(self.read_word((address + 2) & ADDRESS_MASK))
    }

    #[inline(always)]
    fn write_byte(&mut self, address: u32, value: u8) {
        self.write(address, [value]);
    }

    #[inline(always)]
    fn write_word(&mut self, address: u32, value: u16) {
        self.write(address, value.to_be_bytes());
    }

    #[inline]
    fn write_long(&mut self, address: u32, value: u32) {
        self.write_word(address, (value >> 16) as u16);
        self.write_word((address + 2) & ADDRESS_MASK, value as u16);
    }

    /// An access takes 4 cycles, so only the idle ones before it can put it out of step.
    #[inline(always)]
    fn sync(&mut self, idle_cycles: u32) {
        self.set_phase(self.phase + idle_cycles);
    }
}
