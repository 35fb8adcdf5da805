//! Computers to run code on: load memory, set registers, call, and read the result.
//!
//! ```
//! use crunchlab_harness::cpu::Register;
//! use crunchlab_harness::machine::{Machine, MachineKind, Run, Stop};
//!
//! let mut machine = Machine::new(MachineKind::C64);
//! machine.load(0x1000, &[0x8e, 0x00, 0x20, 0x60])?; // stx $2000, rts
//! machine.set(Register::X, 42)?;
//! let outcome = machine.call(0x1000, Run::new())?;
//! assert_eq!((outcome.stop, outcome.cycles), (Stop::Returned, 10));
//! assert_eq!(machine.read(0x2000, 1)?, [42]);
//! # Ok::<(), crunchlab_harness::machine::MachineError>(())
//! ```

mod active_run;
mod computer;
mod kinds;
mod observers;
mod outcome;
mod replay;
mod run;

use std::collections::BTreeSet;
use std::fmt;

use crate::AddressRange;
use crate::cpu::{Instruction, Register, Registers};
use crate::guard::Shadow;
use crate::image::Image;
use crate::profile::Coverage;
pub use crate::stop::Stop;
pub use crate::system::Access;
use crate::system::Caller;
use active_run::ActiveRun;
use computer::Computer;
pub use kinds::{Extracted, MachineError, MachineKind, NotExtracted};
pub use outcome::{Failure, Outcome, Step};
pub(crate) use run::LaterCall;
pub use run::Run;
use run::RunOptions;

/// A computer whose memory and registers start as seeded noise, never as zeros.
#[derive(Clone)]
pub struct Machine {
    kind: MachineKind,
    seed: u64,
    system: Box<dyn Computer>,
    /// `ram` and `return_address` are the description's, unless the machine was made with other RAM.
    ram: Vec<AddressRange>,
    return_address: u32,
    shadow: Shadow,
    caller: Option<Caller>,
    /// The registers that hold a value on purpose.
    defined: BTreeSet<Register>,
}

impl Machine {
    /// A machine with the default noise. A C64 is as BASIC's SYS leaves it, with interrupts on;
    /// a 68000 is in supervisor mode.
    pub fn new(kind: MachineKind) -> Self {
        Self::with_seed(kind, 0)
    }

    /// A machine with the noise that belongs to `seed`.
    pub fn with_seed(kind: MachineKind, seed: u64) -> Self {
        let description = kind.description();
        let mut machine = Self {
            kind,
            seed,
            system: (description.build)(seed),
            ram: description.ram.into(),
            return_address: description.return_address,
            shadow: Shadow::default(),
            caller: None,
            defined: BTreeSet::new(),
        };

        let cpu = kind.cpu();
        let mut registers = Registers::new(cpu);
        for &(register, value) in description.start_registers {
            registers.set(register, value);
        }
        let mut noise = fastrand::Rng::with_seed(!seed);
        for register in machine.undefined() {
            // Zero is the value that a forgetful routine most often counts on.
            let values = match register.max_value(cpu).unwrap_or(1) {
                1 => 0..=1,
                max => 1..=max,
            };
            registers.set(register, noise.u32(values));
        }
        machine.system.set_registers(&registers);
        (description.boot)(&mut machine);
        machine
    }

    /// Which computer this is.
    pub fn kind(&self) -> MachineKind {
        self.kind
    }

    /// Stores `bytes` in RAM, under ROM and I/O too. On a C64, addresses 0 and 1 are the port.
    pub fn load(&mut self, address: u32, bytes: &[u8]) -> Result<(), MachineError> {
        self.check_ram(address, bytes.len())?;
        self.store(address, bytes);
        Ok(())
    }

    /// Stores every segment of `image`.
    pub fn load_image(&mut self, image: &Image) -> Result<(), MachineError> {
        image
            .segments()
            .iter()
            .try_for_each(|segment| self.load(segment.address, &segment.bytes))
    }

    /// Reads RAM, under ROM and I/O too. On a C64, addresses 0 and 1 are the port.
    pub fn read(&self, address: u32, len: usize) -> Result<Vec<u8>, MachineError> {
        self.check_ram(address, len)?;
        let mut bytes = vec![0; len];
        self.system.read(address, &mut bytes);
        Ok(bytes)
    }

    /// The value of a register or flag.
    pub fn get(&self, register: Register) -> Result<u32, MachineError> {
        let cpu = self.kind.cpu();
        self.registers()
            .get(register)
            .ok_or(MachineError::NoSuchRegister { cpu, register })
    }

