//! The 6502's undocumented instructions, which rsasm lacks, under ca65's names.
//!
//! Each is assembled as a documented stand-in with the same addressing modes, which leaves rsasm
//! to choose the mode and encode the operand. Its opcode is put right afterward.

/// Pairs of the stand-in's opcode and the real one.
pub(super) type Opcodes = Vec<(u8, u8)>;

/// `sta` in its seven modes, which are those of the read-modify-write combinations.
const STA: [u8; 7] = [0x81, 0x85, 0x8d, 0x91, 0x95, 0x99, 0x9d];
const MODE_BITS: u8 = 0x1c;

/// The stand-in for an instruction, if it needs one.
pub(super) fn stand_in(mnemonic: &str, operand: &str) -> Option<(&'static str, Opcodes)> {
    let compact = operand.to_ascii_lowercase().replace([' ', '\t'], "");
    let is_indirect =
        compact.starts_with('(') && (compact.ends_with(",x)") || compact.ends_with("),y"));
    let combined = |row: u8| ("sta", STA.map(|sta| (sta, sta & MODE_BITS | row)).to_vec());
    let both_registers =
        |name, opcodes: &[u8]| (name, opcodes.iter().map(|&o| (o, o | 3)).collect());
    let immediate = |opcode| ("lda", vec![(0xa9, opcode)]);
    Some(match mnemonic.to_ascii_lowercase().as_str() {
        "slo" => combined(0x03),
        "rla" => combined(0x23),
        "sre" => combined(0x43),
        "rra" => combined(0x63),
        "dcp" => combined(0xc3),
        "isc" => combined(0xe3),
        "lax" if is_indirect => both_registers("lda", &[0xa1, 0xb1]),
        "lax" if compact.starts_with('#') => immediate(0xab),
        "lax" => both_registers("ldx", &[0xa6, 0xae, 0xb6, 0xbe]),
        "sax" if is_indirect => both_registers("sta", &[0x81]),
        "sax" => both_registers("stx", &[0x86, 0x8e, 0x96]),
        "anc" => immediate(0x0b),
        "alr" => immediate(0x4b),
        "arr" => immediate(0x6b),
        "ane" => immediate(0x8b),
        "axs" => immediate(0xcb),
        "las" => ("lda", vec![(0xb9, 0xbb)]),
        "tas" => ("sta", vec![(0x99, 0x9b)]),
        "sha" => ("sta", vec![(0x91, 0x93), (0x99, 0x9f)]),
        "shx" => ("sta", vec![(0x99, 0x9e)]),
        "shy" => ("sta", vec![(0x9d, 0x9c)]),
        "jam" => ("nop", vec![(0xea, 0x02)]),
        "nop" if !operand.is_empty() => {
            let ldy = [0xa0, 0xa4, 0xac, 0xb4, 0xbc];
            let nop = [0x80, 0x04, 0x0c, 0x14, 0x1c];
            ("ldy", ldy.into_iter().zip(nop).collect())
        }
        _ => return None,
    })
}
