//! Depackers broken on purpose, to show that each check can fail.

use super::{Case, VerifyOptions, golden};
use crate::formats::Depacker;
use crate::harness::toolchain::Choice;
use crate::{Format, PackOptions, Profile, StubOptions};

const TEXT: &[u8] = include_bytes!("../../samples/text.txt");

/// Replaces the first `old` in a depacker's source.
fn replace<'a>(old: &'a str, new: &'a str) -> impl Fn(&mut Depacker) + 'a {
    move |depacker| {
        assert!(
            depacker.source.contains(old),
            "the depacker has no {old:?} to break"
        );
        depacker.source = depacker.source.replacen(old, new, 1);
    }
}

/// The failure when the text is packed and unpacked, and then compared with `original`.
fn failure(
    format: Format,
    in_place: bool,
    original: &[u8],
    tamper: super::Tamper,
) -> Option<String> {
    let packed = crate::pack(TEXT, format, &PackOptions::with_profile(Profile::Instant)).unwrap();
    let stub = StubOptions {
        in_place,
        ..StubOptions::default()
    };
    let options = VerifyOptions {
        stub,
        assembler: Choice::Builtin,
        ..VerifyOptions::default()
    };
    Case::new(&packed, &options)
        .unwrap()
        .verify(Some(original), tamper)
        .unwrap()
        .failure
}

#[track_caller]
fn assert_caught(format: Format, old: &str, new: &str, parts: &[&str]) {
    assert_eq!(failure(format, false, TEXT, &|_| {}), None);
    let failure = failure(format, false, TEXT, &replace(old, new)).expect("the fault is caught");
    for part in parts {
        assert!(failure.contains(part), "no {part:?} in:\n{failure}");
    }
}

#[test]
fn a_wrong_shift() {
    assert_caught(Format::Apv2, "lsr a", "asl a", &["apv2-small.s:"]);
    assert_caught(
        Format::Ice,
        "lsr.w\t#7,d4",
        "lsr.w\t#6,d4",
        &["ice-small.s:"],
    );
}

#[test]
fn an_endless_loop() {
    assert_caught(
        Format::Apv2,
        "        rts",
        "forever: jmp forever",
        &["cycle limit", "forever"],
    );
    assert_caught(
        Format::Ice,
        "\trts",
        "forever:\n\tbra.s\tforever",
        &["cycle limit", "forever"],
    );
}

#[test]
fn a_wrong_byte_shows_its_address_a_diff_and_its_writer() {
    let literal = "move.b\t-(a5),-(a6)";
    let parts = [
        "wrong byte at $",
        "expected $",
        "4f 4e 20 43",
        "b0 b1 df bc",
        "not.b (a6)",
        "ice-small.s:",
    ];
    assert_caught(
        Format::Ice,
        literal,
        &format!("{literal}\n\tnot.b\t(a6)"),
        &parts,
    );
}

#[test]
fn a_wrong_result() {
    assert_caught(
        Format::Ice,
        "move.l\td1,(sp)",
        "clr.l\t(sp)",
        &["d0 is $0 on return"],
    );
}

#[test]
fn a_native_decoder_that_loses_a_byte() {
    let failure = failure(Format::Ice, false, &[TEXT, b"!"].concat(), &|_| {}).unwrap();
    assert!(
        failure.ends_with("output has its end and the input has $21"),
        "{failure}"
    );
}

#[test]
fn a_margin_that_is_not_the_smallest() {
    let packed = crate::pack(TEXT, Format::Ice, &PackOptions::default()).unwrap();
    let stub = StubOptions {
        in_place: true,
        ..StubOptions::default()
    };
    let options = VerifyOptions {
        stub,
        assembler: Choice::Builtin,
        ..VerifyOptions::default()
    };
    let case = Case::new(&packed, &options).unwrap();
    let margin = case.verify(None, &|_| {}).unwrap().in_place_margin.unwrap();
    let disproof = |claim| case.disprove_margin(claim, &|_| {}).unwrap().unwrap();
    assert!(disproof(margin + 1).ends_with("but: it worked"));
    assert!(disproof(margin - 1).contains("overtake"));
}

/// The output is still right, so only the goldens can tell.
#[test]
fn one_extra_cycle() {
    let cases = [
        // The same size and the same address, as Y is 9.
        (Format::Apv2, "stx bit_buffer", "stx <(bit_buffer-9),y", 1),
        (Format::Ice, "ice_depack:", "ice_depack:\n\tnop", 4),
    ];
    for (format, old, new, extra) in cases {
        let variant = &format.variants()[0];
        let packed = crate::pack(TEXT, format, &golden::pack_options(variant)).unwrap();
        let input = ("text.txt", TEXT.to_vec(), packed);
        let sound = golden::row(variant, &input, &|_| {});
        let slower = golden::row(variant, &input, &replace(old, new));
        let cycles = |row: &str| {
            row.split_whitespace()
                .nth(5)
                .unwrap()
                .parse::<u64>()
                .unwrap()
        };
        assert_eq!(cycles(&slower), cycles(&sound) + extra);
        let recorded =
            std::fs::read_to_string(format!("{}/{format}-runs.snap", golden::FOLDER)).unwrap();
        assert!(recorded.contains(&sound) && !recorded.contains(&slower));
    }
}
