//! `--bless`, and drift from what it recorded.

use test_support::project::Project;

const GOLDEN: &str = "crunchlab.golden.toml";

fn delay(rounds: u32, extra: &str) -> String {
    format!(" ldx #{rounds}\nl: nop\n dex\n bne l\n{extra} rts\n")
}

#[test]
fn drift_fails_until_it_is_blessed() {
    let project = Project::with_test("6502", &delay(200, ""), "");
    project.test(&[]).expect(0, &[]);
    assert!(!project.path(GOLDEN).exists());
    project.test(&["--bless"]).expect(0, &["blessed 1"]);
    project.test(&[]).expect(0, &[]);

    project.write("t.s", delay(27, " jmp *+3\n"));
    let drift = "+3 bytes, -1,208 cycles";
    project.test(&[]).expect(1, &["DRIFT", drift]);
    project.test(&["--bless"]).expect(0, &[drift]);
    project.test(&[]).expect(0, &[]);
}

#[test]
fn other_output_is_drift_though_it_is_expected() {
    let files = |value| {
        let keys = format!("expect = [{{ at = '$3000', bytes = [{value}] }}]");
        Project::with_test("6502", &format!(" lda #{value}\n sta $3000\n rts"), &keys)
    };
    let (old, new) = (files(1), files(2));
    old.test(&["--bless"]).expect(0, &[]);
    new.write(GOLDEN, old.read_text(GOLDEN));
    new.test(&[]).expect(1, &["other output"]);
}

#[test]
fn failed_and_filtered_tests_keep_their_goldens() {
    let second = "[[test]]\nname = 'u'\nmachine = '6502'\nsource = 'u.s'";
    let project = Project::with_test("6502", " rts", second);
    project.write("u.s", " rts");
    project.test(&["--bless"]).expect(0, &["blessed 2"]);
    let blessed = project.read_text(GOLDEN);
    project.write("u.s", " brk");
    project.test(&["--bless"]).expect(1, &["blessed 1"]);
    project.test(&["--bless", "-f", "t"]).expect(0, &[]);
    assert_eq!(project.read_text(GOLDEN), blessed);

    project.write(
        "crunchlab.toml",
        second.replace("'u", "'t").replace("'t'", "'v'"),
    );
    let notes = [
        "`v` has no golden yet",
        "`u` has a golden but no longer runs",
    ];
    project.test(&[]).expect(0, &notes);
    project.test(&["--bless"]).expect(0, &[]);
    assert_eq!(project.read_text(GOLDEN).matches("[[case]]").count(), 1);
}

#[test]
fn a_damaged_or_later_golden_is_refused_and_kept() {
    let project = Project::with_test("6502", " rts", "");
    for (text, cause) in [
        ("version = 2", "reads version 1"),
        ("<<<<<<< HEAD", "golden.toml:1"),
    ] {
        project.write(GOLDEN, text);
        project.test(&["--bless"]).expect(2, &[cause]);
        assert_eq!(project.read_text(GOLDEN), text);
    }
}

/// Never change these files: they stand for those that users have.
#[test]
fn a_spec_and_golden_of_version_1_still_work() {
    let project = Project::new(&[
        ("v1.toml", include_str!("../../stored/specs/v1.toml")),
        (
            "v1.golden.toml",
            include_str!("../../stored/specs/v1.golden.toml"),
        ),
        ("copy.s", include_str!("../../stored/specs/copy.s")),
        ("in.bin", "crunch"),
    ]);
    let ran = project.test(&["v1.toml"]).expect(0, &["1 passed"]);
    assert_eq!(ran.stderr, "");
    project.write("copy.s", project.read_text("copy.s") + " nop\n");
    project.test(&["v1.toml"]).expect(1, &["+1 byte"]);
}
