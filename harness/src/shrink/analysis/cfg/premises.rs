//! What the tests say of a program, and what has been established about it before any edit.

use std::collections::{BTreeMap, BTreeSet};

use crate::AddressRange;
use crate::shrink::source::{Anchor, LineId};

/// What a program's tests say of it, and what their runs showed.
#[derive(Default)]
pub struct Interface {
    pub entries: Vec<u32>,
    /// Where a test ends in mid-run.
    pub until: Vec<u32>,
    /// The slots of the registers that a test expects or keeps.
    pub results: Vec<usize>,
    /// The expressions whose values a test hands to the routine.
    pub arguments: Vec<String>,
    /// The part that is the routine itself, and no test's driver.
    pub routine: Option<AddressRange>,
    pub calls_in_a_row: bool,
    pub may_be_decimal: bool,
    pub writable: Vec<AddressRange>,
    pub expected: Vec<AddressRange>,
    /// What a run wrote, or a test loaded.
    pub written: Vec<AddressRange>,
    /// Each instruction that ran, with each that ran right after it.
    pub steps: BTreeSet<(u32, u32)>,
}

/// Edits could hide the signs that these rest on, so they are worked out once, from the user's own source.
#[derive(Clone, Default)]
pub struct Premises {
    /// Where unknown code may enter, in any state, and with any expectation of the result.
    pub entries: Vec<Anchor>,
    /// The instructions that may do anything and must stay as they are, each with the reason.
    pub opaque: Vec<(Anchor, &'static str)>,
    /// Pairs of addresses, and the distance that must stay between them.
    pub distances: Vec<([Anchor; 2], u32)>,
    /// Addresses, each with its first value and the bits of that which it must keep. It may also move by whole pages.
    pub pages: Vec<(Anchor, u32, u32)>,
    /// The symbols that an assignment gives to a byte of code.
    pub aliases: Vec<String>,
    /// The values of the symbols that depend on no label, by the key of the name.
    pub constants: BTreeMap<String, Vec<u32>>,
    /// The keys of the names that are defined more than once, and so may mean something else on another line.
    pub scoped_names: BTreeSet<String>,
    /// The words of the lines that a condition leaves out, in lower case.
    pub omitted_words: BTreeSet<String>,
    /// The instructions whose operand the code reads or modifies.
    pub patched_operands: Vec<Anchor>,
    pub has_patched_opcodes: bool,

    /// The bytes that only this code touches while it runs, each with whether callers ignore it too.
    pub variables: Vec<(Anchor, bool)>,
    /// The lines of data that hold nothing but variables that callers ignore.
    pub variable_lines: Vec<LineId>,
    /// Whether the address of any of the program's data is taken.
    pub has_data_pointers: bool,
    /// Whether code may run between any two instructions, and touch the program's memory.
    pub has_handlers: bool,
    /// The registers that a handler uses and does not restore.
    pub shared_registers: Vec<usize>,

    /// For the user: what could not be shown and is taken for granted, in sentences.
    pub assumptions: Vec<String>,
    /// For the user: why something that is used as a variable is volatile, and its name.
    pub volatile: Vec<(String, String)>,
}
