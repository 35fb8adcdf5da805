//! ZX0: the packer beside the `zx0` crate, and the depackers beside the public ones.

use std::error::Error;
use std::fs;

use crunchlab::{Format, PackOptions, Profile, VerifyOptions};
use test_support::data::{mixture, noise};
use test_support::manifest::rows;
use test_support::packing::KINDS;
use test_support::zx0_peers;

use crate::documented::Section;
use crate::measure::{self, Bench, Outcome, at_least, at_most, exact_at_most, timed};

pub const BENCHES: &[Bench] = &[
    Bench {
        name: "zx0/pack",
        run: pack,
    },
    Bench {
        name: "zx0/extremes",
        run: extremes,
    },
    Bench {
        name: "zx0/depackers",
        run: depackers,
    },
];

const DOCUMENTED: Section = Section("ZX0");

fn packed_bytes(raw: &[u8], profile: Profile) -> Result<usize, Box<dyn Error>> {
    Ok(crunchlab::pack(raw, Format::Zx0, &PackOptions::with_profile(profile))?.size())
}

fn pack() -> Outcome {
    let folder = measure::corpus("c64")?;
    let read =
        |row: &std::collections::HashMap<String, String>| fs::read(folder.join(&row["file"]));
    let files = rows(&folder)?
        .iter()
        .map(read)
        .collect::<Result<Vec<_>, _>>()?;
    let (theirs, their_time) = timed(|| {
        files
            .iter()
            .map(|raw| zx0::compress(raw).len())
            .sum::<usize>()
    });
    println!(
        "the zx0 crate: {theirs} bytes in {:.2} s of CPU",
        their_time.cpu
    );
    for profile in [Profile::Instant, Profile::Balanced, Profile::Optimal] {
        let (ours, time) = timed(|| {
            files
                .iter()
                .map(|raw| packed_bytes(raw, profile))
                .sum::<Result<usize, _>>()
        });
        let ours = ours?;
        println!("{profile}: {ours} bytes in {:.2} s", time.cpu);
        DOCUMENTED.at_most(&profile.to_string(), "Bytes", &[ours as f64]);
        if profile == Profile::Optimal {
            exact_at_most(
                "optimal over the crate",
                100.0 * (ours as f64 / theirs as f64 - 1.0),
                0.1,
                "%",
            );
            at_least("its speed", their_time.cpu / time.cpu, 10.0, "times");
        }
    }
    Ok(())
}

fn extremes() -> Outcome {
    let tiny: Vec<_> = (0..10_000).map(|seed| mixture(seed, 256)).collect();
    let (sizes, time) = timed(|| {
        tiny.iter()
            .map(|raw| packed_bytes(raw, Profile::Instant))
            .sum::<Result<usize, _>>()
    });
    sizes?;
    at_least(
        "instant on 256 bytes",
        tiny.len() as f64 / time.cpu,
        5000.0,
        "a second",
    );
    let few = |mask: u8| noise(1, 1 << 20).iter().map(|byte| byte & mask).collect();
    let sparse = noise(1, 1 << 20)
        .iter()
        .map(|&byte| u8::from(byte < 8))
        .collect();
    for (name, raw) in [
        ("zeros", few(0)),
        ("two symbols", few(1)),
        ("noise", few(255)),
        ("sparse ones", sparse),
    ] {
        let raw: Vec<u8> = raw;
        let (size, time) = timed(|| packed_bytes(&raw, Profile::Optimal));
        size?;
        at_most(&format!("optimal on 1 MiB of {name}"), time.cpu, 30.0, "s");
    }
    Ok(())
}

fn depackers() -> Outcome {
    for peers in zx0_peers::ALL {
        let files = peers.files(&measure::corpus("")?)?;
        for kind in KINDS {
            let mut options = VerifyOptions::default();
            (options.machine, options.stub.kind) = (Some(peers.machine), kind);
            let (mut size, mut cycles) = (0, Vec::new());
            for raw in &files {
                let packed = crunchlab::pack(raw, Format::Zx0, &PackOptions::default())?;
                let run = crunchlab::verify(&packed, Some(raw), &options)?;
                if let Some(failure) = run.failure {
                    return Err(failure.into());
                }
                cycles.push(run.cycles as f64 / raw.len() as f64);
                size = run.stub.image.size();
            }
            let row = format!("{}, {kind}", peers.machine.cpu());
            println!("{row}: {size} bytes, {cycles:.1?} cycles a byte");
            DOCUMENTED.at_most(&row, "Bytes", &[size as f64]);
            DOCUMENTED.at_most(&row, "Cycles a byte", &cycles);
        }
    }
    Ok(())
}
