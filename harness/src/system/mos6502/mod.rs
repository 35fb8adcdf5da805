//! The run loop of every 6502 machine.

mod board;
mod watched;

use std::any::Any;

use super::{Clock, Observer, Retired, RunState, System};
use crate::cpu::mos6502::{BRK, Core, Flow, Purpose};
use crate::cpu::{Instruction, Registers};
use crate::stop::Stop;
pub(crate) use board::{Board, PlainRam, Source, word};
use watched::{Logged, Watched};

/// An interrupt handler that has not returned.
#[derive(Clone, Copy)]
struct Handler {
    /// The stack pointer of the interrupted program.
    sp: u8,
    /// The program's own cycles at the interrupt.
    own_cycles: u64,
}

#[derive(Clone)]
pub(crate) struct System6502<B> {
    core: Core,
    pub board: B,
    /// The vector of an interrupt that comes before the next instruction.
    pending: Option<u16>,
    handler: Option<Handler>,
    handler_cycles: u64,
}

impl<B: Board> System6502<B> {
    pub fn new(board: B) -> Self {
        Self {
            core: Core::new(),
            board,
            pending: None,
            handler: None,
            handler_cycles: 0,
        }
    }

    /// Forgets an interrupt that is due or under way, as when a new program starts.
    pub fn leave_handler(&mut self) {
        self.pending = None;
        if let Some(handler) = self.handler.take() {
            self.handler_cycles = self.busy_cycles() - handler.own_cycles;
        }
    }

    #[inline(always)]
    fn busy_cycles(&self) -> u64 {
        self.board.elapsed() - self.board.stolen()
    }

    #[inline(never)]
    fn run<O: Observer, const WATCHED: bool>(
        &mut self,
        state: &mut RunState,
        mut observer: Option<&mut O>,
        deadline: u64,
    ) -> Option<Stop> {
        let mut executed = state.executed;
        loop {
            let (pc, was_masked) = (self.core.pc(), self.core.interrupts_masked());
            let (stack_before, cycles_before) = (self.stack_top(), self.busy_cycles());
            state.remember(pc.into(), &mut executed);
            let flow = match observer.as_deref_mut() {
                Some(observer) if WATCHED => {
                    observer.begin(pc.into(), self.board.source(pc) != Source::Ram);
                    if observer.is_logging() {
                        self.logged_step(observer)
                    } else {
                        self.core
                            .step(&mut Watched::<B, _, false>::new(&mut self.board, observer))
                    }
                }
                _ if WATCHED => unreachable!("a watched run has an observer"),
                _ => self.core.step(&mut self.board),
            };
            let next = u32::from(self.core.pc());
            let may_stop = matches!(flow, Flow::Jam | Flow::Break)
                || next == state.until
                || next == state.return_to;
            let retired = Retired {
                next,
                stack_before,
                stack_after: self.stack_top(),
                cycles: self.busy_cycles() - cycles_before,
                flags: self.core.result_flags(),
                is_return: flow == Flow::Return,
                in_handler: B::HAS_INTERRUPTS && self.handler.is_some(),
                opcode: 0,
            };
            let is_watched = WATCHED
                && observer.as_ref().is_some_and(|observer| {
                    let unmasked = B::HAS_INTERRUPTS && !self.core.interrupts_masked();
                    observer.wants_to_see(&retired)
                        || unmasked && (was_masked || observer.wants_interrupt_path())
                });
            let is_interrupted = retired.in_handler
                || self
                    .board
                    .is_interrupting(was_masked && self.core.interrupts_masked());
            if may_stop || is_watched || is_interrupted || self.board.elapsed() >= deadline {
                let watcher = observer.as_deref_mut().filter(|_| WATCHED);
                let stop = self.look_closer(state, flow, was_masked, watcher.zip(Some(retired)));
                if stop.is_some() || self.board.elapsed() >= deadline {
                    return stop;
                }
                if let Some(stop) = self.take_interrupt(state, observer.as_deref_mut()) {
                    return Some(stop);
                }
            }
        }
    }

    #[inline(never)]
    fn logged_step(&mut self, observer: &mut impl Observer) -> Flow {
        self.core.step(&mut Logged::new(&mut self.board, observer))
    }

    /// All that may follow an instruction, but seldom does.
    #[inline(never)]
    fn look_closer(
        &mut self,
        state: &mut RunState,
        flow: Flow,
        was_masked: bool,
        mut observed: Option<(&mut impl Observer, Retired)>,
    ) -> Option<Stop> {
        let observer = observed.as_mut().map(|(observer, _)| &mut **observer);
        let cycles_before = self.busy_cycles();
        let stop = match flow {
            Flow::Jam | Flow::Break => self.halt(state, observer, flow),
            _ => self.arrive(state, observer.as_deref()),
        };
        // CLI, SEI and PLP change the mask too late for their own poll.
        let masked = match flow {
            Flow::ReturnFromInterrupt => self.core.interrupts_masked(),
            _ => was_masked,
        };
        if let Some((observer, mut retired)) = observed {
            if flow == Flow::Break && stop != Some(Stop::Break) {
                (retired.next, retired.stack_after) = (self.core.pc().into(), self.stack_top());
                retired.cycles += self.busy_cycles() - cycles_before;
            }
            if let Some(violation) = observer.retire(&retired, stop.as_ref()) {
                return Some(violation);
            }
            if B::HAS_INTERRUPTS && !self.core.interrupts_masked() && stop.is_none() {
                if masked {
                    observer.interrupts_unmasked();
                } else if observer.wants_interrupt_path()
                    && let Some(violation) = observer.interrupt_path(self.board.interrupt_path())
                {
                    return Some(violation);
                }
            }
        }
        let has_returned = |handler: Handler| self.core.sp().wrapping_sub(handler.sp) as i8 >= 0;
        if self.handler.is_some_and(has_returned) {
            self.leave_handler();
        }
        self.board.collect_output(self.core.accumulator());
        // A handler's first instruction always runs.
        if flow != Flow::Break && self.board.is_interrupting(false) {
            let last_pc = state.recent().next_back();
            let opcode = last_pc.map_or(BRK, |pc| self.board.peek(pc as u16));
            self.pending = self.board.poll(flow, opcode, masked);
        }
        stop
    }