    /// Sets a register or flag.
    pub fn set(&mut self, register: Register, value: u32) -> Result<(), MachineError> {
        let cpu = self.kind.cpu();
        let max = register
            .max_value(cpu)
            .ok_or(MachineError::NoSuchRegister { cpu, register })?;
        if value > max {
            return Err(MachineError::ValueTooLarge { register, value });
        }
        self.put(register, value);
        self.defined.insert(register);
        if register == Register::Status {
            self.defined.extend(Register::conditions(cpu));
        }
        Ok(())
    }

    /// Calls the subroutine at `entry`, and runs until it returns. The call itself costs no
    /// cycles; the return does.
    pub fn call(&mut self, entry: u32, run: Run<'_>) -> Result<Outcome, MachineError> {
        self.check_contract(&run.options)?;
        self.enter_call(entry)?;
        self.run(run)
    }

    /// Makes [`run`](Self::run) go on in the subroutine at `entry`.
    pub(crate) fn enter_call(&mut self, entry: u32) -> Result<(), MachineError> {
        self.check_ram(entry, 1)?;
        self.enter(entry, self.return_address, true)
    }

    /// The address of the last instruction that would change `register` in this run.
    pub(crate) fn last_change(&self, run: &Run<'_>, register: Register) -> Option<u32> {
        let options = RunOptions {
            contract: None,
            profile: false,
            ..run.options
        };
        replay::last_change(self.clone(), options, register)
    }

    /// Runs from PC: a program that has been loaded, or one that an earlier run left unfinished.
    pub fn run(&mut self, run: Run<'_>) -> Result<Outcome, MachineError> {
        let Run { mut options, trace } = run;
        self.check_contract(&options)?;
        options.unwatched &= trace.is_none();
        let start = options.contract.map(|contract| (contract, self.clone()));

        let mut active = ActiveRun::new(self, options);
        let stop = match trace {
            None => active.run_to_end(),
            Some(observer) => loop {
                let step = active.step();
                observer(&step);
                if let Some(stop) = step.stop {
                    break stop;
                }
            },
        };
        let mut outcome = active.finish(stop);

        if let Some((contract, start)) = start
            && let Some(violation) = replay::check(contract, options, &start, self, &outcome)
        {
            outcome.instruction = self.instruction_at(violation.pc);
            outcome.stop = Stop::Violation(violation);
            outcome.unused_reads.clear();
        }
        self.note_end(&outcome.stop);
        Ok(outcome)
    }

    /// Executes the one instruction at PC. Unlike a run, it follows BRK into its handler.
    pub fn step(&mut self) -> Step {
        let mut active = ActiveRun::new(self, Run::new().options);
        active.state.takes_break = true;
        active.step()
    }

    /// The instruction that last wrote to `address`; `None` if none has since it was loaded.
    pub fn last_writer(&self, address: u32) -> Option<Instruction> {
        self.check_ram(address, 1).ok()?;
        self.shadow
            .last_writer(address)
            .map(|pc| self.instruction_at(pc))
    }

    /// The RAM that programs have written, in order. What a C64's ROM wrote is left out.
    pub fn written(&self) -> Vec<AddressRange> {
        self.shadow.written()
    }

    /// The instruction at `address`, as the processor would see it now.
    pub fn instruction_at(&self, address: u32) -> Instruction {
        Instruction::decode(self.kind.cpu(), address, self.system.code_at(address))
    }

    /// What a program has printed, without the control codes that would drive a terminal.
    pub fn console_text(&self) -> String {
        (self.kind.description().console_text)(self.console())
    }

    /// What a program has printed through its operating system, in that machine's character set.
    pub fn console(&self) -> &[u8] {
        self.system.console()
    }

    /// Makes a run for a search, which needs only its end: it has no report, and is not repeated to
    /// see what it depends on. Returns the stop and the elapsed cycles.
    pub(crate) fn run_once(
        &mut self,
        run: Run<'_>,
        coverage: Option<&mut Coverage>,
    ) -> (Stop, u64) {
        let start = self.system.clock().elapsed;
        let mut active = ActiveRun::new(self, run.options);
        active.cover(coverage);
        let stop = active.run_to_end();
        drop(active);
        self.note_end(&stop);
        (stop, self.system.clock().elapsed - start)
    }

