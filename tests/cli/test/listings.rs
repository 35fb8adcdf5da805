//! Binaries with the label files and listings of other assemblers. `tests/files` has real output.

use serde_json::Value;
use test_support::forms::FORMS;
use test_support::project::Project;

const FILL_6502: &str = "machine = '6502'\nload = [{ at = 'ptr', words = [0x3000] }]
writable = ['ptr-ptr+1', '$3000-$30ff']";
const FILL_68000: &str =
    "machine = '68000'\nregisters = { a0 = 0x5000, d1 = 0 }\nwritable = ['$5000-$5007']";

/// The folder, its binary, its label file and listing, and each line of code with its hits.
type Sample = (
    &'static str,
    &'static str,
    [&'static str; 2],
    &'static [(u64, u64)],
);

const LINES_68000: &[(u64, u64)] = &[(3, 1), (4, 8), (5, 8), (6, 1)];
const LINES_KICK: &[(u64, u64)] = &[
    (6, 1),
    (7, 256),
    (8, 256),
    (9, 256),
    (3, 1),
    (11, 1),
    (14, 0),
    (15, 0),
    (16, 0),
];
const SAMPLES: [Sample; 11] = [
    ("kickassembler", "t.prg", ["t.sym", "t.dbg"], LINES_KICK),
    ("kickassembler", "t.prg", ["t.vs", "t.dbg"], LINES_KICK),
    (
        "mads",
        "t.xex",
        ["t.lab", "t.lst"],
        &[(7, 1), (8, 256), (9, 256), (10, 256), (4, 1), (12, 1)],
    ),
    (
        "xasm",
        "t.xex",
        ["t.lab", "t.lst"],
        &[(3, 1), (4, 256), (5, 256), (6, 1), (7, 1)],
    ),
    (
        "acme",
        "t.prg",
        ["t.sym", "t.lst"],
        &[(6, 1), (7, 256), (8, 256), (9, 256), (10, 1), (11, 1)],
    ),
    (
        "64tass",
        "t.prg",
        ["t.sym", "t.lst"],
        &[(6, 1), (7, 256), (8, 256), (9, 256), (2, 1), (11, 1)],
    ),
    (
        "dasm",
        "t.prg",
        ["t.sym", "t.lst"],
        &[(7, 1), (8, 256), (9, 256), (10, 256), (2, 1), (12, 1)],
    ),
    ("rmac", "t.o", ["", "t.lst"], LINES_68000),
    ("rmac", "t.prg", ["", "t.lst"], LINES_68000),
    ("vasm-2", "t.o", ["", ""], LINES_68000),
    ("vasm-2", "t.tos", ["", "t.lst"], LINES_68000),
];

fn project(&(folder, binary, [labels, listing], lines): &Sample) -> Project {
    let project = Project::copy_of(&format!("assemblers/{folder}"));
    let keys = if lines == LINES_68000 {
        FILL_68000
    } else {
        FILL_6502
    };
    let mut spec = format!("[[test]]\nname = 't'\nbinary = '{binary}'\ncall = 'fill'\n{keys}\n");
    for (key, name) in [("labels", labels), ("listing", listing)] {
        spec.extend((!name.is_empty()).then(|| format!("{key} = '{name}'\n")));
    }
    project.write("crunchlab.toml", spec);
    project
}

fn profile(project: &Project) -> Value {
    let ran = project.test(&["--json", "--profile"]).expect(0, &[]);
    assert_eq!(ran.stderr, "");
    ran.json()["tests"][0]["lines"].clone()
}

#[test]
fn each_assembler_gives_labels_routines_and_lines() {
    for sample in &SAMPLES {
        let project = project(sample);
        let lines = profile(&project);
        let number = |line: &Value, key| line[key].as_u64().unwrap();
        let lines = lines.as_array().unwrap().iter();
        let found: Vec<_> = lines
            .map(|line| (number(line, "line"), number(line, "hits")))
            .collect();
        assert_eq!(found, sample.3, "{sample:?}");
        let lcov = project.test(&["--lcov", "-"]).stdout.to_lowercase();
        assert!(
            lcov.contains("sf:t.") && lcov.contains("fnda:1,fill"),
            "{lcov}"
        );
    }
}

#[test]
fn saved_forms_read_the_same() {
    for sample in &SAMPLES {
        let project = project(sample);
        let clean = profile(&project);
        for name in sample.2.into_iter().filter(|name| !name.is_empty()) {
            let text = project
                .read_text(name)
                .replace("\r\n", "\n")
                .replace("t.asm</", "démo/t.asm</");
            for form in FORMS {
                project.write(name, form(&text));
                assert_eq!(profile(&project), clean, "{sample:?}");
            }
        }
    }
}

#[test]
fn a_guard_names_the_line_and_a_changed_source_gets_a_note() {
    let project = project(&SAMPLES[0]);
    let spec = project.read_text("crunchlab.toml");
    project.write("crunchlab.toml", spec.replace("'ptr-ptr+1', ", ""));
    project
        .test(&[])
        .expect(1, &["guard `write`", "t.asm:3", "inc p"]);

    let project = Project::copy_of("cases/binary-profile");
    project.write("a.s", project.read_text("a.s") + " broken");
    project
        .test(&[])
        .expect(0, &["a.s has changed since the binary was built"]);
}

#[test]
fn labels_alone_give_routines_and_a_disassembly() {
    let project = project(&("kickassembler", "t.prg", ["t.sym", ""], LINES_KICK));
    let shown = [
        "2828 100.0%  fill",
        "never                     wait",
        "$1002  sta ($fb),y",
    ];
    project.test(&["--profile"]).expect(0, &shown);
    project
        .test(&["--lcov", "out.info"])
        .expect(0, &["no source lines for LCOV"]);
}

#[test]
fn an_ld65_debug_file_gives_routines_lines_and_bss() {
    let project = Project::copy_of("cases/binary-profile");
    project
        .test(&["--profile", "--lcov", "out.info"])
        .expect(0, &["52  81.2%  inner"]);
    assert!(project.read_text("out.info").contains("DA:4,9"));
    #[cfg(unix)]
    Project::copy_of("cases/binary-bss")
        .test(&["--filter", "binary"])
        .expect(0, &["1 passed"]);
}

#[test]
fn label_files_may_hold_scopes_and_values_that_are_no_address() {
    let project = Project::copy_of("cases/labels");
    for name in ["64tass", "acme", "acme-addr", "kick"] {
        project.ok(&format!("run t.prg --labels {name}.sym --entry start"));
    }
    project.ok("run t.prg --labels kick.sym --entry start --until IRQ.loop");
}

#[test]
fn objects_and_programs_are_placed_as_their_linkers_meant() {
    let project = Project::copy_of("cases/elf");
    assert_eq!(
        project
            .test(&["linked.toml", "--json"])
            .expect(0, &[])
            .json()["cases"][0]["bytes"],
        4
    );
    Project::copy_of("cases/tos-symbols")
        .test(&[])
        .expect(0, &[]);
    let project = Project::copy_of("cases/vasm-2");
    for object in ["one.o", "two.o"] {
        let keys = "machine = '68000'\ncall = 'start'\nexpect_registers = { d0 = 42 }";
        project.write(
            "crunchlab.toml",
            format!("[[test]]\nname = 't'\nbinary = '{object}'\n{keys}"),
        );
        project.test(&["--profile"]).expect(0, &["100.0%  start"]);
        assert!(
            project
                .ok(&format!("run {object} --entry start --trace"))
                .contains("$20000")
        );
    }
}
