//! The 68000's instruction set: the bits of each opcode, and where they keep size and operands.

use Field::*;
use Size::*;

pub(super) struct Encoding {
    mask: u16,
    bits: u16,
    pub mnemonic: &'static str,
    pub size: Size,
    pub fields: &'static [Field],
}

impl Encoding {
    pub fn matches(&self, opcode: u16) -> bool {
        opcode & self.mask == self.bits
    }
}

/// Where the size suffix comes from.
#[derive(Clone, Copy)]
pub(super) enum Size {
    Unsized,
    Fixed(u8),
    /// Bits 7 and 6: byte, word or long.
    Any,
    /// This bit chooses long over word.
    LongIf(u8),
}

/// Where an operand comes from. A number is the lowest of the three bits that name a register.
#[derive(Clone, Copy)]
pub(super) enum Field {
    /// The effective address in the low six bits, which must have one of these modes.
    Ea(Modes),
    /// The destination of MOVE.
    MoveTarget,
    Data(u8),
    Address(u8),
    PostIncrement(u8),
    PreDecrement(u8),
    /// `4(a0)`.
    Displaced,
    /// A word after the opcode, or two for a long.
    Immediate,
    SignedWord,
    BitNumber,
    /// 1 to 8, in bits 11 to 9.
    Quick,
    SignedByte,
    Vector,
    /// The low byte, or if that is 0 a word.
    BranchTarget,
    LoopTarget,
    List,
    Ccr,
    Sr,
    Usp,
}

/// From bit 0 up: `d0`, `a0`, `(a0)`, `(a0)+`, `-(a0)`, `4(a0)`, `4(a0,d0)`, short and long
/// addresses, `4(pc)`, `4(pc,d0)` and `#4`. The sets have the names of Motorola's manual.
pub(super) type Modes = u16;
const ALL: Modes = 0b1111_1111_1111;
const DATA: Modes = 0b1111_1111_1101;
const MEMORY: Modes = 0b1111_1111_1100;
const CONTROL: Modes = 0b0111_1110_0100;
const ALTERABLE: Modes = 0b0001_1111_1111;
const POST_INCREMENT: Modes = 1 << 3;
const PRE_DECREMENT: Modes = 1 << 4;
const IMMEDIATE: Modes = 1 << 11;
pub(super) const WRITABLE: Modes = DATA & ALTERABLE;
const IN_MEMORY: Modes = MEMORY & ALTERABLE;

