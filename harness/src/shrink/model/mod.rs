//! What instructions do, written once for any kind of value. On numbers it tries out a sequence;
//! on [circuits](circuit) it gives facts, liveness and proofs.

pub(super) mod circuit;
pub(super) mod m6502;
pub(super) mod m68000;
#[cfg(test)]
mod tests;

use std::ops::{BitAnd, BitOr, BitXor, Not, Shl, Shr};

use crate::Cpu;
use crate::cpu::{self, Exit, Instruction};
pub(super) use crate::cpu::{CONDITIONS, Mode, Reach};

/// A state is a row of slots: registers, flags, and then what [`Layout`] gives a place.
pub(super) const SLOTS: usize = 112;
pub(super) const SP: usize = 15;
pub(super) const CARRY: usize = 16;
pub(super) const ZERO: usize = 17;
pub(super) const NEGATIVE: usize = 18;
pub(super) const OVERFLOW: usize = 19;
pub(super) const EXTEND: usize = 20;
pub(super) const DECIMAL: usize = 21;
pub(super) const MASKED: usize = 22;
/// Bytes of memory at fixed addresses.
pub(super) const CELLS: std::ops::Range<usize> = 23..87;
/// Values that move when the code shrinks, so that nothing is known of them but that they are themselves.
pub(super) const SYMBOLS: std::ops::Range<usize> = CELLS.end..SLOTS;
/// In place of a symbol's slot: a value that may be another each time.
pub(super) const UNKNOWN: u8 = u8::MAX;

/// Some bits of each slot.
pub(super) type Masks = [u32; SLOTS];

/// 32 bits. A flag is bit 0.
pub(super) trait Word:
    Copy
    + From<u32>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
    + Not<Output = Self>
    + Shl<u32, Output = Self>
    + Shr<u32, Output = Self>
{
    fn sum(self, other: Self, carry: Self) -> Self;
    fn is_zero(self) -> Self;
    /// Bit 0 in every place.
    fn spread(self) -> Self;
    fn number(self) -> Option<u32>;

    fn plus(self, other: impl Into<Self>) -> Self {
        self.sum(other.into(), 0.into())
    }

    fn bit(self, index: u32) -> Self {
        self >> index & 1.into()
    }

    fn flipped(self) -> Self {
        self ^ 1.into()
    }

    fn low(self, bytes: u8) -> Self {
        self & mask(bytes).into()
    }

    fn extended(self, bytes: u8) -> Self {
        self.low(bytes) | self.bit(sign(bytes)).spread() & (!mask(bytes)).into()
    }

    /// `self` is the condition.
    fn choose(self, then: Self, otherwise: Self) -> Self {
        otherwise ^ (then ^ otherwise) & self.spread()
    }
}

pub(super) fn mask(bytes: u8) -> u32 {
    u32::MAX >> (32 - 8 * u32::from(bytes))
}

fn sign(bytes: u8) -> u32 {
    8 * u32::from(bytes) - 1
}

impl Word for u32 {
    fn sum(self, other: Self, carry: Self) -> Self {
        self.wrapping_add(other).wrapping_add(carry)
    }

    fn is_zero(self) -> Self {
        (self == 0).into()
    }

    fn spread(self) -> Self {
        (self & 1).wrapping_neg()
    }

    fn number(self) -> Option<u32> {
        Some(self)
    }
}

/// A dealing with what has no slot. Two sequences are equal only if they have the same ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Exchange {
    /// Through a pointer, which might point at a cell.
    Read,
    Write,
    /// With the stack or a device, or a result that the model does not work out.
    Other,
}

pub(super) trait Outside<W> {
    /// `tag` tells kinds of exchange apart. The answer depends only on how many came before.
    fn exchange(&mut self, kind: Exchange, tag: u32, given: [W; 2], cells: &mut [W]) -> W;
}

#[derive(Clone, Copy)]
pub(super) struct State<W, O> {
    pub slots: [W; SLOTS],
    /// Whether the last instruction, a branch, is taken.
    pub taken: W,
    pub outside: O,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Operand {
    pub mode: Mode,
    pub reach: Reach,
    pub register: u8,
    pub index: u8,
    pub is_index_long: bool,
    pub value: u32,
    /// The slot that stands for `value`, or 0.
    pub symbol: u8,
    /// The slot of each byte at `value`, or 0.
    pub cells: [u8; 4],
    /// Whether no index can take it to a cell.
    pub misses_cells: bool,
}

impl From<cpu::Operand> for Operand {
    fn from(decoded: cpu::Operand) -> Self {
        Self {
            reach: decoded.reach,
            index: decoded.index,
            is_index_long: decoded.is_index_long,
            ..Self::of(decoded.mode, decoded.register.into(), decoded.value)
        }
    }
}

impl Operand {
    pub fn of(mode: Mode, register: usize, value: u32) -> Self {
        Self {
            mode,
            register: register as u8,
            value,
            ..Self::default()
        }
    }

