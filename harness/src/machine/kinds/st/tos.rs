//! The entries into TOS 1.04.

use super::bios::{BIOS, Bios, XBIOS};
use super::gemdos::{self, Gemdos};
use super::line_a;
use crate::cpu::Register::D0;
use crate::cpu::m68000::{LINE_A, LINE_F, TRAP_0};
use crate::stop::Stop;
use crate::system::m68000::{OperatingSystem, SystemCall, has_handler};

const GEM: u8 = 2;

#[derive(Clone)]
pub(crate) struct Tos {
    gemdos: Gemdos,
    bios: Bios,
}

impl Tos {
    /// All memory below `end` is the program's. A subroutine has no basepage.
    pub fn new(end: u32, basepage: Option<u32>) -> Self {
        Self {
            gemdos: Gemdos::new(end, basepage),
            bios: Bios::default(),
        }
    }
}

impl OperatingSystem for Tos {
    fn call(&mut self, vector: u8, call: &mut SystemCall<'_>) -> Option<Result<(), Stop>> {
        if vector == LINE_F {
            return self.bios.return_from_supexec(call).map(Ok);
        }
        Some(match vector.wrapping_sub(TRAP_0) {
            _ if has_handler(call.ram, vector) => return None,
            gemdos::TRAP | BIOS | XBIOS if (call.word(0) as i16) < 0 => {
                Err(Stop::BadCall(format!(
                    "function ${:04x} of TOS, which takes a negative number for an index",
                    call.word(0)
                )))
            }
            gemdos::TRAP => self.gemdos.call(call),
            trap @ (BIOS | XBIOS) => self.bios.call(trap, call),
            GEM => Err(match call.get(D0) as u16 {
                0 => Stop::Exited(0),
                function => Stop::UnsupportedCall {
                    trap: GEM,
                    function,
                },
            }),
            _ if vector == LINE_A && call.core.opcode() <= 0xa00f => line_a::call(call),
            _ => return None,
        })
    }
}
