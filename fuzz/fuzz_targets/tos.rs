//! A TOS program, with its relocation table.
#![no_main]

use crunchlab::harness::image::TosProgram;
use crunchlab::harness::machine::{Machine, MachineKind, Run};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(program) = TosProgram::parse(bytes) {
        let mut machine = Machine::new(MachineKind::St);
        if machine.load_tos(&program).is_ok() {
            let _ = machine.run(Run::new().limit(2000));
        }
    }
});
