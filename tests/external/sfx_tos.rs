//! TOS self-extractors in Hatari, on each generation of the processor.

use crunchlab::StubKind;
use crunchlab::sfx::tos;
use libtest_mimic::Trial;
use test_support::tos_program::{self, SELF_CHECK_PASSED};

use crate::machines::emulators::{Hatari, Processor};
use crate::needs::{Missing, trial};

pub fn trials() -> Vec<Trial> {
    let on = |processor| {
        let name = format!("sfx_tos::runs_in_hatari_on_a_{processor:?}").to_lowercase();
        trial(&name, move || runs_in_hatari(processor))
    };
    [Processor::M68000, Processor::M68030, Processor::M68040]
        .map(on)
        .into()
}

fn packed(program: &[u8], kind: StubKind) -> Vec<u8> {
    let mut options = tos::Options::default();
    options.stub = kind;
    tos::build(program, &options).unwrap().bytes
}

fn runs_in_hatari(processor: Processor) -> Result<(), Missing> {
    let (hatari, passed) = (
        Hatari::find()?.on(processor),
        Some(SELF_CHECK_PASSED.into()),
    );
    let program = tos_program::self_checking();
    assert_eq!(hatari.run(&program, &[]).exit_code, passed, "unpacked");
    let unclosed = &program[..program.len() - 1];
    for (name, program, kind) in [
        ("small", &program[..], StubKind::Small),
        ("fast", &program, StubKind::Fast),
        ("unclosed relocations", unclosed, StubKind::Small),
        (
            "registers",
            &tos_program::reading_its_registers(),
            StubKind::Small,
        ),
    ] {
        assert_eq!(
            hatari.run(&packed(program, kind), &[]).exit_code,
            passed,
            "{name}"
        );
    }
    let accessory = packed(&tos_program::accessory(), StubKind::Small);
    assert_eq!(
        hatari.starting_accessories().run(&accessory, &[]).exit_code,
        passed,
        "accessory"
    );
    Ok(())
}
