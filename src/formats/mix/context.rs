//! A context: a few 6502 instructions that leave a byte in A, which picks a page of weights.

use super::scope::{Known, Scope};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Known(Known),
    Constant(u8),
}

/// In the order of their numbers in packed files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operation {
    Xor,
    And,
    Or,
    /// Takes in the carry of an earlier step, if there is one.
    Add,
    /// Takes the borrow of an earlier step, if there is one.
    Subtract,
    /// The shifts ignore their operand.
    ShiftRight,
    ShiftLeft,
}

impl Operation {
    pub(super) const ALL: [Self; 7] = [
        Self::Xor,
        Self::And,
        Self::Or,
        Self::Add,
        Self::Subtract,
        Self::ShiftRight,
        Self::ShiftLeft,
    ];

    pub(super) fn is_shift(self) -> bool {
        matches!(self, Self::ShiftRight | Self::ShiftLeft)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Context {
    pub(super) first: Operand,
    pub(super) steps: Vec<(Operation, Operand)>,
}

/// An instruction of a context. Every operand is one byte.
pub(super) struct Instruction {
    pub(super) mnemonic: &'static str,
    pub(super) operand: Option<Operand>,
}

impl Instruction {
    pub(super) fn bytes(&self) -> usize {
        1 + usize::from(self.operand.is_some())
    }

    pub(super) fn cycles(&self) -> u64 {
        2 + u64::from(matches!(self.operand, Some(Operand::Known(_))))
    }
}

impl Operand {
    #[inline(always)]
    fn value(self, scope: &Scope) -> u8 {
        match self {
            Self::Known(known) => scope[known],
            Self::Constant(byte) => byte,
        }
    }
}

impl Context {
    pub(super) fn of(known: Known) -> Self {
        Self {
            first: Operand::Known(known),
            steps: Vec::new(),
        }
    }

    pub(super) fn then(mut self, operation: Operation, operand: Operand) -> Self {
        self.steps.push((operation, operand));
        self
    }

    pub(super) fn shifted_right(self, bits: usize) -> Self {
        (0..bits).fold(self, |context, _| {
            context.then(Operation::ShiftRight, Operand::Constant(0))
        })
    }

    #[inline(always)]
    pub(super) fn value(&self, scope: &Scope) -> u8 {
        let mut a = self.first.value(scope);
        let mut carry = None;
        let add = |a: u8, b: u8, carry: bool| {
            let (sum, carry) = a.carrying_add(b, carry);
            (sum, Some(carry))
        };
        for &(operation, operand) in &self.steps {
            let b = operand.value(scope);
            (a, carry) = match operation {
                Operation::Xor => (a ^ b, carry),
                Operation::And => (a & b, carry),
                Operation::Or => (a | b, carry),
                Operation::Add => add(a, b, carry.unwrap_or(false)),
                Operation::Subtract => add(a, !b, carry.unwrap_or(true)),
                Operation::ShiftRight => (a >> 1, Some(a & 1 == 1)),
                Operation::ShiftLeft => (a << 1, Some(a >= 0x80)),
            };
        }
        a
    }

    /// Everything that it reads.
    pub(super) fn reads(&self) -> impl Iterator<Item = Known> + '_ {
        let later = self
            .steps
            .iter()
            .filter(|(operation, _)| !operation.is_shift());
        let operands = [self.first]
            .into_iter()
            .chain(later.map(|&(_, operand)| operand));
        operands.filter_map(|operand| match operand {
            Operand::Known(known) => Some(known),
            Operand::Constant(_) => None,
        })
    }

    /// The code for [`Self::value`].
    pub(super) fn instructions(&self) -> Vec<Instruction> {
        let bare = |mnemonic| Instruction {
            mnemonic,
            operand: None,
        };
        let mut code = vec![match self.first {
            Operand::Known(Known::SLOT) => bare("txa"),
            operand => Instruction {
                mnemonic: "lda",
                operand: Some(operand),
            },
        }];
        let mut has_carry = false;
        for &(operation, operand) in &self.steps {
            let (mnemonic, carry_setter) = match operation {
                Operation::Xor => ("eor", None),
                Operation::And => ("and", None),
                Operation::Or => ("ora", None),
                Operation::Add => ("adc", Some("clc")),
                Operation::Subtract => ("sbc", Some("sec")),
                Operation::ShiftRight => ("lsr a", None),
                Operation::ShiftLeft => ("asl a", None),
            };
            code.extend(carry_setter.filter(|_| !has_carry).map(bare));
            has_carry |= carry_setter.is_some() || operation.is_shift();
            code.push(Instruction {
                mnemonic,
                operand: (!operation.is_shift()).then_some(operand),
            });
        }
        code
    }
}
