//! What the Pack-Ice encoder writes, and what it refuses.

use crunchlab::ice::Dialect;
use crunchlab::{Error, Format, PackOptions, Packed, PictureMode, unpack};
use proptest::prelude::*;

use test_support::data::{mixture, noise};
use test_support::packing::{DIALECTS, in_dialect, pack};
use test_support::seeded;

const BITMAP: &[u8] = include_bytes!("../../../samples/bitmap.bin");

fn with_picture(
    raw: &[u8],
    dialect: Dialect,
    mode: PictureMode,
    bytes: Option<usize>,
) -> Result<Packed, Error> {
    let mut options = in_dialect(dialect);
    (options.picture, options.picture_bytes) = (mode, bytes);
    crunchlab::pack(raw, Format::Ice, &options)
}

/// Every pair of bytes, once each.
fn de_bruijn() -> Vec<u8> {
    let words = |first| {
        std::iter::once(first).chain(
            (first..=255)
                .skip(1)
                .flat_map(move |second| [first, second]),
        )
    };
    (0..=255).flat_map(words).collect()
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn every_dialect_round_trips(seed: u64, bytes in 1..20_000_usize) {
        let raw = mixture(seed, bytes);
        for dialect in DIALECTS {
            let packed = Packed::recognise(pack(&raw, dialect).bytes()).unwrap();
            prop_assert!(unpack(&packed).unwrap() == raw, "{dialect}");
        }
    }

    #[test]
    fn a_picture_of_any_size_round_trips(seed: u64, head in 0..40_usize, blocks in 1..300_usize) {
        let raw = mixture(seed, head + 8 * blocks);
        let packed = with_picture(&raw, Dialect::V2, PictureMode::On, Some(8 * blocks)).unwrap();
        prop_assert!(unpack(&packed).unwrap() == raw);
    }

    #[test]
    fn an_independent_decoder_reads_what_we_write(seed: u64, bytes in 1..20_000_usize) {
        let raw = mixture(seed, bytes);
        let theirs = ym2149_sndh_replayer::ice_depack(pack(&raw, Dialect::V2).bytes());
        prop_assert!(theirs.unwrap() == raw);
    }
}

#[test]
fn known_inputs_give_known_bytes() {
    assert_eq!(
        pack(b"A", Dialect::V2).bytes(),
        b"ICE!\0\0\0\x0e\0\0\0\x01A\x90"
    );
    assert_eq!(
        pack(b"abcabcabcXXXXXXX", Dialect::V2).bytes(),
        b"ICE!\0\0\0\x16\0\0\0\x10\x04\x15abc\xb4\x81X\xb8\x80"
    );
}

#[test]
fn noise_longer_than_a_literal_run_hardly_grows() {
    let raw = noise(1, 100_000);
    let packed = pack(&raw, Dialect::V2);
    assert!(packed.size() <= raw.len() + 30, "{}", packed.size());
    assert!(unpack(&packed).unwrap() == raw);
}

#[test]
fn one_byte_past_the_longest_run_without_a_match_is_refused() {
    let pairs = de_bruijn();
    for (dialect, longest) in [(Dialect::V2, 33_037), (Dialect::V0, 1038)] {
        let fits = &pairs[..longest];
        assert!(unpack(&pack(fits, dialect)).unwrap() == fits);
        let error =
            crunchlab::pack(&pairs[..=longest], Format::Ice, &in_dialect(dialect)).unwrap_err();
        let place = format!("from byte 0 on, more than {longest} bytes offer no match");
        assert!(error.to_string().contains(&place), "{error}");
    }
}

#[test]
fn empty_and_oversized_inputs_are_refused() {
    let attempt = |bytes| crunchlab::pack(&vec![0; bytes], Format::Ice, &PackOptions::default());
    assert!(matches!(attempt(0), Err(Error::Empty)));
    assert!(matches!(
        attempt((16 << 20) + 1),
        Err(Error::TooLarge { .. })
    ));
}

#[test]
fn auto_keeps_the_smaller_of_plain_and_picture() {
    // Stretches of a four-pixel pattern, which as pixels is one repeated word.
    let pattern = |x: usize| noise((x / 96) as u64, 4)[x % 4] & 15;
    let plane = |block: usize, plane| {
        (0..16).fold(0_u16, |word, x| {
            word << 1 | u16::from(pattern(16 * block + x) >> plane & 1)
        })
    };
    let dither: Vec<_> = (0..2000)
        .flat_map(|word| plane(word / 4, word % 4).to_be_bytes())
        .collect();
    let mut winners = Vec::new();
    for raw in [&dither, BITMAP, include_bytes!("../../../samples/text.txt")] {
        let [off, on, auto] = [PictureMode::Off, PictureMode::On, PictureMode::Auto]
            .map(|mode| with_picture(raw, Dialect::V2, mode, None).unwrap());
        winners.push(on.size() < off.size());
        assert_eq!(auto, if on.size() < off.size() { on } else { off });
    }
    assert!(
        winners.contains(&true) && winners.contains(&false),
        "{winners:?}"
    );
}

#[test]
fn a_picture_that_the_dialect_cannot_hold_is_refused() {
    for (dialect, bytes, cause) in [
        (Dialect::V0, None, "no picture mode"),
        (Dialect::V1Long, Some(800), "always 32000 bytes"),
        (Dialect::V1Long, None, "larger than the input"),
        (Dialect::V2, Some(801), "multiple of 8"),
        (Dialect::V2, Some(0), "multiple of 8"),
        (Dialect::V2, Some(8008), "larger than the input"),
    ] {
        let error = with_picture(BITMAP, dialect, PictureMode::On, bytes).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    let auto = with_picture(BITMAP, Dialect::V0, PictureMode::Auto, None).unwrap();
    assert_eq!(auto, pack(BITMAP, Dialect::V0));
}
