//! apv2 and the C64 self-extractors, beside their peers.

mod budgets;

use std::error::Error;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{fs, slice, thread};

use crunchlab::sfx::c64::{self, SelfExtractor};
use crunchlab::{Format, Profile};
use test_support::c64_corpus as corpus;

use crate::documented::Section;
use crate::measure::{self, Bench, Outcome, at_most, exact_at_most, timed};
use corpus::Program;

pub const BENCHES: &[Bench] = &[
    Bench {
        name: "c64/apv2-pack",
        run: apv2_pack,
    },
    Bench {
        name: "c64/apv2-sfx",
        run: apv2_self_extractors,
    },
    Bench {
        name: "c64/4k",
        run: || table(true),
    },
    Bench {
        name: "c64/other-sizes",
        run: || table(false),
    },
    Bench {
        name: "c64/zx0-sfx",
        run: budgets::zx0_beside_dali,
    },
    Bench {
        name: "c64/by-seconds",
        run: budgets::by_seconds,
    },
];

const PROFILES: [&str; 3] = ["optimal", "balanced", "instant"];
const PEERS: [&str; 6] = [
    "upkr",
    "lazycruncher",
    "shrinkler",
    "apv2-original",
    "dali",
    "exomizer",
];
/// The level that PEERS.tsv was made with.
const UPKR_LEVEL: u8 = 9;

fn programs(are_4k: bool) -> Result<Vec<Program>, Box<dyn Error>> {
    let mut programs = corpus::programs(&measure::corpus("c64")?)?;
    programs.retain(|program| program.is_4k == are_4k);
    Ok(programs)
}

/// A bare self-extractor, and the seconds to make it and run it.
fn build(
    program: &Program,
    profile: Profile,
    format: Option<Format>,
) -> Result<(SelfExtractor, f64), crunchlab::Error> {
    let mut options = program.options(profile, true);
    options.format = format;
    let (built, seconds) = timed(|| c64::build(slice::from_ref(&program.image), &options));
    Ok((built?, seconds.wall))
}

/// Runs the command, so that its memory is measured alone.
fn apv2_pack() -> Outcome {
    let folder = tempfile::tempdir()?;
    let (mut slowest, mut most_memory) = (0.0, 0.0);
    for program in programs(false)?
        .iter()
        .filter(|program| program.image.size() >= 16_384)
    {
        fs::write(folder.path().join("raw"), &program.image.bytes()[..16_384])?;
        let mut command = Command::new(env!("CARGO_BIN_EXE_crunchlab"));
        command
            .args(["pack", "raw", "-o", "packed", "--format", "apv2"])
            .current_dir(&folder)
            .stdout(Stdio::null());
        let (kilobytes, seconds) = timed(|| peak_kilobytes(&mut command));
        slowest = seconds.wall.max(slowest);
        most_memory = (kilobytes? / 1000.0).max(most_memory);
    }
    at_most(
        "optimal on 16 KB of each large file: slowest",
        slowest,
        5.0,
        "s",
    );
    at_most("most memory", most_memory, 150.0, "MB");
    Ok(())
}

fn peak_kilobytes(command: &mut Command) -> Result<f64, Box<dyn Error>> {
    let mut child = command.spawn()?;
    let mut peak = None;
    while child.try_wait()?.is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        peak = line
            .and_then(|line| line.trim().trim_end_matches(" kB").parse().ok())
            .or(peak);
        thread::sleep(Duration::from_millis(5));
    }
    Ok(peak
        .filter(|_| child.wait().is_ok_and(|status| status.success()))
        .ok_or("needs Linux, and a pack that works")?)
}

fn apv2_self_extractors() -> Outcome {
    let programs = programs(true)?;
    let (mut total, mut overhead, mut cycles, mut original_cycles) = (0, 0, 0, 0);
    for program in &programs {
        let (built, _) = build(program, Profile::Optimal, Some(Format::Apv2))?;
        total += built.bytes.len();
        overhead += built.bytes.len() - built.packed_bytes;
        cycles += built.cycles;
        original_cycles += program.peer("apv2-original", "cycles");
    }
    let count = programs.len() as f64;
    let hold = |row, figure| Section("apv2").at_most(row, "crunchlab", &[figure]);
    hold(
        "Self-extractor beyond its stream, mean of the 17",
        overhead as f64 / count,
    );
    hold("Cycles to unpack all 17", cycles as f64 / 1e6);
    println!("mean total: {:.1} bytes", total as f64 / count);
    exact_at_most("mean overhead", overhead as f64 / count, 270.0, "bytes");
    exact_at_most(
        "cycles in all",
        cycles as f64 / 1e6,
        (original_cycles / 1_000_000) as f64,
        "million",
    );
    Ok(())
}

