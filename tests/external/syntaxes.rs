//! One depacker in four assemblers' syntax, run by the real ones.

use libtest_mimic::Trial;
use serde_json::Value;
use test_support::data::{BITMAP, TEXT};
use test_support::manual;
use test_support::project::{Project, Ran};

use crate::needs::{self, trial};

/// A run-length depacker: 0 ends, 1 to 127 literals follow, and 128 + n repeats a byte n times. It
/// has no origin, and its includer defines `zp`. The words in capitals differ between assemblers.
const DEPACKER: &str = "\
from = zp
to = zp + 2
 INCLUDE \"lib/macros.i\"
depack: ldy #0
next: jsr fetch
 tax
 beq done
 bmi run
copy: jsr fetch
 jsr store
 bne copy
 beq next
run: and #127
 tax
 jsr fetch
fill: jsr store
 bne fill
 beq next
done: rts
 INCLUDE \"lib/bytes.i\"
 BYTE 1, 2, 3
";
const MACROS: &str =
    "; Adds one to a pointer.\nMACRO\n inc POINTER\n bne *+4\n inc POINTER+1\nEND\n";
const BYTES: &str =
    "fetch: lda (from),y\n CALL from\n rts\nstore: sta (to),y\n CALL to\n dex\n rts\n";

const WORDS: [&str; 6] = ["INCLUDE", "BYTE", "MACRO", "POINTER", "END", "CALL"];
/// Each syntax with its words, and the command that builds a binary with labels and a listing.
const SYNTAXES: [(&str, [&str; 6], &str); 4] = [
    (
        "ca65",
        [
            ".include",
            ".byte",
            ".macro step p",
            "p",
            ".endmacro",
            "step",
        ],
        "",
    ),
    (
        "acme",
        ["!source", "!byte", "!macro step .p {", ".p", "}", "+step"],
        "acme -Dzp=251 --setpc 4096 -f cbm -o t.prg -l t.sym -r t.lst t.s",
    ),
    (
        "64tass",
        [
            ".include",
            ".byte",
            "step .macro p",
            "\\p",
            " .endm",
            "#step",
        ],
        "64tass -q -D zp=251 -o t.prg -l t.sym -L t.lst origin.s",
    ),
    (
        "dasm",
        ["include", ".byte", " mac step", "{1}", " endm", "step"],
        "dasm origin.s -Dzp=251 -ot.prg -st.sym -lt.lst",
    ),
];
const RUN: &str = "call = 'depack'\nwritable = ['from-to+1']\nexpect = [{ at = '$30fe', bytes = [1, 2, 9, 9, 9] }]
load = [{ at = 'from', words = [0x20fd, 0x30fe] }, { at = '$20fd', bytes = [2, 1, 2, 131, 9, 0] }]";

pub fn trials() -> Vec<Trial> {
    let tests: [(&str, fn()); 9] = [
        ("all_give_the_same_figures", all_give_the_same_figures),
        (
            "bugs_and_errors_are_on_their_lines",
            bugs_and_errors_are_on_their_lines,
        ),
        ("a_build_gives_the_same_lines", a_build_gives_the_same_lines),
        ("acme_as_people_write_it", acme_as_people_write_it),
        (
            "ca65_links_sources_and_libraries",
            ca65_links_sources_and_libraries,
        ),
        ("xa_gives_labels", xa_gives_labels),
        ("all_are_shrunk_alike", all_are_shrunk_alike),
        (
            "vasm_hides_nothing_from_shrink",
            vasm_hides_nothing_from_shrink,
        ),
        ("the_page_is_true", the_page_is_true),
    ];
    let with_tools = |(name, test): (&str, fn())| {
        trial(&format!("syntaxes::{name}"), move || {
            let tools = ["ca65", "acme", "64tass", "dasm", "xa", "zx0"];
            tools
                .into_iter()
                .try_for_each(|tool| needs::tool(tool).map(drop))?;
            crate::toolchain::assemblers().map(|()| test())
        })
    };
    tests.map(with_tools).into()
}

