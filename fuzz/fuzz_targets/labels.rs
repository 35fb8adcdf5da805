//! An ld65 debug file or a VICE label file.
#![no_main]

use crunchlab::harness::image::read_labels;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = read_labels(bytes);
});
