//! C64 self-extractors by the time that they may take, and the chart in the README.

use std::{env, fs, slice};

use crunchlab::chart::{Chart, Point, svg};
use crunchlab::harness::machine::MachineKind;
use crunchlab::sfx::c64::{self, SelfExtractor};
use crunchlab::{Error, Format, Profile};
use test_support::c64_corpus::Program;

use super::{PEERS, programs};
use crate::documented::Section;
use crate::measure::{Outcome, exact_at_most, timed};

const SECONDS: [f64; 5] = [1.0, 3.0, 10.0, 20.0, 45.0];
const PEER_NAMES: [&str; PEERS.len()] = [
    "upkr",
    "lazycruncher",
    "Shrinkler",
    "apv2, original",
    "Dali",
    "Exomizer",
];

fn build(
    program: &Program,
    format: Option<Format>,
    max_seconds: Option<f64>,
) -> Result<SelfExtractor, Error> {
    let mut options = program.options(Profile::Optimal, true);
    (options.format, options.max_seconds) = (format, max_seconds);
    c64::build(slice::from_ref(&program.image), &options)
}

fn mean<T>(all: &[T], figure: impl Fn(&T) -> usize) -> f64 {
    all.iter().map(figure).sum::<usize>() as f64 / all.len() as f64
}

pub fn zx0_beside_dali() -> Outcome {
    let programs = programs(true)?;
    let built = programs
        .iter()
        .map(|program| build(program, Some(Format::Zx0), None));
    let built = built.collect::<Result<Vec<_>, _>>()?;
    let hold =
        |column, figure| Section("ZX0").at_most("sfx --bare --format zx0", column, &[figure]);
    hold("Bytes", mean(&built, |it| it.bytes.len()));
    hold(
        "Million cycles",
        mean(&built, |it| it.cycles as usize) / 1e6,
    );
    let dali = |column| mean(&programs, |program| program.peer("dali", column)).round();
    exact_at_most(
        "mean size",
        mean(&built, |it| it.bytes.len()),
        dali("total"),
        "bytes",
    );
    exact_at_most(
        "mean time",
        mean(&built, |it| it.cycles as usize),
        dali("cycles"),
        "cycles",
    );
    Ok(())
}

/// Every sixth of the 4k programs, since each takes five searches. `CRUNCHLAB_CHART` names a file
/// for the chart.
pub fn by_seconds() -> Outcome {
    let programs: Vec<_> = programs(true)?.into_iter().skip(2).step_by(6).collect();
    let mut points: Vec<Point> = Vec::new();
    let mut growth = f64::MIN;
    let mut before: Vec<SelfExtractor> = Vec::new();
    for limit in SECONDS {
        let mut row = Vec::new();
        for program in &programs {
            let (built, time) = timed(|| build(program, None, Some(limit)));
            let built = built?;
            println!(
                "{limit:>2} s: {:<14} {} bytes of {:<4} in {:>5.2} s; packed in {:.1} s, {:.1} of CPU",
                program.name,
                built.bytes.len(),
                built.format,
                MachineKind::C64.seconds(built.elapsed_cycles),
                time.wall,
                time.cpu
            );
            let column = format!("{limit} s");
            let bytes = built.bytes.len() as f64;
            Section("Bytes against time").at_most(&program.name, &column, &[bytes]);
            row.push(built);
        }
        for (longer, shorter) in row.iter().zip(&before) {
            growth = growth.max(longer.bytes.len() as f64 - shorter.bytes.len() as f64);
        }
        let name = format!("crunchlab, {limit} s");
        let mut point = Point::new(
            name,
            mean(&row, |it| it.cycles as usize) / 1e6,
            mean(&row, |it| it.bytes.len()),
        );
        point.is_ours = true;
        if points.last().is_none_or(|last| last.size != point.size) {
            points.push(point);
        }
        before = row;
    }
    exact_at_most("growth with a longer time: worst", growth, 0.0, "bytes");

    for (peer, name) in PEERS.into_iter().zip(PEER_NAMES) {
        let figure = |column| mean(&programs, |program| program.peer(peer, column));
        points.push(Point::new(name, figure("cycles") / 1e6, figure("total")));
    }
    if let Some(path) = env::var_os("CRUNCHLAB_CHART") {
        let title = "C64 self-extractors: the mean of three 4k programs";
        fs::write(
            path,
            svg(&[Chart::new(
                title,
                "million cycles to unpack",
                "bytes",
                points,
            )]),
        )?;
    }
    Ok(())
}
