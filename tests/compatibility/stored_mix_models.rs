//! mix files as released, whose models between them use every part of the format. Never rewrite
//! one: every later release must open it.

use std::fs;
use std::path::Path;

use crunchlab::{Packed, VerifyOptions, verify};

#[test]
fn every_stored_model_still_unpacks_natively_and_on_the_6502() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored/mix-models");
    let raw = fs::read(folder.join("raw.bin")).unwrap();
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let paths: Vec<_> = paths
        .filter(|path| path.extension().is_some_and(|it| it == "mix"))
        .collect();
    assert!(paths.len() >= 6);
    for path in paths {
        let packed = Packed::recognise(&fs::read(&path).unwrap()).unwrap();
        let run = verify(&packed, Some(&raw), &VerifyOptions::default()).unwrap();
        assert_eq!(run.failure, None, "{}", path.display());
    }
}
