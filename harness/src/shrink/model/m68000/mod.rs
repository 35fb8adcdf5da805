//! The 68000's instructions, with all encodings of one operation as one verb: `add` is `addq` too.

mod decode;
mod encode;
mod execute;

pub(super) use decode::decode;
pub(in crate::shrink) use encode::{alphabet, encoded, mnemonic};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(in crate::shrink) enum Verb {
    Move,
    Lea,
    Clr,
    Tst,
    Not,
    Neg,
    Ext,
    Swap,
    Add,
    Sub,
    Cmp,
    And,
    Or,
    Eor,
    Addx,
    Subx,
    Exg,
    Lsl,
    Lsr,
    Asl,
    Asr,
    Rol,
    Ror,
    Roxl,
    Roxr,
    Btst,
    Bchg,
    Bclr,
    Bset,
    Mulu,
    Muls,
    Divu,
    Divs,
    Pea,
    Movem,
    Link,
    Unlk,
    Nop,
    /// With the number of a condition.
    S(u8),
    Db(u8),
}

impl Verb {
    pub fn writes_target(self) -> bool {
        !matches!(self, Self::Tst | Self::Cmp | Self::Btst)
    }
}
