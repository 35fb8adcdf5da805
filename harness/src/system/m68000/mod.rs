//! The run loop of the 68000 machines.

mod board;
mod bus;
mod free_list;
mod system_call;

use super::memory::Ram;
use super::{Clock, Observer, Retired, RunState, System};
use crate::cpu::m68000::{
    ADDRESS_ERROR, ADDRESS_MASK, Core, Event, ILLEGAL_INSTRUCTION, LINE_A, LINE_F,
};
use crate::cpu::{Instruction, Register, Registers};
use crate::stop::Stop;
pub(crate) use board::{Board, PlainRam, Region};
use bus::Bus;
pub(crate) use free_list::FreeList;
pub(crate) use system_call::{OperatingSystem, SystemCall, has_handler};

const RTS: u16 = 0x4e75;
const TRAP_CYCLES: u32 = 34;

#[derive(Clone)]
pub(crate) struct System68000<B, S> {
    core: Core,
    ram: Ram,
    own_cycles: u64,
    pub board: B,
    pub services: Services<S>,
}

/// The stand-in for an operating system, and what its calls share.
#[derive(Clone)]
pub(crate) struct Services<S> {
    pub os: S,
    pub console: Vec<u8>,
    noise: fastrand::Rng,
}

impl<S: OperatingSystem> Services<S> {
    fn call(
        &mut self,
        vector: u8,
        core: &mut Core,
        bus: &mut Bus<'_, impl Board, impl Observer>,
    ) -> Option<Result<(), Stop>> {
        let mut call = SystemCall {
            core,
            ram: bus.ram,
            board: bus.board,
            observer: bus.observer.as_deref_mut().map(|observer| observer as _),
            console: &mut self.console,
            noise: &mut self.noise,
            fault: Default::default(),
        };
        let result = self.os.call(vector, &mut call)?;
        Some(call.fault.take().map_or(result, Err))
    }
}

impl<B, S> System68000<B, S> {
    pub fn new(board: B, os: S, seed: u64) -> Self {
        Self {
            core: Core::new(),
            ram: Ram::new(seed),
            own_cycles: 0,
            board,
            services: Services {
                os,
                console: Vec::new(),
                noise: fastrand::Rng::with_seed(seed),
            },
        }
    }
}

fn prefetch(core: &mut Core, ram: &mut Ram) {
    core.prefetch(|address| u16::from_be_bytes(*ram.unit(address)));
}

/// Deals with an instruction that did not simply finish, and returns its cycles.
#[cold]
fn exception(
    core: &mut Core,
    bus: &mut Bus<'_, impl Board, impl Observer>,
    services: &mut Services<impl OperatingSystem>,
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
    bus.suspect = None;
    bus.observer
        .iter_mut()
        .for_each(|observer| observer.cancel());
    (0, Some(stop))
}

/// The stop, if the last instruction made a bad access, jumped astray or ended the run.
#[cold]
fn arrive(
    core: &mut Core,
    bus: &mut Bus<'_, impl Board, impl Observer>,
    state: &RunState,
) -> Option<Stop> {
    let pc = core.pc() & ADDRESS_MASK;
    let privileged = core.was_supervisor() || core.is_supervisor();
    if let Some(address) = bus.suspect.take()
        && (!privileged || bus.board.region(address) == Region::Nothing)
    {
        core.undo();
        return Some(Stop::BusError(address));
    }
    if pc % 2 == 1 {
        return Some(Stop::AddressError(pc));
    }
    let written = bus.observer.as_ref().is_some_and(|it| it.has_written(pc));
    let returned = || match state.caller {
        Some(caller) if !caller.is_call => Stop::exited_with(core.registers().value(Register::D0)),
        _ => Stop::Returned,
    };
    state
        .reached(pc, written)
        .or((pc == state.return_to).then(returned))
}

impl<B: Board + 'static, S: OperatingSystem + 'static> System for System68000<B, S> {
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
        Clock {
            own: self.own_cycles,
            elapsed: self.own_cycles + self.board.waited(),
        }
    }

    fn console(&self) -> &[u8] {
        &self.services.console
    }

    fn advance<O: Observer>(
        &mut self,
        state: &mut RunState,
        observer: Option<&mut O>,
        deadline: u64,
    ) -> Option<Stop> {
        let Self {
            core,
            ram,
            own_cycles,
            board,
            services,
        } = self;
        let mut executed = state.executed;
        if core.pc() % 2 == 1 {
            state.remember(core.pc() & ADDRESS_MASK, &mut executed);
            return Some(Stop::AddressError(core.pc() & ADDRESS_MASK));
        }
        prefetch(core, ram);
        let mut bus = Bus {
            board,
            ram,
            observer,
            suspect: None,
            last_long: 0,
        };
        let mut own = *own_cycles;
        let stop = loop {
            let (pc, stack_before) = (core.pc() & ADDRESS_MASK, core.sp() & ADDRESS_MASK);
            state.remember(pc, &mut executed);
            if let Some(observer) = &mut bus.observer {
                observer.begin(pc, false);
                observer.fetch(pc);
            }
            bus.board.start_instruction(own);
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
                || bus.suspect.is_some();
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
                    let observer = bus.observer.as_mut();
                    let violation = observer.and_then(|it| it.retire(&retired, stop.as_ref()));
                    if let Some(stop) = violation.or(stop) {
                        break Some(stop);
                    }
                }
            }
            if own + bus.board.waited() >= deadline {
                break None;
            }
        };
        *own_cycles = own;
        stop
    }
}
