//! Unset memory fails a test only if the result depends on it.

use test_support::project::Project;

#[test]
fn an_unused_read_is_a_note_unless_the_test_is_strict() {
    let run = |keys: &str| {
        let keys = format!("expect_registers = {{ a = 5 }}\n{keys}");
        Project::with_test("6502", "lda $f7\nlda #5\nrts", &keys).test(&[])
    };
    run("").expect(
        0,
        &["note t: reads $00f7", "does not depend on it", "t.s:1"],
    );
    run("strict_reads = true").expect(1, &["guard `unwritten-read`", "t.s:1"]);
    assert!(
        !run("strict_reads = true\nreadable = ['$f7']")
            .expect(0, &[])
            .stdout
            .contains("note")
    );
}

#[test]
fn a_dependence_fails_whatever_the_noise_and_the_keys() {
    for test in ["bmi", "bpl", "cmp #$42\nbeq"] {
        for keys in ["", "readable = ['$f7']"] {
            let source = format!("lda $f6\nlda $f7\n{test} out\nlda #5\nout: rts");
            let project = Project::with_test(
                "6502",
                &source,
                &format!("expect_registers = {{ a = 5 }}\n{keys}"),
            );
            project
                .test(&[])
                .expect(1, &["`unwritten-read`: reads $00f7", "at $1002"]);
        }
    }
}

#[test]
fn an_unset_pointer_is_blamed_for_the_write_that_it_leads_to() {
    let project = Project::with_test("68000", " movea.w $5000,a0\n clr.b (a0)\n rts", "");
    project
        .test(&[])
        .expect(1, &["`unwritten-read`: reads $500", "at $10000"]);
}

#[test]
fn an_absent_rom_is_unset_too() {
    let run = |source| Project::with_test("c64", source, "expect_registers = { a = 2 }").test(&[]);
    run("bit $a5a9\nlda #2\nrts").expect(0, &["note t: reads $a5a9 from a ROM"]);
    run("lda $a5a9\nrts").expect(1, &["`unwritten-read`: reads $a5a9"]);
}
