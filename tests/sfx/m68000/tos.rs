//! For the ST.

use crunchlab::harness::image::TosProgram;
use crunchlab::harness::machine::{Machine, MachineKind, Run, Stop};
use crunchlab::sfx::m68000::build;
use crunchlab::{Error, Format, Profile};
use fastrand::Rng;
use proptest::prelude::*;
use test_support::data::{mixture, noise, records};
use test_support::seeded;
use test_support::tos_program::{self, SELF_CHECK_PASSED};

use super::{built, has_counts, options};

fn exit_of(file: &[u8]) -> Stop {
    let mut machine = Machine::new(MachineKind::St);
    machine.load_tos(&TosProgram::parse(file).unwrap()).unwrap();
    machine.run(Run::new()).unwrap().stop
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn any_program(seed: u64, size in 4..3000_usize, bss in prop_oneof![0..9_u32, 0..200_000_u32], bare: bool, flash: bool) {
        let mut rng = Rng::with_seed(seed);
        let widest = [2, 20, 600][rng.usize(..3)];
        let offsets = std::iter::successors(Some(2 * rng.u32(..widest)), |last| Some(last + 2 * rng.u32(1..=widest)));
        let relocations: Vec<_> = offsets.take_while(|&offset| offset as usize + 4 <= size).collect();
        let mut bytes = mixture(seed, size);
        for &offset in relocations.iter().filter(|_| rng.u8(..8) > 0).collect::<Vec<_>>() {
            bytes[offset as usize..][..4].copy_from_slice(&rng.u32(..=size as u32 + bss).to_be_bytes());
        }
        let (text, data) = bytes.split_at(rng.usize(1..=size));
        let mut options = options(Profile::Instant, bare);
        options.flash = flash;
        built(&tos_program::file(text, data, bss, &noise(seed, 28), &relocations), &options);
    }
}

#[test]
fn both_models_run_a_program_to_its_end_in_both_modes() {
    for (bare, extra) in [
        (false, records(1, 1500).repeat(2)),
        (true, records(2, 1500)),
    ] {
        let program = tos_program::checking_its_addresses(&extra);
        for profile in [Profile::Instant, Profile::Balanced] {
            let built = built(&program, &options(profile, bare));
            assert_eq!(has_counts(&built), profile == Profile::Balanced);
            assert_eq!(exit_of(&built.bytes), Stop::Exited(SELF_CHECK_PASSED));
        }
    }
}

#[test]
fn the_default_hands_over_all_that_tos_would() {
    for program in [
        tos_program::self_checking(),
        tos_program::reading_its_registers(),
    ] {
        let built = built(&program, &options(Profile::Instant, false));
        assert_eq!(exit_of(&built.bytes), Stop::Exited(SELF_CHECK_PASSED));
        assert!(built.notes.is_empty());
    }
}

#[test]
fn a_bare_loader_is_small_and_says_what_it_gives_up() {
    let program = tos_program::file(&records(3, 1500), b"", 0, b"", &[]);
    for (profile, most) in [(Profile::Instant, 193), (Profile::Balanced, 275)] {
        let built = built(&program, &options(profile, true));
        assert!(
            built.bytes.len() - built.packed_bytes <= most,
            "{}",
            built.bytes.len() - built.packed_bytes
        );
        assert!(built.notes[0].contains("basepage"));
    }
}

#[test]
fn addresses_are_relocated_when_no_word_is_free_for_a_marker() {
    let mut text: Vec<u8> = (0..=u16::MAX).flat_map(u16::to_be_bytes).collect();
    let relocations: Vec<_> = (0..8).map(|index| text.len() as u32 + 4 * index).collect();
    text.extend([0, 0, 0, 6].repeat(8));
    built(
        &tos_program::file(&text, b"", 0, b"", &relocations),
        &options(Profile::Instant, true),
    );
}

#[test]
fn the_table_shrinks_to_the_memory_and_what_cannot_fit_is_refused() {
    let program = |bss| tos_program::file(&records(4, 1500), b"", bss, b"", &[]);
    let mut options = options(Profile::Balanced, true);
    options.memory_bytes = 448 << 10;
    let small = built(&program(100), &options);
    assert!(
        has_counts(&small) && small.memory_bytes <= 128 << 10,
        "{}",
        small.memory_bytes
    );
    let header = TosProgram::parse(&small.bytes).unwrap();
    assert_eq!(
        header.text.len() + header.bss_size as usize,
        small.memory_bytes
    );
    options.profile = Profile::Instant;
    assert!(matches!(
        build(&program(400 << 10), &options),
        Err(Error::DoesNotFit(_))
    ));
}

