//! Of Line-A, only the calls that draw nothing: its start, and showing and hiding the mouse.

use super::board::FIRST_USER_ADDRESS;
use super::{RESOLUTION, SCRATCH};
use crate::cpu::Register::{A0, D0};
use crate::cpu::m68000::LINE_A;
use crate::stop::Stop;
use crate::system::m68000::SystemCall;

/// Its variables reach 910 bytes down from here.
const VARIABLES: u32 = FIRST_USER_ADDRESS + 910;

pub(super) fn call(call: &mut SystemCall<'_>) -> Result<(), Stop> {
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
        let (width, height, planes) = match call.array_at(RESOLUTION) {
            [0] => (320, 200, 4),
            [1] => (640, 200, 2),
            _ => (640, 400, 1),
        };
        let line_bytes = width / 8 * planes;
        // The three zeros concern the cursor and the font.
        let screen = [width, 0, 0, 0, height, line_bytes, planes, line_bytes];
        call.store(VARIABLES - 12, screen.map(u16::to_be_bytes).as_flattened());
        call.set(D0, VARIABLES);
        call.set(A0, VARIABLES);
    }
    Ok(())
}
