//! What cannot be made is refused with its cause.

use crunchlab::harness::image::Image;
use crunchlab::sfx::c64::{self, Entry, Options};
use crunchlab::{Error, Format};

use super::{options, segment};
use test_support::data::noise;

#[track_caller]
fn refused(inputs: &[Image], options: &Options, words: &[&str]) -> Error {
    let error = c64::build(inputs, options)
        .map(|built| built.bytes.len())
        .unwrap_err();
    for word in words {
        assert!(error.to_string().contains(word), "no `{word}` in: {error}");
    }
    error
}

#[test]
fn segments_that_overlap() {
    let inputs = [segment(0x1000, 0x1fff), segment(0x1f00, 0x20ff)];
    refused(
        &inputs,
        &options(Some(0x1000)),
        &["$1000-$1fff", "$1f00-$20ff", "overlap in $1f00-$1fff"],
    );
}

#[test]
fn data_that_the_depacker_cannot_reach() {
    for (first, last, said) in [
        (0x00f0, 0x02ff, "$00f0-$02ff starts below $0100"),
        (0x01f0, 0x02ff, "give --bare"),
        (0x0108, 0x03ff, "stack needs 16 bytes"),
    ] {
        refused(&[segment(first, last)], &options(Some(0x0200)), &[said]);
    }
    refused(
        &[segment(0xff00, 0x1_0010)],
        &options(Some(0xff00)),
        &["$ff00-$10010", "past $ffff"],
    );
    assert!(matches!(
        refused(&[], &options(Some(0x1000)), &[]),
        Error::Empty
    ));
}

#[test]
fn no_entry() {
    refused(
        &[segment(0x1000, 0x10ff)],
        &options(None),
        &["no SYS line", "--entry"],
    );
}

#[test]
fn a_start_that_would_be_a_guess() {
    let outside = Image::from_prg(b"\x01\x08\x0c\x08\x0a\0\x9e49152\0\0\0").unwrap();
    refused(&[outside], &options(None), &["$c000, outside the program"]);
    let code = Image::from_prg(b"\x01\x08\x78\xa9\x35\x85\x8d\x20\xd0\x60\0\0\0").unwrap();
    refused(&[code], &options(None), &["needs an entry"]);
    let mut bare = options(None);
    bare.bare = true;
    let poke = Image::from_prg(include_bytes!("../../files/basic-start/poke.prg")).unwrap();
    refused(&[poke], &bare, &["starts as by RUN", "--entry ADDR"]);
}

#[test]
fn a_file_too_large_to_load() {
    let error = refused(
        &[Image::raw(0x1000, noise(7, 53_000))],
        &options(Some(0x1000)),
        &["$1000-$df07", "$0801-$cfff"],
    );
    assert!(matches!(error, Error::DoesNotFit(_)));
}

#[test]
fn no_room_for_the_depacker() {
    refused(
        &[segment(0x0400, 0xffff)],
        &options(Some(0x1000)),
        &["$0400-$ffff leaves no page free", "--bare"],
    );
    let mut options = options(Some(0x1000));
    options.format = Some(Format::Apv2);
    refused(
        &[segment(0x0801, 0xffff)],
        &options,
        &["only $0400-$07ff free", "4864 for its tables"],
    );
}

#[test]
fn options_that_contradict() {
    let inputs = [segment(0xa000, 0xa0ff)];
    let with = |change: &dyn Fn(&mut Options)| {
        let mut options = options(Some(0xa000));
        change(&mut options);
        options
    };
    refused(
        &inputs,
        &with(&|it| it.bank = Some(0x37)),
        &["would hide the entry, $a000"],
    );
    refused(
        &inputs,
        &with(&|it| (it.bank, it.interrupts) = (Some(0x35), Some(true))),
        &["cannot be on"],
    );
    refused(
        &inputs,
        &with(&|it| it.format = Some(Format::Ice)),
        &["apv2 or mix"],
    );
    refused(
        &inputs,
        &with(&|it| it.entry = Some(Entry::Basic)),
        &["must load at $0801"],
    );
    refused(
        &inputs,
        &with(&|it| (it.entry, it.bare) = (Some(Entry::Basic), true)),
        &["working system"],
    );
    refused(
        &inputs,
        &with(&|it| it.max_seconds = Some(-1.0)),
        &["more than 0"],
    );
    refused(
        &inputs,
        &with(&|it| it.max_seconds = Some(0.01)),
        &["quickest", "too long"],
    );
}

#[test]
fn interrupts_with_nowhere_to_go() {
    let mut options = options(Some(0x4000));
    options.interrupts = Some(true);
    let nowhere = Image::raw(0x0314, [0x00, 0x30]);
    refused(
        &[segment(0x4000, 0x40ff), nowhere],
        &options,
        &["$0314-$0315 points at $3000"],
    );
}
