//! An instruction taken apart: its mnemonic, its operands, and where it can go next.

/// The names of the conditions, by the 68000's numbers. The 6502 has those from `cc` to `mi`.
pub(crate) const CONDITIONS: [&str; 16] = [
    "t", "f", "hi", "ls", "cc", "cs", "ne", "eq", "vc", "vs", "pl", "mi", "ge", "lt", "gt", "le",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Decoded {
    /// As ca65 or vasm spell it, without a size. With a `condition` it is `bcc`, `dbcc` or `scc`,
    /// and a word that is no instruction is `dc`.
    pub mnemonic: &'static str,
    /// An index into [`CONDITIONS`].
    pub condition: Option<u8>,
    /// The bytes that its suffix names, if it has one.
    pub size: Option<u8>,
    /// In the order in which they are written.
    pub operands: [Operand; 2],
    pub exit: Exit,
    /// The bytes that it takes.
    pub len: u8,
}

impl Decoded {
    /// The mnemonic with its condition filled in.
    pub fn name(&self) -> String {
        match self.condition {
            Some(condition) => (self.mnemonic).replace("cc", CONDITIONS[usize::from(condition)]),
            None => self.mnemonic.into(),
        }
    }

    /// Whether no program would run it on purpose.
    pub fn is_invalid(&self) -> bool {
        matches!(self.mnemonic, "dc" | "jam")
    }

    pub fn immediate(&self) -> Option<u32> {
        let mut operands = self.operands.iter();
        let found = operands.find(|operand| operand.mode == Mode::Immediate);
        found.map(|operand| operand.value)
    }
}

/// Where an instruction can go next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    /// On to the instruction after it.
    Next,
    /// There, or on.
    Branch(u32),
    /// The target is `None` where it is computed.
    Jump(Option<u32>),
    Call(Option<u32>),
    /// A return, or a halt.
    End,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Operand {
    pub mode: Mode,
    pub reach: Reach,
    /// Registers are numbered as [`Register::general`](super::Register::general) lists them, and a7 is 15.
    pub register: u8,
    pub index: u8,
    pub is_index_long: bool,
    /// The number, address or displacement. One that counts from PC has PC added.
    pub value: u32,
    /// Where the bytes after the opcode that hold it start in the instruction, if any do.
    pub offset: u8,
}

/// An addressing mode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Mode {
    #[default]
    None,
    Register,
    Immediate,
    Absolute,
    /// `table,x`, or `table(pc,d0.w)`.
    Indexed,
    /// `(pointer),y`.
    Pointer,
    /// `(pointers,x)`.
    PointerTable,
    /// `4(a0)`, or `(a0)`.
    Based,
    /// `4(a0,d0.w)`.
    BasedIndexed,
    PostIncrement,
    PreDecrement,
    /// The registers of a `movem`, d0 in bit 0.
    List,
    /// `jmp (vector)`.
    Indirect,
    /// Where a branch leads.
    Target,
    /// `ccr`.
    Flags,
    /// `sr`.
    Status,
    /// `usp`.
    UserStack,
}

/// How much of an address an instruction holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Reach {
    /// A zero page address, or a sign-extended word.
    #[default]
    Short,
    Long,
    /// Its distance from PC.
    Relative,
}
