//! For the Amiga.

use crunchlab::harness::cpu::Register;
use crunchlab::harness::image::{HunkKind, HunkMemory, HunkProgram};
use crunchlab::harness::machine::{Machine, MachineKind, Run, Stop};
use crunchlab::sfx::m68000::build;
use crunchlab::{Error, Format, Profile};
use fastrand::Rng;
use proptest::prelude::*;
use test_support::data::{mixture, records};
use test_support::hunk_program::{self, Hunk, SELF_CHECK_PASSED};
use test_support::seeded;

use super::{built, has_counts, options};

fn exit_on(mut machine: Machine, file: &[u8]) -> Stop {
    machine
        .load_hunks(&HunkProgram::parse(file).unwrap())
        .unwrap();
    machine.run(Run::new()).unwrap().stop
}

fn random_hunk(rng: &mut Rng, index: u32, count: u32) -> Hunk {
    let kind =
        [HunkKind::Code, HunkKind::Data, HunkKind::Bss][rng.usize(..=2 * index.min(1) as usize)];
    let memory = [
        HunkMemory::Any,
        HunkMemory::Any,
        HunkMemory::Chip,
        HunkMemory::Fast,
    ][rng.usize(..4)];
    let mut hunk = Hunk::new(kind, memory, &mixture(rng.u64(..), rng.usize(4..600)));
    hunk.size += [0, 0, 4, 1000][rng.usize(..4)];
    let mut offset = 2 * rng.usize(..200);
    while kind != HunkKind::Bss && offset + 4 <= hunk.bytes.len() {
        hunk.bytes[offset..][..4].copy_from_slice(&rng.i32(-20..400).to_be_bytes());
        hunk.relocations.push((offset as u32, rng.u32(..count)));
        offset += 2 * rng.usize(2..30);
    }
    hunk
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn any_program(seed: u64, count in prop_oneof![1..4_u32, 1..14_u32, Just(70)], bare: bool, flash: bool) {
        let mut rng = Rng::with_seed(seed);
        let hunks: Vec<_> = (0..count).map(|index| random_hunk(&mut rng, index, count)).collect();
        let mut options = options(Profile::Instant, bare);
        options.flash = flash;
        built(&hunk_program::file(&hunks), &options);
    }
}

#[test]
fn both_models_run_a_program_to_its_end_in_both_modes() {
    for (bare, extra) in [
        (false, records(1, 1500)),
        (true, records(2, 1500).repeat(2)),
    ] {
        let program = hunk_program::checking_its_hunks(&extra);
        for profile in [Profile::Instant, Profile::Balanced] {
            let built = built(&program, &options(profile, bare));
            assert_eq!(has_counts(&built), profile == Profile::Balanced);
            assert_eq!(
                exit_on(Machine::new(MachineKind::Amiga), &built.bytes),
                Stop::Exited(SELF_CHECK_PASSED)
            );
        }
    }
}

#[test]
fn the_default_keeps_command_line_and_hunks_and_bare_merges_them() {
    let hunks_of = |bare| {
        let built = built(
            &hunk_program::self_checking(),
            &options(Profile::Instant, bare),
        );
        let has_command_line = exit_on(Machine::new(MachineKind::Amiga), &built.bytes)
            == Stop::Exited(SELF_CHECK_PASSED);
        assert!(bare || has_command_line);
        let hunks = HunkProgram::parse(&built.bytes).unwrap().hunks;
        (
            hunks.iter().map(|hunk| hunk.memory).collect::<Vec<_>>(),
            built.notes.len(),
        )
    };
    let (any, chip) = (HunkMemory::Any, HunkMemory::Chip);
    assert_eq!(hunks_of(false), (vec![any, chip, any, chip], 1));
    assert_eq!(hunks_of(true), (vec![any, chip], 2));
}

