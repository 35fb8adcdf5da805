//! The BIOS and the XBIOS, as far as a loader, a depacker or a test needs them.

use super::{DRIVES, LOGICAL_SCREEN, RESOLUTION, SCRATCH, SPACE_BAR, VIDEO_BASE, VIDEO_MODE};
use crate::cpu::Register::{self, *};
use crate::cpu::Registers;
use crate::cpu::m68000::SUPERVISOR;
use crate::stop::Stop;
use crate::system::m68000::SystemCall;

pub(super) const BIOS: u8 = 13;
pub(super) const XBIOS: u8 = 14;

/// Where a function returns to. It stands for the ROM, and holds an opcode that traps.
const DISPATCHER: u32 = 0x600;
const LINE_F_OPCODE: [u8; 2] = [0xff, 0xff];
/// What the dispatcher saves, and the calls that it has room for.
const SAVED: [Register; 12] = [D3, D4, D5, D6, D7, A3, A4, A5, A6, Status, Ssp, Pc];
const MOST_NESTED_CALLS: usize = 5;

const PALETTE: u32 = 0xff_8240;
const PICTURE_BYTES: usize = 32_000;
/// Devices.
const CONSOLE: u16 = 2;
const KEYBOARD_CHIP: u16 = 4;
const RAW_CONSOLE: u16 = 5;

#[derive(Clone, Default)]
pub(super) struct Bios {
    /// The callers of `Supexec` whose subroutines have not returned.
    callers: Vec<Registers>,
    shift_keys: u8,
}

impl Bios {
    pub fn call(&mut self, trap: u8, call: &mut SystemCall<'_>) -> Result<(), Stop> {
        let function = call.word(0);
        // Past the end of its table, TOS returns with the function's number still in d0.
        if matches!((trap, function), (BIOS, 12..) | (XBIOS, 65..)) {
            call.set(D0, function.into());
            call.destroy(&[A0, A1]);
            return Ok(());
        }
        if self.callers.len() == MOST_NESTED_CALLS {
            let what = format!(
                "the BIOS inside {MOST_NESTED_CALLS} calls of Supexec, which is more than TOS has room for"
            );
            return Err(Stop::BadCall(what));
        }
        // The dispatcher pulls the number from the caller's stack, and calls the function there.
        let sp = call.core.sp().wrapping_sub(2);
        call.store(sp, &DISPATCHER.to_be_bytes());
        if (trap, function) == (XBIOS, 38) {
            self.supexec(sp, call);
            return Ok(());
        }
        let result = self.function(trap, function, call);
        call.set(D0, result.ok_or(Stop::UnsupportedCall { trap, function })?);
        call.destroy(&SCRATCH);
        Ok(())
    }

    /// The value for d0. `None` if the function is not modelled.
    fn function(&mut self, trap: u8, function: u16, call: &mut SystemCall<'_>) -> Option<u32> {
        Some(match (trap, function) {
            (BIOS, 1) if call.word(2) == CONSOLE => u32::MAX, // Bconstat
            (BIOS, 1) if matches!(call.word(2), 1 | 3) => 0,  // nothing comes by RS-232 or MIDI
            (BIOS, 2) if call.word(2) == CONSOLE => SPACE_BAR, // Bconin
            // Bconout
            (BIOS, 3) if matches!(call.word(2), CONSOLE | RAW_CONSOLE) => {
                call.print(&[call.word(4) as u8]);
                call.no_result()
            }
            (BIOS, 3) if call.word(2) == KEYBOARD_CHIP => call.no_result(),
            (BIOS, 5) => exchange_vector(call), // Setexc
            (BIOS, 6) => 20,                    // Tickcal
            (BIOS, 8) if matches!(call.word(2), CONSOLE..=KEYBOARD_CHIP) => u32::MAX, // Bcostat
            (BIOS, 10) => DRIVES,               // Drvmap
            // Kbshift
            (BIOS, 11) if (call.word(2) as i16) < 0 => self.shift_keys.into(),
            (BIOS, 11) => std::mem::replace(&mut self.shift_keys, call.word(2) as u8).into(),
            // Physbase
            (XBIOS, 2) => {
                let [[high], [middle]] = VIDEO_BASE.map(|register| call.array_at(register));
                u32::from_be_bytes([0, high, middle, 0])
            }
            (XBIOS, 3) => call.long_at(LOGICAL_SCREEN), // Logbase
            (XBIOS, 4) => (call.array_at::<1>(VIDEO_MODE)[0] & 3).into(), // Getrez
            (XBIOS, 5) => set_screen(call),             // Setscreen
            (XBIOS, 6) => set_palette(call),            // Setpalette
            (XBIOS, 7) => exchange_colour(call),        // Setcolor
            (XBIOS, 17) => call.noise.u32(..1 << 24),   // Random
            (XBIOS, 64) => 0,                           // Blitmode: there is no blitter
            // These only drive what the machine lacks: Cursconf, unless it asks for a setting;
            // Initmous, Ikbdws, Jdisint, Jenabint, Offgibit, Ongibit, Dosound and Vsync.
            (XBIOS, 21) if !matches!(call.word(2), 5 | 7) => call.no_result(),
            (XBIOS, 0 | 25..=27 | 29 | 30 | 32 | 37) => call.no_result(),
            _ => return None,
        })
    }

