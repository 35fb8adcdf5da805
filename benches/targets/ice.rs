//! Pack-Ice: the speed of the encoder, and the size and speed of the depackers.

use std::error::Error;
use std::fs;

use crunchlab::harness::machine::MachineKind;
use crunchlab::sfx::tos;
use crunchlab::{Format, PackOptions, Packed, StubKind, VerifyOptions, pack, unpack};
use test_support::manifest;

use crate::documented::Section;
use crate::measure::{Bench, Outcome, at_most, corpus, exact_at_most, timed};

pub const BENCHES: &[Bench] = &[
    Bench {
        name: "ice/pack-corpus",
        run: pack_corpus,
    },
    Bench {
        name: "ice/pack-scaling",
        run: pack_scaling,
    },
    Bench {
        name: "ice/depackers",
        run: depackers,
    },
    Bench {
        name: "ice/tos",
        run: tos_overhead,
    },
];

const DOCUMENTED: Section = Section("Pack-Ice");

/// The `bench` files as the original packed them, each with its smallest possible size.
fn bench_files() -> Result<Vec<(Packed, usize)>, Box<dyn Error>> {
    let folder = corpus("ice")?;
    let mut files = Vec::new();
    for row in manifest::rows(&folder)?
        .iter()
        .filter(|row| row["bench"] == "1")
    {
        let packed = Packed::new(Format::Ice, vec![fs::read(folder.join(&row["file"]))?]);
        files.push((packed, row["optimal_size"].parse()?));
    }
    Ok(files)
}

/// The packed size, and the CPU seconds.
fn timed_pack(raw: &[u8]) -> Result<(usize, f64), crunchlab::Error> {
    let (packed, seconds) = timed(|| pack(raw, Format::Ice, &PackOptions::default()));
    Ok((packed?.size(), seconds.cpu))
}

fn pack_corpus() -> Outcome {
    let (mut bytes, mut optimal_bytes, mut seconds) = (0, 0, 0.0);
    for (packed, optimal) in bench_files()? {
        let (size, cpu) = timed_pack(&unpack(&packed)?)?;
        (bytes, optimal_bytes, seconds) = (bytes + size, optimal_bytes + optimal, seconds + cpu);
    }
    exact_at_most(
        "the 16 bench files, packed",
        bytes as f64,
        optimal_bytes as f64,
        "bytes",
    );
    DOCUMENTED.at_most("The 16 files, repacked", "Bytes", &[bytes as f64]);
    at_most("the 16 bench files, time to pack", seconds, 2.0, "s of CPU");
    Ok(())
}

fn pack_scaling() -> Outcome {
    const MEGABYTE: usize = 1_000_000;
    let mut rng = fastrand::Rng::with_seed(1);
    // Two symbols make the longest hash chains that are not plain runs.
    for (what, top_symbol) in [("zeros", 0), ("noise", 255), ("two symbols", 1)] {
        let data: Vec<_> = (0..10 * MEGABYTE).map(|_| rng.u8(..=top_symbol)).collect();
        // The mean of ten, since the clock counts hundredths of a second.
        let mut one = 0.0;
        for megabyte in data.chunks(MEGABYTE) {
            one += timed_pack(megabyte)?.1 / 10.0;
        }
        at_most(&format!("1 MB of {what}"), one, 5.0, "s of CPU");
        at_most(
            &format!("10 MB of {what}"),
            timed_pack(&data)?.1 / one,
            12.0,
            "times that",
        );
    }
    Ok(())
}

fn depackers() -> Outcome {
    let files = bench_files()?;
    for (kind, in_place, most_bytes, most_cycles) in [
        (StubKind::Small, false, 210.0, None),
        (StubKind::Small, true, 270.0, None),
        (StubKind::Fast, false, 1024.0, Some(68.5)),
        (StubKind::Fast, true, 1024.0, Some(83.6)),
    ] {
        let mut options = VerifyOptions::default();
        (options.stub.kind, options.stub.in_place) = (kind, in_place);
        options.machine = Some(MachineKind::M68000);
        let (mut cycles, mut raw_bytes, mut size) = (0, 0, 0);
        for (packed, _) in &files {
            let run = crunchlab::verify(packed, None, &options)?;
            if let Some(failure) = run.failure {
                return Err(failure.into());
            }
            (cycles, raw_bytes) = (cycles + run.cycles, raw_bytes + run.raw_bytes);
            size = size.max(run.stub.image.size());
        }
        let name = format!("{kind}, {}", if in_place { "in place" } else { "copying" });
        let per_byte = cycles as f64 / raw_bytes as f64;
        exact_at_most(&name, size as f64, most_bytes, "bytes");
        DOCUMENTED.at_most(&name, "Bytes", &[size as f64]);
        DOCUMENTED.at_most(&name, "Cycles a byte", &[per_byte]);
        match most_cycles {
            Some(target) => exact_at_most(&name, per_byte, target, "cycles/byte"),
            None => println!("{name:<52} {per_byte:>12.2} cycles/byte"),
        }
    }
    Ok(())
}

fn tos_overhead() -> Outcome {
    let program = include_bytes!("../../samples/intro-st.prg");
    let overhead = tos::build(program, &tos::Options::default())?.stub_bytes;
    let row = "The self-extractor of our ST sample, beyond its ICE! file";
    DOCUMENTED.at_most(row, "Bytes", &[overhead as f64]);
    exact_at_most(
        "the ST sample's self-extractor, over its ICE! file",
        overhead as f64,
        400.0,
        "bytes",
    );
    Ok(())
}
