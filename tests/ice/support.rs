//! Inputs and shorthands that several behaviours share.

use std::path::Path;

use crunchlab::harness::machine::MachineKind;
use crunchlab::harness::toolchain::Choice;
use crunchlab::ice::Dialect;
use crunchlab::{Format, PackOptions, Packed, StubKind, Verification, VerifyOptions};
use fastrand::Rng;
use proptest::test_runner::{Config, RngSeed};

pub const DIALECTS: [Dialect; 4] = [Dialect::V0, Dialect::V1Long, Dialect::V1Byte, Dialect::V2];
pub const KINDS: [StubKind; 2] = [StubKind::Small, StubKind::Fast];

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1990),
        failure_persistence: None,
        max_shrink_iters: 32,
        ..Config::default()
    }
}

pub fn noise(seed: u64, bytes: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    (0..bytes).map(|_| rng.u8(..)).collect()
}

/// Noise of few or many symbols, runs, periodic stretches, and copies from near and far.
pub fn mixture(seed: u64, bytes: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let top_symbol = [1, 3, 15, 255][rng.usize(..4)];
    let mut data = vec![rng.u8(..)];
    while data.len() < bytes {
        let longest = [4, 12, 40, 300, 2500][rng.usize(..5)];
        let farthest = [0, 1, 4, 40, 700, 5600][rng.usize(..6)].min(data.len());
        let distance = rng.usize(farthest.min(1)..=farthest);
        for _ in 0..rng.usize(1..=longest) {
            data.push(match distance {
                0 => rng.u8(..=top_symbol),
                _ => data[data.len() - distance],
            });
        }
    }
    data.truncate(bytes);
    data
}

pub fn in_dialect(dialect: Dialect) -> PackOptions {
    let mut options = PackOptions::default();
    options.dialect = Some(dialect);
    options
}

pub fn pack(raw: &[u8], dialect: Dialect) -> Packed {
    crunchlab::pack(raw, Format::Ice, &in_dialect(dialect)).unwrap()
}

pub fn ice(file: &[u8]) -> Packed {
    Packed::new(Format::Ice, vec![file.to_vec()])
}

pub fn on_the_68000(kind: StubKind, in_place: bool) -> VerifyOptions {
    let mut options = VerifyOptions::default();
    (options.stub.kind, options.stub.in_place) = (kind, in_place);
    (options.machine, options.assembler) = (Some(MachineKind::M68000), Choice::Builtin);
    options
}

#[track_caller]
pub fn assert_verifies(packed: &Packed, raw: &[u8], options: &VerifyOptions) -> Verification {
    let verification = crunchlab::verify(packed, Some(raw), options).unwrap();
    if let Some(failure) = &verification.failure {
        panic!("{:?}: {failure}", options.stub);
    }
    verification
}

/// Runs the command in `folder`, and returns its exit code, stdout and stderr.
pub fn crunchlab(folder: &Path, arguments: &str) -> (i32, String, String) {
    let mut command = assert_cmd::cargo::cargo_bin_cmd!("crunchlab");
    let output = command
        .current_dir(folder)
        .args(arguments.split(' '))
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.code().unwrap(),
        text(output.stdout),
        text(output.stderr),
    )
}
