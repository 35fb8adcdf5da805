//! The reads whose value a 68000 drops. On its bus they look like any other.

use crate::cpu::Read;

pub(super) fn is_dummy_read(read: &Read) -> bool {
    let (pc, next, opcode, address) = (read.pc, read.next, read.opcode, read.address);
    // CLR, Scc and MOVE from SR read their destination first.
    let reads_before_writing =
        opcode & 0xff00 == 0x4200 || opcode & 0xf0c0 == 0x50c0 || opcode & 0xffc0 == 0x40c0;
    // Prefetch runs two words ahead, at the old address and after a jump at the new one.
    let length = next.wrapping_sub(pc);
    let jumps =
        opcode & 0xf000 == 0x6000 || opcode & 0xff80 == 0x4e80 || !(2..=10).contains(&length);
    let own_reach = if jumps { 6 } else { length };
    let is_prefetch =
        read.len == 2 && (address.wrapping_sub(next) < 4 || address.wrapping_sub(pc) < own_reach);
    // MOVEM to registers reads one word more than it loads, just before its last prefetch.
    let is_overshoot = opcode & 0xff80 == 0x4c80 && address == read.last_word_but_one;
    reads_before_writing || is_prefetch || is_overshoot
}