    pub fn register(number: usize) -> Self {
        Self::of(Mode::Register, number, 0)
    }

    pub fn immediate(value: u32) -> Self {
        Self::of(Mode::Immediate, 0, value)
    }

    pub fn is_register(&self, registers: std::ops::Range<u8>) -> bool {
        self.mode == Mode::Register && registers.contains(&self.register)
    }

    pub fn is_memory(&self) -> bool {
        !matches!(
            self.mode,
            Mode::None | Mode::Register | Mode::Immediate | Mode::List
        )
    }

    /// A bit for each of the 68000's registers that it names.
    pub fn registers(&self) -> u32 {
        match self.mode {
            Mode::None | Mode::Immediate | Mode::Absolute => 0,
            Mode::List => self.value,
            Mode::Indexed => 1 << self.index,
            Mode::BasedIndexed => 1 << self.register | 1 << self.index,
            _ => 1 << self.register,
        }
    }

    /// Whether `value` is an address.
    pub fn has_address(&self) -> bool {
        matches!(
            self.mode,
            Mode::Absolute | Mode::Indexed | Mode::Pointer | Mode::PointerTable
        )
    }

    /// Its value, if it is a plain number.
    pub fn number(&self) -> Option<u32> {
        (self.mode == Mode::Immediate && self.symbol == 0).then_some(self.value)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Verb {
    Mos6502(m6502::Verb),
    M68000(m68000::Verb),
    /// A conditional branch, by the 68000's number for its condition.
    Branch(u8),
    /// A jump, a call or a return: the flow tells what it does.
    Transfer,
    /// It may read and change anything.
    Unknown,
}

/// An instruction, apart from its encoding and its target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Op {
    pub verb: Verb,
    /// The bytes that it works on.
    pub size: u8,
    pub source: Operand,
    pub target: Operand,
    /// The condition of a branch that is put before it, and skips it.
    pub unless: Option<u8>,
    /// For a branch in the middle of a sequence: whether it leads where the last one does, or else to the end.
    pub leaves: Option<bool>,
    /// The bytes that it takes, with a branch that skips it.
    pub bytes: u8,
}

impl Op {
    pub fn plain(verb: Verb, bytes: u8) -> Self {
        Self {
            verb,
            size: 1,
            source: Operand::default(),
            target: Operand::default(),
            unless: None,
            leaves: None,
            bytes,
        }
    }

    pub fn decode(cpu: Cpu, instruction: &Instruction) -> Self {
        let decoded = &instruction.decoded;
        let verb = match (decoded.mnemonic, decoded.condition, decoded.exit) {
            ("bcc", Some(condition), _) => Verb::Branch(condition),
            ("rts", ..) | (.., Exit::Jump(_) | Exit::Call(_)) => Verb::Transfer,
            _ => Verb::Unknown,
        };
        let modelled = match cpu {
            Cpu::Mos6502 => m6502::decode(decoded),
            Cpu::M68000 => m68000::decode(decoded),
        };
        modelled.unwrap_or(Self::plain(verb, decoded.len))
    }

    /// The shortest instruction that gives the low `size` bytes of a register a value.
    pub fn load(cpu: Cpu, register: usize, source: Operand, size: u8) -> Option<Self> {
        use m6502::Verb::{Lda, Ldx, Ldy};
        if cpu == Cpu::Mos6502 {
            return Some(m6502::encoded([Lda, Ldx, Ldy][register], source));
        }
        let sizes = [size].into_iter().chain(source.number().map(|_| 4));
        let moves = sizes.filter_map(|size| {
            m68000::encoded(
                m68000::Verb::Move,
                size,
                source,
                Operand::register(register),
            )
        });
        moves.min_by_key(|op| op.bytes)
    }

