//! Edits that pass the given test, and would be wrong all the same.

use test_support::project::{Project, Ran};

use crate::{saved, shrink};

pub fn stress(project: &Project, runs: u32) -> Ran {
    let arguments = [
        "stress",
        "--assembler",
        "builtin",
        "--seed",
        "99",
        "--runs",
        &runs.to_string(),
    ];
    Ran::of(
        project
            .command_with_tools(&arguments)
            .env("CRUNCHLAB_CACHE", project.path(".cache")),
    )
}

/// Shrinks under `shown` keys. The result must pass with the `hidden` ones too, and is returned.
#[track_caller]
fn survives(machine: &str, source: &str, shown: &str, hidden: &str) -> String {
    let project = Project::with_test(machine, source, shown);
    shrink(&project, "");
    let result = project.read_text("t.s");
    for text in [source, &result] {
        Project::with_test(machine, text, hidden)
            .test(&[])
            .expect(0, &[]);
    }
    result
}

#[test]
fn a_rare_carry_and_a_branch_never_taken_stay() {
    let source = " clc\n adc $fb\n sta $fb\n lda $fc\n adc #0\n sta $fc\n cpx #77\n bne done\n inc $fc\ndone: rts";
    let keys = |a, x, sum| {
        format!(
            "registers = {{ a = {a}, x = {x} }}\nload = [{{ at = 0xfb, words = [0x10f0] }}]\nexpect = [{{ at = 0xfb, words = [{sum}] }}]"
        )
    };
    let result = survives("6502", source, &keys(1, 0, 0x10f1), &keys(0x20, 77, 0x1210));
    assert!(
        result.contains("bcc") && !result.contains("adc #0"),
        "{result}"
    );
}

#[test]
fn code_that_modifies_itself_is_left_alone_and_named() {
    let source = " stx value+1\n ldy #0\nvalue: lda #0\n sta $3000,y\n ldy #0\n rts";
    let keys =
        |x| format!("registers = {{ x = {x} }}\nexpect = [{{ at = 0x3000, bytes = [{x}] }}]");
    assert!(survives("6502", source, &keys(0), &keys(5)).contains("value: lda #0"));
    let project = Project::with_test("6502", source, &keys(0));
    Ran::of(&mut project.command_with_tools(&["shrink"])).expect(
        0,
        &["left alone, since the code reads or modifies it: t.s:3"],
    );
}

#[test]
fn offsets_from_other_labels_keep_their_meaning() {
    let source = "start: stx start+9\n lda #1\n nop\n nop\n nop\n ldy #0\n cpx #3\n beq *+4\n nop\n iny\n rts";
    let keys = |x, y| format!("registers = {{ x = {x} }}\nexpect_registers = {{ y = {y} }}");
    survives("6502", source, &keys(0, 1), &keys(3, 3));
}

#[test]
fn decimal_mode_is_no_binary() {
    let source = " sed\n txa\n clc\n adc #1\n tax\n cld\n rts";
    let keys = |x, sum| format!("registers = {{ x = {x} }}\nexpect_registers = {{ x = {sum} }}");
    survives("6502", source, &keys(1, 2), &keys(9, 0x10));
    let binary = Project::with_test(
        "6502",
        &source.replace(" sed\n", "").replace(" cld\n", ""),
        &keys(1, 2),
    );
    shrink(&binary, "");
    assert_eq!(binary.read_text("t.s").trim(), "inx\n rts");
}

#[test]
fn the_x_flag_outlives_the_others() {
    // `subi` sets X and `cmpi` does not; the `move` between clears only the carry.
    let source = " subi.w #0,d1\n addi.w #1,d2\n move.w d1,d3\n addx.w d4,d0\n rts";
    let keys = |d2, sum| {
        format!(
            "registers = {{ d0 = 0, d1 = 0, d2 = {d2}, d4 = 0 }}\nexpect_registers = {{ d0 = {sum} }}"
        )
    };
    assert_eq!(
        survives("68000", source, &keys(5, 0), &keys(0xffff, 1))
            .split_whitespace()
            .collect::<Vec<_>>(),
        ["addq.w", "#1,d2", "addx.w", "d4,d0", "rts"]
    );
}

