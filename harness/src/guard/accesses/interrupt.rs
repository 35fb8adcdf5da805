//! The C64's interrupt guard. On the real machine an interrupt can come at any moment, so the
//! guard fires as soon as one could not be served, without waiting for the timer.

use super::Guards;
use crate::guard::shadow::KNOWN;
use crate::guard::{Guard, Role, Violation};
use crate::stop::Stop;
use crate::system::InterruptPath;

#[derive(Default)]
pub(super) struct InterruptGuard {
    /// Whether nothing that matters has changed since the last check.
    is_checked: bool,
    /// The instruction before this one, if it cleared the I flag.
    unmasked_by: Option<u32>,
}

impl Guards<'_> {
    pub fn interrupts_unmasked(&mut self) {
        self.interrupt = InterruptGuard {
            is_checked: false,
            unmasked_by: Some(self.pc),
        };
    }

    #[inline(always)]
    pub fn interrupt_path_changed(&mut self) {
        self.interrupt.is_checked = false;
    }

    #[inline(always)]
    pub fn interrupt_needs_check(&self) -> bool {
        !self.interrupt.is_checked
    }

    /// Checks the `path` of an IRQ, if any source is on.
    pub fn check_interrupt(&mut self, path: Option<InterruptPath>) -> Option<Stop> {
        self.interrupt.is_checked = true;
        let pc = self.interrupt.unmasked_by.take().unwrap_or(self.pc);
        let (address, danger) = self.danger(path?)?;
        let message = format!("leaves interrupts enabled while {danger}");
        let violation = Violation::new(Guard::Interrupt, pc, Some(address), message);
        Some(Stop::Violation(violation))
    }

    /// Why an IRQ could not be served, and the address to blame.
    fn danger(&self, path: InterruptPath) -> Option<(u32, String)> {
        let contract = self.contract.filter(|it| it.checks(Guard::Interrupt))?;
        let (port, vector, handler) = (path.port, u32::from(path.vector), u32::from(path.handler));
        let bytes = [vector, vector + 1];
        let is_output = |byte| self.shadow.was_written(byte) && contract.has(Role::Output, byte);
        let danger = match path.rom_serves {
            _ if !bytes.iter().all(|&byte| self.shadow.has(byte, KNOWN)) => {
                format!(
                    "$01 = ${port:02x} hides the KERNAL and the vector at ${vector:04x} is not set"
                )
            }
            Some(true) if port & 4 == 0 => {
                let danger =
                    format!("$01 = ${port:02x} hides the I/O that the KERNAL's handler needs");
                return Some((1, danger));
            }
            Some(true) => return None,
            None if bytes.into_iter().any(is_output) => {
                format!("the output covers the vector at ${vector:04x}")
            }
            None if self.shadow.has(handler, KNOWN) => return None,
            _ => {
                format!("the vector at ${vector:04x} points at ${handler:04x}, where no handler is")
            }
        };
        Some((vector, danger))
    }
}
