//! An ELF file, with relocations, symbols and line numbers.
#![no_main]

use crunchlab::harness::image::Image;
use crunchlab::harness::machine::MachineKind;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(image) = Image::from_elf(bytes, 0x1_0000) {
        crunchlab_fuzz::load(&image, MachineKind::M68000);
    }
});
