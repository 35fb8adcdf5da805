//! An outside tool ends in time, with all its children, and cannot fill the disk.
#![cfg(unix)]

use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use test_support::project::Project;

use crate::behaviour::{COPY, COUNTED, project};
use crate::stress;

/// Far below the 20 and 100 seconds for which the tools here sleep.
const PATIENCE: Duration = Duration::from_secs(15);

fn wait_until(what: &str, holds: impl Fn() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "never happened: {what}");
        sleep(Duration::from_millis(20));
    }
}

/// The tools write the numbers of their children to `pids`.
fn assert_all_ended(project: &Project) {
    let pids = project.read_text("pids");
    assert!(!pids.is_empty());
    for pid in pids.lines() {
        let has_ended = || {
            let state = Command::new("ps").args(["-o", "stat=", "-p", pid]).output();
            let state = state.unwrap().stdout;
            matches!(state.trim_ascii(), [] | [b'Z', ..])
        };
        wait_until(&format!("the end of process {pid}"), has_ended);
    }
}

#[test]
fn a_packer_that_hangs_ends_with_the_budget_and_is_named() {
    for (case, budget) in [
        ("packer-hangs", "--seconds 1"),
        ("packer-children", "--runs 1000"),
    ] {
        let (project, start) = (Project::copy_of(&format!("cases/{case}")), Instant::now());
        stress(&project, budget).expect(1, &["too little was tried", "timed out", "is saved as"]);
        assert!(start.elapsed() < PATIENCE, "{case}");
        assert_all_ended(&project);
    }
}

#[test]
fn a_packer_that_hangs_on_large_inputs_loses_only_those() {
    let packer =
        "packer = ['sh', '-c', 'test $(wc -c <$0) -le 700 || sleep 100; cat $0', '{input}']";
    let project = project("6502", COPY, &format!("{COUNTED}\n{packer}\ntimeout = 1"));
    stress(&project, "--runs 600").expect(0, &["timed out", "the largest generated input"]);
}

#[test]
fn ctrl_c_ends_a_packers_children() {
    let project = Project::copy_of("cases/packer-children");
    let spec = project.read_text("crunchlab.toml");
    project.write("crunchlab.toml", spec.replace("timeout=1", ""));
    let mut command =
        project.command_with_tools(&["stress", "--assembler", "builtin", "--runs", "99"]);
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    wait_until("the packer's start", || project.path("pids").exists());
    let signal = format!("kill -INT {}", child.id());
    Command::new("sh").args(["-c", &signal]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_all_ended(&project);
}

#[test]
fn what_a_build_leaves_running_is_ended() {
    let build = "build = ['sh', '-c', 'sleep 100 & echo $! >pids']";
    let project = Project::with_test("6502", " rts", build);
    project.test(&[]).expect(0, &[]);
    assert_all_ended(&project);
}

#[test]
fn endless_output_is_cut_off() {
    for script in ["yes", "yes >&2", "yes >$0"] {
        let keys = format!("inputs = ['t.s']\npacker = ['sh', '-c', '{script}', '{{output}}']");
        let ran = Project::with_test("6502", " rts", &keys).test(&[]);
        assert!(
            ran.expect(2, &["more than the limit of 32 MiB"])
                .stderr
                .len()
                < 1000
        );
    }
    let chatty = "build = ['sh', '-c', 'head -c 9000000 /dev/zero | tr \"\\0\" x; exit 1']";
    let ran = Project::with_test("6502", " rts", chatty).test(&[]);
    assert!(ran.expect(2, &["xxx"]).stderr.len() < 5000);
}
