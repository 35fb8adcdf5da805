//! The top-level modules use each other only as the table in docs/architecture.md allows.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

/// Each module with its row in the table, which runs from the bottom up.
fn levels() -> BTreeMap<&'static str, usize> {
    let manual = include_str!("../../docs/architecture.md");
    let section = manual.split("\n## ").find(|s| s.starts_with("The harness"));
    let rows = section
        .unwrap()
        .lines()
        .filter(|row| row.starts_with("| `"));
    let names = |(level, row): (usize, &'static str)| {
        let cell = row.split('|').nth(1).unwrap().split('`');
        cell.skip(1).step_by(2).map(move |name| (name, level))
    };
    rows.enumerate().flat_map(names).collect()
}

fn files_in(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(all) => all.flat_map(|e| files_in(&e.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// The modules that follow `crate::` in a line, alone or in braces.
fn used_in(line: &str) -> impl Iterator<Item = &str> {
    let paths = line.split("crate::").skip(1).flat_map(|rest| {
        let list = rest.strip_prefix('{');
        list.map_or(vec![rest], |list| list.split(", ").collect())
    });
    let first_word = |path| str::split(path, |c: char| !c.is_alphanumeric()).next();
    paths.filter_map(first_word).map(|name| match name {
        "AddressRange" => "address",
        "Cpu" => "cpu",
        _ => name,
    })
}

#[test]
fn a_module_uses_only_those_below_it() {
    let (levels, source) = (levels(), Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    let mut uses = 0;
    for file in files_in(&source) {
        let top = file.strip_prefix(&source).unwrap().iter().next().unwrap();
        let own = top.to_str().unwrap().trim_end_matches(".rs");
        let text = fs::read_to_string(&file).unwrap();
        let code = text.lines().filter(|line| !line.trim().starts_with("//"));
        for used in code.flat_map(used_in).filter(|&used| used != own) {
            let level = |name| {
                levels
                    .get(name)
                    .unwrap_or_else(|| panic!("`{name}` has no row"))
            };
            assert!(level(used) < level(own), "{} uses {used}", file.display());
            uses += 1;
        }
    }
    assert!(uses > 100, "only {uses} imports were found");
}
