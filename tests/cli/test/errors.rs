//! One test or input that cannot be run does not stop the others.

use test_support::project::Project;

fn good_and_bad() -> Project {
    let test = |name| format!("[[test]]\nname = '{name}'\nmachine = '6502'\nsource = '{name}.s'\n");
    let spec = test("bad") + &test("good");
    Project::new(&[
        ("crunchlab.toml", &spec),
        ("good.s", " rts"),
        ("bad.s", " bogus 1"),
    ])
}

#[test]
fn an_error_is_a_row_of_the_table_of_junit_and_of_json() {
    let project = good_and_bad();
    let shown = ["bad.s:1", "ERROR", "1 passed, 0 failed, 1 could not be run"];
    project.test(&["--junit", "out.xml"]).expect(2, &shown);
    let xml = project.read_text("out.xml");
    let document = roxmltree::Document::parse(&xml).unwrap();
    let counts =
        ["tests", "errors", "failures"].map(|name| document.root_element().attribute(name));
    assert_eq!(counts, [Some("2"), Some("1"), Some("0")]);
    let json = project.test(&["--json"]).expect(2, &[]).json();
    assert_eq!(
        (&json["errors"][0]["test"], &json["cases"][0]["test"]),
        (&"bad".into(), &"good".into())
    );
    assert_eq!(json["ok"], false);
}

#[test]
fn a_broken_spec_leaves_no_earlier_junit_file() {
    let project = Project::with_test("6502", " rts", "");
    project.write(
        "crunchlab.toml",
        project
            .read_text("crunchlab.toml")
            .replace("'t'", "\"t\\uffff\""),
    );
    project.test(&["--junit", "out.xml"]).expect(0, &[]);
    roxmltree::Document::parse(&project.read_text("out.xml")).unwrap();
    project.write("crunchlab.toml", "[[test");
    project.test(&["--junit", "out.xml"]).expect(2, &[]);
    assert!(project.read_text("out.xml").contains("<error"));
}

#[test]
fn a_test_in_error_keeps_its_golden() {
    let project = good_and_bad();
    project.write("bad.s", " rts");
    project.test(&["--bless"]).expect(0, &[]);
    let golden = project.read("crunchlab.golden.toml");
    project.write("bad.s", " bogus");
    assert!(!project.test(&[]).stderr.contains("no longer runs"));
    project.test(&["--bless"]).expect(2, &[]);
    assert_eq!(project.read("crunchlab.golden.toml"), golden);
}

#[test]
fn an_earlier_runs_file_does_not_stand_in_for_one_that_failed_to_build() {
    let project = Project::new(&[]);
    project.ok("new . --machine c64");
    project.test(&[]).expect(0, &[]);
    project.write("intro.s", " bogus");
    project
        .test(&[])
        .expect(2, &["which `intro` could not build", "0 passed"]);
}

#[test]
fn another_assemblers_source_gets_a_hint() {
    let project = Project::with_test("6502", "!zone x\n!byte 1\n rts", "");
    project.test(&[]).expect(2, &["add `syntax = \"acme\"`"]);
}

#[cfg(unix)]
#[test]
fn a_packer_that_refuses_one_input_packs_the_others() {
    let keys = "inputs = ['*.bin']\npacker = ['grep', 'a']\nload = [{ at = '$fb', words = ['packed', 'output'] }]";
    let source = "ldy #1\nnext: lda ($fb),y\nsta ($fd),y\ndey\nbpl next\nrts";
    let project = Project::with_test("6502", source, keys);
    project.write("a.bin", "a\n");
    project.write("b.bin", "b\n");
    project.test(&[]).expect(
        2,
        &[
            "b.bin: the packer `grep` failed",
            "1 passed, 0 failed, 1 could",
        ],
    );
}

#[cfg(unix)]
#[test]
fn each_build_runs_before_its_binary_is_read_and_may_fail() {
    let test = |name| {
        let keys = "machine = '6502'\nbinary = 'out.bin'\norigin = 4096";
        format!("[[test]]\nname = '{name}'\nbuild = ['cp', '{name}.bin', 'out.bin']\n{keys}\n")
    };
    let project = Project::new(&[
        ("crunchlab.toml", &(test("a") + &test("b"))),
        ("a.bin", "`"),
        ("b.bin", "8`"),
    ]);
    let json = project.test(&["--json"]).expect(0, &[]).json();
    assert_eq!(
        [&json["cases"][0]["cycles"], &json["cases"][1]["cycles"]],
        [6, 8]
    );
    std::fs::remove_file(project.path("b.bin")).unwrap();
    project
        .test(&[])
        .expect(2, &["`cp` failed", "b.bin", "1 passed"]);
}
