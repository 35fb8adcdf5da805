//! Routines that tempt `shrink` to make a wrong edit, through the real assemblers.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use libtest_mimic::Trial;
use test_support::project::{Project, Ran};

use crate::needs::{Missing, tool, trial};

const TRAPS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/files/traps");

/// For the folders whose fault no run can show: the texts that must stand in the source as often as before.
const STAYS: [(&str, &str); 9] = [
    ("amiga-clr-strobe", "move.w #0,$88(a6)"),
    ("amiga-cross-section", "lea cop,a0"),
    ("c64-bank-reload", "$a000"),
    ("c64-rom-to-ram", "$e000|$fffa"),
    ("irq-ea31-dead-store", "lda #1|busy"),
    ("irq-st-vbl-queue", "ticks"),
    ("plain-6502-io", "$d40a|$d20a"),
    ("plain-ports", "$2002|$2006|#$7fff|#$c020|tst.w"),
    ("st-acia", "#0,2(a0)|#$ff,2(a0)"),
];

pub fn trials() -> Vec<Trial> {
    let mut trials = Vec::new();
    for entry in fs::read_dir(TRAPS)
        .unwrap()
        .map(Result::unwrap)
        .filter(|entry| entry.path().is_dir())
    {
        let name = entry.file_name().into_string().unwrap();
        trials.push(trial(&format!("shrink::{name}"), move || {
            assemblers().map(|()| folder_survives(&name))
        }));
    }
    for trap in include_str!("../files/traps/more.txt")
        .split("\n# ")
        .skip(1)
    {
        let (name, lines) = trap.split_once('\n').unwrap();
        let keys = lines
            .lines()
            .filter_map(|line| line.split_once(": "))
            .collect();
        trials.push(trial(
            &format!("shrink::{}", name.replace(' ', "_")),
            move || assemblers().map(|()| survives(&keys)),
        ));
    }
    trials.push(trial("shrink::patches_apply", patches_apply));
    trials
}

fn assemblers() -> Result<(), Missing> {
    ["acme", "64tass", "dasm"]
        .into_iter()
        .try_for_each(|name| tool(name).map(drop))?;
    crate::toolchain::assemblers()
}

fn run(project: &Project, line: &str) -> Ran {
    Ran::of(&mut project.command_with_tools(&line.split(' ').collect::<Vec<_>>())).expect(0, &[])
}

/// Shrinks each spec but `hidden.toml`, which must pass before and after. Returns the bytes saved.
fn shrink_all(project: &Project, stays: &str) -> u64 {
    let named = |end: &str| -> Vec<_> {
        project
            .names()
            .into_iter()
            .filter(|name| name.ends_with(end))
            .collect()
    };
    let check = || {
        named("hidden.toml")
            .iter()
            .for_each(|spec| _ = run(project, &format!("test {spec}")));
        let source: String = named(".s")
            .iter()
            .map(|name| project.read_text(name))
            .collect();
        let counts: Vec<_> = stays
            .split_terminator('|')
            .map(|text| source.matches(text).count())
            .collect();
        (counts, source)
    };
    let (before, _) = check();
    assert!(!before.contains(&0), "the source lacks a part of `{stays}`");
    let mut saved = 0;
    for spec in named(".toml").iter().filter(|spec| *spec != "hidden.toml") {
        let result = run(
            project,
            &format!("shrink {spec} --proved --write --json --detours 1"),
        )
        .json();
        let bytes = |key: &str| result["tests"][0][key].as_u64().unwrap();
        saved += bytes("bytes_before") - bytes("bytes_after");
    }
    let (after, source) = check();
    assert_eq!(before, after, "{stays} in:\n{source}");
    saved
}

fn folder_survives(name: &str) {
    let stays = STAYS
        .iter()
        .find(|(own, _)| *own == name)
        .map_or("", |own| own.1);
    assert!(!stays.is_empty() || Path::new(TRAPS).join(name).join("hidden.toml").exists());
    shrink_all(&Project::copy_of(&format!("traps/{name}")), stays);
}

fn survives(keys: &BTreeMap<&str, &str>) {
    let value = |key: &str| keys.get(key).copied().unwrap_or("");
    assert!(
        ["hidden", "stays", "has", "saves"]
            .iter()
            .any(|key| keys.contains_key(key))
    );
    let syntax = keys
        .get("syntax")
        .map_or(String::new(), |name| format!("syntax = '{name}'\n"));
    let project = |key| {
        let source = value("source").replace('|', "\n") + "\n";
        Project::with_test(
            value("machine"),
            &source,
            &(syntax.clone() + &value(key).replace('|', "\n")),
        )
    };
    let shown = project("test");
    if keys.contains_key("hidden") {
        shown.write("hidden.toml", project("hidden").read("crunchlab.toml"));
    }
    let saved = shrink_all(&shown, value("stays"));
    let source = shown.read_text("t.s");
    assert!(
        value("has").split('|').any(|text| source.contains(text)),
        "{source}"
    );
    assert!(saved >= value("saves").parse().unwrap_or(0), "{source}");
}

/// Both tools take the patch, and make of it what `--write` does.
fn patches_apply() -> Result<(), Missing> {
    let appliers = [
        (tool("git")?, ["apply", "fix.patch"]),
        (tool("patch")?, ["-p1", "-ifix.patch"]),
    ];
    let lines = [
        "; caf\u{e9}",
        " lda #1",
        " sta $2000",
        " lda #1",
        " sta $2001",
        " rts",
    ];
    let forms: [Vec<u8>; 5] = [
        lines.join("\n").into(),
        (lines.join("\r\n") + "\r\n").into(),
        format!("\u{feff}{}\n", lines[1..].join("\n")).into(),
        lines.join("\n").chars().map(|c| c as u8).collect(),
        lines
            .iter()
            .zip(["\r\n", "\n"].iter().cycle())
            .flat_map(|(line, end)| [*line, end])
            .collect::<String>()
            .into(),
    ];
    for (nth, source) in forms.iter().enumerate() {
        let name = ["src/a.s", "src/a b.s", "src/\u{e9}.s"][nth % 3];
        let project = Project::new(&[]);
        let keys = "name = 'a'\nmachine = '6502'\nexpect = [{ at = 0x2000, bytes = [1, 1] }]";
        project.write(
            "test/crunchlab.toml",
            format!("[[test]]\nsource = '../{name}'\n{keys}"),
        );
        let absolute = project.path("test");
        let spec = ["test", "./test", absolute.to_str().unwrap()][nth % 3];
        project.write(name, source);
        let mut command =
            project.command_with_tools(&["shrink", spec, "--write", "--assembler", "builtin"]);
        project.write("fix.patch", command.output().unwrap().stdout);
        let written = project.read(name);
        let mut old_lines: Vec<_> = source.split_inclusive(|&byte| byte == b'\n').collect();
        old_lines.remove(old_lines.len() - 3);
        assert_eq!(written, old_lines.concat());
        for (program, arguments) in &appliers {
            project.write(name, source);
            Ran::of(
                std::process::Command::new(program)
                    .args(arguments)
                    .current_dir(project.path("")),
            )
            .expect(0, &[]);
            assert_eq!(project.read(name), written, "{program:?} on form {nth}");
        }
    }
    Ok(())
}
