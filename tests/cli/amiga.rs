//! Amiga executables in `run`, `test` and `info`.

use serde_json::{Value, json};
use test_support::hunk_program::self_checking;
use test_support::project::Project;

const FROM_VASM: &[u8] = include_bytes!("../files/assemblers/vasm-2/t.hunk");

fn json_of(project: &Project, command: &str) -> Value {
    let (_, stdout, stderr) = project.outcome(command);
    serde_json::from_str(&stdout).unwrap_or_else(|_| panic!("{stdout}{stderr}"))
}

#[test]
fn run_knows_an_executable_by_its_content() {
    let project = Project::new(&[]);
    project.write("check", self_checking());
    let ran = json_of(&project, "run check --json");
    assert_eq!(
        (&ran["machine"], &ran["exit_code"]),
        (&json!("amiga"), &json!(42)),
        "{ran}"
    );
    let (code, _, stderr) = project.outcome("run check --machine st");
    assert!(code == 2 && stderr.contains("Amiga executable"), "{stderr}");
    project.write("cut", &self_checking()[..100]);
    let (code, _, stderr) = project.outcome("run cut");
    assert!(code == 2 && stderr.contains("at byte 100"), "{stderr}");
}

#[test]
fn info_lists_the_hunks() {
    let project = Project::new(&[]);
    project.write("check", self_checking());
    let info = json_of(&project, "info check --json");
    let data = json!({ "hunk": 1, "kind": "data", "memory": "chip", "bytes": 608, "stored_bytes": 608, "relocations": 2 });
    assert_eq!(info["records"][1], data, "{info}");
    assert_eq!(info["chip_bytes"], 2608);
}

#[test]
fn a_spec_has_an_executables_symbols_and_lines() {
    for machine in ["amiga", "68000"] {
        let spec = format!(
            "[[test]]\nname = 'fill'\nmachine = '{machine}'\nbinary = 't'\ncall = 'fill'\n\
             registers = {{ a0 = '$3000', d1 = 9 }}\nexpect = [{{ at = '$3000', bytes = [9, 9, 9, 9, 9, 9, 9] }}]"
        );
        let source = include_str!("../files/assemblers/vasm-2/t.s");
        let project = Project::new(&[("crunchlab.toml", &spec), ("t.s", source)]);
        project.write("t", FROM_VASM);
        project
            .test(&[])
            .expect(1, &["guard `write`", "fill+2", "t.s:4", ".loop:"]);
    }
}
