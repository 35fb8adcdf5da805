//! Runs the commands on a page of the manual, and looks for the output that it shows.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use crate::project::{Project, Ran, binary};

/// A `toml` block is saved as the spec. Returns the folder of the last command, and their number.
pub fn follow(project: &Project, page: &str) -> (PathBuf, usize) {
    let (own, outside) = (
        binary().parent().unwrap().to_owned(),
        env::var_os("PATH").unwrap(),
    );
    let path = env::join_paths([own].into_iter().chain(env::split_paths(&outside))).unwrap();
    let mut folder = project.path("");
    let (mut printed, mut commands) = (String::new(), 0);
    let blocks = page.split("```").skip(1).step_by(2);
    for (kind, body) in blocks.filter_map(|block| block.split_once('\n')) {
        if kind == "toml" {
            fs::write(folder.join("crunchlab.toml"), body).unwrap();
            continue;
        }
        for line in body.lines() {
            if kind != "sh" {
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
    (folder, commands)
}
