//! The run loop and bus of the 68000 machines. One bus type serves them all, watched or not,
//! because the processor's large core is compiled once for each.

use m68k::AddressBus;

use super::memory::Ram;
use super::session::{Clock, RunState, System};
use super::st::{self, Tos};
use super::{MachineKind, Stop};
use crate::cpu::m68000::{ADDRESS_ERROR, Core, Event, ILLEGAL_INSTRUCTION, LINE_A, LINE_F};
use crate::cpu::{Instruction, Registers};
use crate::guard::{Retired, Watch};

const ADDRESS_MASK: u32 = 0xff_ffff;
const RTS: u16 = 0x4e75;
const TRAP_CYCLES: u32 = 34;

struct Bus<'a, 'c> {
    ram: &'a mut Ram,
    watch: Option<&'a mut Watch<'c>>,
    /// The time at which the next access could start.
    clock: u64,
    /// The cycles that accesses have waited for their turn.
    waited: u64,
    /// 3 where accesses start on multiples of 4 cycles, else 0.
    alignment: u64,
    /// The RAM that is open to every access: its first address and size.
    open: (u32, u32),
    /// An access of this instruction that fell outside it.
    restricted: Option<u32>,
    /// The address of the last long read. After an exception, that is its vector.
    last_long: u32,
}

impl Bus<'_, '_> {
    #[inline(always)]
    fn cycle(&mut self, address: u32) {
        let wait = self.clock.wrapping_neg() & self.alignment;
        self.waited += wait;
        self.clock += wait + 4;
        if address.wrapping_sub(self.open.0) >= self.open.1 {
            self.restrict(address);
        }
    }

    #[cold]
    fn restrict(&mut self, address: u32) {
        if self.restricted.is_none_or(st::is_open_to_supervisor) {
            self.restricted = Some(address);
        }
    }

    #[inline(never)]
    fn show(watch: &mut Watch<'_>, address: u32, bytes: &[u8], is_write: bool, is_io: bool) {
        for (address, &value) in (address..).zip(bytes) {
            watch.log(address, value, is_write);
        }
        match (is_write, is_io) {
            (false, false) => watch.read(address, bytes.len() as u8),
            (true, false) => watch.write(address, bytes.len() as u8),
            (true, true) => watch.write_io(address),
            (false, true) => {}
        }
    }

    #[inline(always)]
    fn access(&mut self, address: u32, bytes: &[u8], is_write: bool) {
        self.cycle(address);
        if let Some(watch) = &mut self.watch {
            Self::show(
                watch,
                address,
                bytes,
                is_write,
                address >= self.open.0 + self.open.1,
            );
        }
    }
}

impl AddressBus for Bus<'_, '_> {
    #[inline]
    fn read_byte(&mut self, address: u32) -> u8 {
        let value = *self.ram.byte(address);
        self.access(address, &[value], false);
        value
    }

    #[inline]
    fn read_word(&mut self, address: u32) -> u16 {
        let bytes = *self.ram.pair(address);
        self.access(address, &bytes, false);
        u16::from_be_bytes(bytes)
    }

    #[inline]
    fn read_long(&mut self, address: u32) -> u32 {
        self.last_long = address;
        u32::from(self.read_word(address)) << 16
            | u32::from(self.read_word(address.wrapping_add(2) & ADDRESS_MASK))
    }

    #[inline]
    fn write_byte(&mut self, address: u32, value: u8) {
        *self.ram.byte(address) = value;
        self.access(address, &[value], true);
    }

    #[inline]
    fn write_word(&mut self, address: u32, value: u16) {
        *self.ram.pair(address) = value.to_be_bytes();
        self.access(address, &value.to_be_bytes(), true);
    }

    #[inline]
    fn write_long(&mut self, address: u32, value: u32) {
        self.write_word(address, (value >> 16) as u16);
        self.write_word(address.wrapping_add(2) & ADDRESS_MASK, value as u16);
    }

    #[inline]
    fn sync(&mut self, idle_cycles: u32) {
        self.clock += u64::from(idle_cycles);
    }
}

#[derive(Clone)]
pub(super) struct System68000 {
    kind: MachineKind,
    core: Core,
    ram: Ram,
    clock: Clock,
    /// The stand-in for the operating system, where there is one.
    pub tos: Option<Tos>,
}

impl System68000 {
    pub fn new(kind: MachineKind, seed: u64) -> Self {
        let tos = (kind == MachineKind::St).then(|| Tos::new(kind));
        Self {
            kind,
            core: Core::new(),
            ram: Ram::new(seed),
            clock: Clock { own: 0, elapsed: 0 },
            tos,
        }
    }
}

fn prefetch(core: &mut Core, ram: &mut Ram) {
    core.prefetch(|address| u16::from_be_bytes(*ram.pair(address)));
}

