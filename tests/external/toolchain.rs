//! The drivers of ca65 and vasm, and the examples with their outside packer.

mod drivers;

use crunchlab::harness::Cpu::{self, M68000, Mos6502};
use crunchlab::harness::image::Image;
use crunchlab::harness::toolchain::{Choice, Source};
use libtest_mimic::Trial;

use crate::needs::{Missing, trial};
use test_support::project::{Project, Ran};
use test_support::{forms, planted};

pub fn trials() -> Vec<Trial> {
    let tests: [(&str, fn()); 10] = [
        ("all_assemblers_agree", all_assemblers_agree),
        ("errors_point_at_their_lines", errors_point_at_their_lines),
        ("a_ca65_project_builds", a_ca65_project_builds),
        ("a_segment_may_run_elsewhere", a_segment_may_run_elsewhere),
        ("a_vasm_project_builds", a_vasm_project_builds),
        ("vasm_lines_and_sections", vasm_lines_and_sections),
        ("an_endless_vasm_is_stopped", an_endless_vasm_is_stopped),
        ("new_projects_pass", new_projects_pass),
        ("saved_forms", || forms::check("external")),
        ("planted_bugs", || {
            planted::BUGS.iter().for_each(|bug| bug.check("external"))
        }),
    ];
    let with_assemblers = tests.map(|(name, test)| {
        trial(&format!("toolchain::{name}"), move || {
            assemblers().map(|()| test())
        })
    });
    with_assemblers
        .into_iter()
        .chain(drivers::trials())
        .collect()
}

pub fn assemblers() -> Result<(), Missing> {
    [Mos6502, M68000].into_iter().try_for_each(|cpu| {
        let found = Choice::External.resolve(cpu);
        found.map(drop).map_err(|error| Missing(error.to_string()))
    })
}

fn test(project: &Project) -> Ran {
    Ran::of(&mut project.command_with_tools(&["test", "--assembler", "external"]))
}

fn all_assemblers_agree() {
    let files = [
        (Mos6502, "harness/tests/files/syntax-6502.s"),
        (Mos6502, "examples/zx0/6502.s"),
        (Mos6502, "examples/c64/intro.s"),
        (M68000, "harness/tests/files/syntax-68000.s"),
        (M68000, "examples/zx0/68000.s"),
        (M68000, "examples/st/intro.s"),
    ];
    let summary = |image: &Image| {
        let code = image.lines().filter(|line| line.is_code);
        let lines: Vec<_> = code.map(|line| (line.range, line.to_string())).collect();
        let labels = image
            .symbols()
            .iter()
            .filter(|s| s.is_label && !s.is_local());
        let labels: Vec<_> = labels.cloned().collect();
        (
            image.origin(),
            image.bytes(),
            image.reserved().to_vec(),
            labels,
            lines,
        )
    };
    for (cpu, path) in files {
        let build = |choice| summary(&Source::file(cpu, path).assemble(choice).unwrap());
        assert_eq!(build(Choice::External), build(Choice::Builtin), "{path}");
    }
}

fn errors_point_at_their_lines() {
    let faults: [(Cpu, &str, &str); 9] = [
        (Mos6502, " nop\n lda (1),x", "t.s:2: "),
        (
            Mos6502,
            " nop\n jmp gone",
            "t.s:2: Symbol 'gone' is undefined",
        ),
        (
            Mos6502,
            " .import far\n\n jmp far",
            "t.s:3: Unresolved external",
        ),
        (Mos6502, " .segment \"X\"\n nop", "needs a linker config"),
        (
            Mos6502,
            " nop\n .bss\n .align 4\n .res 1",
            "needs a linker config",
        ),
        (Mos6502, " .res $f001", "overflows memory area"),
        (M68000, " nop\n frob d0", "t.s:2: unknown mnemonic"),
        (M68000, "a1_: nop\n\n bra.w gone", "t.s:3: undefined symbol"),
        (
            M68000,
            "m macro\n frob\n endm\n m",
            "t.s:4: unknown mnemonic",
        ),
    ];
    for (cpu, text, expected) in faults {
        let error = Source::text(cpu, "t.s", text).assemble(Choice::External);
        let error = error.unwrap_err().to_string();
        assert!(
            error.contains(expected) && !error.contains("staged"),
            "{text}: {error}"
        );
    }
}

