//! The run loop of the 68000 machines.

use super::amiga::Kickstart;
use super::bus68000::{ADDRESS_MASK, Bus};
use super::memory::Ram;
use super::st::{self, Tos};
use super::system_call::SystemCall;
use super::{Clock, MachineKind, Observer, Retired, RunState, System};
use crate::cpu::m68000::{ADDRESS_ERROR, Core, Event, ILLEGAL_INSTRUCTION, LINE_A, LINE_F};
use crate::cpu::{Instruction, Register, Registers};
use crate::stop::Stop;

const RTS: u16 = 0x4e75;
const TRAP_CYCLES: u32 = 34;

#[derive(Clone)]
pub(crate) struct System68000 {
    kind: MachineKind,
    core: Core,
    ram: Ram,
    clock: Clock,
    pub services: Services,
}

/// The stand-in for an operating system, and what its calls share.
#[derive(Clone)]
pub(crate) struct Services {
    pub tos: Option<Tos>,
    pub kickstart: Option<Kickstart>,
    pub console: Vec<u8>,
    noise: fastrand::Rng,
}

impl Services {
    /// Serves the exception with this vector, or says why the run ends. `None` if it is no call.
    fn call(
        &mut self,
        vector: u8,
        core: &mut Core,
        bus: &mut Bus<'_, impl Observer>,
    ) -> Option<Result<(), Stop>> {
        let mut call = SystemCall {
            core,
            ram: bus.ram,
            observer: bus.observer.as_deref_mut().map(|observer| observer as _),
            console: &mut self.console,
            noise: &mut self.noise,
        };
        match (&mut self.tos, &mut self.kickstart) {
            (Some(tos), _) if !has_handler(call.ram, vector) => tos.call(vector, &mut call),
            // Its traps only stand for jumps into the ROM, so the program's handlers do not see them.
            (_, Some(kickstart)) if vector == LINE_F => kickstart.call(&mut call),
            _ => None,
        }
    }
}

impl System68000 {
    pub fn new(kind: MachineKind, seed: u64) -> Self {
        let tos = (kind == MachineKind::St).then(|| Tos::new(kind.stack_top()));
        Self {
            kind,
            core: Core::new(),
            ram: Ram::new(seed),
            clock: Clock { own: 0, elapsed: 0 },
            services: Services {
                tos,
                kickstart: None,
                console: Vec::new(),
                noise: fastrand::Rng::with_seed(seed),
            },
        }
    }
}

fn has_handler(ram: &Ram, vector: u8) -> bool {
    ram.long_was_stored(u32::from(vector) * 4)
}

fn prefetch(core: &mut Core, ram: &mut Ram) {
    core.prefetch(|address| u16::from_be_bytes(*ram.unit(address)));
}

/// Deals with an instruction that did not simply finish, and returns its cycles.
#[cold]
fn exception(
    core: &mut Core,
    bus: &mut Bus<'_, impl Observer>,
    services: &mut Services,
    event: Event,
) -> (u32, Option<Stop>) {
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
        Event::Taken { vector, .. } => Stop::Exception(vector),
        Event::Pending { vector } => match services.call(vector, core, bus) {
            Some(Ok(())) => {
                core.forget_prefetch();
                prefetch(core, bus.ram);
                return (TRAP_CYCLES, None);
            }
            Some(Err(exit @ Stop::Exited(_))) => return (TRAP_CYCLES, Some(exit)),
            Some(Err(stop)) => stop,
            None if has_handler(bus.ram, vector) => return (core.take(bus, vector), None),
            None if matches!(vector, ILLEGAL_INSTRUCTION | LINE_A | LINE_F) => {
                Stop::IllegalInstruction(core.opcode())
            }
            None => Stop::Exception(vector),
        },
    };
    core.undo();
    bus.restricted = None;
    bus.observer
        .iter_mut()
        .for_each(|observer| observer.cancel());
    (0, Some(stop))
}