fn project(index: usize, change: (&str, &str)) -> Project {
    let (syntax, words, _) = SYNTAXES[index];
    let keys = format!("syntax = '{syntax}'\norigin = '$1000'\ndefines = {{ zp = '$fb' }}\n{RUN}");
    let project = Project::with_test("6502", "", &keys);
    for (name, text) in [
        ("t.s", DEPACKER),
        ("lib/macros.i", MACROS),
        ("lib/bytes.i", BYTES),
    ] {
        let pairs = [change].into_iter().chain(WORDS.into_iter().zip(words));
        project.write(
            name,
            pairs.fold(text.to_owned(), |text, (old, new)| text.replace(old, new)),
        );
    }
    project
}

fn test(project: &Project, flags: &[&str]) -> Ran {
    Ran::of(project.command_with_tools(&["test"]).args(flags))
}

fn figures(project: &Project) -> [Value; 2] {
    let json = test(project, &["--json", "--profile"])
        .expect(0, &[])
        .json();
    [json["cases"].clone(), json["tests"][0]["lines"].clone()]
}

fn all_give_the_same_figures() {
    let expected = figures(&project(0, ("", "")));
    assert_eq!(
        [&expected[0][0]["bytes"], &expected[0][0]["cycles"]],
        [56, 347]
    );
    assert_eq!(expected[1].as_array().unwrap().len(), 16 + 5 + 3);
    for (index, (syntax, ..)) in SYNTAXES.iter().enumerate().skip(1) {
        assert_eq!(figures(&project(index, ("", ""))), expected, "{syntax}");
    }
}

fn bugs_and_errors_are_on_their_lines() {
    let faults = [
        (("inc POINTER+1", "inc POINTER+9"), 1, "macros.i:5)"),
        (("sta (to),y", "sta (from),y"), 1, "bytes.i:4)"),
        (("inc POINTER+1", "inc #1"), 2, "macros.i:5: "),
        (("sta (to),y", "sta (gone),y"), 2, "bytes.i:4: "),
        (("lib/bytes.i", "lib/gone.i"), 2, "t.s:20: "),
    ];
    for (index, (syntax, ..)) in SYNTAXES.iter().enumerate() {
        for (change, code, place) in faults {
            let ran = test(&project(index, change), &[]).expect(code, &[]);
            let all = ran.stderr + &ran.stdout;
            assert!(
                all.lines().take(3).any(|line| line.contains(place)),
                "{syntax}: no {place} in {all}"
            );
        }
    }
}

fn a_build_gives_the_same_lines() {
    for (index, (syntax, _, command)) in SYNTAXES.iter().enumerate().skip(1) {
        let project = project(index, ("", ""));
        let [cases, lines] = figures(&project);
        let opening = if *syntax == "dasm" {
            " processor 6502\n org 4096\n include"
        } else {
            "* = 4096\n .include"
        };
        project.write("origin.s", format!("{opening} \"t.s\"\n"));
        let build: Vec<_> = command.split(' ').collect();
        let keys =
            format!("build = {build:?}\nbinary = 't.prg'\nlabels = 't.sym'\nlisting = 't.lst'");
        project.write(
            "crunchlab.toml",
            format!("[[test]]\nname = 't'\nmachine = '6502'\n{keys}\n{RUN}"),
        );
        let built = figures(&project);
        assert_eq!(built[0], cases, "{syntax}");
        // ACME's report gives a macro's bytes to its call.
        let compared = if *syntax == "acme" { 17 } else { 24 };
        assert_eq!(
            built[1].as_array().unwrap()[..compared],
            lines.as_array().unwrap()[..compared],
            "{syntax}"
        );
        project.write("lib/bytes.i", " lda (1");
        test(&project, &[]).expect(2, &["failed", "bytes.i"]);
    }
}

