//! Calls in a row, load addresses, the formats' options, and who set a wrong register.

use test_support::project::Project;

#[test]
fn calls_in_a_row_keep_registers_and_memory() {
    let source = "init: stx $fb\n ldy #4\n rts\nsum: sty $fc\n clc\n adc $fb\n adc $fc\n rts";
    let run = |calls: &str| {
        let keys = format!(
            "registers = {{ x = 2 }}\nwritable = ['$fb-$fc']\nexpect_registers = {{ a = 7 }}\ncall = {calls}"
        );
        Project::with_test("c64", source, &keys).test(&["--json"])
    };
    let both = run("['init', { at = 'sum', registers = { a = 1 } }]").expect(0, &[]);
    assert_eq!(both.json()["cases"][0]["cycles"], 11 + 17);
    run("['init', 'sum']").expect(1, &["guard `unset-register`"]);
    run("{ at = 'sum', registers = { a = 1, y = 4 } }").expect(1, &["guard `unwritten-read`"]);
    run("['init', 'sun']").expect(2, &["did you mean `sum`"]);
    run("[]").expect(2, &["the list is empty"]);
    run("[{ at = 'init', registers = { d0 = 1 } }]").expect(2, &["no register or flag `d0`"]);
}

#[test]
fn a_wrong_register_names_the_instruction_that_last_changed_it() {
    let keys = "registers = { a0 = 1, a1 = 9 }\nexpect_registers = { d0 = 9, a0 = 2 }";
    let project = Project::with_test("68000", " move.l a1,d0\n sub.l a0,d0\n rts", keys);
    let parts = [
        "expected $09\n    last changed at $10002",
        "t.s:2",
        "no instruction changed it",
    ];
    project.test(&[]).expect(1, &parts);
}

#[cfg(unix)]
#[test]
fn a_dropped_load_address_gets_a_hint_that_works() {
    let keys = "inputs = ['in.prg']\npacker = ['tail', '-c', '+3']\nload = [{ at = '$fb', words = ['packed', 'output'] }]";
    let run = |store: &str, more: &str| {
        let source = format!("ldy #7\nnext: lda ($fb),y\nsta {store},y\ndey\nbpl next\nrts");
        let project = Project::with_test("6502", &source, &format!("{keys}\n{more}"));
        project.write("in.prg", "\0 abcdefgh");
        project.test(&[])
    };
    run("($fd)", "").expect(1, &["add `input_skip = 2`"]);
    run("($fd)", "input_skip = 2").expect(0, &[]);
    run("$2000", "").expect(1, &["`input_skip = 2` and `output_at = \"load_address\"`"]);
    run("$2000", "input_skip = 2\noutput_at = 'load_address'").expect(0, &[]);
    run("($fd)", "input_skip = 10").expect(2, &["empty after `input_skip`"]);
}

#[cfg(unix)]
#[test]
fn a_run_that_ends_early_is_not_taken_for_a_dropped_load_address() {
    let keys = "inputs = ['in.bin']\npacker = ['cat']\nload = [{ at = '$fb', words = ['packed', 'output'] }]";
    let source = "ldy #6\nnext: lda ($fb),y\nsta ($fd),y\ndey\nbpl next\nrts";
    let project = Project::with_test("6502", source, keys);
    project.write("in.bin", "vvvvvvvv");
    let found = project.test(&["--json"]).expect(1, &[]).json();
    let failures = found["cases"][0]["failures"].to_string();
    assert!(
        failures.contains("offset 7") && !failures.contains("input_skip"),
        "{failures}"
    );
}

#[test]
fn a_format_takes_its_options() {
    let project = Project::with_text();
    let spec = |keys: &str| {
        let fixed = "name = 't'\nmachine = 'st'\nsource = 't.s'\ninputs = ['text.txt']";
        project.write("crunchlab.toml", format!("[[test]]\n{fixed}\n{keys}"));
        project.test(&["--json"])
    };
    project.write("t.s", " rts");
    for (keys, flags) in [
        ("dialect = 'v0'", "--dialect v0"),
        ("picture = true\npicture_bytes = 800", "--picture-bytes 800"),
    ] {
        let packed = project.json(&format!("pack text.txt -o out --format ice {flags}"));
        let tested = spec(&format!("format = 'ice'\n{keys}")).json();
        assert_eq!(
            tested["cases"][0]["packed_bytes"], packed["packed_bytes"],
            "{keys}"
        );
    }
    spec("format = 'apv2'\ndialect = 'v0'")
        .expect(2, &["dialect is an option of the ice format only"]);
    spec("format = 'ice'\ndialect = 'v9'").expect(2, &["there is no dialect `v9`"]);
}
