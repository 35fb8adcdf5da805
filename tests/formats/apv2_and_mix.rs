//! apv2 and mix as packed files.

use crunchlab::harness::machine::MachineKind;
use crunchlab::harness::toolchain::Choice;
use crunchlab::{
    Error, Format, PackOptions, Packed, Profile, StubKind, StubOptions, VerifyOptions, pack,
    unpack, verify,
};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use test_support::data::{noise, scraps};

const FORMATS: [Format; 2] = [Format::Apv2, Format::Mix];

fn packed(raw: &[u8], format: Format) -> Packed {
    pack(raw, format, &PackOptions::with_profile(Profile::Instant)).unwrap()
}

fn on_the_6502(kind: StubKind, in_place: bool) -> VerifyOptions {
    let mut options = VerifyOptions::default();
    (options.machine, options.assembler) = (Some(MachineKind::Mos6502), Choice::Builtin);
    (options.stub.kind, options.stub.in_place) = (kind, in_place);
    options
}

/// Literals, runs and repeats, with lengths around each limit of the formats.
fn inputs() -> impl Strategy<Value = Vec<u8>> {
    let times = prop_oneof![1..4usize, 1..40usize, 253..258usize, 509..513usize];
    let piece = (prop::collection::vec(any::<u8>(), 1..6), times)
        .prop_map(|(bytes, times)| bytes.repeat(times));
    prop::collection::vec(piece, 1..12).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_6502_and_the_native_decoder_give_the_input_back(raw in inputs(), in_place: bool) {
        for (format, kind) in [(Format::Apv2, StubKind::Small), (Format::Apv2, StubKind::Fast), (Format::Mix, StubKind::Small)] {
            let run = verify(&packed(&raw, format), Some(&raw), &on_the_6502(kind, in_place)).unwrap();
            prop_assert_eq!(run.failure, None);
        }
    }

    #[test]
    fn a_truncated_file_is_damaged(raw in inputs(), cut: prop::sample::Index) {
        for format in FORMATS {
            let file = packed(&raw, format).bytes().to_vec();
            let result = unpack(&Packed::new(format, vec![file[..cut.index(file.len())].to_vec()]));
            prop_assert!(matches!(result, Err(Error::Damaged { .. })), "{result:?}");
        }
    }
}

#[test]
fn a_flipped_bit_is_nearly_always_noticed() {
    let raw = scraps(600, 1);
    for format in FORMATS {
        let file = packed(&raw, format).bytes().to_vec();
        let unnoticed = (0..file.len() * 8).filter(|bit| {
            let mut flipped = file.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            unpack(&Packed::new(format, vec![flipped])).is_ok_and(|bytes| bytes != raw)
        });
        // Neither format has a checksum: the coder's last state is all that there is to go by.
        let unnoticed = unnoticed.count();
        assert!(
            unnoticed * 20 < file.len() * 8,
            "{format}: {unnoticed} of {}",
            file.len() * 8
        );
    }
}

#[test]
fn padding_after_the_stream_is_ignored() {
    let raw = scraps(300, 2);
    for format in FORMATS {
        let padded = Packed::new(
            format,
            vec![[packed(&raw, format).bytes(), &[0x1a; 100]].concat()],
        );
        assert_eq!(
            verify(&padded, Some(&raw), &on_the_6502(StubKind::Small, true))
                .unwrap()
                .failure,
            None
        );
    }
}

#[test]
fn sizes_from_one_byte_to_64_kib() {
    for format in FORMATS {
        for raw in [vec![0], vec![0; 0x1_0000], noise(7, 0x1_0000)] {
            assert!(unpack(&packed(&raw, format)).unwrap() == raw);
        }
        let error = pack(&[0; 0x1_0001], format, &PackOptions::default()).unwrap_err();
        assert!(matches!(
            error,
            Error::TooLarge {
                limit: 0x1_0000,
                ..
            }
        ));
    }
}

#[test]
fn what_does_not_fit_in_the_machine_says_how_much_is_short() {
    let file = packed(&scraps(60_000, 3), Format::Apv2);
    let error = verify(&file, None, &VerifyOptions::default())
        .map(|run| run.failure)
        .unwrap_err();
    assert!(
        error
            .to_string()
            .ends_with("only 59136 are free beside the depacker and its tables: 864 bytes short"),
        "{error}"
    );
}

#[test]
fn more_effort_gives_a_smaller_file() {
    let raw = include_bytes!("../../samples/text.txt");
    let size = |profile| {
        pack(raw, Format::Apv2, &PackOptions::with_profile(profile))
            .unwrap()
            .size()
    };
    assert!(
        size(Profile::Optimal) < size(Profile::Balanced)
            && size(Profile::Balanced) < size(Profile::Instant)
    );
}

#[test]
fn the_default_mix_depacker_reads_what_instant_packs() {
    let stub = |packed| {
        crunchlab::stub(
            Format::Mix,
            &StubOptions::default(),
            packed,
            Choice::Builtin,
        )
        .unwrap()
    };
    let file = packed(&scraps(5000, 4), Format::Mix);
    assert_eq!(stub(None).image.bytes(), stub(Some(&file)).image.bytes());
}

#[test]
fn a_later_mix_version_is_named() {
    let mut file = packed(b"abc", Format::Mix).bytes().to_vec();
    file[4] = 3;
    let error = unpack(&Packed::new(Format::Mix, vec![file])).unwrap_err();
    assert!(
        error.to_string().contains("at byte 4: it has version 3"),
        "{error}"
    );
}
