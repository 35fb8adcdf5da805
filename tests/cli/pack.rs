//! `pack`, `unpack` and `info`.

use test_support::data::{BITMAP, FILE_FORMATS, NOISE, TEXT, disk};
use test_support::project::Project;

#[test]
fn each_format_gives_the_input_back() {
    let project = Project::with_text();
    for format in FILE_FORMATS {
        let packed = project.json(&format!(
            "pack text.txt -o packed --format {format} --profile instant"
        ));
        assert_eq!(packed["format"], format);
        assert_eq!(packed["raw_bytes"], TEXT.len());
        assert_eq!(packed["packed_bytes"], project.read("packed").len());
        assert_eq!(
            project.json("info packed")["packed_bytes"],
            packed["packed_bytes"]
        );
        assert_eq!(project.json("unpack packed -o back")["format"], format);
        assert_eq!(project.read("back"), TEXT);
        assert_eq!(project.run("unpack packed -o -").stdout, TEXT);
    }
}

#[test]
fn a_set_unpacks_from_any_part_and_lists_its_records() {
    let project = Project::with_text();
    project.pack_disk();
    project.ok("unpack 3!set -o back.d64");
    assert_eq!(project.read("back.d64"), disk());
    assert_eq!(
        project.json("info 2!set")["records"]
            .as_array()
            .unwrap()
            .len(),
        683
    );
}

#[test]
fn the_disk_id_is_two_characters_or_four_digits() {
    let project = Project::with_text();
    project.write("disk.d64", disk());
    for (id, bytes) in [("2A", *b"2A"), ("a0ff", [0xa0, 0xff])] {
        project.ok(&format!(
            "pack disk.d64 -o set --format zipcode --disk-id {id}"
        ));
        assert_eq!(project.read("1!set")[2..4], bytes);
    }
    project.refuses(
        "pack disk.d64 -o set --format zipcode --disk-id abc",
        &["two characters"],
    );
}

#[test]
fn info_tells_the_dialect_that_was_asked_for() {
    let project = Project::with_text();
    for dialect in ["v0", "v1-long", "v1-byte", "v2"] {
        project.ok(&format!(
            "pack text.txt -o packed --format ice --dialect {dialect}"
        ));
        assert_eq!(project.json("info packed")["dialect"], dialect);
    }
}

#[test]
fn picture_auto_keeps_the_smaller() {
    let project = Project::with_text();
    project.write("bitmap", BITMAP);
    let size = |when: &str| {
        let line =
            format!("pack bitmap -o packed --format ice --picture={when} --picture-bytes 8000");
        project.json(&line)["packed_bytes"].as_u64().unwrap()
    };
    assert_ne!(size("on"), size("off"));
    assert_eq!(size("auto"), size("on").min(size("off")));
}

#[test]
fn an_option_of_another_format_is_refused() {
    let project = Project::with_text();
    project.write("noise", NOISE);
    project.refuses(
        "pack noise -o packed --format apv2 --picture",
        &["--picture", "ice"],
    );
}
