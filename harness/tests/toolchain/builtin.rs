//! The embedded assembler. tests/external compares it with ca65 and vasm.

use crunchlab_harness::Cpu::{self, M68000, Mos6502};
use crunchlab_harness::image::Image;
use crunchlab_harness::toolchain::{Choice, Error, Source};

fn assemble(cpu: Cpu, text: &str) -> Result<Image, Error> {
    Source::text(cpu, "t.s", text).assemble(Choice::Builtin)
}

#[test]
fn undocumented_instructions_get_their_opcodes() {
    let text = " lax $12\n lax $1234,y\n sax ($12,x)\n dcp $12,x\n isc ($12),y\n axs #1\n nop $12";
    let bytes = [
        0xa7, 0x12, 0xbf, 0x34, 0x12, 0x83, 0x12, 0xd7, 0x12, 0xf3, 0x12, 0xcb, 1, 4, 0x12,
    ];
    assert_eq!(assemble(Mos6502, text).unwrap().bytes(), bytes);
}

#[test]
fn code_after_org_loads_in_line_and_runs_elsewhere() {
    let text = "at = $c000\n .org at\n jmp moved\n .org $20\nmoved: inc moved\n .reloc\nback: rts";
    let image = assemble(Mos6502, text).unwrap();
    assert_eq!(image.origin(), 0xc000);
    assert_eq!(image.bytes(), [0x4c, 0x20, 0, 0xe6, 0x20, 0x60]);
    assert_eq!(image.symbol("back"), Some(0xc005));
    let line = image.line_at(0x21).unwrap();
    assert_eq!(
        (line.to_string(), line.text),
        ("t.s:5".into(), "moved: inc moved")
    );
    assert_eq!(image.line_at(0xc003), None);
}

#[test]
fn conditions_and_alignment_see_real_addresses() {
    let ending = |gap: u32| {
        let text = format!(
            " .org $0801\n .align 4\ntop: .res {gap}
 .if * - top <= 126\n bcc top\n .else\n jmp top\n .endif"
        );
        assemble(Mos6502, &text).unwrap().bytes()[3 + gap as usize..].to_vec()
    };
    assert_eq!(ending(126), [0x90, 0x80]);
    assert_eq!(ending(127), [0x4c, 0x04, 0x08]);
}

#[test]
fn symbols_know_their_scope_and_kind() {
    let source = Source::text(
        M68000,
        "t.s",
        "a: nop\n.x: moveq #K,d0\nb:\n.x: rts\n.y: dc.w 1",
    );
    let image = source
        .origin(0x2002)
        .define("K", -2)
        .assemble(Choice::Builtin)
        .unwrap();
    assert_eq!(image.bytes()[2..4], [0x70, 0xfe]);
    let values = ["a.x", "b.x", ".x", ".y", "K"].map(|name| image.symbol(name));
    assert_eq!(
        values,
        [Some(0x2004), Some(0x2006), None, Some(0x2008), Some(!1)]
    );
    assert_eq!(image.label_before(0x2005).unwrap().name, "a");
    let is_code: Vec<_> = image.lines().map(|line| line.is_code).collect();
    assert_eq!(is_code, [true, true, true, false]);
}

#[test]
fn errors_point_at_their_lines() {
    let faults = [
        (Mos6502, " nop\n sax $1234,y", "t.s:2: "),
        (Mos6502, " nop\n anc $12", "t.s:2: illegal addressing mode"),
        (
            Mos6502,
            "a1: nop\n bne @gone",
            "t.s:2: undefined symbol `a1@gone`",
        ),
        (
            Mos6502,
            "e: .assert e < 9, error, \"no\"",
            "t.s:1: assertion failed",
        ),
        (Mos6502, " .res $f001", "past the end of memory"),
        (Mos6502, " .segment \"X\"\n nop", "needs ld65"),
        (Mos6502, " .include \"absent.s\"", "t.s:1: "),
        (M68000, " nop\n\n moveq #300,d0", "t.s:3: "),
        (M68000, " ds.b $7fffffff", "past the end of memory"),
        (M68000, " rept 100000000\n nop\n endr", "t.s:1: "),
    ];
    for (cpu, text, expected) in faults {
        let error = assemble(cpu, text).unwrap_err().to_string();
        assert!(error.contains(expected), "{text}: {error}");
    }
}
