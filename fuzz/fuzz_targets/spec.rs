//! A test spec. It is read and never run, because a spec can name any command and any file.
#![no_main]

use std::fs;

use crunchlab::harness::spec::Spec;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/target/spec.toml");
    fs::write(path, bytes).unwrap();
    if let Err(error) = Spec::load(path) {
        assert!(error.to_string().contains("spec.toml"), "{error}");
    }
});