#[test]
fn a_pointer_may_reach_a_variable() {
    let source = " lda #1\n sta $f7\n ldy #0\n txa\n sta ($fb),y\n lda $f7\n rts";
    let keys = |to, a| {
        format!(
            "registers = {{ x = 9 }}\nload = [{{ at = 0xfb, words = [{to}] }}]\nwritable = ['$f7-$f8']\nexpect_registers = {{ a = {a} }}"
        )
    };
    survives("6502", source, &keys(0xf8, 1), &keys(0xf7, 9));
}

#[test]
fn another_test_of_the_same_source_has_its_say() {
    let source = "one: lda #5\ntwo: ldx #5\n rts";
    let second = "[[test]]\nname = 'other'\nmachine = '6502'\nsource = 't.s'\ncall = 'two'\nexpect_registers = { x = 5 }";
    let alone = "expect_registers = { a = 5, x = 5 }";
    assert_eq!(
        saved(&shrink(&Project::with_test("6502", source, alone), "")),
        1
    );
    assert_eq!(
        saved(&shrink(
            &Project::with_test("6502", source, &format!("{alone}\n{second}")),
            "--filter t"
        )),
        0
    );
}

/// Only testing can show that the pointers never reach `$f7`.
#[cfg(unix)]
#[test]
fn an_edit_that_only_held_in_testing_says_so_and_survives_more() {
    let source = "next: ldy #0\n lda ($fb),y\n sta ($fd),y\n inc $fb\n bne same\n inc $fc
same: lda $fd\n clc\n adc #1\n sta $fd\n bcc on\n inc $fe\non: lda #7\n sta $f7\n lda ($fb),y\n lda $f7\n and #0\n dec $f9\n bne next\n rts";
    let keys = "inputs = ['in.bin']\npacker = ['cat']\nmax_input = 255\nover_read = 1\nwritable = ['$f7-$fe']
load = [{ at = '$f9', words = ['output_size', 'packed', 'output'] }]";
    let run = |flags| {
        let project = Project::with_test("6502", source, keys);
        project.write("in.bin", "8 bytes.");
        let result = shrink(&project, flags);
        stress(&project, 3000).expect(0, &[]);
        result
    };
    let (proved, tested) = (run("--proved"), run("--seconds 6"));
    assert!(
        proved["edits"]
            .as_array()
            .unwrap()
            .iter()
            .all(|edit| edit["proved"] == true)
    );
    // On a busy computer it may find no time for more, and must then offer no more.
    for edit in tested["edits"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|edit| edit["proved"] == false)
    {
        assert!(edit["runs"].as_u64().unwrap() >= 1000, "{edit}");
    }
    assert!(saved(&tested) >= saved(&proved) && saved(&proved) > 0);
}

/// No run fails the check, so every run shows the same value there.
#[cfg(unix)]
#[test]
fn a_check_that_no_run_fails_stays() {
    let source = " cmpi.l #$12345678,d1\n bne.s refuse\nnext: move.b (a0)+,(a1)+\n subq.w #1,d0\n bne.s next\nrefuse: rts";
    let keys = "inputs = ['in.bin']\npacker = ['cat']\nmax_input = 255
registers = { a0 = 'packed', a1 = 'output', d0 = 'output_size', d1 = 0x12345678 }";
    let project = Project::with_test("68000", source, keys);
    project.write("in.bin", "8 bytes.");
    assert_eq!(saved(&shrink(&project, "--seconds 6")), 0);
}

#[test]
fn nothing_slides_past_a_call_that_may_not_come_back() {
    let source = " lda #1\n sta $fb\n jsr check\n lda #1\n sta $fc\n rts\ncheck: cpx #0\n beq fine\n pla\n pla\nfine: rts";
    let keys = |x, second| {
        format!(
            "registers = {{ x = {x} }}\nload = [{{ at = 0xfb, bytes = [0, 0] }}]\nexpect = [{{ at = 0xfb, bytes = [1, {second}] }}]"
        )
    };
    survives("6502", source, &keys(0, 1), &keys(1, 0));
}