/// Deals with an instruction that did not simply finish, and returns its cycles.
#[cold]
fn exception(
    core: &mut Core,
    bus: &mut Bus<'_, '_>,
    tos: &mut Option<Tos>,
    event: Event,
) -> (u32, Option<Stop>) {
    let has_handler = |ram: &Ram, vector: u8| ram.long_was_stored(u32::from(vector) * 4);
    let stop = match event {
        Event::Done { cycles } => return (cycles, None),
        Event::Stopped => return (0, Some(Stop::Halted)),
        // The crate may name a later exception, as when DIVU goes on with the 0 of a failed read.
        Event::Taken { .. } if bus.last_long == u32::from(ADDRESS_ERROR) * 4 => {
            // The crate's frame is not the chip's: the address lies above PC, SR and opcode.
            let address = u32::from_be_bytes(bus.ram.array(core.sp().wrapping_add(8)));
            Stop::AddressError(address & ADDRESS_MASK)
        }
        Event::Taken { vector, cycles } if has_handler(bus.ram, vector) => return (cycles, None),
        Event::Pending { vector } if has_handler(bus.ram, vector) => {
            return (core.take(bus, vector), None);
        }
        Event::Pending {
            vector: ILLEGAL_INSTRUCTION | LINE_A | LINE_F,
        } => Stop::IllegalInstruction(core.opcode()),
        Event::Taken { vector, .. } => Stop::Exception(vector),
        Event::Pending { vector } => {
            let call = st::Call {
                core,
                ram: bus.ram,
                watch: bus.watch.as_deref_mut(),
            };
            match tos
                .as_mut()
                .map_or(Err(Stop::Exception(vector)), |tos| tos.call(vector, call))
            {
                Ok(()) => {
                    core.forget_prefetch();
                    prefetch(core, bus.ram);
                    return (TRAP_CYCLES, None);
                }
                Err(exit @ Stop::Exited(_)) => return (TRAP_CYCLES, Some(exit)),
                Err(stop) => stop,
            }
        }
    };
    core.undo();
    bus.restricted = None;
    bus.watch.iter_mut().for_each(|watch| watch.cancel());
    (0, Some(stop))
}

/// The stop, if the last instruction made a bad access, jumped astray or ended the run.
#[cold]
fn arrive(
    core: &mut Core,
    restricted: Option<u32>,
    state: &RunState<'_>,
    written: bool,
) -> Option<Stop> {
    let pc = core.pc() & ADDRESS_MASK;
    let privileged = core.was_supervisor() || core.is_supervisor();
    if let Some(address) =
        restricted.filter(|&address| !(privileged && st::is_open_to_supervisor(address)))
    {
        core.undo();
        return Some(Stop::BusError(address));
    }
    if pc % 2 == 1 {
        return Some(Stop::AddressError(pc));
    }
    state
        .reached(pc, written)
        .or((pc == state.return_to).then_some(Stop::Returned))
}

impl System for System68000 {
    fn registers(&self) -> Registers {
        self.core.registers()
    }

    fn set_registers(&mut self, registers: &Registers) {
        self.core.set_registers(registers);
    }

    fn read(&self, address: u32, out: &mut [u8]) {
        self.ram.read(address, out);
    }

    fn write(&mut self, address: u32, bytes: &[u8]) {
        self.ram.write(address, bytes);
        self.core.forget_prefetch();
    }

    fn code_at(&self, address: u32) -> [u8; Instruction::MAX_BYTES] {
        self.ram.array(address)
    }

    fn stack_top(&self) -> u32 {
        self.core.sp() & ADDRESS_MASK
    }

    fn clock(&self) -> Clock {
        self.clock
    }

    fn advance(&mut self, state: &mut RunState<'_>, deadline: u64) -> Option<Stop> {
        let Self {
            kind,
            core,
            ram,
            clock,
            tos,
        } = self;
        if core.pc() % 2 == 1 {
            state.remember(core.pc() & ADDRESS_MASK);
            return Some(Stop::AddressError(core.pc() & ADDRESS_MASK));
        }
        prefetch(core, ram);
        let (alignment, first_open) = if *kind == MachineKind::St {
            (3, st::FIRST_USER_ADDRESS)
        } else {
            (0, 0)
        };
        let mut watch = state.watch.take();
        let mut bus = Bus {
            ram,
            watch: watch.as_mut(),
            clock: clock.elapsed,
            waited: clock.elapsed - clock.own,
            alignment,
            open: (first_open, kind.ram_size() - first_open),
            restricted: None,
            last_long: 0,
        };
        let mut own = clock.own;
        let stop = loop {
            let (pc, stack_before) = (core.pc() & ADDRESS_MASK, core.sp() & ADDRESS_MASK);
            state.remember(pc);
            if let Some(watch) = &mut bus.watch {
                watch.begin(pc, false);
                watch.fetch(pc);
            }
            let (cycles, mut stop) = match core.step(&mut bus) {
                Event::Done { cycles } => (cycles, None),
                Event::Stopped => {
                    state.forget();
                    break Some(Stop::Halted);
                }
                event => exception(core, &mut bus, tos, event),
            };
            own += u64::from(cycles);
            bus.clock = own + bus.waited;

            let next = core.pc() & ADDRESS_MASK;
            if stop.is_none()
                && (next == state.until
                    || next == state.return_to
                    || next % 2 == 1
                    || bus.restricted.is_some())
            {
                let written = bus
                    .watch
                    .as_ref()
                    .is_some_and(|watch| watch.shadow.was_written(next));
                stop = arrive(core, bus.restricted.take(), state, written);
            }
            if let Some(watch) = &mut bus.watch {
                let retired = Retired {
                    next,
                    stack_before,
                    stack_after: core.sp() & ADDRESS_MASK,
                    cycles: cycles.into(),
                    is_return: core.opcode() == RTS,
                    in_handler: false,
                    opcode: core.opcode(),
                };
                if let Some(violation) = watch.retire(&retired, stop.as_ref()) {
                    break Some(violation);
                }
            }
            if stop.is_some() || bus.clock >= deadline {
                break stop;
            }
        };
        *clock = Clock {
            own,
            elapsed: bus.clock,
        };
        state.watch = watch;
        stop
    }

    fn duplicate(&self) -> Box<dyn System> {
        Box::new(self.clone())
    }
}
