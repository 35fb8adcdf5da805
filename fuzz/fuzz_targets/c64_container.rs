//! Any file that is offered as a C64 program: a .p00, a .t64, a .sid or a foreign one. After a
//! first byte of 0, the sectors of a D64 from its directory on.
#![no_main]

use crunchlab::harness::Cpu;
use crunchlab::harness::image::FileKind;

const BEFORE_DIRECTORY: usize = 358 * 256;
const D64_BYTES: usize = 683 * 256;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut file = bytes.to_vec();
    if let [0, sectors @ ..] = bytes {
        file = [&vec![0; BEFORE_DIRECTORY], sectors].concat();
        file.resize(D64_BYTES, 0);
    }
    let kind = FileKind::of(&file).unwrap_or(FileKind::Prg);
    let _ = kind.c64_image(&file, None);
    let _ = FileKind::foreign(&file, Cpu::M68000);
});
