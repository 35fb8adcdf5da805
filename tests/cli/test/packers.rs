//! Depacker tests: outside packers, the cache, and where the data goes.

use test_support::project::Project;

/// "Depacks" X bytes, last first, that were stored as they are.
const DEPACKER: &str = "l: txa\n tay\n dey\n lda ($fb),y\n sta ($fd),y\n dex\n bne l\n rts";

fn project(keys: &str) -> Project {
    let call = "inputs = ['data/*.bin']\nregisters = { x = 'output_size' }
load = [{ at = '$fb', words = ['packed', 'output'] }]";
    let project = Project::with_test("6502", DEPACKER, &format!("{call}\n{keys}"));
    project.write("data/-a b.bin", "one");
    project.write("data/Ü.BIN", "and two");
    project
}

#[test]
fn each_input_runs_and_the_spread_is_shown() {
    for packer in [
        "['cp', '{input}', '{output}']",
        "['cat']",
        "['mv', '{input}', '{output}']",
    ] {
        let project = project(&format!("packer = {packer}"));
        // 22 cycles a byte, and 5 more.
        let parts = ["data/-a b.bin", "min 71, mean 115, max 159", "2 passed"];
        project.test(&[]).expect(0, &parts);
        assert_eq!(project.read_text("data/-a b.bin"), "one");
    }
}

#[test]
fn arguments_meet_no_shell() {
    let project = project("packer = ['sh', 'pack.sh', '$HOME; *', '{input}']");
    project.write("pack.sh", "test \"$1\" = '$HOME; *' && cat \"$2\"");
    project.test(&[]).expect(0, &["2 passed"]);
}

#[test]
fn only_what_changed_is_packed_again() {
    let project = project("packer = ['sh', 'pack.sh']");
    project.write("pack.sh", "echo >>runs; cat");
    let runs = |flags: &[&str]| {
        project.write("runs", "");
        project.test(flags).expect(0, &[]);
        project.read_text("runs").len()
    };
    assert_eq!(runs(&[]), 2);
    project.write("t.s", format!(" nop\n{DEPACKER}"));
    assert_eq!(runs(&[]), 0);
    project.write("data/Ü.BIN", "and three");
    assert_eq!(runs(&[]), 1);
    project.write("pack.sh", "echo >>runs; cat -");
    assert_eq!(runs(&[]), 2);
    assert_eq!(runs(&["--repack"]), 2);
    for entry in std::fs::read_dir(project.path(".cache/packed")).unwrap() {
        std::fs::write(entry.unwrap().path(), [b'0'; 70]).unwrap();
    }
    assert_eq!(runs(&[]), 2);
}

#[test]
fn a_packer_that_goes_wrong_is_named() {
    let faults = [
        (
            "['sh', '-c', 'echo full >&2; exit 3']",
            "failed (exit status: 3): full",
        ),
        ("['true', '{output}']", "wrote nothing to {output}"),
        ("['sleep', '30']\ntimeout = 1", "timed out after 1 s"),
    ];
    for (packer, cause) in faults {
        let ran = project(&format!("packer = {packer}")).test(&[]);
        ran.expect(2, &["crunchlab.toml:8: data/-a b.bin: ", cause]);
    }
    project("packer = ['zx0 -f']")
        .test(&[])
        .expect(2, &["crunchlab.toml:8: ", "there is no shell"]);
}

#[test]
fn in_place_is_a_matter_of_addresses() {
    let run = |packed_at: &str| {
        let keys = format!("packer = ['cat']\noutput_at = '$4000'\npacked_at = '{packed_at}'");
        project(&keys).test(&[])
    };
    run("output_end-1-packed_size").expect(0, &[]);
    run("output+1").expect(1, &["guard `overtake`"]);
    run("$1000").expect(2, &["overlaps the program"]);
}
