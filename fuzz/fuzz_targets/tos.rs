//! A TOS program, with its relocation table.
#![no_main]

use crunchlab::harness::image::TosProgram;
use crunchlab::harness::machine::{Machine, MachineKind, Run};

/// An ST takes milliseconds to fill with noise, so only one program in this many gets one.
const RUN_EVERY: u32 = 512;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(program) = TosProgram::parse(bytes) else {
        return;
    };
    let _ = program.image(0x1100);
    if bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>() % RUN_EVERY == 0 {
        let mut machine = Machine::new(MachineKind::St);
        if machine.load_tos(&program).is_ok() {
            let _ = machine.run(Run::new().limit(2000));
        }
    }
});
