//! The goldens under golden/: generated source, sizes, cycles and hashes. `make golden` rewrites them.

use rayon::prelude::*;
use sha2::{Digest, Sha256};

use crate::harness::image::Image;
use crate::harness::toolchain::Choice;
use crate::sfx::{c64, m68000};
use crate::{
    Format, PackOptions, Packed, PictureMode, Profile, StubOptions, VerifyOptions, samples,
};

pub(super) const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/golden");
const PICTURE_BYTES: usize = 32_000;

fn assert_golden(name: &str, text: &str) {
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(FOLDER);
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.bind(|| insta::assert_snapshot!(name, text));
}

fn hash(bytes: &[u8]) -> String {
    Sha256::digest(bytes)[..8]
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

/// A variant's name, which begins with its processor if that is not the format's first.
fn label(variant: &StubOptions) -> String {
    let cpu = variant.cpu.map_or(String::new(), |cpu| format!("{cpu}-"));
    cpu + &variant.label()
}

/// How to pack for a depacker.
pub(super) fn pack_options(variant: &StubOptions) -> PackOptions {
    PackOptions {
        cpu: variant.cpu,
        dialect: variant.dialect,
        picture: if variant.picture {
            PictureMode::On
        } else {
            PictureMode::Off
        },
        ..PackOptions::with_profile(Profile::Balanced)
    }
}

/// A sample by name, and what it packs to.
pub(super) type Input = (&'static str, Vec<u8>, Packed);

/// A line for one sample with one depacker, which must pass.
pub(super) fn row(
    variant: &StubOptions,
    (name, raw, packed): &Input,
    tamper: super::Tamper,
) -> String {
    let format = packed.format();
    let options = VerifyOptions {
        stub: variant.clone(),
        assembler: Choice::Builtin,
        ..VerifyOptions::default()
    };
    let run = super::Case::new(packed, &options)
        .unwrap()
        .verify(Some(raw), tamper)
        .unwrap();
    if let Some(failure) = run.failure {
        panic!("{name}, {format} {}: {failure}", label(variant));
    }
    format!(
        "{:<31} {name:<13} {:>6} {:>6} {:>5} {:>9} {:>9} {:>6} {} {} {}\n",
        label(variant),
        run.raw_bytes,
        packed.size(),
        run.stub.image.size(),
        run.cycles,
        run.elapsed_cycles,
        run.in_place_margin
            .map_or("-".into(), |margin| margin.to_string()),
        hash(&packed.parts().concat()),
        hash(&run.stub.image.bytes()),
        hash(&crate::unpack(packed).unwrap()),
    )
}

/// The samples, packed. Picture mode gets a whole screen, which every dialect can mark.
fn inputs(format: Format, options: &PackOptions) -> Vec<Input> {
    let mut samples = samples::for_format(format);
    if options.picture == PictureMode::On {
        samples.retain(|&(name, _)| name == "bitmap.bin");
        samples[0].1 = samples[0].1.repeat(PICTURE_BYTES / samples[0].1.len());
    }
    let pack = |(name, raw): (_, Vec<u8>)| {
        let packed = crate::pack(&raw, format, options).unwrap();
        (name, raw, packed)
    };
    samples.into_par_iter().map(pack).collect()
}

#[test]
fn sources() {
    for format in Format::all() {
        for variant in format.variants() {
            let stub = crate::stub(format, &variant, None, Choice::Builtin).unwrap();
            assert_golden(&format!("{format}-{}", label(&variant)), &stub.source);
        }
    }
}

#[test]
fn runs() {
    for format in Format::all() {
        let mut rows = String::new();
        // Packing is the slow part, and neighbours in the list can often share it.
        let variants = format.variants();
        for group in variants.chunk_by(|a, b| pack_options(a) == pack_options(b)) {
            let inputs = inputs(format, &pack_options(&group[0]));
            for variant in group {
                rows.par_extend(inputs.par_iter().map(|input| row(variant, input, &|_| {})));
            }
        }
        let headings = format!(
            "{:<31} {:<13} {:>6} {:>6} {:>5} {:>9} {:>9} {:>6} {:<16} {:<16} {}\n",
            "depacker",
            "sample",
            "raw",
            "packed",
            "stub",
            "cycles",
            "elapsed",
            "margin",
            "packed hash",
            "stub hash",
            "output hash"
        );
        assert_golden(&format!("{format}-runs"), &(headings + &rows));
    }
}

#[test]
fn c64_self_extractors() {
    let intro = Image::from_prg(include_bytes!("../../samples/intro-c64.prg")).unwrap();
    for format in [Format::Apv2, Format::Mix, Format::Zx0] {
        for (name, bare) in [("default", false), ("bare", true)] {
            let options = c64::Options {
                format: Some(format),
                profile: Profile::Instant,
                bare,
                assembler: Choice::Builtin,
                ..c64::Options::default()
            };
            let built = c64::build(std::slice::from_ref(&intro), &options).unwrap();
            let text = format!(
                "{} bytes, {} of them stream; {} cycles, {} elapsed; hash {}\n\n{}",
                built.bytes.len(),
                built.packed_bytes,
                built.cycles,
                built.elapsed_cycles,
                hash(&built.bytes),
                built.details.depacker.sources()[0].text
            );
            assert_golden(&format!("sfx-c64-{format}-{name}"), &text);
        }
    }
}

#[test]
fn m68000_self_extractors() {
    let programs = [
        ("st", test_support::tos_program::checking_its_addresses(b"")),
        ("amiga", test_support::hunk_program::self_checking()),
    ];
    for (machine, program) in programs {
        for (name, bare) in [("default", false), ("bare", true)] {
            let options = m68000::Options {
                format: Some(Format::Mix),
                profile: Profile::Instant,
                bare,
                assembler: Choice::Builtin,
                ..m68000::Options::default()
            };
            let built = m68000::build(&program, &options).unwrap();
            let code = [&built.loader]
                .into_iter()
                .chain(&built.details.second_stage);
            let sources: Vec<_> = code
                .map(|image| image.sources()[0].text.to_string())
                .collect();
            let text = format!(
                "{} bytes, {} of them stream; {} elapsed cycles; hash {}\n\n{}",
                built.bytes.len(),
                built.packed_bytes,
                built.elapsed_cycles,
                hash(&built.bytes),
                sources.join("\n")
            );
            assert_golden(&format!("sfx-{machine}-mix-{name}"), &text);
        }
    }
}
