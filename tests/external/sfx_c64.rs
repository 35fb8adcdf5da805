//! apv2, mix and the C64 self-extractors against real programs, other packers, ca65 and VICE.

use std::fs;

use crunchlab::harness::image::Image;
use crunchlab::harness::toolchain::Choice;
use crunchlab::sfx::c64::{self, Entry, Options, SelfExtractor};
use crunchlab::{
    Format, PackOptions, Packed, Profile, StubKind, VerifyOptions, pack, unpack, verify,
};
use libtest_mimic::Trial;
use test_support::c64_corpus::{self, Program};
use test_support::manifest;

use crate::ice::sha256;
use crate::machines::emulators::Vice;
use crate::needs::{self, Missing, trial};

const APV2_HEADER_BYTES: usize = 10;

pub fn trials() -> Vec<Trial> {
    vec![
        trial("c64::original_apv2_streams_decode", original_streams_decode),
        trial("c64::every_program_verifies", every_program_verifies),
        trial(
            "slow::c64::apv2_optimal_beats_the_original",
            apv2_beats_the_original,
        ),
        trial(
            "c64::apv2_self_extractors_beat_the_original",
            apv2_self_extractors,
        ),
        trial(
            "c64::every_program_self_extracts",
            every_program_self_extracts,
        ),
        trial("c64::zx0_self_extractors_beat_dali", zx0_beats_dali),
        trial("slow::c64::balanced_beats_upkr", balanced_beats_upkr),
        trial(
            "c64::ca65_and_the_embedded_assembler_agree",
            assemblers_agree,
        ),
        trial("c64::self_extractors_unpack_in_vice", unpack_in_vice),
        trial("c64::basic_goes_on_in_vice", basic_goes_on_in_vice),
    ]
}

fn programs() -> Result<Vec<Program>, Missing> {
    let programs = c64_corpus::programs(&needs::corpus("c64")?).unwrap();
    assert_eq!(programs.iter().filter(|program| program.is_4k).count(), 17);
    Ok(programs)
}

fn build(program: &Program, options: &Options) -> SelfExtractor {
    c64::build(std::slice::from_ref(&program.image), options)
        .unwrap_or_else(|error| panic!("{}: {error}", program.name))
}

fn original_streams_decode() -> Result<(), Missing> {
    let folder = needs::corpus("apv2")?;
    let rows = manifest::rows(&folder).unwrap();
    assert!(!rows.is_empty());
    for row in rows {
        let packed = Packed::recognise(&fs::read(folder.join(&row["file"])).unwrap()).unwrap();
        assert_eq!(sha256(&unpack(&packed).unwrap()), row["raw_sha256"]);
        for kind in [StubKind::Small, StubKind::Fast] {
            let mut options = VerifyOptions::default();
            options.stub.kind = kind;
            assert_eq!(verify(&packed, None, &options).unwrap().failure, None);
        }
    }
    Ok(())
}

fn every_program_verifies() -> Result<(), Missing> {
    for program in programs()? {
        let raw = program.image.bytes();
        for format in [Format::Apv2, Format::Mix] {
            let packed = pack(&raw, format, &PackOptions::with_profile(Profile::Instant)).unwrap();
            let run = verify(&packed, Some(&raw), &VerifyOptions::default()).unwrap();
            assert_eq!(run.failure, None, "{} as {format}", program.name);
        }
    }
    Ok(())
}

fn apv2_beats_the_original() -> Result<(), Missing> {
    for program in programs()? {
        let packed = pack(
            &program.image.bytes(),
            Format::Apv2,
            &PackOptions::default(),
        )
        .unwrap();
        let (ours, original) = (
            packed.size() - APV2_HEADER_BYTES,
            program.peer("apv2-original", "payload"),
        );
        assert!(
            ours <= original,
            "{}: {ours} against {original}",
            program.name
        );
    }
    Ok(())
}

/// `instant` leaves the overhead as it is, and takes more cycles than `optimal`.
fn apv2_self_extractors() -> Result<(), Missing> {
    let (mut overhead, mut cycles, mut original_cycles) = (0, 0, 0);
    for program in programs()?.iter().filter(|program| program.is_4k) {
        let mut options = program.options(Profile::Instant, true);
        options.format = Some(Format::Apv2);
        let built = build(program, &options);
        overhead += built.bytes.len() - built.packed_bytes;
        cycles += built.cycles as usize;
        original_cycles += program.peer("apv2-original", "cycles");
    }
    assert!(overhead <= 270 * 17, "{overhead} in all");
    assert!(
        cycles < original_cycles,
        "{cycles} against {original_cycles}"
    );
    Ok(())
}

fn zx0_beats_dali() -> Result<(), Missing> {
    let (mut ours, mut dali) = ((0, 0), (0, 0));
    for program in programs()?.iter().filter(|program| program.is_4k) {
        let mut options = program.options(Profile::Optimal, true);
        options.format = Some(Format::Zx0);
        let built = build(program, &options);
        ours = (ours.0 + built.bytes.len(), ours.1 + built.cycles as usize);
        dali = (
            dali.0 + program.peer("dali", "total"),
            dali.1 + program.peer("dali", "cycles"),
        );
        println!(
            "{}: {} bytes, {} cycles",
            program.name,
            built.bytes.len(),
            built.cycles
        );
    }
    println!("bytes and cycles in all: {ours:?} against {dali:?}");
    assert!(ours.0 < dali.0 && ours.1 < dali.1);
    Ok(())
}

