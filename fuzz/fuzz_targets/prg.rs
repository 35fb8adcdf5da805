//! A C64 program, with its SYS line.
#![no_main]

use crunchlab::harness::image::Image;
use crunchlab::harness::machine::{Machine, MachineKind, Run};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(image) = Image::from_prg(bytes) {
        assert!(image.sys_calls().count() <= image.size());
        let mut machine = Machine::new(MachineKind::C64);
        let entry = image.entry().unwrap_or(image.origin());
        if machine.load_prg(&image, entry).is_ok() {
            let _ = machine.run(Run::new().limit(2000));
        }
    }
});
