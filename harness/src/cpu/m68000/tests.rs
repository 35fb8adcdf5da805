//! The decoder and the printer, and that the decoder agrees with the core.

use m68k::AddressBus;

use super::{Core, Event, ILLEGAL_INSTRUCTION, LINE_A, LINE_F};
use crate::cpu::{Cpu, Exit, Instruction, Register, Registers};

const ORIGIN: u32 = 0x1000;

fn decoded(words: &[u16]) -> Instruction {
    let mut bytes = [0; Instruction::MAX_BYTES];
    for (pair, word) in bytes.chunks_mut(2).zip(words) {
        pair.copy_from_slice(&word.to_be_bytes());
    }
    Instruction::decode(Cpu::M68000, ORIGIN, bytes)
}

#[test]
fn reads_like_source() {
    let cases: [(&[u16], _, _); 8] = [
        (&[0x12d8], "move.b (a0)+,(a1)+", Exit::Next),
        (&[0x51c8, 0xfffc], "dbf d0,$ffe", Exit::Branch(0xffe)),
        (&[0x66fe], "bne $1000", Exit::Branch(0x1000)),
        (&[0x4eba, 0x10], "jsr (16,pc)", Exit::Call(Some(0x1012))),
        (&[0x4ef0, 0x98fe], "jmp (-2,a0,a1.l)", Exit::Jump(None)),
        (&[0x4cba, 1, 6], "movem.w (6,pc),d0", Exit::Next),
        (
            &[0x48e7, 0xe0c2],
            "movem.l d0-d2/a0-a1/a6,-(a7)",
            Exit::Next,
        ),
        (&[0x1048], "dc.w $1048", Exit::Next),
    ];
    for (words, text, exit) in cases {
        let found = decoded(words);
        assert_eq!((&*found.text, found.decoded.exit), (text, exit));
        assert_eq!(found.bytes.len(), 2 * words.len(), "{text}");
    }
}

/// Memory with an opcode at `ORIGIN`, and a small even number in every other word.
struct OneOpcode(u16);

impl AddressBus for OneOpcode {
    fn read_byte(&mut self, _: u32) -> u8 {
        2
    }
    fn read_word(&mut self, address: u32) -> u16 {
        if address == ORIGIN { self.0 } else { 2 }
    }
    fn read_long(&mut self, _: u32) -> u32 {
        2
    }
    fn write_byte(&mut self, _: u32, _: u8) {}
    fn write_word(&mut self, _: u32, _: u16) {}
    fn write_long(&mut self, _: u32, _: u32) {}
}

#[test]
fn the_core_agrees_on_which_opcodes_exist_and_where_they_lead() {
    let mut start = Registers::new(Cpu::M68000);
    start.set(Register::Status, 0x2700);
    start.set(Register::Pc, ORIGIN);
    let mut core = Core::new();
    for opcode in 0..=u16::MAX {
        let (instruction, mut bus) = (decoded(&[opcode, 2, 2, 2, 2]), OneOpcode(opcode));
        core.set_registers(&start);
        core.forget_prefetch();
        core.prefetch(|address| bus.read_word(address));
        let event = core.step(&mut bus);
        let is_refused = matches!(event, Event::Pending { vector } | Event::Taken { vector, .. }
            if matches!(vector, ILLEGAL_INSTRUCTION | LINE_A | LINE_F));
        let is_illegal = matches!(instruction.decoded.mnemonic, "dc" | "illegal");
        assert_eq!(is_refused, is_illegal, "{opcode:04x} {instruction}");
        let is_computed = matches!(
            instruction.decoded.exit,
            Exit::End | Exit::Jump(None) | Exit::Call(None)
        );
        if matches!(event, Event::Done { .. }) && !is_computed {
            let mut successors = instruction.successors();
            assert!(successors.any(|next| next == core.pc()), "{instruction}");
        }
    }
}
