//! Each example passes, and `stress` gives no alarm on it, with its own assembler and packer.

use std::fs;
use std::path::Path;

use libtest_mimic::Trial;
use test_support::project::{Project, Ran};

use crate::needs::{self, Missing, trial};
use crate::toolchain::assemblers;

/// Each folder of `examples`, and the tools that it needs beside ca65 and vasm.
const EXAMPLES: [(&str, &[&str]); 6] = [
    ("acme", &["acme", "zx0"]),
    ("amiga", &[]),
    ("c64", &[]),
    ("conventions", &["zx0"]),
    ("st", &[]),
    ("zx0", &["zx0"]),
];

pub fn trials() -> Vec<Trial> {
    let trials = EXAMPLES.map(|(folder, tools)| {
        trial(&format!("examples::{folder}_is_sound"), move || {
            is_sound(folder, tools)
        })
    });
    trials.into()
}

fn is_sound(folder: &str, tools: &[&str]) -> Result<(), Missing> {
    assemblers()?;
    for tool in tools {
        needs::tool(tool)?;
    }
    // A copy, since a find would be saved beside the spec.
    let project = Project::new(&[]);
    let example = format!("examples/{folder}");
    for folder in [&example, "samples"] {
        let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
        for entry in entries
            .map(Result::unwrap)
            .filter(|entry| entry.path().is_file())
        {
            let name = format!("{folder}/{}", entry.file_name().display());
            project.write(&name, fs::read(entry.path()).unwrap());
        }
    }
    Ran::of(&mut project.command_with_tools(&["test", &example])).expect(0, &[" 0 failed"]);

    let budget = test_support::stress_flags(200);
    let mut command = project.command_with_tools(&["stress", "--json", &example]);
    let result = Ran::of(command.args(budget.split(' ')))
        .expect(0, &[])
        .json();
    let tests = result["tests"].as_array().unwrap();
    assert!(!tests.is_empty(), "{result}");
    for test in tests {
        println!("{folder}: {} runs; {}", test["runs"], test["unreached"]);
        assert!(test["inputs"].as_u64().unwrap() > 10, "{test}");
    }
    Ok(())
}
