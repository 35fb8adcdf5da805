//! The bytes and cycles that the search reckons with, held to assembled code.

use super::cores::{CONTENT_CYCLES, EXPANDER_BYTES, TABLE_CYCLES};
use super::counts::{Context, MAX_WEIGHT};
use super::depacker::expander;
use super::file::{COUNTS_CODE_BYTES, to_file};
use super::{Counts, Model, Repeats};
use crate::formats::mix::tuning::{descend, programs};
use crate::harness::Cpu;
use crate::harness::machine::MachineKind;
use crate::harness::toolchain::{Choice, Source};
use crate::sfx::m68000::{Options, build};
use crate::{Format, Packed, Profile, Verification, VerifyOptions};

const TEXT: &[u8] = include_bytes!("../../../../samples/text.txt");

fn run(raw: &[u8], model: Model) -> Verification {
    let payload = match model {
        Model::Counts(_) => Repeats::none(raw.len()).shorten(raw),
        Model::Matches => raw.to_vec(),
    };
    let file = to_file(raw, &payload, model, Profile::Instant);
    let options = VerifyOptions {
        machine: Some(MachineKind::St),
        assembler: Choice::Builtin,
        ..VerifyOptions::default()
    };
    let run = crate::verify(&Packed::new(Format::Mix, vec![file]), Some(raw), &options).unwrap();
    assert_eq!(run.failure, None);
    run
}

#[test]
fn counts_run_at_the_size_and_speed_that_the_search_reckons_with() {
    let matches_bytes = run(&TEXT[..100], Model::Matches).stub.image.size();
    for (contexts, is_far) in [(1, false), (2, true), (5, false), (9, false), (9, true)] {
        let mut counts = Counts::standard(contexts, 256 << 10);
        counts.distances[5] += 30 * u8::from(is_far);
        // The difference leaves out the clearing of the table.
        let [short, long] = [200, 1000].map(|len| run(&TEXT[..len], Model::Counts(counts.clone())));
        let byte_cycles = (long.elapsed_cycles - short.elapsed_cycles) / 800;
        let reckoned = counts.byte_cycles();
        assert!(
            (reckoned * 9 / 10..=reckoned).contains(&byte_cycles),
            "{byte_cycles} for {reckoned}: {counts}"
        );
        let reckoned = matches_bytes + COUNTS_CODE_BYTES + counts.code_bytes();
        assert_eq!(long.stub.image.size(), reckoned, "{counts}");
    }
}

#[test]
fn the_expander_is_about_as_large_as_the_search_reckons() {
    for field_bytes in [2, 4] {
        let source = Source::text(Cpu::M68000, "expand.s", expander(field_bytes).unwrap());
        let bytes = source.assemble(Choice::Builtin).unwrap().size();
        // The frame adds two instructions, and packing wins a little of the whole back.
        assert!((bytes..=bytes + 6).contains(&EXPANDER_BYTES), "{bytes}");
    }
}

#[test]
fn a_frame_spends_no_more_than_the_search_leaves_it() {
    let data = test_support::data::records(1, 1200).repeat(2);
    for program in [
        test_support::tos_program::checking_its_addresses(&data),
        test_support::hunk_program::checking_its_hunks(&data),
    ] {
        let options = Options {
            format: Some(Format::Mix),
            profile: Profile::Balanced,
            assembler: Choice::Builtin,
            count_cycles: true,
            ..Options::default()
        };
        let built = build(&program, &options).unwrap();
        let at = |label| built.loader.symbol(label).unwrap();
        let profile = built.profile.as_ref().unwrap();
        let decoder = (at("mix_byte")..at("sfx_decoded")).map(|address| profile.at(address).cycles);
        let frame_cycles = built.cycles - decoder.sum::<u64>();
        let table = built.details.memory.iter().find(|it| it.name == "table");
        let reckoned = CONTENT_CYCLES * built.details.raw.len() as u64
            + TABLE_CYCLES * table.unwrap().range.size() as u64;
        assert!(frame_cycles <= reckoned, "{frame_cycles} for {reckoned}");
    }
}

/// Each context is the best one to add to those before it, so that any first few make a fair model.
#[test]
#[ignore = "it needs the corpus, and takes minutes"]
fn tuning_of_the_standard_contexts() {
    let files = [programs("st", "prg"), programs("amiga", "exe")].concat();
    let standard = Counts::standard(usize::MAX, 256 << 10);
    let mut model = Counts::standard(0, 256 << 10);
    let context = |values: &[u8]| Context {
        weight: values[0],
        picks: values[1..].try_into().unwrap(),
    };
    for index in 0..standard.contexts() {
        (0..2).for_each(|parity| model.lists[parity].push(standard.lists[parity][index]));
        for parity in 0..2 {
            print!("List {parity}, context {index}, its weight and picks: ");
            let old = model.lists[parity][index];
            let mut values = [&[old.weight][..], &old.picks].concat();
            descend(&mut values, &[MAX_WEIGHT, 3, 3, 3, 3, 3, 3], |values| {
                let mut model = model.clone();
                model.lists[parity][index] = context(values);
                let bits = files.iter().map(|file| model.measure(file) as u64);
                if model.is_valid() {
                    bits.sum()
                } else {
                    u64::MAX
                }
            });
            model.lists[parity][index] = context(&values);
        }
    }
}
