//! Finding, fetching and surviving outside tools, played here by scripts.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use test_support::project::{Project, Ran};

fn install(project: &Project, name: &str, script: &str) {
    let path = format!("bin/{name}");
    project.write(&path, format!("#!/bin/sh\nPATH=/usr/bin:/bin\n{script}\n"));
    fs::set_permissions(project.path(&path), fs::Permissions::from_mode(0o755)).unwrap();
}

/// Runs with only the project's tools and cache.
fn isolated(project: &Project, arguments: &[&str], settings: &[(&str, &str)]) -> Ran {
    let mut command = project.command_with_tools(arguments);
    command.env_clear().envs(settings.iter().copied());
    command.env("PATH", project.path("bin"));
    Ran::of(command.env("CRUNCHLAB_CACHE", project.path("cache")))
}

#[test]
fn with_no_assembler_the_embedded_one_runs_and_says_so() {
    for (machine, advice) in [("6502", "install cc65"), ("68000", "crunchlab setup")] {
        let project = Project::with_test(machine, " rts", "");
        isolated(&project, &["test"], &[]).expect(0, &["rsasm"]);
        isolated(&project, &["test", "--assembler", "external"], &[]).expect(2, &[advice]);
    }
}

#[test]
fn a_wrong_setting_is_an_error_and_no_fallback() {
    let project = Project::with_test("68000", " rts", "");
    let run = |path| isolated(&project, &["test"], &[("CRUNCHLAB_VASM", path)]);
    run("absent").expect(2, &["CRUNCHLAB_VASM names", "absent"]);
    project.write("bad.wasm", "\0asm damaged");
    run("bad.wasm").expect(2, &["bad.wasm) could not be run"]);
}

#[test]
fn a_hung_or_mute_assembler_is_reported() {
    let project = Project::with_test("68000", " rts", "timeout = 1");
    install(&project, "vasmm68k_mot", "exec sleep 30");
    isolated(&project, &["test"], &[]).expect(2, &["vasm timed out after 1 s"]);
    project.write(
        "crunchlab.toml",
        project.read_text("crunchlab.toml").replace("= 1", "= 60"),
    );
    install(&project, "vasmm68k_mot", "true");
    isolated(&project, &["test"], &[]).expect(2, &["vasm gave no usable out.o"]);
}

#[test]
fn setup_installs_nothing_that_it_cannot_trust() {
    let project = Project::new(&[]);
    isolated(&project, &["setup"], &[]).expect(2, &["install cc65", "npm is not installed"]);
    install(&project, "npm", "echo offline >&2; exit 1");
    isolated(&project, &["setup"], &[]).expect(2, &["npm failed", "offline"]);
    let other_wasm = "mkdir -p package/wasm; echo other >package/wasm/vasmm68k_mot.wasm
tar czf m68k-lsp-server-0.11.0.tgz package";
    install(&project, "npm", other_wasm);
    isolated(&project, &["setup"], &[]).expect(2, &["SHA-256"]);
    assert!(!project.path("cache").exists());
}

#[test]
fn setup_keeps_a_native_vasm_and_shows_the_licence() {
    let project = Project::new(&[]);
    install(&project, "vasmm68k_mot", "true");
    isolated(&project, &["setup"], &[]).expect(0, &["bin/vasmm68k_mot", "commercial"]);
}
