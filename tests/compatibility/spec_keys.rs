//! Released spec keys. For each release, a spec in released/ has every key in every form.

use std::fs;

use crunchlab::harness::spec::Spec;

#[test]
fn every_released_spec_key_is_still_read() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/compatibility/released");
    let files = fs::read_dir(folder).unwrap().map(|e| e.unwrap().path());
    let specs: Vec<_> = files.filter(|f| f.extension().unwrap() == "toml").collect();
    assert!(!specs.is_empty());
    for spec in specs {
        Spec::load(spec).unwrap_or_else(|error| panic!("{error}"));
    }
}
