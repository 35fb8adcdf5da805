//! `crunchlab stress`: its speed, its memory, and how soon it finds a rare bug.

use std::process::Stdio;
use std::time::Duration;
use std::{fs, thread};

use test_support::data::TEXT;
use test_support::project::{Project, Ran};
use test_support::rare_bugs::RARE_BUGS;

use crate::measure::{Bench, Outcome, at_least, at_most, fail, timed};

pub const BENCHES: &[Bench] = &[
    Bench {
        name: "stress/rare-bugs",
        run: rare_bugs,
    },
    Bench {
        name: "stress/runs",
        run: runs_a_second,
    },
    Bench {
        name: "stress/memory",
        run: memory,
    },
];

fn rare_bugs() -> Outcome {
    let mut slowest = 0.0_f64;
    for bug in RARE_BUGS {
        let project = bug.project();
        let (ran, seconds) = timed(|| {
            Ran::of(&mut project.command_with_tools(&["stress", "--json", "--seconds", "30"]))
        });
        let test = &ran.json()["tests"][0];
        let (runs, bytes) = (&test["runs"], &test["failure"]["raw_bytes"]);
        println!(
            "{:<32} {:>6.2} s, {runs} runs, cut down to {bytes} bytes",
            bug.0, seconds.wall
        );
        if bytes.is_null() {
            fail(format!("stress did not find the bug \"{}\"", bug.0));
        }
        slowest = slowest.max(seconds.wall);
    }
    at_most(
        &format!(
            "the slowest of {} finds, with its cutting down",
            RARE_BUGS.len()
        ),
        slowest,
        30.0,
        "s",
    );
    Ok(())
}

/// A new project, whose depacker gets `keys` and 256 bytes of text.
fn project(machine: &str, keys: &str) -> Project {
    let project = Project::new(&[]);
    project.ok(&format!("new . --machine {machine}"));
    project.write("256.bin", &TEXT[..256]);
    project.write(
        "crunchlab.toml",
        project
            .read_text("crunchlab.toml")
            .replace("[\"intro.prg\"]", "[\"256.bin\"]")
            + keys,
    );
    project
}

fn runs_a_second() -> Outcome {
    let project = project("st", "min_input = 256\nmax_input = 256\n");
    let (ran, seconds) =
        timed(|| Ran::of(&mut project.command_with_tools(&["stress", "--json", "--seconds", "5"])));
    let test = &ran.json()["tests"][0];
    let [runs, inputs] =
        ["runs", "inputs"].map(|key| test[key].as_f64().unwrap_or(0.0) / seconds.wall);
    println!("{inputs:.0} inputs packed a second");
    at_least(
        "Pack-Ice, 256 bytes, packing included",
        runs,
        4000.0,
        "runs/s",
    );
    Ok(())
}

/// `CRUNCHLAB_STRESS_SECONDS` shortens it.
fn memory() -> Outcome {
    let seconds =
        test_support::stress_time().map_or("300".into(), |time| time.as_secs().to_string());
    let project = project("st", "");
    let mut child = project
        .command_with_tools(&["stress", "--seconds", &seconds])
        .stdout(Stdio::null())
        .spawn()?;
    let mut kilobytes = None;
    while child.try_wait()?.is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let peak = status.lines().find_map(|line| {
            line.strip_prefix("VmHWM:")?
                .split_whitespace()
                .next()?
                .parse::<f64>()
                .ok()
        });
        kilobytes = peak.or(kilobytes);
        thread::sleep(Duration::from_millis(200));
    }
    at_most(
        &format!("the peak over {seconds} s"),
        kilobytes.ok_or("needs Linux")? / 1000.0,
        200.0,
        "MB",
    );
    Ok(())
}