#[test]
fn a_limit_on_the_time_is_kept_or_else_reported() {
    let program = tos_program::file(&records(5, 3000), b"", 0, b"", &[]);
    let mut options = options(Profile::Balanced, true);
    options.max_seconds = Some(6.0);
    let quick = built(&program, &options);
    assert!(has_counts(&quick) && quick.machine.seconds(quick.elapsed_cycles) <= 6.0);
    options.max_seconds = Some(0.01);
    let error = build(&program, &options).unwrap_err();
    assert!(
        matches!(&error, Error::CheckFailed(cause) if cause.contains("the limit is 0.01")),
        "{error}"
    );
}

#[test]
fn asking_more_never_gives_a_larger_file() {
    let program = tos_program::file(&records(5, 2000), b"", 0, b"", &[]);
    let size = |profile, bare, seconds| {
        let mut options = options(profile, bare);
        options.max_seconds = Some(seconds);
        built(&program, &options).bytes.len()
    };
    let sizes = [
        size(Profile::Instant, false, 0.9),
        size(Profile::Balanced, false, 0.9),
        size(Profile::Balanced, true, 0.9),
        size(Profile::Balanced, true, 2.5),
        size(Profile::Balanced, true, 5.5),
    ];
    assert!(sizes.is_sorted_by(|a, b| a >= b), "{sizes:?}");
    assert!(sizes[4] < sizes[2], "{sizes:?}");
}

#[test]
fn an_accessory_starts_as_one_and_cannot_be_bare() {
    let mut options = options(Profile::Instant, false);
    options.accessory = true;
    built(&tos_program::accessory(), &options);
    options.bare = true;
    assert!(
        build(&tos_program::accessory(), &options)
            .unwrap_err()
            .to_string()
            .contains("no stack")
    );
}

#[test]
fn more_than_a_mebibyte_is_refused() {
    let program = tos_program::file(&vec![1; (1 << 20) + 2], b"", 0, b"", &[]);
    assert!(matches!(
        build(&program, &options(Profile::Instant, true)),
        Err(Error::TooLarge { .. })
    ));
}

#[test]
fn a_bare_program_finds_its_data_and_bss_by_any_field_of_the_basepage() {
    // Each points a0 at the data, which starts with 42 and is followed by the BSS after 602 bytes.
    for source in [
        "movea.l 16(a1),a0",
        "movea.l 8(a1),a0 / adda.l 12(a1),a0",
        "movea.l 24(a1),a0 / suba.l 20(a1),a0",
        "movea.l 24(a1),a0 / adda.l 28(a1),a0 / lea -612(a0),a0",
    ] {
        let source = format!("movea.l 4(sp),a1 / {source} / move.w (a0),d7");
        let built = built(
            &tos_program::exiting_with_d7(&source),
            &options(Profile::Instant, true),
        );
        assert_eq!(exit_of(&built.bytes), Stop::Exited(42), "{source}");
        assert_eq!(built.warning, None);
    }
}

#[test]
fn a_bare_program_that_counts_on_its_registers_gets_a_warning() {
    let built = built(
        &tos_program::reading_its_registers(),
        &options(Profile::Instant, true),
    );
    assert_ne!(exit_of(&built.bytes), Stop::Exited(42));
    assert!(
        built
            .warning
            .unwrap()
            .contains("unpacked: exited with code 42")
    );
}

#[test]
fn a_large_program_needs_no_more_memory_for_being_bare_where_memory_is_short() {
    let (text, bss) = (noise(1, 100_000), 571 << 10);
    let program = tos_program::file(&text, b"", bss, b"", &[]);
    let mut options = options(Profile::Instant, true);
    options.format = Some(Format::Zx0);
    let tight = built(&program, &options);
    assert!(tight.memory_bytes < text.len() + bss as usize + 2048);
    assert!(tight.notes[0].starts_with("--bare is not used"));
    options.memory_bytes = 2 << 20;
    assert!(built(&program, &options).bytes.len() < tight.bytes.len());
}
