//! Files that earlier releases wrote must open for ever. Add to stored/, and never rewrite it.

use std::fs;
use std::path::Path;

use crunchlab::{Format, Packed, unpack};

fn stored(name: &str) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored/dialects");
    fs::read(folder.join(name)).unwrap()
}

fn opened(name: &str) -> Vec<u8> {
    unpack(&Packed::recognise(&stored(name)).unwrap()).unwrap()
}

#[test]
fn every_pack_ice_container() {
    for name in [
        "v0.ice",
        "v1-long.ice",
        "v1-byte.ice",
        "v2.ice",
        "v2-picture.ice",
        "self-extractor.prg",
    ] {
        assert!(opened(name) == stored("program.prg"), "{name}");
    }
    let mut screen = stored("program.prg");
    screen.resize(32_000, 0);
    for name in ["v1-long-screen.ice", "v2-screen.ice"] {
        assert!(opened(name) == screen, "{name}");
    }
}

#[test]
fn a_zipcode_set_of_four_or_five_parts() {
    for (parts, bytes) in [(4, 174_848), (5, 196_608)] {
        let parts = (1..=parts)
            .map(|part| stored(&format!("{part}!disk")))
            .collect();
        let mut image = stored("program.prg");
        image.resize(bytes, 0);
        assert!(unpack(&Packed::new(Format::ZipCode, parts)).unwrap() == image);
    }
}
