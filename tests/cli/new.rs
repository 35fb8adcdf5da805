//! `crunchlab new`.

use std::fs;

use test_support::project::{Project, Ran};

#[test]
fn a_new_project_passes_and_is_the_example() {
    for machine in ["c64", "st", "amiga"] {
        let project = Project::new(&[]);
        Ran::of(&mut project.command_with_tools(&["new", "a/b", "--machine", machine]))
            .expect(0, &[]);
        project.test(&["a/b"]).expect(0, &["2 passed"]);
        project
            .test(&["a/b", "-f", "depack", "--report", "r.html"])
            .expect(0, &[]);
        let has_symbols = project.read_text("r.html").contains(">greeting<");
        assert!(has_symbols, "the intro's symbols reach the report");
        for name in ["intro.s", "depack.s", "crunchlab.toml"] {
            let example = fs::read_to_string(format!("examples/{machine}/{name}")).unwrap();
            let is_same = project.read_text(&format!("a/b/{name}")) == example;
            assert!(
                is_same,
                "examples/{machine}/{name} is stale: run `make golden`"
            );
        }
    }
}

#[test]
fn it_overwrites_nothing() {
    let project = Project::new(&[("depack.s", "mine")]);
    let ran = Ran::of(&mut project.command_with_tools(&["new", ".", "--machine", "st"]));
    ran.expect(2, &["depack.s: it exists already"]);
    assert_eq!(project.read_text("depack.s"), "mine");
    assert!(!project.path("intro.s").exists());
}
