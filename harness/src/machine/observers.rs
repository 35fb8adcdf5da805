//! Everything that watches a run, as the one observer that its system sees.

use crate::guard::Guards;
use crate::profile::{Coverage, Recorder};
use crate::stop::Stop;
use crate::system::{Access, InterruptPath, Observer, Retired};

pub(super) struct Observers<'a> {
    pub guards: Guards<'a>,
    pub profile: Option<Recorder>,
    pub coverage: Option<&'a mut Coverage>,
    /// Every byte on the bus, while a step is being logged.
    pub log: Option<Vec<Access>>,
}

impl Observer for Observers<'_> {
    #[inline(always)]
    fn begin(&mut self, pc: u32, by_system: bool) {
        self.guards.begin(pc, by_system);
    }

    #[inline(always)]
    fn fetch(&mut self, address: u32) {
        self.guards.fetch(address);
    }

    #[inline(always)]
    fn read(&mut self, address: u32, len: u8) {
        self.guards.read(address, len);
    }

    #[inline(always)]
    fn read_absent(&mut self, address: u32) {
        self.guards.read_absent(address);
    }

    #[inline(always)]
    fn write(&mut self, address: u32, len: u8) {
        self.guards.write(address, len);
    }

    #[inline(always)]
    fn push(&mut self, address: u32) {
        self.guards.push(address);
    }

    #[inline(always)]
    fn write_io(&mut self, address: u32) {
        self.guards.write_io(address);
    }

    #[inline(always)]
    fn penalty(&mut self) {
        if let Some(profile) = &mut self.profile {
            profile.penalty(self.guards.pc);
        }
        if let Some(coverage) = &mut self.coverage {
            coverage.cross_page(self.guards.pc);
        }
    }

    #[inline(always)]
    fn loaded(&mut self, address: u32, len: usize) {
        self.guards.shadow.loaded(address, len);
    }

    fn owned(&mut self, address: u32, len: usize, is_owned: bool) {
        self.guards.shadow.set_writable(address, len, is_owned);
    }

    #[inline(always)]
    fn cancel(&mut self) {
        self.guards.cancel();
    }

    #[inline(always)]
    fn is_logging(&self) -> bool {
        self.log.is_some()
    }

    #[inline(always)]
    fn log(&mut self, address: u32, value: u8, is_write: bool) {
        if let Some(log) = &mut self.log {
            log.push(Access {
                address,
                value,
                is_write,
            });
        }
    }

    #[inline(always)]
    fn wants_to_see(&self, retired: &Retired) -> bool {
        self.guards.wants_to_see(retired) || self.profile.is_some() || self.coverage.is_some()
    }

    #[inline(always)]
    fn retire(&mut self, retired: &Retired, stop: Option<&Stop>) -> Option<Stop> {
        if let Some(profile) = &mut self.profile
            && !(self.guards.by_system && retired.in_handler)
        {
            profile.count(self.guards.pc, retired.cycles);
        }
        if let Some(coverage) = self.coverage.as_mut().filter(|_| !retired.in_handler) {
            coverage.count(self.guards.pc, retired.next, retired.flags);
        }
        self.guards.retire(retired, stop)
    }

    #[inline(always)]
    fn has_written(&self, address: u32) -> bool {
        self.guards.shadow.was_written(address)
    }

    #[inline(always)]
    fn interrupt_path_changed(&mut self) {
        self.guards.interrupt_path_changed();
    }

    #[inline(always)]
    fn interrupts_unmasked(&mut self) {
        self.guards.interrupts_unmasked();
    }

    #[inline(always)]
    fn wants_interrupt_path(&self) -> bool {
        self.guards.interrupt_needs_check()
    }

    #[inline(always)]
    fn interrupt_path(&mut self, path: Option<InterruptPath>) -> Option<Stop> {
        self.guards.check_interrupt(path)
    }
}