/// The stop, if the last instruction made a bad access, jumped astray or ended the run.
#[cold]
fn arrive(core: &mut Core, bus: &mut Bus<'_, impl Observer>, state: &RunState) -> Option<Stop> {
    let pc = core.pc() & ADDRESS_MASK;
    let privileged = bus.amiga.is_none() && (core.was_supervisor() || core.is_supervisor());
    if let Some(address) = bus
        .restricted
        .take()
        .filter(|&address| !(privileged && st::is_open_to_supervisor(address)))
    {
        core.undo();
        return Some(Stop::BusError(address));
    }
    if pc % 2 == 1 {
        return Some(Stop::AddressError(pc));
    }
    let written = bus
        .observer
        .as_ref()
        .is_some_and(|observer| observer.has_written(pc));
    let returned = || match state.caller {
        Some(caller) if !caller.is_call => Stop::exited_with(core.registers().value(Register::D0)),
        _ => Stop::Returned,
    };
    state
        .reached(pc, written)
        .or((pc == state.return_to).then(returned))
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
}

impl System68000 {
    pub fn advance(
        &mut self,
        state: &mut RunState,
        observer: Option<&mut impl Observer>,
        deadline: u64,
    ) -> Option<Stop> {
        let Self {
            kind,
            core,
            ram,
            clock,
            services,
        } = self;
        let mut executed = state.executed;
        if core.pc() % 2 == 1 {
            state.remember(core.pc() & ADDRESS_MASK, &mut executed);
            return Some(Stop::AddressError(core.pc() & ADDRESS_MASK));
        }
        prefetch(core, ram);
        let amiga = services
            .kickstart
            .as_ref()
            .map(|kickstart| kickstart.ram.clone());
        let mut bus = Bus::new(*kind, amiga, ram, observer, clock.elapsed - clock.own);
        let mut own = clock.own;
        let stop = loop {
            let (pc, stack_before) = (core.pc() & ADDRESS_MASK, core.sp() & ADDRESS_MASK);
            state.remember(pc, &mut executed);
            if let Some(observer) = &mut bus.observer {
                observer.begin(pc, false);
                observer.fetch(pc);
            }
            bus.start_instruction(own);
            let event = core.step(&mut bus);
            let retired = |core: &Core, cycles: u32| Retired {
                next: core.pc() & ADDRESS_MASK,
                stack_before,
                stack_after: core.sp() & ADDRESS_MASK,
                cycles: cycles.into(),
                flags: core.result_flags(),
                is_return: core.opcode() == RTS,
                in_handler: false,
                opcode: core.opcode(),
            };
            let next = core.pc() & ADDRESS_MASK;
            let may_stop = next == state.until
                || next == state.return_to
                || next % 2 == 1
                || bus.restricted.is_some();
            match event {
                Event::Done { cycles } if !may_stop => {
                    own += u64::from(cycles);
                    if let Some(observer) = &mut bus.observer
                        && observer.wants_to_see(&retired(core, cycles))
                        && let Some(violation) = observer.retire(&retired(core, cycles), None)
                    {
                        break Some(violation);
                    }
                }
                Event::Stopped => {
                    state.forget();
                    break Some(Stop::Halted);
                }
                _ => {
                    let (cycles, stop) = exception(core, &mut bus, services, event);
                    own += u64::from(cycles);
                    let retired = retired(core, cycles);
                    let stop = stop.or_else(|| arrive(core, &mut bus, state));
                    let violation = bus
                        .observer
                        .as_mut()
                        .and_then(|observer| observer.retire(&retired, stop.as_ref()));
                    if let Some(stop) = violation.or(stop) {
                        break Some(stop);
                    }
                }
            }
            if own + bus.waited >= deadline {
                break None;
            }
        };
        *clock = Clock {
            own,
            elapsed: own + bus.waited,
        };
        stop
    }
}
