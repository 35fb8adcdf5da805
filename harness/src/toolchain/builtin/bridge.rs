//! Rewrites ca65 and vasm source into the part of it that rsasm reads.
//!
//! Every rewritten line ends in a comment with its index among the [`Origin`]s. The comment
//! survives rsasm's macros and loops, and leads each error and each byte back to its line.

use std::fmt::Write;

use super::undocumented::{self, Opcodes};
use crate::Cpu;
use crate::toolchain::Message;
use crate::toolchain::statement::{Statement, is_word_char, unquoted};
use crate::toolchain::tree::{Include, Tree};

const TAG: &str = " ;~";
/// Joins a local label to its owner, in place of `@` or `.`.
pub(super) const LOCAL: &str = "__local__";
/// The section that takes each `.assert`'s condition, as a byte.
pub(super) const ASSERTIONS: &str = "__assertions__";
/// Starts the name of a section that follows an `.org`, and so runs elsewhere than it loads.
pub(super) const MOVED: &str = "__moved__";
/// Starts the name of a section that follows a `.reloc`, and so runs where it loads.
pub(super) const RESUMED: &str = "__resumed__";
/// Zero, but not defined until after the source.
pub(super) const LATE_ZERO: &str = "__late_zero__";
const MAX_LINES: usize = 1 << 20;
const MAX_ROUNDS: u32 = 1 << 16;

/// Where a rewritten line came from.
pub(super) struct Origin {
    pub file: usize,
    pub line: u32,
    pub is_code: bool,
    /// For an undocumented instruction, how to mend its stand-in.
    pub opcodes: Option<Opcodes>,
}

pub(super) struct Bridge<'a> {
    tree: &'a Tree,
    /// The address of each `.reloc`, as far as an earlier pass has found them.
    resume_addresses: &'a [u32],
    pub text: String,
    pub origins: Vec<Origin>,
    /// The label that owns the local labels here.
    owner: &'a str,
    /// The files that are being included, outermost first.
    open_files: Vec<usize>,
    /// The counts of the loops that are open, outermost first.
    loops: Vec<String>,
    code_section: String,
    relocs: usize,
}

impl<'a> Bridge<'a> {
    pub fn rewrite(tree: &'a Tree, resume_addresses: &'a [u32]) -> Result<Self, Message> {
        let mut bridge = Self {
            tree,
            resume_addresses,
            text: String::new(),
            origins: Vec::new(),
            owner: "",
            open_files: Vec::new(),
            loops: Vec::new(),
            code_section: "CODE".to_owned(),
            relocs: 0,
        };
        bridge.add_file(0)?;
        Ok(bridge)
    }

