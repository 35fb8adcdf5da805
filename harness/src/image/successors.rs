//! The instructions that the 6502's successors added. The NMOS 6502 takes their opcodes for
//! undocumented ones and runs on, so only a source line can show what was meant.

use super::Image;
use super::assembler::Assembler;
use crate::Cpu;
use crate::syntax::{Statement, Syntax, is_word_char};

const CMOS: &str = "65C02";
const WIDE: &str = "65816";

/// Each mnemonic with the first processor that has it, and its opcodes.
#[rustfmt::skip]
const NEW_MNEMONICS: &[(&str, &str, &[u8])] = &[
    ("bra", CMOS, &[0x80]), ("phx", CMOS, &[0xda]), ("phy", CMOS, &[0x5a]), ("plx", CMOS, &[0xfa]),
    ("ply", CMOS, &[0x7a]), ("ina", CMOS, &[0x1a]), ("dea", CMOS, &[0x3a]), ("wai", CMOS, &[0xcb]),
    ("stp", CMOS, &[0xdb]), ("trb", CMOS, &[0x14, 0x1c]), ("tsb", CMOS, &[0x04, 0x0c]),
    ("stz", CMOS, &[0x64, 0x74, 0x9c, 0x9e]),
    ("rmb", CMOS, &[0x07, 0x17, 0x27, 0x37, 0x47, 0x57, 0x67, 0x77]),
    ("smb", CMOS, &[0x87, 0x97, 0xa7, 0xb7, 0xc7, 0xd7, 0xe7, 0xf7]),
    ("bbr", CMOS, &[0x0f, 0x1f, 0x2f, 0x3f, 0x4f, 0x5f, 0x6f, 0x7f]),
    ("bbs", CMOS, &[0x8f, 0x9f, 0xaf, 0xbf, 0xcf, 0xdf, 0xef, 0xff]),
    ("brl", WIDE, &[0x82]), ("cop", WIDE, &[0x02]), ("jsl", WIDE, &[0x22]), ("rtl", WIDE, &[0x6b]),
    ("mvn", WIDE, &[0x54]), ("mvp", WIDE, &[0x44]), ("pea", WIDE, &[0xf4]), ("pei", WIDE, &[0xd4]),
    ("per", WIDE, &[0x62]), ("phb", WIDE, &[0x8b]), ("phd", WIDE, &[0x0b]), ("phk", WIDE, &[0x4b]),
    ("plb", WIDE, &[0xab]), ("pld", WIDE, &[0x2b]), ("rep", WIDE, &[0xc2]), ("sep", WIDE, &[0xe2]),
    ("tcd", WIDE, &[0x5b]), ("tcs", WIDE, &[0x1b]), ("tdc", WIDE, &[0x7b]), ("tsc", WIDE, &[0x3b]),
    ("txy", WIDE, &[0x9b]), ("tyx", WIDE, &[0xbb]), ("xba", WIDE, &[0xeb]), ("xce", WIDE, &[0xfb]),
    ("jml", WIDE, &[0x5c, 0xdc]),
];

/// Likewise, the new addressing modes of old instructions.
#[rustfmt::skip]
const NEW_MODES: &[(&str, &str, &[u8])] = &[
    ("inc", CMOS, &[0x1a]), ("dec", CMOS, &[0x3a]), ("bit", CMOS, &[0x34, 0x3c, 0x89]),
    ("jmp", CMOS, &[0x7c]), ("jmp", WIDE, &[0x5c, 0xdc]), ("jsr", WIDE, &[0x22, 0xfc]),
];

/// These share their modes: the top three bits of an opcode count through them.
const ARITHMETIC: [&str; 8] = ["ora", "and", "eor", "adc", "sta", "lda", "cmp", "sbc"];

/// The first processor that has an instruction called `word`, if the 6502 has none.
pub(crate) fn with_mnemonic(word: &str) -> Option<&'static str> {
    let mnemonic = mnemonic_in(word);
    let found = NEW_MNEMONICS.iter().find(|entry| entry.0 == mnemonic);
    found.map(|entry| entry.1)
}

/// Whether an old instruction is written with one of the 65C02's addressing modes.
pub(crate) fn has_65c02_mode(statement: Statement) -> bool {
    let operand = statement.operand.to_ascii_lowercase().replace(' ', "");
    let is_indirect = operand.rfind('(') == Some(0) && operand.ends_with(')');
    match statement.verb().to_ascii_lowercase().as_str() {
        "inc" | "dec" => operand.is_empty() || operand == "a",
        "bit" => operand.starts_with('#') || operand.ends_with(",x"),
        "jmp" => operand.ends_with(",x)"),
        verb => ARITHMETIC.contains(&verb) && is_indirect && !operand.contains(','),
    }
}

/// Without its size, or the number of the bit in `rmb3`.
fn mnemonic_in(word: &str) -> String {
    let name = word.split('.').next().unwrap_or_default().to_lowercase();
    match name.split_at_checked(3) {
        Some((stem @ ("rmb" | "smb" | "bbr" | "bbs"), bit)) if bit.parse::<u8>().is_ok() => {
            stem.to_owned()
        }
        _ => name,
    }
}

/// The first processor on which `opcode` is `mnemonic`, if that is not the 6502.
fn with_opcode(mnemonic: &str, opcode: u8) -> Option<&'static str> {
    if ARITHMETIC[usize::from(opcode >> 5)] == mnemonic {
        return match opcode & 0x1f {
            0x12 => Some(CMOS),
            0x03 | 0x07 | 0x0f | 0x13 | 0x17 | 0x1f => Some(WIDE),
            _ => None,
        };
    }
    let mut all = NEW_MNEMONICS.iter().chain(NEW_MODES);
    let found = all.find(|entry| entry.0 == mnemonic && entry.2.contains(&opcode));
    found.map(|entry| entry.1)
}

impl Image {
    /// Refuses a program with a source line that `cpu` would run as another instruction. The error
    /// is a sentence for people.
    pub fn check_processor(&self, cpu: Cpu) -> Result<(), String> {
        for line in self.lines().filter(|line| line.is_code) {
            let Some(found) = self.instruction_at(cpu, line.range.first()) else {
                continue;
            };
            let code = line.text.split(';').next().unwrap_or_default();
            // The first word may be a label.
            let words = code
                .split(|c| !is_word_char(c))
                .filter(|word| !word.is_empty());
            let by_opcode = words.take(2).map(mnemonic_in).find_map(|mnemonic| {
                with_opcode(&mnemonic, found.bytes[0])
                    .filter(|_| found.decoded.mnemonic != mnemonic)
            });
            // The embedded assembler takes `lda (ptr)` for `lda ptr`.
            let is_misread = self.assembler == Some(Assembler::Builtin)
                && cpu.runs_code_for(Syntax::Ca65.cpu())
                && has_65c02_mode(Statement::parse(Syntax::Ca65, code));
            if let Some(processor) = by_opcode.or(is_misread.then_some(CMOS)) {
                return Err(format!(
                    "`{}` at {line} is for the {processor}, and the {cpu} would run it as `{}`",
                    code.trim(),
                    found.text
                ));
            }
        }
        Ok(())
    }
}
