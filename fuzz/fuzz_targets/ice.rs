//! A Pack-Ice file of any dialect, or a program that holds one.
#![no_main]

use crunchlab::Format;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    crunchlab_fuzz::unpack(Format::Ice, bytes);
});