    /// The origin of a line that rsasm has, be it a macro's copy.
    pub fn origin_of(&self, line: &str) -> Option<&Origin> {
        let index: usize = line.rsplit_once(TAG)?.1.trim().parse().ok()?;
        self.origins.get(index)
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
                opcodes: None,
            });
            if let Some(label) = statement.label().filter(|l| !l.contains(['@', '.', '\\'])) {
                self.owner = label;
            }
            match include {
                // A file that includes itself is guarded against it, or wrong in any assembler.
                Some(Include::Source(inner)) if self.open_files.contains(inner) => {
                    self.emit(statement.head, ".error", "\"the file includes itself\"");
                }
                Some(Include::Source(inner)) => {
                    self.emit(statement.head, "", "");
                    self.add_file(*inner)?;
                }
                Some(Include::Binary(binary, rest)) => {
                    let path = tree.binaries[*binary].to_string_lossy().replace('\\', "/");
                    self.emit(statement.head, ".incbin", &format!("\"{path}\"{rest}"));
                }
                None => self.add_statement(statement).or_else(fail)?,
            }
            if tree.cpu == Cpu::M68000 && statement.is(&["end"]) {
                break;
            }
            if statement.is_data() {
                // Or rsasm would join this line's bytes to the next line's.
                self.emit("", ".space", "0");
            }
        }
        self.open_files.pop();
        Ok(())
    }

    fn add_statement(&mut self, statement: Statement) -> Result<(), &'static str> {
        let Statement {
            head,
            operation,
            operand,
        } = statement;
        let is_directive = |name| operation.starts_with('.') && statement.is(&[name]);
        let index = self.origins.len() - 1;
        match self.tree.cpu {
            _ if statement.is(&["rept", "repeat"]) => self.open_loop(statement),
            _ if statement.is(&["endr", "endrep", "endrepeat"]) && self.loops.pop().is_some() => {
                self.emit(head, operation, operand);
                self.emit("", ".endif", "");
            }
            Cpu::M68000 if statement.is(&["org"]) && self.tree.leading_org() != Some(operand) => {
                return Err("an `org` after the first needs vasm");
            }
            Cpu::M68000 if statement.is(&["org", "opt", "incdir", "mc68000", "end"]) => {
                self.emit(head, "", "");
            }
            Cpu::M68000 if statement.is(&["text", "code", "data", "bss"]) => {
                let kind = operation.to_ascii_lowercase().replace("code", "text");
                self.emit(head, &format!(".{kind}"), "");
            }
            Cpu::M68000 if operand.starts_with('=') => self.emit(head, "equ", &operand[1..]),
            // It has no shorter form, and rsasm wants its displacement at once.
            Cpu::M68000 if statement.is(&["movep"]) => self.emit(head, operation, operand),
            Cpu::M68000 => self.emit(head, operation, &keep_displacements(operand)),
            Cpu::Mos6502 if statement.is_assignment() => {
                let value = operand.trim_start_matches([':', '=']);
                self.emit(head, "", &format!("{operation} = {value}"));
            }
            Cpu::Mos6502 if is_directive("setcpu") && operand.eq_ignore_ascii_case("\"6502x\"") => {
                self.emit(head, "", "");
            }
            Cpu::Mos6502 if is_directive("assert") => {
                let end = unquoted(operand).find(|&(_, c)| c == ',');
                let condition = &operand[..end.map_or(operand.len(), |(at, _)| at)];
                let is_error = operand[condition.len()..].contains("error");
                let condition = if is_error { condition } else { "1" };
                let condition = condition.replace(" = ", " == ");
                self.emit(head, ".segment", &format!("\"{ASSERTIONS}\""));
                self.emit("", ".byte", &format!("({condition}) != 0"));
                self.emit("", ".space", "0");
                self.emit("", ".previous", "");
            }
            // rsasm would fill with `nop`.
            Cpu::Mos6502 if is_directive("align") && !operand.contains(',') => {
                self.emit(head, operation, &format!("{operand}, 0"));
            }
            Cpu::Mos6502 if is_directive("org") => {
                self.open_section(head, format!("{MOVED}{index}"), operand);
            }
            Cpu::Mos6502 if is_directive("reloc") => {
                // Until it is known, any address outside the zero page gives the right sizes.
                let address = self.resume_addresses.get(self.relocs).unwrap_or(&0x100);
                let name = format!("{RESUMED}{}", self.relocs);
                self.relocs += 1;
                self.open_section(head, name, &address.to_string());
            }
            Cpu::Mos6502
                if is_directive("code") || operand == "\"CODE\"" && is_directive("segment") =>
            {
                self.emit(head, ".segment", &format!("\"{}\"", self.code_section));
            }
            Cpu::Mos6502 => match undocumented::stand_in(operation, operand) {
                Some((stand_in, opcodes)) => {
                    self.origins[index].opcodes = Some(opcodes);
                    self.emit(head, stand_in, operand);
                }
                None => self.emit(head, operation, operand),
            },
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
        self.emit(
            "",
            ".error",
            &format!("\"it repeats more than {MAX_ROUNDS} times\""),
        );
        self.emit("", ".else", "");
        self.emit("", statement.operation, statement.operand);
    }

    fn open_section(&mut self, head: &str, name: String, address: &str) {
        self.emit(head, "", "");
        self.emit("", ".segment", &format!("\"{name}\""));
        self.emit("", ".org", address);
        self.code_section = name;
    }

    fn emit(&mut self, head: &str, operation: &str, operand: &str) {
        self.push_with_locals(head.trim());
        self.text.extend([" ", operation, " "]);
        self.push_with_locals(operand);
        writeln!(self.text, "{TAG}{}", self.origins.len() - 1).expect("a string takes any text");
    }

    /// Appends `code`, with each local label turned into a global one.
    fn push_with_locals(&mut self, code: &str) {
        let sigil = match self.tree.cpu {
            Cpu::Mos6502 => '@',
            Cpu::M68000 => '.',
        };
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

/// rsasm shortens `0(a0)` to `(a0)`, unless it cannot know yet that the displacement is zero.
fn keep_displacements(operand: &str) -> String {
    let mut kept = operand.to_owned();
    let brackets: Vec<_> = unquoted(operand).filter(|&(_, c)| c == '(').collect();
    for (at, _) in brackets.into_iter().rev() {
        let inside = &operand.as_bytes()[at..];
        let is_base = matches!(inside, [_, b'a' | b'A', b'0'..=b'7', b')', ..])
            || operand[at..].to_ascii_lowercase().starts_with("(sp)");
        if is_base && operand[..at].ends_with(|c| is_word_char(c) || c == ')') {
            kept.insert_str(at, &format!("+{LATE_ZERO}"));
        }
    }
    kept
}
