//! ZX0 beside the other packers and depackers, on the corpus.

use crunchlab::harness::toolchain::Choice;
use crunchlab::{Format, PackOptions, Packed, VerifyOptions};
use libtest_mimic::Trial;
use test_support::c64_corpus;
use test_support::packing::{KINDS, assert_verifies};
use test_support::zx0_peers::{self, Peers};

use crate::needs::{self, Missing};

pub fn trials() -> Vec<Trial> {
    vec![
        needs::trial(
            "zx0::streams_are_within_a_thousandth_of_the_crate_s",
            streams,
        ),
        needs::trial("zx0::the_6502_depackers_beat_the_public_ones", || {
            depackers(&zx0_peers::C64, 140, 0.99)
        }),
        needs::trial("zx0::the_68000_depackers_beat_the_public_one", || {
            depackers(&zx0_peers::ST, 88, 0.7)
        }),
    ]
}

fn pack(raw: &[u8]) -> Packed {
    crunchlab::pack(raw, Format::Zx0, &PackOptions::default()).unwrap()
}

/// The crate takes half a minute over the larger programs, which are left to `make bench`.
fn streams() -> Result<(), Missing> {
    let programs = c64_corpus::programs(&needs::corpus("c64")?).unwrap();
    let (mut ours, mut theirs) = (0, 0);
    for program in programs.iter().filter(|it| it.image.size() < 8000) {
        let raw = program.image.bytes();
        let stream = Packed::new(Format::Zx0, vec![zx0::compress(&raw)]);
        assert!(
            crunchlab::unpack(&stream).unwrap() == raw,
            "{}",
            program.name
        );
        ours += pack(&raw).size();
        theirs += stream.size();
    }
    assert!(
        theirs > 30_000 && ours * 1000 <= theirs * 1001,
        "{ours} against {theirs}"
    );
    Ok(())
}

/// `small` has at most `most_bytes`, and `fast` takes at most `share` of each peer's cycles.
fn depackers(peers: &Peers, most_bytes: usize, share: f64) -> Result<(), Missing> {
    for (index, raw) in peers.files(&needs::corpus("")?).unwrap().iter().enumerate() {
        let packed = pack(raw);
        let [small, fast] = KINDS.map(|kind| {
            let mut options = VerifyOptions::default();
            (options.machine, options.assembler) = (Some(peers.machine), Choice::Builtin);
            options.stub.kind = kind;
            assert_verifies(&packed, raw, &options)
        });
        assert!(small.stub.image.size() <= most_bytes);
        let ours = fast.cycles as f64 / raw.len() as f64;
        for (name, _, cycles) in peers.depackers {
            assert!(
                ours <= share * cycles[index],
                "file {index}: {ours} against {name}'s {}",
                cycles[index]
            );
        }
    }
    Ok(())
}
