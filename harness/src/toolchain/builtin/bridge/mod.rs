//! Rewrites ca65 and vasm source into the part of it that rsasm reads.
//!
//! Every rewritten line ends in a comment with its index among the [`Origin`]s. The comment
//! survives rsasm's macros and loops, and leads each error and each byte back to its line.

mod ca65;
mod vasm;

use std::collections::{BTreeMap, HashSet};
use std::fmt::Write;

pub(super) use self::ca65::{MOVED, PROBES, RESUMED};
pub(super) use self::vasm::LATE_ZERO;
use super::undocumented::Opcodes;
use crate::syntax::{Statement, Syntax, is_word_char, unquoted};
use crate::toolchain::Message;
use crate::toolchain::tree::{Include, Tree};

const TAG: &str = " ;~";
/// Joins a local label to its owner, in place of `@` or `.`.
pub(super) const LOCAL: &str = "__local__";
const MAX_LINES: usize = 1 << 20;
const MAX_ROUNDS: u32 = 1 << 16;

/// What only a finished pass can tell, by the index of the line that needs it.
pub(super) type Findings = BTreeMap<usize, u32>;

/// Where a rewritten line came from.
pub(super) struct Origin {
    pub file: usize,
    pub line: u32,
    pub is_code: bool,
    /// Whether it is an `.assert`, which fails if its finding is zero.
    pub is_assertion: bool,
    /// For an undocumented instruction, how to mend its stand-in.
    pub opcodes: Option<Opcodes>,
}

pub(super) struct Bridge<'a> {
    tree: &'a Tree,
    /// What the previous pass found.
    findings: Findings,
    pub text: String,
    pub origins: Vec<Origin>,
    /// The label that owns the local labels here.
    owner: &'a str,
    /// The files that are being included, outermost first.
    open_files: Vec<usize>,
    /// The counts of the loops that are open, outermost first.
    loops: Vec<String>,
    code_section: String,
    /// The global labels so far.
    labels: HashSet<&'a str>,
}

impl<'a> Bridge<'a> {
    pub fn rewrite(tree: &'a Tree, findings: Findings) -> Result<Self, Message> {
        let mut bridge = Self {
            tree,
            findings,
            text: String::new(),
            origins: Vec::new(),
            owner: "",
            open_files: Vec::new(),
            loops: Vec::new(),
            code_section: "CODE".to_owned(),
            labels: HashSet::new(),
        };
        bridge.add_file(0)?;
        Ok(bridge)
    }

    /// Whether the source is in vasm's syntax, and not ca65's.
    pub fn is_vasm(&self) -> bool {
        Syntax::usual(self.tree.cpu) == Syntax::Vasm
    }

    /// What starts a local label.
    pub fn local_sigil(&self) -> char {
        if self.is_vasm() { '.' } else { '@' }
    }

    /// The index among the origins of a line that rsasm has, be it a macro's copy.
    pub fn index_of(&self, line: &str) -> Option<usize> {
        let index = line.rsplit_once(TAG)?.1.trim().parse().ok();
        index.filter(|&index| index < self.origins.len())
    }

    fn add_file(&mut self, file: usize) -> Result<(), Message> {
        let tree = self.tree;
        self.open_files.push(file);
        for (line, statement) in tree.statements(file) {
            if statement.head.trim().is_empty()
                && statement.operation.is_empty()
                && statement.operand.is_empty()
            {
                continue;
            }
            let fail = |cause| Err(tree.message(file, Some(line), cause));
            let include = tree.files[file].includes.get(&line);
            if tree.files[file].text.is_legacy && include.is_none() && !statement.operand.is_ascii()
            {
                return fail("a string with Latin-1 letters needs ca65 or vasm");
            }
            if self.origins.len() > MAX_LINES {
                return fail("the includes add up to over a million lines");
            }
            self.origins.push(Origin {
                file,
                line,
                is_code: !statement.is_data(),
                is_assertion: false,
                opcodes: None,
            });
            if let Some(label) = statement.label().filter(|l| !l.contains(['@', '.', '\\'])) {
                self.owner = label;
                self.labels.insert(label);
            }
            match include {
                // A file that includes itself is guarded against it, or wrong in any assembler.
                Some((Include::Source(inner), _)) if self.open_files.contains(inner) => {
                    self.emit(statement.head, ".error", "\"the file includes itself\"");
                }
                Some((Include::Source(inner), _)) => {
                    self.emit(statement.head, "", "");
                    self.add_file(*inner)?;
                }
                Some((Include::Binary(binary), rest)) => {
                    let path = tree.binaries[*binary].to_string_lossy().replace('\\', "/");
                    self.emit(statement.head, ".incbin", &format!("\"{path}\"{rest}"));
                }
                None => self.add_statement(statement).or_else(fail)?,
            }
            if self.is_vasm() && statement.is(&["end"]) {
                break;
            }
            if statement.is_data() {
                // Without this, rsasm would join this line's bytes to the next line's.
                self.emit("", ".space", "0");
            }
        }
        self.open_files.pop();
        Ok(())
    }

    fn add_statement(&mut self, statement: Statement) -> Result<(), &'static str> {
        if statement.is(&["rept", "repeat"]) {
            self.open_loop(statement);
        } else if statement.is(&["endr", "endrep", "endrepeat"]) && self.loops.pop().is_some() {
            self.emit(statement.head, statement.operation, statement.operand);
            self.emit("", ".endif", "");
        } else if self.is_vasm() {
            self.add_vasm(statement)?;
        } else {
            self.add_ca65(statement);
        }
        Ok(())
    }

    /// rsasm unrolls a loop in memory, so a slip in its count must be caught before it starts.
    fn open_loop(&mut self, statement: Statement) {
        let count = statement.operand.split(',').next().unwrap_or_default();
        self.loops.push(format!("({count})"));
        let is_too_long = format!("({})>{MAX_ROUNDS}", self.loops.join("*"));
        self.emit(statement.head, "", "");
        self.emit("", ".if", &is_too_long);
        let complaint = format!("\"it repeats more than {MAX_ROUNDS} times\"");
        self.emit("", ".error", &complaint);
        self.emit("", ".else", "");
        self.emit("", statement.operation, statement.operand);
    }

    fn emit(&mut self, head: &str, operation: &str, operand: &str) {
        self.push_with_locals(head.trim());
        self.text.extend([" ", operation, " "]);
        self.push_with_locals(operand);
        writeln!(self.text, "{TAG}{}", self.origins.len() - 1).expect("a string takes any text");
    }

    /// Appends `code`, with each local label turned into a global one.
    fn push_with_locals(&mut self, code: &str) {
        let sigil = self.local_sigil();
        let mut copied = 0;
        for (at, _) in unquoted(code).filter(|&(_, c)| c == sigil) {
            // After a name or a bracket, a dot starts a size.
            if !code[..at].ends_with(|c| is_word_char(c) || c == ')') {
                self.text.extend([&code[copied..at], self.owner, LOCAL]);
                copied = at + 1;
            }
        }
        self.text.push_str(&code[copied..]);
    }
}
