//! The generated 68000 depackers give what the native decoder gives, within their budgets.

use crunchlab::harness::toolchain::Choice;
use crunchlab::ice::Dialect;
use crunchlab::{Format, Packed, StubKind, StubOptions, unpack};
use proptest::prelude::*;

use super::handmade::Stream;
use test_support::data::{mixture, noise};
use test_support::packing::{DIALECTS, KINDS, assert_verifies, ice, on_the_68000, pack};
use test_support::seeded;

fn assert_all_four_verify(packed: &Packed, raw: &[u8], picture: bool) {
    for kind in KINDS {
        for in_place in [false, true] {
            let mut options = on_the_68000(kind, in_place);
            options.stub.picture = picture;
            assert_verifies(packed, raw, &options);
        }
    }
}

proptest! {
    #![proptest_config(seeded(10))]

    #[test]
    fn any_packets(seed: u64) {
        for dialect in [Dialect::V0, Dialect::V1Long, Dialect::V2] {
            let mut stream = Stream::random(dialect, seed, 250);
            let file = stream.bits(0, usize::from(dialect != Dialect::V0)).file();
            assert_all_four_verify(&ice(&file), &stream.raw(), false);
        }
    }

    #[test]
    fn what_we_pack(seed: u64, bytes in 1..6000_usize, dialect in 0..4_usize) {
        let raw = mixture(seed, bytes);
        assert_all_four_verify(&pack(&raw, DIALECTS[dialect]), &raw, false);
    }
}

/// Each run of one bit more puts the anchor, and so every code, at another place in its byte.
#[test]
fn long_literal_runs_at_every_bit_position() {
    for (shift, count) in [15, 269, 270, 271, 33_037, 300, 16, 14]
        .into_iter()
        .enumerate()
    {
        let mut stream = Stream::new(Dialect::V2);
        stream.literals(&noise(5, count));
        for _ in 0..=shift {
            stream.copy(2, 0).literals(&noise(6, 270));
            stream.copy(2, 0).literals(b"");
        }
        assert_all_four_verify(&ice(&stream.bits(0, 1).file()), &stream.raw(), false);
    }
}

#[test]
fn every_form_of_trailer_after_a_run_and_after_a_match() {
    let trailers = [
        (Dialect::V2, 0, 0, false),
        (Dialect::V2, 0b0, 1, false),
        (Dialect::V2, 0b1, 1, true),
        (Dialect::V2, 0b10, 2, true),
        (Dialect::V2, 0b11 << 16 | 0x0102, 18, true),
        (Dialect::V1Long, 0, 0, false),
        (Dialect::V1Long, 0b0, 1, false),
        (Dialect::V1Long, 0b1, 1, true),
    ];
    for (dialect, trailer, width, is_picture) in trailers {
        for ends_in_match in [false, true] {
            let mut stream = Stream::new(dialect);
            // An odd size, whose low byte would read as a set flag.
            stream.literals(&noise(
                7,
                if is_picture && width < 18 {
                    0x7dfd
                } else {
                    0x8fd
                },
            ));
            if ends_in_match {
                stream.copy(2, 9).literals(b"");
            }
            let packed = ice(&stream.bits(trailer, width).file());
            let raw = unpack(&packed).unwrap();
            assert_eq!(raw != stream.raw(), is_picture);
            for kind in KINDS {
                let mut options = on_the_68000(kind, ends_in_match);
                options.stub.picture = true;
                assert_verifies(&packed, &raw, &options);
            }
        }
    }
}

#[test]
fn a_first_byte_with_only_the_anchor() {
    let raw = b"abcabcabcXXXXXXX";
    let packed = pack(raw, Dialect::V2);
    assert_eq!(packed.bytes().last(), Some(&0x80));
    assert_all_four_verify(&packed, raw, false);
}

#[test]
fn a_disguised_file_gets_a_depacker_for_its_magic() {
    let raw = mixture(8, 300);
    let file = [b"-CJ-", &pack(&raw, Dialect::V1Long).bytes()[4..]].concat();
    assert_all_four_verify(&ice(&file), &raw, false);
}

fn size(options: &StubOptions, packed: Option<&Packed>) -> usize {
    crunchlab::stub(Format::Ice, options, packed, Choice::Builtin)
        .unwrap()
        .image
        .size()
}

#[test]
fn sizes_are_within_their_targets() {
    for (kind, in_place, target) in [
        (StubKind::Small, false, 210),
        (StubKind::Small, true, 270),
        (StubKind::Fast, false, 1024),
        (StubKind::Fast, true, 1024),
    ] {
        for dialect in DIALECTS {
            let mut options = on_the_68000(kind, in_place).stub;
            options.dialect = Some(dialect);
            let size = size(&options, None);
            assert!(size <= target, "{options:?}: {size} bytes");
        }
    }
}

#[test]
fn picture_code_comes_only_when_asked_for_or_needed() {
    let mut options = StubOptions::default();
    let picture = ice(&Stream::new(Dialect::V2)
        .literals(&[1; 8])
        .bits(0b11 << 16, 18)
        .file());
    let [none, plain, needed] = [None, Some(&pack(&[1; 8], Dialect::V2)), Some(&picture)]
        .map(|packed| size(&options, packed));
    options.picture = true;
    assert_eq!((plain, needed), (none, size(&options, None)));
    assert!(none < needed);
}
