//! The Amiga's loader against vamos, and on real programs.

use std::fs;

use crunchlab::harness::image::{HunkMemory, HunkProgram};
use crunchlab::harness::machine::{Machine, MachineKind, Run, Stop};
use test_support::hunk_program::{self, SELF_CHECK_PASSED};
use test_support::manifest;

use super::vamos::Vamos;
use crate::needs::{self, Missing};

pub fn agrees_with_vamos() -> Result<(), Missing> {
    let ran = Vamos::find()?.run(&hunk_program::self_checking());
    assert_eq!(ran, (Some(SELF_CHECK_PASSED.into()), "ok\n".to_owned()));
    Ok(())
}

/// None may crash. It may wait for an interrupt, or make a call that is not modelled.
pub fn corpus_starts() -> Result<(), Missing> {
    let folder = needs::corpus("amiga")?;
    for row in manifest::rows(&folder).unwrap() {
        let program = HunkProgram::parse(&fs::read(folder.join(&row["file"])).unwrap()).unwrap();
        let mut machine = Machine::new(MachineKind::Amiga);
        let image = machine.load_hunks(&program).unwrap();
        for (hunk, block) in program.hunks.iter().zip(machine.hunk_blocks()) {
            assert_eq!(hunk.memory == HunkMemory::Chip, block.first() < 0x8_0000);
        }
        let outcome = machine.run(Run::new().limit(10_000_000)).unwrap();
        let is_sound = match outcome.stop {
            Stop::Exited(_) | Stop::CycleLimit | Stop::UnsupportedLibraryCall { .. } => true,
            // It is for a later Kickstart.
            Stop::BadCall(_) => program.has_short_relocations,
            _ => false,
        };
        assert!(
            is_sound,
            "{}: {}",
            row["file"],
            outcome.describe(Some(&image))
        );
    }
    Ok(())
}