fn acme_as_people_write_it() {
    let source = "!to \"x.prg\", plain\n!zone copy\n.target = $4000\n* = $c000
start ldx #.end - .moved\n- lda .code-1,x : sta .moved-1,x : dex : bne - // two on a line
 !if 1 { lda #';' } else { brk }\n jmp .moved
.code !pseudopc $0200 {\n.moved !for i, 1, 2 { asl }\n sta .target\n rts\n.end }
* = $c100\n !binary \"b.bin\",, 1";
    let keys = "syntax = 'acme'\norigin = '$2000'\nmax_bytes = 25";
    let project = Project::with_test("6502", source, keys);
    project.write("b.bin", "abc");
    test(&project, &[]).expect(
        1,
        &[
            "`write`: writes to $4000",
            "t.s:11)",
            "`origin` has no effect",
        ],
    );
    project.write(
        "crunchlab.toml",
        project.read_text("crunchlab.toml") + "expect = [{ at = '.target', bytes = [236] }]",
    );
    test(&project, &[]).expect(0, &[]);
    assert!(!project.path("x.prg").exists());
}

fn ca65_links_sources_and_libraries() {
    let spec = "[[test]]\nname = 't'\nmachine = '6502'\nsource = ['main.s', 'more.s', 'x.lib']
defines = { slot = 0xfb, STEP = 3 }\nwritable = ['$fb']\nexpect_registers = { a = 8 }";
    let more =
        ".export add\n.importzp slot\n.import twice\nadd: sta slot\n clc\n adc #STEP\n jmp twice";
    let project = Project::new(&[
        ("crunchlab.toml", spec),
        ("main.s", ".import add\n lda #1\n jmp add"),
        ("more.s", more),
        ("x.s", ".export twice\ntwice: asl a\n rts"),
    ]);
    manual::follow(&project, "```sh\nca65 x.s\nar65 a x.lib x.o\n```");
    test(&project, &[]).expect(0, &[]);
    project.write("more.s", more.replace("sta slot", "sta slot+1"));
    test(&project, &[]).expect(1, &["guard `write`", "more.s:4)"]);
}

fn xa_gives_labels() {
    let spec = "[[test]]\nname = 't'\nmachine = '6502'\nbuild = ['xa', '-o', 't.bin', '-l', 't.lab', 't.s']
binary = 't.bin'\norigin = 4096\nlabels = 't.lab'\ncall = 'wait'";
    let source = "*=4096\n rts\nwait .(\n ldx #3\nloop dex\n bne loop\n rts\n.)\n";
    let project = Project::new(&[("crunchlab.toml", spec), ("t.s", source)]);
    test(&project, &["--profile"]).expect(0, &["22 100.0%  wait"]);
}

/// The edits need a new label, and reach into an included file.
fn all_are_shrunk_alike() {
    let wasteful = (
        "CALL to",
        "pha\n clc\n lda to\n adc #1\n sta to\n lda to+1\n adc #0\n sta to+1\n pla",
    );
    let sizes = [0, 1, 2, 3].map(|index| {
        let project = project(index, wasteful);
        let arguments = ["shrink", "--write", "--json", "--detours", "0"];
        let result = Ran::of(&mut project.command_with_tools(&arguments))
            .expect(0, &[])
            .json();
        assert!(
            project.read_text("lib/bytes.i").contains("inc to+1"),
            "{result}"
        );
        figures(&project)[0][0]["bytes"].as_u64().unwrap()
    });
    assert_eq!(sizes, [56; 4]);
}

/// vasm gives no lines for data, and makes a `moveq` of the `clr`.
fn vasm_hides_nothing_from_shrink() {
    let shrunk = |source: &str, result: u32| {
        let keys = format!("registers = {{ d1 = 7 }}\nexpect_registers = {{ d0 = {result} }}");
        let project = Project::with_test("68000", &source.replace('|', "\n"), &keys);
        Ran::of(&mut project.command_with_tools(&["shrink", "--write"])).expect(0, &[]);
        project.read_text("t.s").trim_end().replace('\n', "|")
    };
    let source = " clr.l d0| move.b d1,d0| move.l d0,old| and.l #$ffff,d0| swap d0| add.l old,d0| rts|old: dc.l 0";
    assert_eq!(
        shrunk(source, 0x70007),
        " clr.l d0| move.b d1,d0| swap d0| add.b d1,d0| rts|old:"
    );
    let in_a_table = " moveq #1,d1|double: move.l d1,d0| add.l d0,d0| rts| dc.l double";
    assert_eq!(shrunk(in_a_table, 2), in_a_table);
}

fn the_page_is_true() {
    let project = Project::new(&[("depack.a", include_str!("../../examples/acme/depack.a"))]);
    project.write("data/text", TEXT);
    project.write("data/picture", &BITMAP[..1000]);
    manual::follow(&project, include_str!("../../docs/your-depacker.md"));
    assert!(project.read_text("crunchlab.toml").lines().count() <= 10);
    assert!(project.read_text("results.xml").contains("tests=\"2\""));
}
