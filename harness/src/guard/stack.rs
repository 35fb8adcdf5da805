//! The stack guard: depth, balance, and which bytes are the routine's own.

use super::shadow::KNOWN;
use super::{Contract, Guard, Shadow, Violation};
use crate::Cpu;
use crate::stop::Stop;
use crate::system::{Caller, Retired};

/// A stack pointer further than this from where it began has been moved to another stack.
const LARGEST_FRAME: u32 = 0x1_0000;
/// The bytes above the return address that hold arguments, and that a stray pull reaches.
const CALLERS_FRAME: u32 = 16;

pub(super) struct StackGuard {
    cpu: Cpu,
    /// The top of the stack when the routine began.
    base: u32,
    /// The lowest top that the contract allows.
    floor: u32,
    checks_balance: bool,
}

impl StackGuard {
    pub fn new(
        cpu: Cpu,
        contract: Option<&Contract>,
        caller: Option<Caller>,
        stack_top: u32,
    ) -> Self {
        let base = caller.map_or(stack_top, |caller| caller.stack_top);
        let contract = contract.filter(|contract| contract.checks(Guard::Stack));
        Self {
            cpu,
            base,
            floor: contract
                .and_then(|contract| contract.stack)
                .map_or(0, |depth| base.saturating_sub(depth)),
            checks_balance: contract.is_some() && caller.is_some_and(|caller| caller.is_call),
        }
    }

    #[inline(always)]
    pub fn is_above_base(&self, address: u32) -> bool {
        address.wrapping_sub(self.base) < CALLERS_FRAME
    }

    /// Whether `address` was just pushed, or lies in the routine's part of the stack.
    pub fn owns(&self, address: u32, retired: &Retired) -> bool {
        let (before, after) = (retired.stack_before, retired.stack_after);
        let top = before.min(after);
        (after..before).contains(&address)
            || (top..self.base).contains(&address) && self.base - top <= LARGEST_FRAME
    }

    #[inline(always)]
    pub fn wants_to_see(&self, retired: &Retired, shadow: &Shadow) -> bool {
        retired.stack_after < self.floor
            || retired.is_return && !self.is_fair_return(retired, shadow)
    }

    /// Whether a return stays inside the routine. Pushing an address and returning to it is a
    /// fair way to jump, if code is there.
    #[inline(always)]
    fn is_fair_return(&self, retired: &Retired, shadow: &Shadow) -> bool {
        let takes_callers_bytes = self.is_above_base(retired.stack_after.wrapping_sub(1));
        let is_aligned = retired.next & (self.cpu.description().alignment - 1) == 0;
        !takes_callers_bytes && is_aligned && shadow.has(retired.next, KNOWN)
    }

    pub fn check(
        &self,
        pc: u32,
        retired: &Retired,
        stop: Option<&Stop>,
        shadow: &Shadow,
    ) -> Option<Violation> {
        let (next, stack_before, stack_after) =
            (retired.next, retired.stack_before, retired.stack_after);
        let violation = |at, message| Some(Violation::new(Guard::Stack, pc, Some(at), message));
        if retired.in_handler {
            return None;
        }
        if stack_after < self.floor {
            let (depth, allowed) = (self.base - stack_after, self.base - self.floor);
            let message = format!(
                "takes the stack down to ${stack_after:04x}, {depth} bytes deep; it may use {allowed}"
            );
            return violation(stack_after, message);
        }
        let size = self.cpu.description().return_address_size;
        let wraps = self.cpu.description().stack_page.is_some();
        let left_over = match stop {
            _ if !self.checks_balance => return None,
            Some(Stop::Reached(_)) => return None,
            Some(Stop::Returned) if wraps && stack_after as u8 == (self.base + size) as u8 => {
                return None;
            }
            Some(Stop::Returned) => i64::from(self.base + size) - i64::from(stack_after),
            _ if !retired.is_return || self.is_fair_return(retired, shadow) => return None,
            _ => i64::from(self.base) - i64::from(stack_before),
        };
        let message = match left_over {
            0 if stop == Some(&Stop::Returned) => return None,
            0 => format!(
                "returns to ${next:04x}: the return address at ${stack_before:04x} has been changed"
            ),
            1.. => format!(
                "returns to ${next:04x} with {left_over} of its bytes still on the stack at ${stack_before:04x}"
            ),
            _ => format!(
                "returns to ${next:04x} after pulling {} more than it pushed, from ${stack_before:04x}",
                -left_over
            ),
        };
        violation(stack_before, message)
    }
}
