//! The calls of TOS 1.04 that a loader, a depacker or a test needs.

use super::board::FIRST_USER_ADDRESS;
use super::gemdos::{self, Gemdos};
use super::{DRIVES, SPACE_BAR};
use crate::cpu::Cpu;
use crate::cpu::Register::{self, A0, A1, A2, D0, D1, D2};
use crate::cpu::m68000::{LINE_A, SUPERVISOR, TRAP_0};
use crate::stop::Stop;
use crate::system::m68000::{OperatingSystem, SystemCall, has_handler};

const GEM: u8 = 2;
const BIOS: u8 = 13;
const XBIOS: u8 = 14;
/// What the BIOS, the XBIOS and Line-A may change, besides d0.
const SCRATCH: [Register; 5] = [D1, D2, A0, A1, A2];

/// Where `Supexec` keeps the code that its subroutine returns to.
const SUPEXEC_RETURN: u32 = 0x600;
/// `movem.l (sp)+,d3-d7/a3-a6` and `rte`.
const RESTORE_AND_RETURN: [u8; 6] = [0x4c, 0xdf, 0x78, 0xf8, 0x4e, 0x73];
/// Line-A's variables reach 910 bytes down from here.
const LINE_A_VARIABLES: u32 = FIRST_USER_ADDRESS + 910;

#[derive(Clone)]
pub(crate) struct Tos {
    gemdos: Gemdos,
    logical_screen: u32,
    physical_screen: u32,
}

impl Tos {
    /// The screen lies at `screen`, and all below is the program's.
    pub fn new(screen: u32) -> Self {
        Self {
            gemdos: Gemdos::new(screen),
            logical_screen: screen,
            physical_screen: screen,
        }
    }
}

impl OperatingSystem for Tos {
    fn call(&mut self, vector: u8, call: &mut SystemCall<'_>) -> Option<Result<(), Stop>> {
        Some(match vector.wrapping_sub(TRAP_0) {
            _ if has_handler(call.ram, vector) => return None,
            gemdos::TRAP => self.gemdos.call(call).map(|result| call.set(D0, result)),
            GEM => Err(Stop::UnsupportedCall {
                trap: GEM,
                function: call.get(D0) as u16,
            }),
            trap @ (BIOS | XBIOS) => self.bios(trap, call),
            _ if vector == LINE_A && call.core.opcode() <= 0xa00f => line_a(call),
            _ => return None,
        })
    }
}

impl Tos {
    fn bios(&mut self, trap: u8, call: &mut SystemCall<'_>) -> Result<(), Stop> {
        let function = call.word(0);
        let result = match (trap, function) {
            (BIOS, 1) if call.word(2) == 2 => u32::MAX, // Bconstat, of the keyboard
            (BIOS, 2) if call.word(2) == 2 => SPACE_BAR, // Bconin
            // Bconout, to the screen
            (BIOS, 3) if matches!(call.word(2), 2 | 5) => {
                call.print(&[call.word(4) as u8]);
                0
            }
            (BIOS, 1 | 11) => 0,                      // Bconstat, Kbshift
            (BIOS, 3 | 8) => u32::MAX,                // Bconout, Bcostat
            (BIOS, 5) => exchange_vector(call),       // Setexc
            (BIOS, 6) => 20,                          // Tickcal
            (BIOS, 10) => DRIVES,                     // Drvmap
            (XBIOS, 2) => self.physical_screen,       // Physbase
            (XBIOS, 3) => self.logical_screen,        // Logbase
            (XBIOS, 5) => self.set_screen(call),      // Setscreen
            (XBIOS, 17) => call.noise.u32(..1 << 24), // Random
            // Initmous, Getrez, Setpalette, Setcolor, Cursconf, Ikbdws, Jdisint, Jenabint,
            // Offgibit, Ongibit, Dosound, Vsync, Blitmode
            (XBIOS, 0 | 4 | 6 | 7 | 21 | 25..=27 | 29 | 30 | 32 | 37 | 64) => 0,
            // Supexec
            (XBIOS, 38) => {
                call_as_supervisor(call);
                return Ok(());
            }
            // Past the end of its table, TOS returns with the function's number still in d0.
            (BIOS, 12..) | (XBIOS, 65..) => function.into(),
            _ => return Err(Stop::UnsupportedCall { trap, function }),
        };
        call.set(D0, result);
        call.destroy(&SCRATCH);
        Ok(())
    }

    /// A negative address leaves that screen where it is.
    fn set_screen(&mut self, call: &SystemCall<'_>) -> u32 {
        for (screen, offset) in [
            (&mut self.logical_screen, 2),
            (&mut self.physical_screen, 6),
        ] {
            if call.long(offset) as i32 >= 0 {
                *screen = call.long(offset);
            }
        }
        0
    }
}

/// `Setexc`: a negative handler only asks for the present one.
fn exchange_vector(call: &mut SystemCall<'_>) -> u32 {
    let (vector, handler) = (u32::from(call.word(2)) * 4, call.long(4));
    let old = call.long_at(vector);
    if handler as i32 >= 0 {
        call.store(vector, &handler.to_be_bytes());
    }
    old
}

/// `Supexec`: calls a subroutine from inside an exception frame. As in TOS, d1, d2 and a2 pass
/// in and out unchanged, and the registers above them are put back afterwards.
fn call_as_supervisor(call: &mut SystemCall<'_>) {
    let (subroutine, status) = (call.long(2), call.get(Register::Status));
    let kept = Register::general(Cpu::M68000)
        .iter()
        .filter(|&register| !SCRATCH.contains(register) && ![D0, Register::Sp].contains(register));
    let mut frame = SUPEXEC_RETURN.to_be_bytes().to_vec();
    frame.extend(kept.flat_map(|&register| call.get(register).to_be_bytes()));
    frame.extend((status as u16).to_be_bytes());
    frame.extend(call.core.pc().to_be_bytes());
    let ssp = call.get(Register::Ssp).wrapping_sub(frame.len() as u32);
    call.store(ssp, &frame);
    call.store(SUPEXEC_RETURN, &RESTORE_AND_RETURN);
    call.destroy(&[D0, A0, A1]);
    call.set(Register::Status, status | SUPERVISOR);
    call.set(Register::Ssp, ssp);
    call.set(Register::Pc, subroutine);
}

/// Of Line-A, only the calls that draw nothing: its start, and showing and hiding the mouse.
fn line_a(call: &mut SystemCall<'_>) -> Result<(), Stop> {
    let function = call.core.opcode() & 0xf;
    if !matches!(function, 0 | 9 | 10) {
        return Err(Stop::UnsupportedCall {
            trap: LINE_A,
            function,
        });
    }
    call.destroy(&[D0]);
    call.destroy(&SCRATCH);
    if function == 0 {
        // Width, four words on the cursor and the font, height, bytes a line, planes, bytes a line.
        let screen = [320_u16, 0, 0, 0, 200, 160, 4, 160].map(u16::to_be_bytes);
        call.store(LINE_A_VARIABLES - 12, screen.as_flattened());
        call.set(D0, LINE_A_VARIABLES);
        call.set(A0, LINE_A_VARIABLES);
    }
    Ok(())
}
