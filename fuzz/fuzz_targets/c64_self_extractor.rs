//! Any C64 program, run as a self-extractor.
#![no_main]

use crunchlab::harness::image::Image;
use crunchlab::harness::machine::Extracted;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(image) = Image::from_prg(bytes)
        && let Ok(program) = Extracted::by_running(&image, None)
    {
        assert!(program.image.size() > 0);
    }
});
