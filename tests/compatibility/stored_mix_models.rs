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

#[test]
fn both_models_for_the_68000_still_unpack_natively_and_emulated() {
    let raw = include_bytes!("../stored/mix-68000/raw.bin");
    let counts = include_bytes!("../stored/mix-68000/counts.mix");
    let matches = include_bytes!("../stored/mix-68000/matches.mix");
    for (file, raw) in [(&counts[..], raw.to_vec()), (matches, raw.repeat(30))] {
        let packed = Packed::recognise(file).unwrap();
        let run = verify(&packed, Some(&raw), &VerifyOptions::default()).unwrap();
        assert_eq!(run.failure, None);
    }
}