    /// Makes a run, and shows the registers before each instruction.
    pub(crate) fn walk(&mut self, run: Run<'_>, mut see: impl FnMut(&Registers)) {
        let mut active = ActiveRun::new(self, run.unwatched().options);
        see(&active.machine.registers());
        while active.advance().is_none() {
            see(&active.machine.registers());
        }
    }

    /// Lets time pass before a run, which moves the moments at which it is interrupted.
    pub(crate) fn idle(&mut self, cycles: u32) {
        self.system.idle(cycles);
    }

    pub(crate) fn was_written(&self, address: u32) -> bool {
        self.shadow.was_written(address)
    }

    pub(crate) fn registers(&self) -> Registers {
        self.system.registers()
    }

    pub(crate) fn has_same_future(&self, other: &Self) -> bool {
        self.system.has_same_future(&*other.system)
    }

    pub(crate) fn seed(&self) -> u64 {
        self.seed
    }

    /// The general registers and condition flags that hold no value on purpose.
    pub(crate) fn undefined(&self) -> Vec<Register> {
        let all = Register::arguments(self.kind.cpu());
        all.filter(|own| !self.defined.contains(own)).collect()
    }

    /// Sets a register that this processor has.
    pub(crate) fn put(&mut self, register: Register, value: u32) {
        let mut registers = self.registers();
        registers.set(register, value);
        self.system.set_registers(&registers);
    }

    /// Sets each of these in turn.
    fn put_all(&mut self, values: &[(Register, u32)]) {
        for &(register, value) in values {
            self.put(register, value);
        }
    }

    fn cannot_take(&self, what: &'static str) -> MachineError {
        let kind = self.kind;
        MachineError::WrongMachine { kind, what }
    }

    fn store(&mut self, address: u32, bytes: &[u8]) {
        self.system.write(address, bytes);
        self.shadow.loaded(address, bytes.len());
    }

    /// Pushes a return address that leads to `return_to`, and jumps to `entry`.
    fn enter(&mut self, entry: u32, return_to: u32, is_call: bool) -> Result<(), MachineError> {
        let cpu = self.kind.cpu().description();
        let size = cpu.return_address_size;
        let pushed = cpu.bytes_of(return_to.wrapping_sub(cpu.return_offset), size as usize);
        let mut sp = self.registers().value(Register::Sp).wrapping_sub(size);
        if let Some(page) = cpu.stack_page {
            sp &= 0xff;
            for (place, byte) in (sp + 1..).zip(pushed) {
                self.store(page | place & 0xff, &[byte]);
            }
        } else {
            self.load(sp & cpu.last_address, &pushed)?;
        }
        self.put(Register::Sp, sp);
        self.put(Register::Pc, entry);
        self.caller = Some(Caller {
            pc: return_to,
            stack_top: self.system.stack_top(),
            is_call,
        });
        Ok(())
    }

    /// After a pause every register counts as set on purpose, and after a finished call none does.
    fn note_end(&mut self, stop: &Stop) {
        if matches!(stop, Stop::Reached(_) | Stop::CycleLimit) {
            self.defined.extend(self.undefined());
        } else {
            self.defined.clear();
            self.caller = None;
        }
    }

    fn check_contract(&self, options: &RunOptions<'_>) -> Result<(), MachineError> {
        let Some(contract) = options.contract else {
            return Ok(());
        };
        let cpu = self.kind.cpu();
        if !cpu.runs_code_for(contract.cpu) {
            return Err(self.cannot_take("a contract for the other processor"));
        }
        let mut taken = contract.takes.iter().map(|&(register, _)| register);
        let returned = contract.returns.iter().map(|&(register, _)| register);
        let mut named = taken.clone().chain(returned).chain(contract.kept());
        if let Some(register) = named.find(|register| register.max_value(cpu).is_none()) {
            return Err(MachineError::NoSuchRegister { cpu, register });
        }
        let undefined = self.undefined();
        let unset = taken.find(|register| undefined.contains(register));
        unset.map_or(Ok(()), |register| Err(MachineError::InputNotSet(register)))
    }

    fn check_ram(&self, address: u32, len: usize) -> Result<(), MachineError> {
        let holds = |ram: &AddressRange| {
            let room = (ram.last() + 1).checked_sub(address);
            address >= ram.first() && room.is_some_and(|room| len <= room as usize)
        };
        match self.ram.iter().any(holds) {
            true => Ok(()),
            false => Err(MachineError::OutsideRam {
                kind: self.kind,
                address,
                len,
            }),
        }
    }
}

impl fmt::Debug for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Machine({}, {})", self.kind, self.registers())
    }
}
