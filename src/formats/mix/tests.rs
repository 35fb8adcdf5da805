//! Random models, held to the 6502.

use super::codec::to_file;
use super::expense::Census;
use super::search::{random_model, with_model};
use super::{InitialState, Input, Model};
use crate::formats::frame6502::Shape;
use crate::harness::machine::MachineKind;
use crate::harness::toolchain::Choice;
use crate::lz::Source;
use crate::{Format, Packed, StubOptions, VerifyOptions};

/// Code, text, a smooth table and a long run.
fn sample() -> Vec<u8> {
    let wave = (0..200).map(|step| (128.0 + 100.0 * (f64::from(step) / 9.0).sin()) as u8);
    let code = include_bytes!("../../../samples/intro-c64.prg");
    let text = &include_bytes!("../../../samples/text.txt")[..400];
    code.iter()
        .chain(text)
        .copied()
        .chain(wave)
        .chain([7; 600])
        .collect()
}

#[test]
fn every_model_runs_at_the_size_and_speed_that_the_search_reckons_with() {
    let raw = sample();
    let source = Source::whole(&raw);
    let input = Input::new(&source, InitialState::default());
    let mut random = fastrand::Rng::with_seed(5);
    for round in 0..40 {
        let shape = Shape::Masked([0x7f, 0x3f, 0xbf, 0x03][round % 4]);
        let start = if round % 5 == 0 {
            Model::plain
        } else {
            Model::standard
        };
        let model = Model {
            floor: random.u8(2..=24),
            long_matches: random.bool(),
            ..start(shape)
        };
        let model = random_model(
            model,
            if round % 5 == 0 {
                round / 10
            } else {
                4 * round
            },
            &mut random,
        );
        let draft = with_model(&input, &model);
        let file = to_file(&draft, &input);
        let packed = Packed::new(Format::Mix, vec![file]);
        assert_eq!(crate::unpack(&packed).unwrap(), raw, "{model}");

        let options = VerifyOptions {
            machine: Some(MachineKind::Mos6502),
            assembler: Choice::Builtin,
            ..VerifyOptions::default()
        };
        let run = crate::verify(&packed, Some(&raw), &options).unwrap();
        assert_eq!(run.failure, None, "{model}");

        let image = crate::stub(
            Format::Mix,
            &StubOptions::default(),
            Some(&packed),
            Choice::Builtin,
        )
        .unwrap()
        .image;
        let core_start = image.symbol("next_packet").unwrap() - image.origin();
        let core_bytes = image.size() - core_start as usize;
        // The subroutine adds its `rts`, which a short main loop wins back by ending in a branch.
        assert!(
            (model.core_bytes()..=model.core_bytes() + 1).contains(&core_bytes),
            "{core_bytes} for {}: {model}",
            model.core_bytes()
        );

        // The estimate is for a self-extractor, whose smaller loop fills the tables more slowly.
        let slower_fill = (56 - 10) * 256 * shape.span() as u64;
        let estimate =
            model.cycles(Census::of(&draft.packets), 8 * packed.size() as u64) - slower_fill;
        let ratio = estimate as f64 / run.cycles as f64;
        assert!((0.9..1.1).contains(&ratio), "{ratio}: {model}");
    }
}
