//! A label file, a listing or a debug file of any assembler, fitted to a binary.
#![no_main]

use crunchlab::harness::image::{Image, read_labels};
use crunchlab::harness::machine::MachineKind;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = read_labels(bytes);
    if let Ok(image) = Image::raw(0x1000, [0xea; 64]).with_debug_file(bytes, &[]) {
        crunchlab_fuzz::load(&image, MachineKind::Mos6502);
    }
});
