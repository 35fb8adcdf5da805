//! With ZX0, on both machines.

use crunchlab::{Format, Profile};
use test_support::data::{noise, records};
use test_support::project::Project;
use test_support::{hunk_program, tos_program};

use super::{built, options};

fn programs() -> [(&'static str, Vec<u8>); 2] {
    let extra = [records(1, 3000), noise(1, 300)].concat().repeat(2);
    [
        ("st", tos_program::checking_its_addresses(&extra)),
        ("amiga", hunk_program::checking_its_hunks(&extra)),
    ]
}

#[test]
fn both_depackers_run_a_program_to_its_end_in_every_mode() {
    let project = Project::new(&[]);
    for (machine, program) in programs() {
        for (bare, flash) in [(false, false), (true, false), (false, true), (true, true)] {
            let mut options = options(Profile::Instant, bare);
            (options.format, options.flash) = (Some(Format::Zx0), flash);
            let small = built(&program, &options);
            options.max_seconds = Some(0.95 * small.machine.seconds(small.elapsed_cycles));
            let fast = built(&program, &options);
            assert!(fast.bytes.len() > small.bytes.len() && fast.cycles < small.cycles);
            for built in [small, fast] {
                project.write("p", built.bytes);
                let (_, said, _) = project.outcome(&format!("run p --machine {machine}"));
                assert!(said.contains("exited with code 42"), "{options:?}: {said}");
            }
        }
    }
}

#[test]
fn a_short_time_chooses_it_and_a_slow_result_mentions_it() {
    let project = Project::new(&[]);
    for (_, program) in programs() {
        project.write("p", program);
        let quick = project.json("sfx p -o q --bare --profile instant --max-seconds 0.15");
        assert_eq!(quick["format"], "zx0");
        assert!(quick["quicker"].is_null());
    }
    project.write(
        "big.prg",
        tos_program::file(&records(2, 150_000), b"", 0, b"", &[]),
    );
    let slow = project.json("sfx big.prg -o q --profile instant");
    let quick = project.json("sfx big.prg -o q --profile instant --format zx0");
    assert_eq!(slow["format"], "ice");
    assert_eq!(slow["quicker"]["total_bytes"], quick["total_bytes"]);
}
