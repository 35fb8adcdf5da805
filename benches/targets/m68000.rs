//! Self-extractors with mix for the ST and the Amiga, beside STrinkler and Shrinkler.

use std::collections::BTreeMap;
use std::error::Error;
use std::fs;

use crunchlab::sfx::m68000::{Options, build};
use crunchlab::{Format, Profile};
use test_support::manifest;

use crate::documented::Section;
use crate::measure::{Bench, Outcome, at_most, corpus, exact_at_most, peak_megabytes, timed};

pub const BENCHES: &[Bench] = &[
    Bench {
        name: "68000/st",
        run: || sizes("st", "ST, mean", 3580.0),
    },
    Bench {
        name: "68000/amiga",
        run: || sizes("amiga", "Amiga, mean", 3564.0),
    },
];

/// The profile, the limit on the time to unpack, and the most seconds to pack.
const SETTINGS: [(&str, Profile, Option<f64>, f64); 4] = [
    ("optimal", Profile::Optimal, None, 60.0),
    ("balanced", Profile::Balanced, None, 5.0),
    ("instant", Profile::Instant, None, 0.5),
    ("--max-seconds 5", Profile::Optimal, Some(5.0), 60.0),
];

struct Measured {
    bytes: f64,
    cycles: f64,
    seconds: f64,
}

/// For each program, the smallest file that a peer makes of it.
fn peers(machine: &str) -> Result<BTreeMap<String, f64>, Box<dyn Error>> {
    let mut smallest = BTreeMap::new();
    for row in manifest::table(&corpus(machine)?.join("PEERS.tsv"))? {
        if let Ok(bytes) = row["total_bytes"].parse::<f64>() {
            let least = smallest.entry(row["file"].clone()).or_insert(bytes);
            *least = bytes.min(*least);
        }
    }
    Ok(smallest)
}

fn measure(
    file: &[u8],
    profile: Profile,
    max_seconds: Option<f64>,
) -> Result<Measured, crunchlab::Error> {
    let mut options = Options::default();
    (options.format, options.bare) = (Some(Format::Mix), true);
    (options.profile, options.max_seconds) = (profile, max_seconds);
    let (built, seconds) = timed(|| build(file, &options));
    built.map(|built| Measured {
        bytes: built.bytes.len() as f64,
        cycles: built.elapsed_cycles as f64,
        seconds: seconds.wall,
    })
}

fn sizes(machine: &str, row_of_means: &str, target: f64) -> Outcome {
    let peers = peers(machine)?;
    println!(
        "| Program | optimal | balanced | instant | `--max-seconds 5` | Best peer | Million cycles | Seconds to pack |"
    );
    let (section, mut rows) = (Section("ST and Amiga self-extractors"), Vec::new());
    for (name, &peer) in &peers {
        let file = fs::read(corpus(machine)?.join(name))?;
        let row = SETTINGS
            .iter()
            .map(|&(_, profile, limit, _)| measure(&file, profile, limit));
        let row = row.collect::<Result<Vec<_>, _>>()?;
        let bytes: Vec<_> = row
            .iter()
            .map(|measured| measured.bytes.to_string())
            .collect();
        println!(
            "| {name} | {} | {peer} | {:.0} | {:.0} |",
            bytes.join(" | "),
            row[0].cycles / 1e6,
            row[0].seconds
        );
        for ((column, ..), measured) in SETTINGS.iter().zip(&row) {
            section.at_most(name, column, &[measured.bytes]);
        }
        section.at_most(name, "Million cycles", &[row[0].cycles / 1e6]);
        rows.push((row, peer));
    }
    let mean = |setting: usize| {
        rows.iter().map(|(row, _)| row[setting].bytes).sum::<f64>() / rows.len() as f64
    };
    let most = |figure: &dyn Fn(&[Measured], f64) -> f64| {
        rows.iter()
            .map(|(row, peer)| figure(row, *peer))
            .fold(f64::MIN, f64::max)
    };
    for (setting, (column, ..)) in SETTINGS.iter().enumerate() {
        section.at_most(row_of_means, column, &[mean(setting)]);
    }
    let peers_mean = peers.values().sum::<f64>() / peers.len() as f64;
    exact_at_most("optimal, mean", mean(0), target, "bytes");
    exact_at_most(
        "optimal less the best peer, worst program",
        most(&|row, peer| row[0].bytes - peer),
        -1.0,
        "bytes",
    );
    exact_at_most(
        "optimal, longest to unpack",
        most(&|row, _| row[0].cycles / 1e6),
        320.0,
        "M cycles",
    );
    exact_at_most(
        "balanced above optimal, mean",
        100.0 * (mean(1) / mean(0) - 1.0),
        2.0,
        "%",
    );
    exact_at_most(
        "--max-seconds 5, mean",
        mean(3),
        peers_mean.floor(),
        "bytes",
    );
    for (setting, &(name, .., seconds)) in SETTINGS.iter().enumerate() {
        at_most(
            &format!("{name}, longest to pack"),
            most(&|row, _| row[setting].seconds),
            seconds,
            "s",
        );
    }
    if let Some(megabytes) = peak_megabytes() {
        at_most("most memory so far", megabytes, 500.0, "MB");
    }
    Ok(())
}
