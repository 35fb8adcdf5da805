//! The patch, the options, and the manual's page.

use test_support::forms::FORMS;
use test_support::manual;
use test_support::project::{Project, Ran};

use crate::{saved, shrink};

const SOURCE: &str = "; Café\nstart:  LDA #0          ; the first\n        STA $fb\nagain:  LDA #0          ; once more\n        STA $fc\n        RTS";
const KEYS: &str = "expect = [{ at = 0xfb, bytes = [0, 0] }]";

#[test]
fn labels_comments_and_the_files_form_are_kept() {
    let expected = SOURCE.replace("again:  LDA #0 ", "again:         ");
    let project = Project::with_test("6502", SOURCE, KEYS);
    Ran::of(&mut project.command_with_tools(&["shrink"]))
        .expect(0, &["--- a/t.s", "-again:  LDA #0", "t.s:4"]);
    assert_eq!(project.read_text("t.s"), SOURCE);
    for form in FORMS {
        project.write("t.s", form(SOURCE));
        let edit = &shrink(&project, "")["edits"][0];
        assert_eq!([&edit["line"], &edit["bytes"], &edit["cycles"]], [4, 2, -2]);
        assert_eq!(project.read("t.s"), form(&expected));
    }
}

#[test]
fn a_macros_body_is_left_alone_and_named() {
    let source = ".macro clear\n lda #0\n lda #0\n.endmacro\n clear\n ldx #0\n rts";
    let project = Project::with_test("6502", source, "expect_registers = { a = 0, x = 0 }");
    let shown = [
        "left alone, since it is in a macro or a loop: t.s:2, t.s:3",
        "a is always $00 here",
        "+ tax",
    ];
    Ran::of(&mut project.command_with_tools(&["shrink"])).expect(0, &shown);
}

#[test]
fn undocumented_opcodes_come_only_on_request() {
    let run = |flags| {
        let project = Project::with_test(
            "6502",
            " lda $fb\n tax\n rts",
            "load = [{ at = 0xfb, bytes = [7] }]\nexpect_registers = { a = 7, x = 7 }",
        );
        shrink(&project, flags);
        project.read_text("t.s")
    };
    assert_eq!(
        (
            run("").contains("lax"),
            run("--undocumented").contains("lax $fb")
        ),
        (false, true)
    );
}

#[test]
fn cycles_and_stack_have_their_price() {
    let source = format!(
        "{} rts",
        " asl $fb\n rol $fc\n asl $fb\n rol $fc\n sta $3000,x\n inx\n".repeat(3)
    );
    let run = |keys: &str, flags| {
        let fixed = "registers = { a = 0, x = 0 }\nload = [{ at = 0xfb, words = [5] }]\nexpect = [{ at = 0xfb, words = [320] }]\nwritable = ['$3000-$3002']";
        saved(&shrink(
            &Project::with_test("6502", &source, &format!("{fixed}\n{keys}")),
            &format!("--detours 0 {flags}"),
        ))
    };
    let free = run("", "");
    for limited in [
        run("", "--max-cycles-per-byte 1"),
        run("max_stack = 0", ""),
        run("max_cycles = 90", ""),
    ] {
        assert!(limited < free, "{limited} {free}");
    }
}

#[test]
fn a_routine_that_fails_or_has_no_source_is_not_changed() {
    let project = Project::with_test(
        "6502",
        " lda #1\n lda #1\n rts",
        "expect_registers = { a = 2 }",
    );
    Ran::of(&mut project.command_with_tools(&["shrink", "--write"]))
        .expect(2, &["only a routine that passes"]);
    Ran::of(&mut Project::copy_of("cases/binary-profile").command_with_tools(&["shrink"]))
        .expect(0, &["no `source` to change"]);
}

#[cfg(unix)]
#[test]
fn ctrl_c_gives_the_best_so_far() {
    use std::process::{Command, Stdio};
    let project = test_support::drafts::project();
    let arguments = [
        "shrink",
        "--json",
        "--assembler",
        "builtin",
        "--seconds",
        "1000",
        "--filter",
        "zx0-68000",
    ];
    let child = project
        .command_with_tools(&arguments)
        .env("CRUNCHLAB_CACHE", project.path("cache"))
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    // The input is packed only once the search is under way.
    while !project.path("cache").exists() {
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    Command::new("kill")
        .args(["-INT", &child.id().to_string()])
        .status()
        .unwrap();
    let output = child.wait_with_output().unwrap();
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(
        (output.status.code(), &result["tests"][0]["bytes_before"]),
        (Some(0), &262.into())
    );
}

#[test]
fn the_page_is_true() {
    let project = Project::new(&[("crc.s", include_str!("../files/drafts/crc-6502.s"))]);
    assert_eq!(
        manual::follow(&project, include_str!("../../docs/shrink.md")).1,
        3
    );
}
