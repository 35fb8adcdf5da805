//! An output is written whole or not at all, and nothing else is touched.

use std::process::Stdio;
use std::{fs, io};

use test_support::data::{TEXT, disk};
use test_support::project::Project;

#[test]
fn a_failed_run_leaves_the_old_output() {
    let project = Project::with_text();
    let packed = project.pack_text("apv2");
    project.write("text.apv2", &packed[..200]);
    project.write("out", "precious");
    project.refuses("unpack text.apv2 -o out", &["text.apv2"]);
    assert_eq!(project.read("out"), b"precious");
    assert_eq!(project.names(), ["out", "text.apv2", "text.txt"]);
    assert_eq!(project.litter(), [""; 0]);
}

#[test]
fn an_input_is_not_overwritten() {
    let project = Project::with_text();
    let packed = project.pack_text("ice");
    let intro = include_bytes!("../../samples/intro-c64.prg");
    project.write("intro.prg", intro);
    for line in [
        "pack text.txt -o ../work/text.txt --format ice",
        "unpack text.ice -o ./text.ice",
        "stub text.ice -o text.ice",
        "verify text.txt --report text.txt",
        "sfx intro.prg -o intro.prg --profile instant",
        "sfx intro.prg -o out.prg --profile instant --report intro.prg",
    ] {
        project.refuses(line, &["is an input"]);
    }
    assert_eq!(project.read("text.txt"), TEXT);
    assert_eq!(project.read("text.ice"), packed);
    assert_eq!(project.read("intro.prg"), intro);
}

#[test]
fn unpacking_a_set_overwrites_none_of_its_parts() {
    let project = Project::with_text();
    project.pack_disk();
    project.refuses("unpack 1!set -o 4!set", &["4!set: it is an input"]);
}

#[test]
fn a_set_is_written_whole_or_not_at_all() {
    let project = Project::with_text();
    project.write("disk.d64", disk());
    project.write("1!set", "old");
    fs::create_dir(project.path("3!set")).unwrap();
    project.refuses("pack disk.d64 -o set --format zipcode", &["3!set"]);
    assert_eq!(project.names(), ["1!set", "3!set", "disk.d64", "text.txt"]);
    assert_eq!(project.read("1!set"), b"old");
}

#[test]
fn an_old_fifth_part_does_not_join_a_new_set() {
    let project = Project::with_text();
    project.write("disk.d64", disk());
    project.write("5!set", "old");
    project.refuses("pack disk.d64 -o set --format zipcode", &["5!set"]);
    assert_eq!(project.names(), ["5!set", "disk.d64", "text.txt"]);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let project = Project::with_text();
    project.pack_disk();
    for line in [
        "info 1!set",
        "unpack 1!set -o -",
        "completions bash",
        "verify text.txt --format ice --json",
        "--help",
    ] {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        let output = project
            .command(line.split(' '))
            .stdout(writer)
            .stderr(Stdio::piped())
            .output()
            .unwrap();
        assert_eq!(
            (output.status.code(), &output.stderr[..]),
            (Some(0), &b""[..]),
            "{line}"
        );
    }
    assert_eq!(project.litter(), [""; 0]);
}

#[cfg(unix)]
mod unix {
    use std::fs::{self, File, Permissions};
    use std::os::unix::fs::{PermissionsExt, symlink};
    use std::process::Command;

    use test_support::data::TEXT;
    use test_support::project::Project;

    #[test]
    fn ctrl_c_leaves_no_litter() {
        let project = Project::with_text();
        assert!(
            Command::new("mkfifo")
                .arg(project.path("pipe"))
                .status()
                .unwrap()
                .success()
        );
        let mut child = project
            .command("pack pipe -o out --format ice".split(' '))
            .spawn()
            .unwrap();
        // This returns once the command is reading, and keeps it waiting.
        let _writer = File::create(project.path("pipe")).unwrap();
        assert_eq!(project.litter().len(), 1);
        Command::new("sh")
            .arg("-c")
            .arg(format!("kill -INT {}", child.id()))
            .status()
            .unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(130));
        assert_eq!(project.names(), ["pipe", "text.txt"]);
        assert_eq!(project.litter(), [""; 0]);
    }

    #[test]
    fn links_and_permissions_survive() {
        let project = Project::with_text();
        let mode = |name| {
            fs::metadata(project.path(name))
                .unwrap()
                .permissions()
                .mode()
                & 0o777
        };
        project.pack_text("ice");
        assert_eq!(mode("text.ice"), mode("text.txt"));

        project.write("target", "old");
        fs::set_permissions(project.path("target"), Permissions::from_mode(0o750)).unwrap();
        symlink("target", project.path("link")).unwrap();
        project.ok("unpack text.ice -o link");
        assert!(project.path("link").is_symlink());
        assert_eq!(
            (project.read("target"), mode("target")),
            (TEXT.to_vec(), 0o750)
        );
        project.refuses("pack target -o link --format ice", &["is an input"]);
    }
}
