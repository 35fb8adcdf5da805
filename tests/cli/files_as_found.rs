//! Files as people have them give the clean file's result.

use std::fs;

use test_support::data::{FILE_FORMATS, TEXT, disk};
use test_support::project::Project;

#[test]
fn names_with_spaces_accents_capitals_or_a_dash() {
    let project = Project::with_text();
    let clean = project.pack_text("ice");
    for name in ["my intro.txt", "démo ☃.txt", "TEXT.TXT", "-dash"] {
        let packed = format!("{name}.ICE");
        project.write(name, TEXT);
        let output = format!("--output={packed}");
        for args in [
            vec![
                "pack",
                "--format",
                "ice",
                "--profile",
                "instant",
                &output,
                "--",
                name,
            ],
            vec!["verify", "--", &packed],
        ] {
            let output = project.command(args).output().unwrap();
            assert!(output.status.success(), "{output:?}");
        }
        assert_eq!(project.read(&packed), clean);
    }
}

#[test]
fn transfer_padding_after_a_packed_file() {
    let project = Project::with_text();
    for format in FILE_FORMATS {
        let packed = project.pack_text(format);
        for filler in [0x1a, 0] {
            project.write("padded", [&packed[..], &[filler; 127]].concat());
            project.ok("unpack padded -o back");
            assert_eq!(project.read("back"), TEXT);
            project.ok("verify padded");
        }
    }
}

#[test]
fn a_set_that_came_through_another_system() {
    let project = Project::with_text();
    project.pack_disk();
    for (part, name) in [
        (1, "1!SET.PRG"),
        (2, "2!set.prg"),
        (3, "3!Set"),
        (4, "4!SET.PRG"),
    ] {
        let old = format!("{part}!set");
        let padded = [project.read(&old), vec![0x1a; 50]].concat();
        fs::remove_file(project.path(&old)).unwrap();
        project.write(name, padded);
    }
    project.ok("unpack 2!set.prg -o back.d64");
    assert_eq!(project.read("back.d64"), disk());
    project.ok("verify 1!SET.PRG");
}

#[test]
fn a_stub_named_in_capitals() {
    let project = Project::with_text();
    for name in ["a.bin", "B.BIN", "c.s", "D.S"] {
        project.ok(&format!("stub --format ice -o {name}"));
    }
    assert_eq!(project.read("a.bin"), project.read("B.BIN"));
    assert_eq!(project.read("c.s"), project.read("D.S"));
    assert_ne!(project.read("a.bin"), project.read("c.s"));
}
