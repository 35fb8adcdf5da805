//! An Atari 8-bit executable.
#![no_main]

use crunchlab::harness::image::Image;
use crunchlab::harness::machine::MachineKind;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(image) = Image::from_xex(bytes) {
        crunchlab_fuzz::load(&image, MachineKind::Mos6502);
    }
});
