//! A ZX0 file.
#![no_main]

use crunchlab::Format;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    crunchlab_fuzz::unpack(Format::Zx0, bytes);
});
