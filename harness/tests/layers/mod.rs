//! The shape that docs/architecture.md describes: layers, no import circles, and processors and
//! machines that are named only where they belong.

mod modules;

use std::collections::{BTreeMap, BTreeSet};

use modules::Crate;

const HARNESS: &str = "src";
const PACKERS: &str = "../src";

/// The modules that may name a particular processor or machine, with those inside them.
const MAY_NAME_A_TARGET: [(&str, &[&str]); 2] = [
    (
        HARNESS,
        &[
            // The lists, and the folder of each entry.
            "cpu::mos6502",
            "cpu::m68000",
            "machine::kinds",
            "image::kind",
            // Code for one target: its run loop, the file formats that hold its code, its rules.
            "system::mos6502",
            "system::m68000",
            "image::hunk",
            "image::dwarf",
            "shrink::target",
        ],
    ),
    (
        PACKERS,
        &[
            // The list of starter projects.
            "cli::new",
            // Each depacker and each self-extractor is written for one target.
            "formats::apv2",
            "formats::frame6502",
            "formats::ice",
            "formats::mix",
            "formats::zipcode",
            "formats::zx0",
            "sfx::c64",
            "sfx::m68000",
            "sfx::tos",
        ],
    ),
];

/// Each module with its row in the table, which runs from the bottom up.
fn levels() -> BTreeMap<&'static str, usize> {
    let manual = include_str!("../../../docs/architecture.md");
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

#[test]
fn a_module_uses_only_those_below_it() {
    let (levels, harness) = (levels(), Crate::read(HARNESS));
    let level = |name: &str| {
        *levels
            .get(name)
            .unwrap_or_else(|| panic!("`{name}` has no row"))
    };
    let mut uses = 0;
    for (user, used) in harness.imports() {
        if let ([own, ..], [other, ..]) = (&user[..], &used[..])
            && own != other
        {
            assert!(
                level(other) < level(own),
                "{} uses {other}",
                user.join("::")
            );
            uses += 1;
        }
    }
    assert!(uses > 100, "only {uses} imports were found");
}

/// The imports that lie on a circle of sibling modules, each taken with all that is inside it. A
/// module and its parent are one unit, and may use each other.
fn circles(code: &Crate) -> BTreeSet<String> {
    let (mut reaches, mut edges) = (BTreeMap::<String, BTreeSet<String>>::new(), Vec::new());
    for (user, used) in code.imports() {
        if let Some(depth) = user.iter().zip(&used).position(|(a, b)| a != b) {
            let [from, to] = [user, &used].map(|path| path[..=depth].join("::"));
            reaches.entry(from.clone()).or_default().insert(to.clone());
            edges.push((from, to, user.join("::")));
        }
    }
    for through in reaches.keys().cloned().collect::<Vec<_>>() {
        let further = reaches[&through].clone();
        for reached in reaches.values_mut().filter(|all| all.contains(&through)) {
            reached.extend(further.clone());
        }
    }
    edges.retain(|(from, to, _)| reaches.get(to).is_some_and(|all| all.contains(from)));
    edges
        .iter()
        .map(|(_, to, user)| format!("{user} uses {to}"))
        .collect()
}

#[test]
fn there_is_no_import_circle() {
    let found = [HARNESS, PACKERS].map(|source| circles(&Crate::read(source)));
    assert!(found.iter().all(BTreeSet::is_empty), "{found:#?}");
}

#[test]
fn a_circle_is_found_through_a_re_export_and_a_child() {
    let with = |last: &str| {
        let files = [
            ("", "mod a; mod b; mod c; pub use c::{Other, Thing};"),
            ("a", "mod inner;"),
            ("a inner", "fn f() { super::super::b::g() }"),
            ("b", "use crate::{Thing, Local};"),
            ("c", last),
        ];
        let path = |names: &str| names.split_whitespace().map(String::from).collect();
        circles(&Crate::of(
            files.map(|(names, text)| (path(names), text.into())),
        ))
    };
    assert_eq!(
        with("use super::a::{self, *};"),
        ["a::inner uses b", "b uses c", "c uses a"]
            .map(String::from)
            .into()
    );
    assert_eq!(with("use super::Local; // use super::a;"), [].into());
}

#[test]
fn a_processor_or_a_machine_is_named_only_where_it_belongs() {
    // A variant has a small letter or a digit after its capital, unlike `ALL`.
    let is_variant = |rest: &str| match rest.as_bytes() {
        [b'{' | b'*', ..] => true,
        [b'A'..=b'Z', second, ..] => !second.is_ascii_uppercase(),
        _ => false,
    };
    let names_target = |code: &str| {
        let mut paths = ["Cpu::", "MachineKind::"]
            .iter()
            .flat_map(|list| code.split(list).skip(1));
        paths.any(is_variant)
    };
    let mut faults = Vec::new();
    for (source, allowed) in MAY_NAME_A_TARGET {
        let mut needless: BTreeSet<_> = allowed.iter().collect();
        let code = Crate::read(source);
        let is_core = |used: &[String]| matches!(used, [top, own, ..] if ["cpu", "system"].contains(&&**top) && ["mos6502", "m68000"].contains(&&**own));
        let imports_core = |(user, used): (_, Vec<_>)| is_core(&used).then_some(user);
        let users_of_cores: BTreeSet<_> = code.imports().filter_map(imports_core).collect();
        for (path, module) in &code.0 {
            let name = path.join("::") + "::";
            match allowed
                .iter()
                .find(|place| name.starts_with(&format!("{place}::")))
            {
                _ if !names_target(&module.code) && !users_of_cores.contains(path) => {}
                Some(place) => _ = needless.remove(place),
                None => faults.push(format!("{source}: {} names one", path.join("::"))),
            }
        }
        faults.extend(
            needless
                .iter()
                .map(|place| format!("{source}: {place} need not be listed")),
        );
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
