//! Runs the tutorial's commands, and looks for the output that it shows.

use std::path::Path;
use std::process::Command;

use test_support::project::{Project, Ran};

#[test]
fn the_tutorial_is_true() {
    let project = Project::new(&[]);
    let binary = Path::new(env!("CARGO_BIN_EXE_crunchlab"));
    let path = format!("{}:/usr/bin:/bin", binary.parent().unwrap().display());
    let mut folder = project.path("");
    let (mut printed, mut commands) = (String::new(), 0);
    let blocks = include_str!("../../docs/tutorial.md")
        .split("```")
        .skip(1)
        .step_by(2);
    for (kind, body) in blocks.filter_map(|block| block.split_once('\n')) {
        for line in body.lines() {
            if kind == "text" {
                assert!(printed.contains(line), "no `{line}` in:\n{printed}");
            } else if let Some(inner) = line.strip_prefix("cd ") {
                folder.push(inner);
            } else {
                let mut shell = Command::new("sh");
                shell
                    .args(["-c", line])
                    .current_dir(&folder)
                    .env("PATH", &path);
                shell.env("CRUNCHLAB_CACHE", project.path("cache"));
                let code = i32::from(line.ends_with("# exits 1"));
                printed = Ran::of(&mut shell).expect(code, &[]).stdout;
                commands += 1;
            }
        }
    }
    assert!(commands > 10);
    for made in ["report.html", "small.prg", "results.xml"] {
        assert!(folder.join(made).is_file(), "{made}");
    }
}
