//! `crunchlab shrink` on first drafts, beside what reading them saves.

use test_support::drafts;
use test_support::project::Ran;

use crate::documented::Section;
use crate::measure::{Bench, Outcome, timed};

pub const BENCHES: &[Bench] = &[Bench {
    name: "shrink/drafts",
    run: first_drafts,
}];

/// The documented row of each of `drafts::NAMES`.
const ROWS: [&str; 6] = [
    "ZX0 depacker, 6502",
    "Checksum, 6502",
    "Screen routine, 6502",
    "ZX0 depacker, 68000",
    "Upper case, 68000",
    "Fade, 68000",
];

/// Proved edits do not depend on the clock, given time enough, so only they are held to the page.
fn first_drafts() -> Outcome {
    let project = drafts::project();
    for (name, row) in drafts::NAMES.into_iter().zip(ROWS) {
        let saved = |flags: &str| {
            let line = format!("shrink --json --filter {name} {flags}");
            let arguments: Vec<_> = line.split(' ').collect();
            let (ran, seconds) =
                timed(|| Ran::of(&mut project.command_with_tools(&arguments)).expect(0, &[]));
            let [before, after] = ["bytes_before", "bytes_after"]
                .map(|key| ran.json()["tests"][0][key].as_f64().unwrap_or(0.0));
            println!(
                "{name} {flags}: {before} to {after} bytes in {:.1} s",
                seconds.wall
            );
            before - after
        };
        Section("Stress and shrink").at_least(
            row,
            "Proved edits save",
            &[saved("--proved --seconds 3600")],
        );
        if name.starts_with("zx0") {
            saved("--seconds 110");
        }
        println!("{name}: reading saves {}", drafts::saved_by_reading(name));
    }
    Ok(())
}
