//! Damage gets exit 2, and a message that names the file, the place and the cause.

use std::fs::{self, File};

use test_support::data::{FILE_FORMATS, TEXT, disk};
use test_support::project::Project;

const READERS: [&str; 3] = ["unpack FILE -o out", "info FILE", "verify FILE"];

#[track_caller]
fn all_readers_refuse(project: &Project, file: &str, parts: &[&str]) {
    for reader in READERS {
        project.refuses(&reader.replace("FILE", file), parts);
    }
    assert!(!project.path("out").exists());
}

#[test]
fn a_truncated_file() {
    let project = Project::with_text();
    for format in FILE_FORMATS {
        let packed = project.pack_text(format);
        for length in [4, 7, packed.len() / 2] {
            project.write("cut", &packed[..length]);
            all_readers_refuse(&project, "cut", &["cut: ", format, "at byte"]);
        }
    }
}

#[test]
fn a_header_that_claims_gigabytes() {
    let project = Project::with_text();
    for (format, size_field) in [("apv2", 4..8), ("ice", 8..12)] {
        let mut packed = project.pack_text(format);
        packed[size_field].fill(0xff);
        project.write("liar", packed);
        all_readers_refuse(&project, "liar", &["liar: ", format]);
    }
}

#[test]
fn a_damaged_set_names_the_part_at_fault() {
    let project = Project::with_text();
    project.pack_disk();
    project.write("3!set", &project.read("3!set")[..100]);
    all_readers_refuse(&project, "1!set", &["3!set: ", "at byte"]);
    fs::remove_file(project.path("3!set")).unwrap();
    all_readers_refuse(&project, "1!set", &["3!set"]);
}

#[test]
fn a_file_that_is_missing_empty_a_folder_or_plain() {
    let project = Project::with_text();
    project.write("nothing", "");
    fs::create_dir(project.path("folder")).unwrap();
    all_readers_refuse(&project, "absent", &["absent: cannot read"]);
    all_readers_refuse(&project, "folder", &["folder: cannot read"]);
    all_readers_refuse(&project, "nothing", &["nothing: ", "empty"]);
    project.refuses(
        "unpack text.txt -o out",
        &["text.txt: not a packed file", "ON C"],
    );
    for format in FILE_FORMATS {
        project.refuses(
            &format!("pack nothing -o out --format {format}"),
            &["nothing: ", "empty"],
        );
    }
}

#[test]
fn an_input_past_the_limit() {
    let project = Project::with_text();
    for (format, limit) in [("apv2", 1 << 16), ("mix", 1 << 16), ("ice", 1 << 24)] {
        File::create(project.path("big"))
            .unwrap()
            .set_len(limit + 1)
            .unwrap();
        for command in ["pack big -o out", "verify big"] {
            project.refuses(
                &format!("{command} --format {format}"),
                &["big: ", "too large", &limit.to_string()],
            );
        }
    }
    File::create(project.path("big"))
        .unwrap()
        .set_len(1 << 36)
        .unwrap();
    all_readers_refuse(&project, "big", &["big: ", "too large"]);
}

#[cfg(unix)]
#[test]
fn an_input_without_an_end() {
    all_readers_refuse(&Project::with_text(), "/dev/zero", &["too large"]);
}

#[test]
fn a_disk_image_that_zipcode_cannot_hold() {
    let project = Project::with_text();
    project.refuses(
        "pack text.txt -o set --format zipcode",
        &["text.txt: ", "D64"],
    );
    let mut error_bytes = vec![1; 683];
    error_bytes[21] = 5;
    project.write("errors.d64", [disk(), error_bytes].concat());
    project.refuses(
        "pack errors.d64 -o set --format zipcode",
        &["errors.d64: ", "track 2"],
    );
}

#[test]
fn a_truncated_program() {
    let project = Project::with_text();
    project.write("short.prg", [1]);
    project.write(
        "short.tos",
        &include_bytes!("../../samples/intro-st.prg")[..100],
    );
    project.write("short.elf", [b"\x7fELF\x01\x02\x01", &TEXT[..20]].concat());
    for (file, machine) in [
        ("short.prg", "c64"),
        ("short.tos", "st"),
        ("short.elf", "68000"),
    ] {
        project.refuses(&format!("run {file} --machine {machine}"), &[file]);
    }
    for file in ["short.prg", "short.tos"] {
        project.refuses(&format!("sfx {file} -o out"), &[file]);
    }
}
