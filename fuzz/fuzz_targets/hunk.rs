//! An Amiga executable, with its relocations, symbols and line records.
#![no_main]

use crunchlab::harness::image::HunkProgram;
use crunchlab::harness::machine::{Machine, MachineKind, Run};

/// A machine takes long to set up, so only one program in this many gets one.
const RUN_EVERY: u32 = 64;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(program) = HunkProgram::parse(bytes) else {
        return;
    };
    let _ = program.image(0x1000).lines().count();
    if bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>() % RUN_EVERY == 0 {
        let mut machine = Machine::new(MachineKind::Amiga);
        if machine.load_hunks(&program).is_ok() {
            let _ = machine.run(Run::new().limit(2000));
            let _ = machine.hunk_blocks();
        }
    }
});
