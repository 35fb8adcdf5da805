//! Any file that is offered as a C64 program: a .p00, a .t64, a .sid or a foreign one. After a
//! first byte of 0, the sectors of a D64 from its directory on.
#![no_main]

use crunchlab::harness::image::{FileKind, Image};

const BEFORE_DIRECTORY: usize = 358 * 256;
const D64_BYTES: usize = 683 * 256;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut file = bytes.to_vec();
    if let [0, sectors @ ..] = bytes {
        file = [&vec![0; BEFORE_DIRECTORY], sectors].concat();
        file.resize(D64_BYTES, 0);
    }
    let kind = FileKind::of(&file).unwrap_or(FileKind::Prg);
    if let Ok(prg) = kind.c64_program(&file, None) {
        let _ = Image::from_prg(&prg);
    }
});