#[test]
fn the_default_gives_its_work_memory_back_and_fails_cleanly_without_any() {
    // Exits with 42 if 450,000 bytes of other than chip RAM are to be had.
    let source = "movea.l 4.w,a6 / move.l #450000,d0 / moveq #4,d1 / jsr -198(a6) / tst.l d0 / sne d0 / moveq #42,d1 / and.l d1,d0 / rts";
    let data = Hunk::new(HunkKind::Data, HunkMemory::Any, &records(3, 2000));
    let built = built(
        &hunk_program::file(&[Hunk::code(source), data]),
        &options(Profile::Balanced, false),
    );
    assert!(built.memory_bytes > 300_000);
    assert_eq!(
        exit_on(Machine::new(MachineKind::Amiga), &built.bytes),
        Stop::Exited(42)
    );
    assert_eq!(
        exit_on(Machine::amiga(256 << 10, 0).unwrap(), &built.bytes),
        Stop::Exited(20)
    );
}

#[test]
fn a_large_chip_bss_is_cleared_and_what_cannot_fit_is_refused() {
    let program = |bytes| {
        let bss = Hunk::new(HunkKind::Bss, HunkMemory::Chip, &vec![0; bytes]);
        hunk_program::file(&[Hunk::code("rts"), bss])
    };
    for bare in [false, true] {
        let mut options = options(Profile::Instant, bare);
        built(&program(400_000), &options);
        assert!(matches!(
            build(&program(600_000), &options),
            Err(Error::DoesNotFit(_))
        ));
        options.memory_bytes = 2 << 20;
        built(&program(600_000), &options);
    }
}

#[test]
fn the_program_finds_registers_segment_list_and_free_memory_as_it_does_unpacked() {
    let report = |file: &[u8]| {
        let mut machine = Machine::new(MachineKind::Amiga);
        machine
            .load_hunks(&HunkProgram::parse(file).unwrap())
            .unwrap();
        assert_eq!(machine.run(Run::new()).unwrap().stop, Stop::Exited(0));
        machine.console().to_vec()
    };
    let program = hunk_program::reporting_its_start(&records(1, 1000));
    assert_eq!(report(&program).len(), 4 * (18 + 2 * 4));
    for format in [Format::Mix, Format::Zx0] {
        let mut options = options(Profile::Instant, false);
        options.format = Some(format);
        assert_eq!(report(&built(&program, &options).bytes), report(&program));
    }
}

#[test]
fn a_first_hunk_that_is_too_small_for_the_packed_program_grows_and_says_so() {
    let program = hunk_program::file(&[Hunk::code("moveq #42,d0 / rts")]);
    let built = built(&program, &options(Profile::Instant, false));
    assert!(built.notes[0].starts_with("The first hunk grows from 4 to"));
    assert_eq!(
        exit_on(Machine::new(MachineKind::Amiga), &built.bytes),
        Stop::Exited(42)
    );
}

#[test]
fn a_loader_that_gives_up_answers_workbench_while_no_other_task_can_run() {
    const MESSAGE: u32 = 0x1234;
    let data = Hunk::new(HunkKind::Data, HunkMemory::Any, &records(3, 2000));
    let program = hunk_program::file(&[Hunk::code("rts"), data]);
    let built = built(&program, &options(Profile::Balanced, false));
    let mut machine = Machine::amiga(256 << 10, 0).unwrap();
    machine
        .load_hunks(&HunkProgram::parse(&built.bytes).unwrap())
        .unwrap();
    let long = |machine: &Machine, at| {
        u32::from_be_bytes(machine.read(at, 4).unwrap().try_into().unwrap())
    };
    let exec = long(&machine, 4);
    let process = long(&machine, exec + 276);
    machine.load(process + 172, &[0; 4]).unwrap();
    // WaitPort, GetMsg, Forbid and ReplyMsg, each with the argument that it must get.
    let port = Some((Register::A0, process + 92));
    for (offset, argument) in [
        (384, port),
        (372, port),
        (132, None),
        (378, Some((Register::A1, MESSAGE))),
    ] {
        machine.load(exec - offset, &[0x4e, 0x75]).unwrap();
        let outcome = machine.run(Run::new().until(exec - offset)).unwrap();
        assert!(outcome.ok(), "{}", outcome.describe(None));
        if let Some((register, value)) = argument {
            assert_eq!(machine.get(register).unwrap(), value);
            machine.set(Register::A0, 0).unwrap();
            machine.set(Register::A1, 0).unwrap();
            machine.set(Register::D0, MESSAGE).unwrap();
        }
    }
    assert_eq!(machine.run(Run::new()).unwrap().stop, Stop::Exited(20));
}
