//! `stress` says ok only with cause, and says what it has left out.
#![cfg(unix)]

use test_support::project::Project;

use crate::behaviour::{COPY, COUNTED, project};
use crate::stress;

#[test]
fn failing_at_every_other_size_is_a_failure_until_the_spec_says_otherwise() {
    let project = Project::copy_of("cases/one-size");
    stress(&project, "--runs 300").expect(1, &["`min_input = 200` and `max_input = 200`"]);
    let spec = project.read_text("crunchlab.toml") + "min_input = 200\nmax_input = 200\n";
    project.write("crunchlab.toml", spec);
    stress(&project, "--runs 300").expect(0, &["its size is outside `min_input`"]);
}

#[test]
fn a_packer_that_takes_nothing_gives_no_verdict_and_its_input_is_saved() {
    let project = Project::copy_of("cases/untested");
    let result = stress(&project, "--runs 1000 --junit out.xml")
        .expect(1, &[])
        .json();
    let test = &result["tests"][0];
    assert!(result["ok"] == false && test["ok"] == false && test["failure"].is_null());
    let (notes, junit) = (test["notes"].to_string(), project.read_text("out.xml"));
    for text in [notes, junit.clone()] {
        assert!(
            text.contains("too little was tried") && text.contains("crash.sh"),
            "{text}"
        );
    }
    assert!(junit.contains("<failure") && junit.contains("<system-out>"));
    assert_eq!(
        project.read(test["packer_input"].as_str().unwrap()).len(),
        1
    );
    project.test(&[]).expect(0, &["1 passed"]);
}

#[test]
fn too_little_is_never_ok() {
    let run =
        |keys: &str, flags| stress(&project("6502", COPY, &format!("{COUNTED}\n{keys}")), flags);
    run("", "--runs 5").expect(1, &["only 4 of 4", "a larger budget"]);
    run("", "--runs 20").expect(0, &["the largest generated input"]);
    let only_eight = "packer = ['sh', '-c', 'test $(wc -c <$0) = 8 && cat $0', '{input}']";
    run(only_eight, "--runs 100").expect(1, &["`min_input` and `max_input`"]);
    run(
        &format!("{only_eight}\nmin_input = 8\nmax_input = 8"),
        "--runs 100",
    )
    .expect(0, &[]);
    // Every input but the test's own gets a tail, and so lies too far back.
    let padding = "packer = ['sh', '-c', 'cat $0; cmp -s $0 in.bin || echo tail', '{input}']";
    let in_place = format!("{padding}\npacked_at = 'output_end+1-packed_size'\nmin_input = 8");
    run(&in_place, "--runs 100").expect(1, &["too little was tried", "a larger margin"]);
}

#[test]
fn a_bug_that_shows_only_in_place_is_no_short_margin() {
    // With more than a page to go, it gives up if both pointers lie in one page.
    let source = format!(" lda $fa\n beq go\n lda $fc\n cmp $fe\n bne go\n rts\ngo:{COPY}");
    let keys = format!("{COUNTED}\npacked_at = 'output+2'\nmax_input = 600");
    let found = stress(&project("6502", &source, &keys), "--runs 300")
        .expect(1, &[])
        .json();
    assert_eq!(found["tests"][0]["failure"]["raw_bytes"], 256);
}

#[test]
fn a_short_margin_is_known_without_the_guard() {
    let packer =
        "packer = ['sh', '-c', 'cat $0; head -c $(($(wc -c <$0) / 64)) /dev/zero', '{input}']";
    let keys = format!(
        "{COUNTED}\n{packer}\npacked_at = 'output_end+2-packed_size'\nmax_input = 400\nallow = ['overtake']"
    );
    stress(&project("6502", COPY, &keys), "--runs 300")
        .expect(0, &["could not be judged in place"]);
}

#[test]
fn counts_of_16_bits_are_found_early() {
    let long_match = Project::copy_of("cases/long-match");
    let long_literals = Project::copy_of("cases/long-match");
    let source = (long_match.read_text("dbra.s"))
        .replace("\tsubq.l\t#1,d0\n\tbne.s", "\tsubq.w\t#1,d0\n\tbne.s")
        .replace("\tdbra\td0,.copy", "\tsubq.l\t#1,d0\n\tbpl.s\t.copy");
    long_literals.write("dbra.s", source);
    for project in [long_match, long_literals] {
        let found = stress(&project, "--runs 600").expect(1, &[]).json();
        assert!(found["tests"][0]["failure"]["raw_bytes"].as_u64().unwrap() > 65_536);
    }
}

#[test]
fn the_largest_size_that_a_packer_takes_is_reached_early() {
    let source = "next: move.b (a0)+,(a1)+\n subq.l #1,d0\n bne.s next\n rts";
    let keys = "packer = ['sh', '-c', 'test $(wc -c <$0) -lt 65536 && cat $0', '{input}']
registers = { a0 = 'packed', a1 = 'output', d0 = 'output_size' }";
    let result = stress(&project("68000", source, keys), "--runs 1000");
    let result = result.expect(0, &["has 65,535 bytes, and the spec allows 140,000"]);
    assert_eq!(result.json()["tests"][0]["largest_input"], 65_535);
}

#[test]
fn a_guard_does_not_hide_a_wrong_output() {
    let project = Project::copy_of("cases/guard-hides-output");
    let shown = [
        "guard `over-read`",
        "wrong byte at",
        "(offset 0)",
        "copy.s:7",
    ];
    project.test(&[]).expect(1, &shown);
    stress(&project, "--runs 100").expect(1, &shown);
    project.write("copy.s", project.read_text("copy.s").replace("#$ff", "#0"));
    let ran = project.test(&[]).expect(1, &["guard `over-read`"]);
    assert!(!ran.stdout.contains("wrong byte"), "{}", ran.stdout);
}
