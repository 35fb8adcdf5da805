//! BASIC's pointers. A program that replaces ours in BASIC's memory must find them on itself, to use
//! variables or to return.

use super::Entry;
use super::program::{BASIC_START, FIRST_CYCLES, Program};
use crate::sfx::check::reads_at_once;

/// Where `SYS` leaves its argument.
pub(super) const SYS_ADDRESS: u8 = 0x14;
/// The number of the line that is running, which error messages show.
const CURRENT_LINE: u8 = 0x39;
/// BASIC's pointer to the character that it has reached.
const TEXT_POINTER: u8 = 0x7a;
/// The pointers that LOAD and RUN leave at the end of the program: BASIC's variables, its arrays,
/// their end, and the KERNAL's own.
pub(super) const END_POINTERS: [u8; 4] = [0x2d, 0x2f, 0x31, 0xae];

/// Zero-page addresses, and what LOAD and RUN would have left there. [`END_POINTERS`] come first.
pub(super) fn pointers(program: &Program, entry: Entry) -> Vec<(u8, u8)> {
    let Some(segment) = program.segment_at(BASIC_START) else {
        return Vec::new();
    };
    let [low, high, ..] = segment.end.min(0xffff).to_le_bytes();
    let lows = END_POINTERS.map(|pointer| (pointer, low));
    let mut pointers = [lows, END_POINTERS.map(|pointer| (pointer + 1, high))].concat();
    let mut set = |pointer: u8, word: u16| {
        let [low, high] = word.to_le_bytes();
        pointers.push((pointer, low));
        // The text pointer is in our own line, and so has that page already.
        if (pointer, usize::from(high)) != (TEXT_POINTER, BASIC_START >> 8) {
            pointers.push((pointer + 1, high));
        }
    };
    let Entry::Address(address) = entry else {
        // The 0 before the first line reads as the end of a line, and BASIC goes on with the next.
        set(TEXT_POINTER, BASIC_START as u16 - 1);
        return pointers;
    };
    if let Some(call) = program
        .main
        .sys_calls()
        .find(|call| call.address == address)
    {
        set(TEXT_POINTER, call.resume);
        let rest = usize::from(call.resume)..segment.end;
        if program.bytes(&rest).first().is_some_and(|&byte| byte != 0) {
            set(CURRENT_LINE, call.line);
        }
        // Few programs read it, so the others are spared the bytes.
        let (low, high) = (u32::from(SYS_ADDRESS), u32::from(SYS_ADDRESS) + 1);
        let is_read = |unpacked| reads_at_once(unpacked, &[low, high], FIRST_CYCLES);
        if program.loaded(address).ok().is_none_or(is_read) {
            set(SYS_ADDRESS, address);
        }
    }
    pointers
}