/// One program's figures, in the order of the table's columns.
struct Row {
    /// `optimal`, `balanced` and `instant`, then the peers.
    sizes: Vec<f64>,
    million_cycles: f64,
    /// The three profiles, then the `upkr` crate.
    seconds: Vec<f64>,
}

impl Row {
    fn measure(program: &Program) -> Result<Self, crunchlab::Error> {
        let mut row = Self {
            sizes: Vec::new(),
            million_cycles: 0.0,
            seconds: Vec::new(),
        };
        for profile in [Profile::Optimal, Profile::Balanced, Profile::Instant] {
            let (built, seconds) = build(program, profile, None)?;
            if profile == Profile::Optimal {
                row.million_cycles = built.cycles as f64 / 1e6;
            }
            row.sizes.push(built.bytes.len() as f64);
            row.seconds.push(seconds);
        }
        row.sizes
            .extend(PEERS.map(|peer| program.peer(peer, "total") as f64));
        let (_, upkr) = timed(|| {
            upkr::pack(
                &program.image.bytes(),
                UPKR_LEVEL,
                &upkr::Config::default(),
                None,
            )
        });
        row.seconds.push(upkr.wall);
        Ok(row)
    }

    /// Prints the figures, and holds the exact ones to the documented row of this name.
    fn report(&self, name: &str) {
        let section = Section("C64 self-extractors");
        for (column, &bytes) in PROFILES.iter().zip(&self.sizes) {
            section.at_most(name, column, &[bytes]);
        }
        section.at_most(name, "Million cycles", &[self.million_cycles]);
        let sizes: String = self
            .sizes
            .iter()
            .map(|size| format!(" {size:>8.0}"))
            .collect();
        let seconds: String = self
            .seconds
            .iter()
            .map(|seconds| format!(" {seconds:>8.2}"))
            .collect();
        println!("{name:<15}{sizes} {:>8.1}{seconds}", self.million_cycles);
    }
}

fn table(are_4k: bool) -> Outcome {
    let programs = programs(are_4k)?;
    let headings = [&PROFILES[..], &PEERS, &["Mcycles"], &PROFILES, &["upkr"]].concat();
    println!("Bytes of each --bare self-extractor; optimal's cycles to unpack; seconds to pack.");
    println!(
        "{:15}{}",
        "",
        headings
            .iter()
            .map(|heading| format!(" {heading:>8.8}"))
            .collect::<String>()
    );
    let mut rows = Vec::new();
    for program in &programs {
        let row = Row::measure(program)?;
        row.report(&program.name);
        rows.push(row);
    }
    if !are_4k {
        return Ok(());
    }
    let mean =
        |figure: &dyn Fn(&Row) -> f64| rows.iter().map(figure).sum::<f64>() / rows.len() as f64;
    let worst = |figure: &dyn Fn(&Row) -> f64| rows.iter().map(figure).fold(f64::MIN, f64::max);
    let means = Row {
        sizes: (0..rows[0].sizes.len())
            .map(|column| mean(&|row| row.sizes[column]))
            .collect(),
        million_cycles: mean(&|row| row.million_cycles),
        seconds: (0..rows[0].seconds.len())
            .map(|column| mean(&|row| row.seconds[column]))
            .collect(),
    };
    means.report("mean");
    println!();
    exact_at_most("optimal: mean", means.sizes[0], 3581.0, "bytes");
    exact_at_most(
        "optimal less upkr: worst file",
        worst(&|row| row.sizes[0] - row.sizes[3]),
        -1.0,
        "bytes",
    );
    exact_at_most(
        "optimal: most cycles",
        worst(&|row| row.million_cycles),
        45.0,
        "million",
    );
    exact_at_most(
        "balanced over optimal: mean",
        100.0 * (means.sizes[1] / means.sizes[0] - 1.0),
        2.0,
        "%",
    );
    let worst_file = worst(&|row| 100.0 * (row.sizes[1] / row.sizes[0] - 1.0));
    println!("balanced over optimal: worst file {worst_file:.2} %");
    for (column, limit) in [30.0, 3.0, 0.3].into_iter().enumerate() {
        at_most(
            &format!("{}: slowest", PROFILES[column]),
            worst(&|row| row.seconds[column]),
            limit,
            "s",
        );
    }
    Ok(())
}