fn a_ca65_project_builds() {
    let source = ".include \"value.inc\"\n.zeropage\nslot: .res 1
.segment \"LOADADDR\"\n .word $0801
.code\n.proc main\nentry: ldx #VALUE+EXTRA\n: stx slot\n jsr tail\n bmi :-\n rts\n.endproc
.segment \"HIGH\"\ntail: lda slot\n sta $4000\n rts";
    let keys = "linker_config = 'map.cfg'\ninclude_dirs = ['inc']\ndefines = { EXTRA = -2 }
call = 'main::entry'\nexpect_registers = { a = 5 }\nmax_bytes = 16";
    let project = Project::with_test("6502", source, keys);
    project.write("inc/value.inc", "VALUE = 7");
    let config = "MEMORY { Z: start=$80, size=8, file=\"\"; L: start=$7ff, size=2;
M: start=$801, size=99; H: start=$c000, size=99; }
SEGMENTS { ZEROPAGE: load=Z, type=zp; LOADADDR: load=L; CODE: load=M; HIGH: load=H; }";
    project.write("map.cfg", config);
    test(&project).expect(1, &["guard `write`", "$c002", "t.s:16"]);
    project.write("t.s", source.replace("sta $4000", "nop"));
    test(&project).expect(0, &["ca65"]);
    project.write("map.cfg", config.replace("size=99;", "sise=99;"));
    test(&project).expect(2, &["map.cfg:2: "]);
}

fn a_segment_may_run_elsewhere() {
    let source = ".import __FAST_LOAD__, __FAST_SIZE__\n ldx #<__FAST_SIZE__
copy: lda __FAST_LOAD__-1,x\n sta fast-1,x\n dex\n bne copy\n jmp fast
.segment \"FAST\"\nfast: lda #9\n rts";
    let keys = "linker_config = 'map.cfg'\norigin = '$2000'\nexpect_registers = { a = 9 }";
    let project = Project::with_test("6502", source, keys);
    let config = "MEMORY { Z: start=$80, size=8, file=\"\"; M: start=%S, size=99; }
SEGMENTS { CODE: load=M; FAST: load=M, run=Z, define=yes; }";
    project.write("map.cfg", config);
    test(&project).expect(0, &[]);
    project.write("t.s", source.replace("lda #9", "sta $4000"));
    test(&project).expect(1, &["guard `write`", "$0080", "t.s:9"]);
}

fn a_vasm_project_builds() {
    let source = " incdir inc\n include value.i\n section one,code\nstart: move.l #VALUE+EXTRA,d0
 move.l d0,slot\n bra tail\n nop\ntail: add.l bias,d0\n rts
 section two,bss\nslot: ds.l 1\n section three,data\nbias: dc.l 1";
    // vasm's default optimisation makes a moveq and a short branch.
    let keys = "defines = { EXTRA = -2 }\nexpect_registers = { d0 = 6 }\nmax_bytes = 24";
    let project = Project::with_test("68000", source, keys);
    project.write("inc/value.i", "VALUE equ 7");
    test(&project).expect(0, &["vasm"]);
    let as_written = project.read_text("crunchlab.toml") + "assembler_args = ['-no-opt']";
    project.write("crunchlab.toml", as_written);
    test(&project).expect(1, &["30 bytes is 6 over"]);
}

fn vasm_lines_and_sections() {
    for gap in [1, 21, 43, 63, 64, 100, 127, 128, 300] {
        let blank = "\n".repeat(gap);
        let source = format!("{blank} nop{blank} move.b d0,$5000\n rts");
        test(&Project::with_test("68000", &source, ""))
            .expect(1, &[&format!("t.s:{})\n  ", 2 * gap + 1)]);
    }
    let project = Project::copy_of("cases/elf");
    for spec in ["word.toml", "seg.toml"] {
        Ran::of(&mut project.command_with_tools(&["test", spec])).expect(0, &["vasm"]);
    }
}

fn an_endless_vasm_is_stopped() {
    let source = " rept 2000000000\n\n endr\n rts";
    test(&Project::with_test("68000", source, "timeout = 0")).expect(2, &["timed out"]);
}

fn new_projects_pass() {
    for machine in ["c64", "st"] {
        let project = Project::new(&[]);
        Ran::of(&mut project.command_with_tools(&["new", ".", "--machine", machine]))
            .expect(0, &[]);
        test(&project).expect(0, &["2 passed"]);
    }
}
