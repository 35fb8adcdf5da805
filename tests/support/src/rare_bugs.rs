//! Bugs that ordinary files at ordinary addresses do not show, planted in the examples' depackers.

use std::path::Path;

use crate::project::Project;

pub struct Depacker {
    source: &'static str,
    keys: &'static str,
}

const ZX0_6502: Depacker = Depacker {
    source: include_str!("../../../examples/zx0/6502.s"),
    keys: "machine = '6502'\nformat = 'zx0'\norigin = '$f000'\nwritable = ['source-bits']
load = [{ at = 'source', words = ['packed', 'output'] }]",
};
const ZX0_68000: Depacker = Depacker {
    source: include_str!("../../../examples/zx0/68000.s"),
    keys: "machine = '68000'\nformat = 'zx0'\nregisters = { a0 = 'packed', a1 = 'output' }",
};
const ICE_68000: Depacker = Depacker {
    source: include_str!("../../../examples/st/depack.s"),
    keys: "machine = 'st'\nformat = 'ice'\nregisters = { a0 = 'packed', a1 = 'output' }
expect_registers = { d0 = 'output_size' }",
};
const APV2_6502: Depacker = Depacker {
    source: include_str!("../../../examples/c64/depack.s"),
    keys: "machine = 'c64'\nformat = 'apv2'\nprofile = 'instant'\norigin = '$0400'
registers = { a = '<packed', x = '>packed' }\nload = [{ at = 'target', words = ['output'] }]
writable = ['zero_page-zero_page+31', 'tables-tables_end-1']",
};

/// What shows it, the depacker, and a text of its source with the text that replaces it.
pub struct RareBug(
    pub &'static str,
    &'static Depacker,
    &'static str,
    &'static str,
);

#[rustfmt::skip]
pub const RARE_BUGS: &[RareBug] = &[
    RareBug("a match of exactly 256", &ZX0_6502, "inc pages\n", "nop\n"),
    RareBug("an offset past 16,384", &ZX0_6502, "sta offset+1\n", "ora #$c0\n sta offset+1\n"),
    RareBug("a length past 8,191", &ZX0_6502, "@last:  tax", "@last: tax\n lda pages\n and #$1f\n sta pages"),
    RareBug("output across $8000", &ZX0_6502, "inc target+1\n", "inc target+1\n lda target+1\n cmp #$80\n bne @count\n dec target+1\n"),
    RareBug("a first byte at a page's end", &ZX0_6502, "lda #$80\n", "lda (source),y\n inc source\n sec\n rol a\n sta bits\n lda #1\n jsr resume_gamma\n jmp literals+3\n"),
    RareBug("an offset of exactly 2,048", &ZX0_6502, "sta offset\n", "sta offset\n bne @kept\n lda offset+1\n eor #$f8\n bne @kept\n inc offset\n@kept:\n"),
    RareBug("literals past 65,536", &ZX0_68000, "(a0)+,(a1)+\n\tsubq.l", "(a0)+,(a1)+\n\tsubq.w"),
    RareBug("a match past 65,536", &ZX0_68000, "(a2)+,(a1)+\n\tsubq.l", "(a2)+,(a1)+\n\tsubq.w"),
    RareBug("a match across 64 KiB", &ZX0_68000, "lea\t0(a1,d2.w),a2", "move.l a1,d3\n\tadd.w d2,d3\n\tmovea.l d3,a2"),
    RareBug("a match of 256 times n", &ZX0_68000, "addq.l\t#1,d0", "addq.b\t#1,d0"),
    RareBug("an offset past 16,384", &ZX0_68000, "asr.l\t#1,d2", "asr.w\t#1,d2"),
    RareBug("an offset of exactly 12,345", &ZX0_68000, "match:\tlea", "match:\tcmp.w #-12345,d2\n\tbne.s .kept\n\taddq.w #1,d2\n.kept:\tlea"),
    RareBug("packed data at an odd address", &ZX0_68000, "moveq\t#-128,d1", "move.w (a0),d1\n\tmoveq\t#-128,d1"),
    RareBug("a stream past 32,767", &ICE_68000, "-8(a0,d1.l)", "-8(a0,d1.w)"),
    RareBug("an output past 32,767", &ICE_68000, "0(a1,d1.l)", "0(a1,d1.w)"),
    RareBug("an output in high memory", &ICE_68000, "cmpa.l\ta1,a6", "cmpa.w\ta1,a6"),
    RareBug("a match of exactly 257", &ICE_68000, "addq.w\t#1,d3", "addq.b\t#1,d3"),
    RareBug("a size past 65,535", &ICE_68000, "move.l\td1,(sp)", "clr.w (sp)\n\tmove.w\td1,2(sp)"),
    RareBug("literals past 16,653", &ICE_68000, "\tbra.s\tice_literal_next", "\tandi.w #$3fff,d4\n\tbra.s\tice_literal_next"),
    RareBug("a header across a page", &APV2_6502, "        inx\nheader_skipped", "header_skipped"),
    RareBug("an end whose low byte carries", &APV2_6502, "adc target+1", "clc\n adc target+1"),
    RareBug("an output across $8000", &APV2_6502, "cmp end_high\n        bne", "eor end_high\n bmi *+4\n bne"),
    RareBug("an offset of 256 times n", &APV2_6502, "bne new_offset\n", "cmp #8\n bcs high\n cmp #0\n bne new_offset\nhigh:\n"),
];

impl RareBug {
    /// A project whose test passes on the samples.
    pub fn project(&self) -> Project {
        let Self(name, Depacker { source, keys }, old, new) = self;
        assert_eq!(source.matches(old).count(), 1, "{name}");
        let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../samples/*.*");
        let spec =
            format!("[[test]]\nname = 't'\nsource = 't.s'\ninputs = [{samples:?}]\n{keys}\n");
        Project::new(&[
            ("crunchlab.toml", &spec),
            ("t.s", &source.replace(old, new)),
        ])
    }
}