    /// Enters the subroutine with the return address at `sp`. d1, d2 and a2 pass in and out.
    fn supexec(&mut self, sp: u32, call: &mut SystemCall<'_>) {
        let subroutine = call.long(2);
        self.callers.push(call.core.registers());
        call.store(DISPATCHER, &LINE_F_OPCODE);
        call.destroy(&[D0, A1]);
        call.set(Status, call.get(Status) | SUPERVISOR);
        // TOS 1 reaches its variables through a5.
        for (register, value) in [(A0, subroutine), (A5, 0), (Ssp, sp), (Pc, subroutine)] {
            call.set(register, value);
        }
    }

    /// `None` unless a subroutine of `Supexec` has just returned.
    pub fn return_from_supexec(&mut self, call: &mut SystemCall<'_>) -> Option<()> {
        let caller = self.callers.pop_if(|_| call.core.pc() == DISPATCHER + 2)?;
        for register in SAVED {
            call.set(register, caller.value(register));
        }
        call.destroy(&[A1]);
        Some(())
    }
}

/// `Setexc`. Here and below, a negative argument leaves its setting alone.
fn exchange_vector(call: &mut SystemCall<'_>) -> u32 {
    let (vector, handler) = (u32::from(call.word(2)) * 4, call.long(4));
    let old = call.long_at(vector);
    if handler as i32 >= 0 {
        call.store(vector, &handler.to_be_bytes());
    }
    old
}

fn set_screen(call: &mut SystemCall<'_>) -> u32 {
    let (logical, physical, resolution) = (call.long(2), call.long(6), call.word(10));
    if logical as i32 >= 0 {
        call.store(LOGICAL_SCREEN, &logical.to_be_bytes());
    }
    if physical as i32 >= 0 {
        call.store(VIDEO_BASE[0], &[(physical >> 16) as u8]);
        call.store(VIDEO_BASE[1], &[(physical >> 8) as u8]);
    }
    if resolution as i16 >= 0 {
        call.store(RESOLUTION, &[resolution as u8]);
        call.store(VIDEO_MODE, &[resolution as u8]);
        // The console starts afresh, and clears its screen.
        let screen = call.long_at(LOGICAL_SCREEN);
        call.needs_even(screen);
        call.store(screen, &[0; PICTURE_BYTES]);
    }
    call.no_result()
}

/// TOS would wait for the next frame to copy the colours.
fn set_palette(call: &mut SystemCall<'_>) -> u32 {
    if call.long(2) != 0 {
        call.store(PALETTE, &call.array_at::<32>(call.long(2)));
    }
    call.no_result()
}

fn exchange_colour(call: &mut SystemCall<'_>) -> u32 {
    let (register, colour) = (PALETTE + u32::from(call.word(2) % 16) * 2, call.word(4));
    let old = u16::from_be_bytes(call.array_at(register)) & 0x777;
    if colour as i16 >= 0 {
        call.store(register, &colour.to_be_bytes());
    }
    old.into()
}