    /// Enters the handler of a pending interrupt.
    fn take_interrupt(
        &mut self,
        state: &mut RunState,
        mut observer: Option<&mut impl Observer>,
    ) -> Option<Stop> {
        let vector = self.pending.take()?;
        let handler = Handler {
            sp: self.core.sp(),
            own_cycles: self.clock().own,
        };
        self.handler.get_or_insert(handler);
        match observer.as_deref_mut() {
            Some(observer) => {
                observer.begin(self.core.pc().into(), true);
                let mut bus = Logged::new(&mut self.board, observer);
                self.core.interrupt(&mut bus, vector);
            }
            None => self.core.interrupt(&mut self.board, vector),
        }
        self.arrive(state, observer.as_deref())
    }

    #[cold]
    fn halt(
        &mut self,
        state: &mut RunState,
        mut observer: Option<&mut impl Observer>,
        flow: Flow,
    ) -> Option<Stop> {
        let pc = self.core.pc();
        // Memory that was merely filled gives a vector too, which leads to the port or to more BRKs.
        let is_handler = |address| address > 1 && self.board.peek(address) != BRK;
        if flow == Flow::Break
            && (state.takes_break || self.board.break_handler().is_some_and(is_handler))
        {
            match observer.as_deref_mut() {
                Some(observer) => self
                    .core
                    .finish_break(&mut Logged::new(&mut self.board, observer)),
                None => self.core.finish_break(&mut self.board),
            }
            return self.arrive(state, observer.as_deref());
        }
        // The run ends before this instruction, so its fetch does not count.
        self.board.take_back_cycle();
        match flow {
            Flow::Break => Some(Stop::Break),
            _ if self.board.source(pc) == Source::AbsentRom => {
                state.forget();
                Some(Stop::AbsentRom(pc.into()))
            }
            _ => Some(Stop::Jam),
        }
    }

    /// The stop, if PC is where the run is to end.
    fn arrive(&self, state: &RunState, observer: Option<&impl Observer>) -> Option<Stop> {
        let pc = self.core.pc();
        if ![state.until, state.return_to].contains(&pc.into()) {
            return None;
        }
        let in_rom = self.board.source(pc) != Source::Ram;
        let is_under_way = |handler: Handler| handler.sp != self.core.sp();
        if in_rom && self.handler.is_some_and(is_under_way) {
            return None;
        }
        let written = observer.is_some_and(|observer| observer.has_written(pc.into()));
        state.reached(pc.into(), written).or_else(|| {
            let caller = state.caller.filter(|caller| caller.pc == pc.into())?;
            if in_rom {
                return self.board.stop_in_rom();
            }
            (self.stack_top() as u8 == (caller.stack_top as u8).wrapping_add(2)
                && (caller.is_call || !B::HAS_INTERRUPTS))
                .then_some(Stop::Returned)
        })
    }
}

impl<B: Board> System for System6502<B> {
    fn advance<O: Observer>(
        &mut self,
        state: &mut RunState,
        mut observer: Option<&mut O>,
        deadline: u64,
    ) -> Option<Stop> {
        self.take_interrupt(state, observer.as_deref_mut())
            .or_else(|| match observer {
                Some(_) => self.run::<O, true>(state, observer, deadline),
                None => self.run::<O, false>(state, None, deadline),
            })
    }

    fn has_same_future(&self, other: &dyn Any) -> bool {
        let state = |system: &Self| (system.registers(), system.pending, system.handler.is_some());
        let is_same = |other: &Self| state(self) == state(other) && self.board == other.board;
        other.downcast_ref().is_some_and(is_same)
    }

    fn console(&self) -> &[u8] {
        self.board.console()
    }

    fn idle(&mut self, cycles: u32) {
        if B::HAS_INTERRUPTS {
            (0..cycles).for_each(|_| _ = self.board.read(0x0100, Purpose::Dummy));
        }
    }

    fn fill_absent_rom(&mut self, byte: u8) {
        self.board.fill_absent_rom(byte);
    }

    fn registers(&self) -> Registers {
        self.core.registers()
    }

    fn set_registers(&mut self, registers: &Registers) {
        let (pc, was_masked) = (self.core.pc(), self.core.interrupts_masked());
        self.core.set_registers(registers);
        if pc != self.core.pc() {
            self.leave_handler();
        } else if !was_masked && self.core.interrupts_masked() {
            self.pending = None;
        }
    }

    fn read(&self, address: u32, out: &mut [u8]) {
        out.copy_from_slice(&self.board.ram()[address as usize..][..out.len()]);
    }

    fn write(&mut self, address: u32, bytes: &[u8]) {
        self.board.load(address as u16, bytes);
    }

    fn code_at(&self, address: u32) -> [u8; Instruction::MAX_BYTES] {
        std::array::from_fn(|offset| {
            self.board
                .peek((address as u16).wrapping_add(offset as u16))
        })
    }

    #[inline(always)]
    fn stack_top(&self) -> u32 {
        0x101 + u32::from(self.core.sp())
    }

    fn clock(&self) -> Clock {
        let own = match self.handler {
            Some(handler) => handler.own_cycles,
            None => self.busy_cycles() - self.handler_cycles,
        };
        Clock {
            own,
            elapsed: self.board.elapsed(),
        }
    }
}