/// The first that matches an opcode, and allows its size and its modes, is the instruction.
#[rustfmt::skip]
pub(super) const ENCODINGS: &[Encoding] = &[
    row("0000 0000 0011 1100", "ori", Unsized, &[Immediate, Ccr]),
    row("0000 0000 0111 1100", "ori", Unsized, &[Immediate, Sr]),
    row("0000 0010 0011 1100", "andi", Unsized, &[Immediate, Ccr]),
    row("0000 0010 0111 1100", "andi", Unsized, &[Immediate, Sr]),
    row("0000 1010 0011 1100", "eori", Unsized, &[Immediate, Ccr]),
    row("0000 1010 0111 1100", "eori", Unsized, &[Immediate, Sr]),
    row("0000 0000 .... ....", "ori", Any, &[Immediate, Ea(WRITABLE)]),
    row("0000 0010 .... ....", "andi", Any, &[Immediate, Ea(WRITABLE)]),
    row("0000 0100 .... ....", "subi", Any, &[Immediate, Ea(WRITABLE)]),
    row("0000 0110 .... ....", "addi", Any, &[Immediate, Ea(WRITABLE)]),
    row("0000 1010 .... ....", "eori", Any, &[Immediate, Ea(WRITABLE)]),
    row("0000 1100 .... ....", "cmpi", Any, &[Immediate, Ea(WRITABLE)]),
    row("0000 1000 00.. ....", "btst", Unsized, &[BitNumber, Ea(DATA & !IMMEDIATE)]),
    row("0000 1000 01.. ....", "bchg", Unsized, &[BitNumber, Ea(WRITABLE)]),
    row("0000 1000 10.. ....", "bclr", Unsized, &[BitNumber, Ea(WRITABLE)]),
    row("0000 1000 11.. ....", "bset", Unsized, &[BitNumber, Ea(WRITABLE)]),
    row("0000 ...1 00.. ....", "btst", Unsized, &[Data(9), Ea(DATA)]),
    row("0000 ...1 01.. ....", "bchg", Unsized, &[Data(9), Ea(WRITABLE)]),
    row("0000 ...1 10.. ....", "bclr", Unsized, &[Data(9), Ea(WRITABLE)]),
    row("0000 ...1 11.. ....", "bset", Unsized, &[Data(9), Ea(WRITABLE)]),
    row("0000 ...1 0.00 1...", "movep", LongIf(6), &[Displaced, Data(9)]),
    row("0000 ...1 1.00 1...", "movep", LongIf(6), &[Data(9), Displaced]),
    row("0001 .... .... ....", "move", Fixed(1), &[Ea(ALL), MoveTarget]),
    row("0010 .... .... ....", "move", Fixed(4), &[Ea(ALL), MoveTarget]),
    row("0011 .... .... ....", "move", Fixed(2), &[Ea(ALL), MoveTarget]),
    row("0010 ...0 01.. ....", "movea", Fixed(4), &[Ea(ALL), Address(9)]),
    row("0011 ...0 01.. ....", "movea", Fixed(2), &[Ea(ALL), Address(9)]),
    row("0100 0000 11.. ....", "move", Unsized, &[Sr, Ea(WRITABLE)]),
    row("0100 0100 11.. ....", "move", Unsized, &[Ea(DATA), Ccr]),
    row("0100 0110 11.. ....", "move", Unsized, &[Ea(DATA), Sr]),
    row("0100 0000 .... ....", "negx", Any, &[Ea(WRITABLE)]),
    row("0100 0010 .... ....", "clr", Any, &[Ea(WRITABLE)]),
    row("0100 0100 .... ....", "neg", Any, &[Ea(WRITABLE)]),
    row("0100 0110 .... ....", "not", Any, &[Ea(WRITABLE)]),
    row("0100 1010 .... ....", "tst", Any, &[Ea(WRITABLE)]),
    row("0100 1000 00.. ....", "nbcd", Unsized, &[Ea(WRITABLE)]),
    row("0100 1000 0100 0...", "swap", Unsized, &[Data(0)]),
    row("0100 1000 01.. ....", "pea", Unsized, &[Ea(CONTROL)]),
    row("0100 1000 1.00 0...", "ext", LongIf(6), &[Data(0)]),
    row("0100 1000 1... ....", "movem", LongIf(6), &[List, Ea(CONTROL & ALTERABLE | PRE_DECREMENT)]),
    row("0100 1100 1... ....", "movem", LongIf(6), &[Ea(CONTROL | POST_INCREMENT), List]),
    row("0100 1010 1111 1100", "illegal", Unsized, &[]),
    row("0100 1010 11.. ....", "tas", Unsized, &[Ea(WRITABLE)]),
    row("0100 1110 0100 ....", "trap", Unsized, &[Vector]),
    row("0100 1110 0101 0...", "link", Fixed(2), &[Address(0), SignedWord]),
    row("0100 1110 0101 1...", "unlk", Unsized, &[Address(0)]),
    row("0100 1110 0110 0...", "move", Unsized, &[Address(0), Usp]),
    row("0100 1110 0110 1...", "move", Unsized, &[Usp, Address(0)]),
    row("0100 1110 0111 0000", "reset", Unsized, &[]),
    row("0100 1110 0111 0001", "nop", Unsized, &[]),
    row("0100 1110 0111 0010", "stop", Unsized, &[Immediate]),
    row("0100 1110 0111 0011", "rte", Unsized, &[]),
    row("0100 1110 0111 0101", "rts", Unsized, &[]),
    row("0100 1110 0111 0110", "trapv", Unsized, &[]),
    row("0100 1110 0111 0111", "rtr", Unsized, &[]),
    row("0100 1110 10.. ....", "jsr", Unsized, &[Ea(CONTROL)]),
    row("0100 1110 11.. ....", "jmp", Unsized, &[Ea(CONTROL)]),
    row("0100 ...1 10.. ....", "chk", Fixed(2), &[Ea(DATA), Data(9)]),
    row("0100 ...1 11.. ....", "lea", Unsized, &[Ea(CONTROL), Address(9)]),
    row("0101 .... 1100 1...", "dbcc", Unsized, &[Data(0), LoopTarget]),
    row("0101 .... 11.. ....", "scc", Unsized, &[Ea(WRITABLE)]),
    row("0101 ...0 .... ....", "addq", Any, &[Quick, Ea(ALTERABLE)]),
    row("0101 ...1 .... ....", "subq", Any, &[Quick, Ea(ALTERABLE)]),
    row("0110 0000 .... ....", "bra", Unsized, &[BranchTarget]),
    row("0110 0001 .... ....", "bsr", Unsized, &[BranchTarget]),
    row("0110 .... .... ....", "bcc", Unsized, &[BranchTarget]),
    row("0111 ...0 .... ....", "moveq", Fixed(4), &[SignedByte, Data(9)]),
    row("1000 ...0 11.. ....", "divu", Fixed(2), &[Ea(DATA), Data(9)]),
    row("1000 ...1 11.. ....", "divs", Fixed(2), &[Ea(DATA), Data(9)]),
    row("1000 ...1 0000 0...", "sbcd", Unsized, &[Data(0), Data(9)]),
    row("1000 ...1 0000 1...", "sbcd", Unsized, &[PreDecrement(0), PreDecrement(9)]),
    row("1000 ...0 .... ....", "or", Any, &[Ea(DATA), Data(9)]),
    row("1000 ...1 .... ....", "or", Any, &[Data(9), Ea(IN_MEMORY)]),
    row("1001 .... 11.. ....", "suba", LongIf(8), &[Ea(ALL), Address(9)]),
    row("1001 ...1 ..00 0...", "subx", Any, &[Data(0), Data(9)]),
    row("1001 ...1 ..00 1...", "subx", Any, &[PreDecrement(0), PreDecrement(9)]),
    row("1001 ...0 .... ....", "sub", Any, &[Ea(ALL), Data(9)]),
    row("1001 ...1 .... ....", "sub", Any, &[Data(9), Ea(IN_MEMORY)]),
    row("1011 .... 11.. ....", "cmpa", LongIf(8), &[Ea(ALL), Address(9)]),
    row("1011 ...1 ..00 1...", "cmpm", Any, &[PostIncrement(0), PostIncrement(9)]),
    row("1011 ...0 .... ....", "cmp", Any, &[Ea(ALL), Data(9)]),
    row("1011 ...1 .... ....", "eor", Any, &[Data(9), Ea(WRITABLE)]),
    row("1100 ...0 11.. ....", "mulu", Fixed(2), &[Ea(DATA), Data(9)]),
    row("1100 ...1 11.. ....", "muls", Fixed(2), &[Ea(DATA), Data(9)]),
    row("1100 ...1 0000 0...", "abcd", Unsized, &[Data(0), Data(9)]),
    row("1100 ...1 0000 1...", "abcd", Unsized, &[PreDecrement(0), PreDecrement(9)]),
    row("1100 ...1 0100 0...", "exg", Unsized, &[Data(9), Data(0)]),
    row("1100 ...1 0100 1...", "exg", Unsized, &[Address(9), Address(0)]),
    row("1100 ...1 1000 1...", "exg", Unsized, &[Data(9), Address(0)]),
    row("1100 ...0 .... ....", "and", Any, &[Ea(DATA), Data(9)]),
    row("1100 ...1 .... ....", "and", Any, &[Data(9), Ea(IN_MEMORY)]),
    row("1101 .... 11.. ....", "adda", LongIf(8), &[Ea(ALL), Address(9)]),
    row("1101 ...1 ..00 0...", "addx", Any, &[Data(0), Data(9)]),
    row("1101 ...1 ..00 1...", "addx", Any, &[PreDecrement(0), PreDecrement(9)]),
    row("1101 ...0 .... ....", "add", Any, &[Ea(ALL), Data(9)]),
    row("1101 ...1 .... ....", "add", Any, &[Data(9), Ea(IN_MEMORY)]),
    row("1110 0... 11.. ....", SHIFT, Unsized, &[Ea(IN_MEMORY)]),
    row("1110 .... ..0. ....", SHIFT, Any, &[Quick, Data(0)]),
    row("1110 .... ..1. ....", SHIFT, Any, &[Data(9), Data(0)]),
];

/// It stands for one of `SHIFTS`, which two bits and the direction in bit 8 choose.
pub(super) const SHIFT: &str = "shift";
pub(super) const SHIFTS: [&str; 8] = ["asr", "asl", "lsr", "lsl", "roxr", "roxl", "ror", "rol"];

/// `pattern` has the opcode's bits, with a dot for each that may be either.
const fn row(
    pattern: &str,
    mnemonic: &'static str,
    size: Size,
    fields: &'static [Field],
) -> Encoding {
    let (mut mask, mut bits, mut rest) = (0, 0, pattern.as_bytes());
    while let [digit, others @ ..] = rest {
        if *digit != b' ' {
            mask = mask << 1 | (*digit != b'.') as u16;
            bits = bits << 1 | (*digit == b'1') as u16;
        }
        rest = others;
    }
    Encoding {
        mask,
        bits,
        mnemonic,
        size,
        fields,
    }
}
