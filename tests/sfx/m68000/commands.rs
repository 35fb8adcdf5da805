//! As a user meets them.

use test_support::project::Project;
use test_support::{hunk_program, tos_program};

fn project() -> Project {
    let project = Project::new(&[]);
    project.write("A.PRG", tos_program::checking_its_addresses(b""));
    project.write("a.exe", hunk_program::checking_its_hunks(b""));
    project
}

#[test]
fn the_header_chooses_the_machine_and_the_options_work_on_both() {
    let project = project();
    for (name, machine) in [("A.PRG", "st"), ("a.exe", "amiga")] {
        let line = format!(
            "sfx {name} -o p{name} --format mix --profile instant --bare --flash --memory 512K --report r.html"
        );
        let summary = project.json(&format!("{line} --limit 4096"));
        assert_eq!(summary["machine"], machine);
        assert_eq!(
            summary["bytes_left"],
            4096 - project.read(&format!("p{name}")).len()
        );
        assert!(
            summary["memory_bytes"].as_u64().unwrap() < 80_000,
            "{summary}"
        );
        assert!(project.read_text("r.html").contains("sfx_relocate"));
        assert!(
            project
                .outcome(&format!("run p{name} --machine {machine}"))
                .1
                .contains("exited with code 42")
        );
        let (code, stdout, _) = project.outcome(&format!("{line} --limit 100"));
        assert!(
            code == 1 && stdout.contains("bytes over") && stdout.contains("needs"),
            "{stdout}"
        );
    }
}

#[test]
fn pack_ice_is_the_default_for_tos_unless_an_option_asks_for_more() {
    let project = project();
    let format = |flags| project.json(&format!("sfx A.PRG -o P.PRG {flags}"))["format"].clone();
    assert_eq!(format("--profile instant"), "ice");
    assert_ne!(format("--profile instant --bare"), "ice");
}

#[test]
fn options_that_do_not_apply_are_refused() {
    let project = project();
    project.refuses("sfx a.exe -o p --entry 0x1000", &["--entry does not apply"]);
    project.refuses("sfx a.exe -o p --format ice", &["ice", "amiga"]);
    project.refuses("sfx A.PRG -o p --format apv2", &["apv2"]);
    project.refuses(
        "sfx A.PRG -o p --format ice --bare",
        &["--bare", "--format mix"],
    );
    project.refuses(
        "sfx A.PRG -o p --format mix --stub fast",
        &["--stub does not apply"],
    );
    project.refuses("sfx a.exe -o p --memory 12", &["256K"]);
}