    pub fn is_branch(&self) -> bool {
        matches!(
            self.verb,
            Verb::Branch(_) | Verb::M68000(m68000::Verb::Db(_))
        )
    }
}

pub(super) const NEVER: u8 = 1;
pub(super) const HIGHER: u8 = 2;
pub(super) const CARRY_CLEAR: u8 = 4;
pub(super) const NOT_EQUAL: u8 = 6;
pub(super) const PLUS: u8 = 10;
pub(super) const LESS: u8 = 13;
pub(super) const GREATER: u8 = 14;

impl<W: Word, O: Outside<W>> State<W, O> {
    pub fn execute(&mut self, op: &Op) {
        let before = op
            .unless
            .map(|condition| (self.holds(condition), self.slots));
        match op.verb {
            Verb::Mos6502(verb) => self.execute_6502(verb, &op.source),
            Verb::M68000(verb) => self.execute_68000(verb, op),
            Verb::Branch(condition) => self.taken = self.holds(condition),
            Verb::Transfer => {}
            Verb::Unknown => {
                for slot in (0..CELLS.end).filter(|&slot| slot != DECIMAL) {
                    self.slots[slot] = self.other(0, self.slots[slot], 0.into());
                }
            }
        }
        if let Some((is_skipped, before)) = before {
            self.undo_if(is_skipped, before);
        }
    }

    /// No exchange may come after a branch that `leaves`.
    #[inline(always)]
    pub fn execute_all(&mut self, ops: &[Op]) {
        for (index, op) in ops.iter().enumerate() {
            self.execute(op);
            if let Some(way) = op.leaves {
                return self.execute_unless_taken(&ops[index + 1..], way);
            }
        }
    }

    fn execute_unless_taken(&mut self, ops: &[Op], way: bool) {
        let (has_left, before) = (std::mem::replace(&mut self.taken, 0.into()), self.slots);
        self.execute_all(ops);
        self.taken = has_left.choose(u32::from(way).into(), self.taken);
        self.undo_if(has_left, before);
    }

    fn undo_if(&mut self, condition: W, before: [W; SLOTS]) {
        for (slot, old) in self.slots.iter_mut().zip(before) {
            *slot = condition.choose(old, *slot);
        }
    }

    pub fn holds(&self, condition: u8) -> W {
        let [c, z, n, v] = [CARRY, ZERO, NEGATIVE, OVERFLOW].map(|flag| self.slots[flag]);
        let odd_one = match condition / 2 {
            0 => 0.into(),
            1 => c | z,
            2 => c,
            3 => z,
            4 => v,
            5 => n,
            6 => n ^ v,
            _ => z | n ^ v,
        };
        odd_one ^ u32::from(!condition & 1).into()
    }

    fn exchange(&mut self, kind: Exchange, tag: u32, address: W, data: W) -> W {
        self.outside
            .exchange(kind, tag, [address, data], &mut self.slots[CELLS])
    }

    fn other(&mut self, tag: u32, first: W, second: W) -> W {
        self.exchange(Exchange::Other, tag, first, second)
    }

    fn value_of(&mut self, operand: &Operand) -> W {
        match operand.symbol {
            0 => operand.value.into(),
            UNKNOWN => self.other(1, operand.value.into(), 0.into()),
            slot => self.slots[usize::from(slot)],
        }
    }

    /// Reads `size` bytes, or with `data` writes them, at an address that no cell is known to have.
    fn access(&mut self, operand: &Operand, address: W, size: u8, data: Option<W>) -> W {
        let kind = match data {
            _ if operand.misses_cells => Exchange::Other,
            Some(_) => Exchange::Write,
            None => Exchange::Read,
        };
        let tag = 0x10 | u32::from(data.is_some()) << 3 | u32::from(size);
        self.exchange(kind, tag, address, data.unwrap_or(0.into()).low(size))
            .low(size)
    }

    /// Reads or writes one of the bytes at an operand's fixed address.
    fn fixed_byte(&mut self, operand: &Operand, offset: usize, data: Option<W>) -> W {
        match (usize::from(operand.cells[offset]), data) {
            (0, _) => {
                let address = self.value_of(operand).plus(offset as u32);
                self.access(operand, address, 1, data)
            }
            (slot, None) => self.slots[slot],
            (slot, Some(data)) => std::mem::replace(&mut self.slots[slot], data.low(1)),
        }
    }

    fn set_zero_and_sign(&mut self, value: W, size: u8) {
        (self.slots[ZERO], self.slots[NEGATIVE]) =
            (value.low(size).is_zero(), value.bit(sign(size)));
    }
}

/// The sum, the carry and the overflow.
fn add<W: Word>(left: W, right: W, carry: W, size: u8) -> (W, W, W) {
    let (left, right) = (left.low(size), right.low(size));
    let sum = left.sum(right, carry).low(size);
    let carries = left & right | (left | right) & !sum;
    (
        sum,
        carries.bit(sign(size)),
        ((left ^ sum) & (right ^ sum)).bit(sign(size)),
    )
}
