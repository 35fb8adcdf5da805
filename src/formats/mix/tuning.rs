//! Chooses the standard models again, on the corpus. These take minutes, so they run only on request:
//! `cargo test --lib tuning -- --ignored --nocapture`.

use std::path::PathBuf;

use super::context::{Context, Operand, Operation};
use super::encode::Encoder;
use super::scope::Known;
use super::search::with_model;
use super::{InitialState, Input, Model};
use crate::formats::frame6502::Shape;
use crate::lz::{Follower, Source};

/// The programs of up to 20 KiB in a folder of the corpus.
pub(super) fn programs(folder: &str, extension: &str) -> Vec<Vec<u8>> {
    let corpus = std::env::var_os("CRUNCHLAB_CORPUS").expect("a folder in CRUNCHLAB_CORPUS");
    let entries = PathBuf::from(corpus).join(folder).read_dir().unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    let paths = paths.filter(|path| path.extension().is_some_and(|own| own == extension));
    let files = paths.map(|path| std::fs::read(path).unwrap());
    files.filter(|file| file.len() <= 20 << 10).collect()
}

/// Gives each of `values` in turn the value up to its `highest` that costs least, until none gains.
pub(super) fn descend(values: &mut [u8], highest: &[u8], cost: impl Fn(&[u8]) -> u64) {
    let (mut least, mut before) = (cost(values), u64::MAX);
    let first = least;
    while least < before {
        before = least;
        for (index, &highest) in highest.iter().enumerate() {
            for value in 0..=highest {
                let old = std::mem::replace(&mut values[index], value);
                match cost(values) {
                    less if less < least => least = less,
                    _ => values[index] = old,
                }
            }
        }
    }
    let gain = 100.0 * (1.0 - least as f64 / first as f64);
    println!("{values:02x?} gains {gain:.2}%");
    assert!(least > 0, "the corpus holds no program");
}

#[test]
#[ignore = "it needs the corpus, and takes minutes"]
fn keys_for_the_6502() {
    let standard = Model::standard(Shape::Masked(0x7f));
    let sources: Vec<_> = programs("c64", "prg")
        .iter()
        .map(|it| Source::whole(it))
        .collect();
    let inputs = sources
        .iter()
        .map(|it| Input::new(it, InitialState::default()));
    let parsed: Vec<_> = inputs
        .map(|it| (with_model(&it, &standard).packets, it))
        .collect();
    let Operand::Constant(key) = standard.literal[0].steps[0].1 else {
        panic!("the first context has no key");
    };
    println!("The first context's key, the turn and the field key:");
    descend(
        &mut [key, standard.turn, standard.field_key],
        &[255; 3],
        |keys| {
            let mut model = standard.clone();
            model.literal[0] =
                Context::of(Known::FIELD).then(Operation::Xor, Operand::Constant(keys[0]));
            (model.turn, model.field_key) = (keys[1], keys[2]);
            let costs = parsed
                .iter()
                .map(|(packets, input)| Encoder::new(&model, input).price_of(packets));
            costs.sum()
        },
    );
}