/// A build fails unless its run leaves the right memory.
fn every_program_self_extracts() -> Result<(), Missing> {
    for program in programs()? {
        for bare in [false, true] {
            let built = build(&program, &program.options(Profile::Instant, bare));
            assert!(
                built.bytes.len() < program.peer("apv2-original", "total") * 21 / 20,
                "{}",
                program.name
            );
        }
    }
    Ok(())
}

/// `optimal` takes too long for a test, so only `make bench` fails if one of its files is larger
/// or slower than docs/benchmarks.md says. CI does not run that.
fn balanced_beats_upkr() -> Result<(), Missing> {
    let mut total = 0;
    for program in programs()?.iter().filter(|program| program.is_4k) {
        let built = build(program, &program.options(Profile::Balanced, true));
        assert!(
            built.cycles <= 45_000_000,
            "{}: {} cycles",
            program.name,
            built.cycles
        );
        total += built.bytes.len();
    }
    assert!(total <= 3581 * 17, "a mean of {}", total / 17);
    Ok(())
}

/// Letters that pack well, with a `jmp *` at the start.
fn idle(first: u32, last: u32) -> Image {
    let mut random = fastrand::Rng::with_seed(first.into());
    let text = include_bytes!("../../samples/text.txt");
    let scraps = std::iter::repeat_with(|| &text[random.u32(..200) as usize..][..900])
        .flatten()
        .copied();
    let bytes = [0x4c, first as u8, (first >> 8) as u8]
        .into_iter()
        .chain(scraps);
    Image::raw(
        first,
        bytes.take((last - first + 1) as usize).collect::<Vec<_>>(),
    )
}

fn quick(entry: Option<Entry>, format: Option<Format>, bare: bool) -> Options {
    let mut options = Options::default();
    (options.entry, options.format, options.bare, options.profile) =
        (entry, format, bare, Profile::Instant);
    options
}

/// Every kind of boot code, home and way out.
fn assemblers_agree() -> Result<(), Missing> {
    needs::tool("ca65")?;
    let layouts = [
        vec![idle(0x4000, 0x43ff)],
        vec![idle(0x0801, 0x0fff)],
        vec![idle(0x0801, 0x9fff)],
        vec![idle(0x0400, 0x04ff), idle(0xff00, 0xffff)],
        vec![idle(0x0801, 0xffff)],
        vec![idle(0x0200, 0xffff)],
    ];
    for (place, inputs) in layouts.iter().enumerate() {
        let formats = if place < 4 {
            &[Format::Mix, Format::Apv2, Format::Zx0][..]
        } else {
            &[Format::Mix, Format::Zx0]
        };
        for (&format, bare) in formats
            .iter()
            .flat_map(|format| [(format, false), (format, true)])
        {
            let mut options = quick(
                Some(Entry::Address(inputs[0].origin() as u16)),
                Some(format),
                bare,
            );
            options.flash = place % 2 == 1;
            let [builtin, ca65] = [Choice::Builtin, Choice::External].map(|assembler| {
                options.assembler = assembler;
                c64::build(inputs, &options)
                    .unwrap_or_else(|error| panic!("{options:?}: {error}"))
                    .bytes
            });
            assert!(builtin == ca65, "layout {place}: {options:?}");
        }
    }
    Ok(())
}

fn unpack_in_vice() -> Result<(), Missing> {
    let vice = Vice::find()?;
    for (image, format, bare) in [
        (idle(0x0801, 0x1fff), Format::Mix, true),
        (idle(0x0801, 0x1fff), Format::Apv2, true),
        (idle(0x9000, 0xe7ff), Format::Mix, false),
        (idle(0x0200, 0xffff), Format::Mix, false),
        (idle(0x0801, 0x1fff), Format::Zx0, true),
        (idle(0x0801, 0xcfff), Format::Zx0, true),
        (idle(0x9000, 0xe7ff), Format::Zx0, false),
        (idle(0x0200, 0xffff), Format::Zx0, false),
    ] {
        let options = quick(
            Some(Entry::Address(image.origin() as u16)),
            Some(format),
            bare,
        );
        let built = c64::build(std::slice::from_ref(&image), &options).unwrap();
        let (first, bytes) = (image.origin() as usize, image.bytes());
        let ram = vice.run_until(&built.bytes, first as u16, &bytes, 3000);
        assert!(
            ram[first..][..bytes.len()] == bytes,
            "{format} at ${first:04x}"
        );
    }
    Ok(())
}

/// The real BASIC must run an unpacked program, and take an unpacked SYS's return.
fn basic_goes_on_in_vice() -> Result<(), Missing> {
    let vice = Vice::find()?;
    // 10 A=77:POKE49152,A
    let basic = b"\x01\x08\x13\x08\x0a\x00A\xb277:\x9749152,A\0\0\0";
    // 10 SYS2075:A=77:POKE49152,A, and at 2075 an `rts`
    let sys = b"\x01\x08\x19\x08\x0a\x00\x9e2075:A\xb277:\x9749152,A\0\0\0\x60";
    for (file, entry) in [(&basic[..], Some(Entry::Basic)), (sys, None)] {
        let image = Image::from_prg(file).unwrap();
        let built = c64::build(&[image], &quick(entry, None, false)).unwrap();
        assert_eq!(
            vice.run_until(&built.bytes, 49152, &[77], 600)[49152],
            77,
            "{entry:?}"
        );
    }
    Ok(())
}