#[test]
fn a_routine_that_no_test_calls_keeps_its_variables() {
    let source =
        "init: lda #3\n sta count\n rts\nplay: dec count\n lda count\n rts\ncount: .byte 0";
    survives(
        "6502",
        source,
        "call = 'init'",
        "call = ['init', 'play']\nexpect_registers = { a = 2 }",
    );
}

#[test]
fn a_value_stays_if_one_of_the_first_ways_uses_it() {
    let source = " lda #5\n sta $fb\n cpx #0\n bne use\n sty $fb\nuse: lda $fb\n rts";
    let keys = |x, a| {
        format!(
            "registers = {{ x = {x}, y = 7 }}\nwritable = ['$fb']\nexpect_registers = {{ a = {a} }}"
        )
    };
    survives("6502", source, &keys(0, 7), &keys(1, 5));
}

#[test]
fn an_exported_subroutine_stays_whole() {
    let source = " .export twice\nmain: lda #2\n jsr twice\n tax\n rts\ntwice: asl a\n rts";
    let alone = "call = 'twice'\nregisters = { a = 3, x = 1 }\nexpect_registers = { a = 6, x = 1 }";
    survives("6502", source, "expect_registers = { x = 4 }", alone);
}

#[test]
fn a_table_of_jumps_keeps_its_offsets() {
    let source = "table: jmp init\n jmp play\ninit: lda #1\n rts\nplay: lda #2\n rts";
    survives(
        "6502",
        source,
        "expect_registers = { a = 1 }",
        "call = 'table+3'\nexpect_registers = { a = 2 }",
    );
}

#[test]
fn code_that_a_computed_jump_enters_keeps_its_size() {
    let source = " lea steps(pc),a0\n adda.w d0,a0\n jmp (a0)\nsteps: addq.l #1,d1\n addq.l #1,d1\n addq.l #1,d1\n rts";
    let keys =
        |d0, d1| format!("registers = {{ d0 = {d0}, d1 = 0 }}\nexpect_registers = {{ d1 = {d1} }}");
    survives("68000", source, &keys(0, 3), &keys(4, 1));
}

#[test]
fn each_edit_says_what_it_rests_on_and_whether_a_test_ran_it() {
    let source = " cpx #0\n beq other\n jsr three\n rts\nother: lda #1\n lda #2\n sta $fb\n ldy $fb\n rts\nthree: lda #3\n rts";
    let keys = "registers = { x = 0 }\nwritable = ['$fb']\nexpect_registers = { a = 2, y = 2 }";
    let project = Project::with_test("6502", source, keys);
    let shown = [
        "proved by solver",
        "proved by inline",
        "No test ran the code of these edits: t.s:3",
        "The edits assume:",
    ];
    Ran::of(&mut project.command_with_tools(&["shrink", "--detours", "0"])).expect(0, &shown);
    let result = shrink(&project, "--detours 0");
    let edits = result["edits"].as_array().unwrap();
    let of_rule = |name: &str| edits.iter().find(|edit| edit["rule"] == name).unwrap();
    let [solver, rule] = [of_rule("peephole"), of_rule("inline")];
    assert_eq!([&solver["evidence"], &rule["evidence"]], ["solver", "rule"]);
    assert_eq!([&solver["tested"], &rule["tested"]], [true, false]);
    let assumes = solver["assumes"].as_array().unwrap();
    assert!(
        assumes.contains(&"No device, and no handler outside this source, touches $fb.".into()),
        "{result}"
    );
}

#[test]
fn what_is_given_up_is_explained() {
    let notes = |source: &str, keys: &str, parts: &[&str]| {
        let project = Project::with_test("6502", &source.replace('|', "\n"), keys);
        Ran::of(&mut project.command_with_tools(&["shrink", "--assembler", "builtin"]))
            .expect(0, parts);
    };
    notes(
        " lda #0| sta count| lda count| rts|tick: inc count| rti|count: .byte 0",
        "",
        &["since the code at t.s:5 may be called from an interrupt: count"],
    );
    notes(
        " lda #0| lda #>table| rts| .res 251, 0|table: .byte 1",
        "expect_registers = { a = 0x11 }",
        &["out of its page; put it before the code if it can go there: table"],
    );
}
