//! Which files count as Pack-Ice, and how damaged ones are refused.

use crunchlab::ice::Dialect;
use crunchlab::{Error, Packed, unpack};
use proptest::prelude::*;

use super::handmade::Stream;
use test_support::data::mixture;
use test_support::packing::{DIALECTS, ice, pack};
use test_support::project::Project;
use test_support::seeded;

#[track_caller]
fn assert_refused(file: &[u8], place: usize, cause: &str) {
    let packed = Packed::recognise(file).expect("damaged files are recognised");
    let message = unpack(&packed).unwrap_err().to_string();
    assert!(message.contains(&format!("at byte {place}: ")), "{message}");
    assert!(message.contains(cause), "{message}");
}

fn with_raw_size(mut file: Vec<u8>, size: u32) -> Vec<u8> {
    file[8..12].copy_from_slice(&size.to_be_bytes());
    file
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_truncated_file_is_an_error(seed: u64, dialect in 0..4_usize, cut: prop::sample::Index) {
        let packed = pack(&mixture(seed, 600), DIALECTS[dialect]);
        let result = unpack(&ice(&packed.bytes()[..cut.index(packed.size())]));
        prop_assert!(matches!(result, Err(Error::Damaged { .. })), "{result:?}");
    }

    /// There is no checksum, so a flipped literal or offset goes unnoticed; the size cannot change.
    #[test]
    fn a_flipped_bit_is_an_error_or_gives_the_stated_size(seed: u64, dialect in 0..4_usize, bit: prop::sample::Index) {
        let mut file = pack(&mixture(seed, 600), DIALECTS[dialect]).bytes().to_vec();
        let bit = bit.index(8 * file.len());
        file[bit / 8] ^= 1 << (bit % 8);
        if let Ok(raw) = unpack(&ice(&file)) {
            let field = if dialect == 0 { file.len() - 8 } else { 8 };
            prop_assert_eq!(&(raw.len() as u32).to_be_bytes(), &file[field..][..4]);
        }
    }
}

/// A program whose loader has the sizes in its code, and ends after `loader_bytes`.
fn headerless(raw: &[u8], loader_bytes: usize) -> Vec<u8> {
    let packed = pack(raw, Dialect::V1Long);
    let stream = &packed.bytes()[12..];
    let [end, size] = [loader_bytes + stream.len(), raw.len()].map(|n| (n as u32).to_be_bytes());
    let mut text = [
        &b"\x60\x08Renamed!......\xdb\xfc"[..],
        &end,
        b"....\x2e\x3c",
        &size,
    ]
    .concat();
    text.resize(loader_bytes - 6, 0x4e);
    text.extend([1, 0x20, 0, 0, 0, 0x20].iter().chain(stream));
    test_support::tos_program::file(&text, b"", 0, b"", &[])[..28 + text.len()].to_vec()
}

#[test]
fn a_program_with_no_header_unpacks_or_is_refused_with_the_cause() {
    let raw = mixture(1, 600);
    for loader_bytes in [0x1fc, 0x200] {
        let packed = Packed::recognise(&headerless(&raw, loader_bytes)).unwrap();
        assert!(unpack(&packed).unwrap() == raw);
        let verification = crunchlab::verify(&packed, None, &Default::default()).unwrap();
        assert_eq!(verification.failure, None);
    }
    let file = headerless(&raw, 0x200);
    let with = |at: usize, long: u32| [&file[..at], &long.to_be_bytes(), &file[at + 4..]].concat();
    assert_refused(&file[..550], 550, "truncated");
    assert_refused(&file[..100], 100, "tables are missing");
    assert_refused(&with(46, 9), 46, "inside the loader");
    assert_refused(&with(56, u32::MAX), 56, "cannot unpack to");
    for length in 0..file.len() {
        assert!(unpack(&ice(&file[..length])).is_err());
        let mut flipped = file.clone();
        flipped[length] ^= 1 << (length % 8);
        if let Ok(other) = unpack(&ice(&flipped)) {
            assert_eq!(other.len(), raw.len());
        }
    }
}

#[test]
fn each_broken_rule_is_named_with_its_place() {
    let stream = || Stream::new(Dialect::V2);
    let sound = stream().literals(b"abc").bits(0, 1).file();
    assert_refused(&sound[..10], 10, "ends inside its header");
    assert_refused(&sound[..15], 15, "the header says 16 bytes, there are 15");
    assert_refused(&[&sound[..15], &[0]].concat(), 15, "no anchor bit");
    assert_refused(
        &with_raw_size(sound.clone(), 2),
        15,
        "a literal run of 3 bytes",
    );
    assert_refused(
        &with_raw_size(sound.clone(), 9),
        12,
        "the stream ends before",
    );
    assert_refused(
        &with_raw_size(sound, u32::MAX),
        8,
        "cannot unpack to 4294967295",
    );
    let outside = stream().literals(b"a").copy(2, 5).literals(b"").file();
    assert_refused(&outside, 12, "beyond the end of the output");
    let too_long = stream().literals(b"a").copy(9, 0).literals(b"").file();
    assert_refused(&with_raw_size(too_long, 5), 12, "a match of 9 bytes");
    assert_refused(
        &stream().literals(b"a").bits(0, 3).file(),
        12,
        "2 bits are left",
    );
    assert_refused(
        &stream().literals(b"a").bits(1, 1).file(),
        12,
        "a picture of 32000 bytes",
    );
}

#[test]
fn a_size_past_16_mib_is_refused_before_decoding() {
    let file = pack(&test_support::data::noise(1, 50_000), Dialect::V2)
        .bytes()
        .to_vec();
    let result = unpack(&ice(&with_raw_size(file, (16 << 20) + 1)));
    assert!(matches!(result, Err(Error::TooLarge { .. })), "{result:?}");
}

#[test]
fn transfer_padding_is_ignored() {
    let raw = mixture(1, 500);
    for dialect in DIALECTS {
        for filler in [0, 0x1a] {
            let padded = [pack(&raw, dialect).bytes(), &[filler; 77]].concat();
            assert!(unpack(&Packed::recognise(&padded).unwrap()).unwrap() == raw);
        }
    }
}

#[test]
fn disguised_magics_are_read() {
    let raw = mixture(2, 500);
    for magic in [b"TMM!", b"TSM!", b"SHE!", b"-CJ-", b"MICK"] {
        let file = [magic, &pack(&raw, Dialect::V1Long).bytes()[4..]].concat();
        assert!(unpack(&Packed::recognise(&file).unwrap()).unwrap() == raw);
    }
}

#[test]
fn text_that_looks_like_a_magic_is_plain() {
    for text in [
        "MICKEY MOUSE CLUB",
        "ICE! Cold drinks here",
        "A scroller says: mind the Ice!",
    ] {
        assert_eq!(Packed::recognise(text.as_bytes()), None, "{text}");
    }
}

#[test]
fn info_tells_what_a_damaged_file_claims() {
    let project = Project::new(&[]);
    let file = with_raw_size(pack(b"abc", Dialect::V2).bytes().to_vec(), 9);
    project.write("bad.ice", file);
    let (code, json, stderr) = project.outcome("info bad.ice --json");
    let info: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert_eq!((code, &info["stated_raw_bytes"]), (2, &9.into()));
    assert!(
        stderr.contains("bad.ice: damaged ice data at byte 12"),
        "{stderr}"
    );
}
