//! Files that earlier releases wrote must open for ever. Add to tests/stored/containers; never
//! rewrite what is there.

use std::fs;
use std::path::Path;

use test_support::data::disk;
use test_support::project::Project;

fn project_with_stored_files() -> Project {
    let project = Project::with_text();
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored/containers");
    for entry in fs::read_dir(stored).unwrap() {
        let entry = entry.unwrap();
        project.write(
            entry.file_name().to_str().unwrap(),
            fs::read(entry.path()).unwrap(),
        );
    }
    project
}

#[test]
fn each_container_still_unpacks_natively_and_emulated() {
    let project = project_with_stored_files();
    let names = project.names();
    let packed: Vec<_> = names
        .iter()
        .filter(|name| name.starts_with("plain.bin."))
        .collect();
    assert!(packed.len() >= 7, "{packed:?}");
    for name in packed {
        project.ok(&format!("unpack {name} -o back"));
        assert_eq!(project.read("back"), project.read("plain.bin"), "{name}");
        project.ok(&format!("verify {name}"));
    }
}

#[test]
fn a_zipcode_set_still_unpacks() {
    let project = project_with_stored_files();
    project.ok("unpack 1!disk -o back");
    let mut expected = project.read("plain.bin");
    expected.resize(disk().len(), 0);
    assert_eq!(project.read("back"), expected);
}
