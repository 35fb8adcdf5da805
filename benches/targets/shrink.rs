//! `crunchlab shrink` on first drafts, beside what reading them saves.

use test_support::drafts;
use test_support::project::Ran;

use crate::measure::{Bench, Outcome, at_least, timed};

pub const BENCHES: &[Bench] = &[Bench {
    name: "shrink/drafts",
    run: first_drafts,
}];

fn first_drafts() -> Outcome {
    let (project, mut sums) = (drafts::project(), [0.0; 2]);
    for name in drafts::NAMES {
        let (ran, seconds) = timed(|| {
            Ran::of(&mut project.command_with_tools(&[
                "shrink",
                "--json",
                "--seconds",
                "110",
                "--filter",
                name,
            ]))
        });
        let [before, after] = ["bytes_before", "bytes_after"]
            .map(|key| ran.json()["tests"][0][key].as_f64().unwrap_or(0.0));
        let (saved, read) = (before - after, drafts::saved_by_reading(name) as f64);
        println!(
            "{name}: {before} to {after} bytes in {:.1} s; reading saves {read}",
            seconds.wall
        );
        at_least("  of what reading saves", 100.0 * saved / read, 80.0, "%");
        if let Some(cpu) = name.strip_prefix("zx0-") {
            at_least(
                "  of the depacker",
                100.0 * saved / before,
                if cpu == "6502" { 15.0 } else { 30.0 },
                "%",
            );
        }
        sums = [sums[0] + saved, sums[1] + read];
    }
    at_least(
        "all six, of what reading saves",
        100.0 * sums[0] / sums[1],
        80.0,
        "%",
    );
    Ok(())
}
