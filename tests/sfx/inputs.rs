//! Files of many kinds, which `sfx` must take for what they are, and programs that are hard to start.

use test_support::project::Project;

const SFX: &str = "sfx -o out --profile instant";

#[test]
fn a_tune_loads_where_its_header_says_and_does_not_start_by_itself() {
    let project = Project::copy_of("cases/sid");
    for inputs in ["main.prg tune.sid", "tune.sid main.prg"] {
        project.ok(&format!("{SFX} {inputs}"));
        assert_eq!(project.json("run out")["registers"]["a"], 0x2a);
    }
    project.refuses(
        &format!("{SFX} tune.sid"),
        &["tune.sid", "does not start by itself"],
    );
    project.refuses("unpack tune.sid -o out", &["tune.sid", ".sid"]);
    let info = project.json("info tune.sid");
    assert_eq!(
        (&info["kind"], &info["init"]),
        (&"sid".into(), &"$1000".into())
    );
}

#[test]
fn another_kind_of_file_is_refused_by_name_whatever_it_is_called() {
    let project = Project::copy_of("cases/sid");
    let padded = |start: &[u8]| [start, &[0; 200]].concat();
    for (bytes, said) in [
        (padded(b"PK\x03\x04\x14\0"), "ZIP"),
        (padded(b"\x89PNG\r\n\x1a\n"), "PNG"),
        (padded(b"NES\x1a\x01\x01"), "NES"),
    ] {
        project.write("x.prg", bytes);
        for line in [
            &format!("{SFX} main.prg x.prg"),
            &format!("{SFX} x.prg --entry 0x1000"),
            "info x.prg",
            "unpack x.prg -o out",
            "unpack x.prg -o out --entry 0x1000",
        ] {
            project.refuses(line, &["x.prg", said]);
        }
    }
    project.write("x.prg", test_support::tos_program::self_checking());
    project.refuses(&format!("{SFX} main.prg x.prg"), &["x.prg", "TOS program"]);
    project.write("x.prg", test_support::hunk_program::self_checking());
    project.refuses(&format!("{SFX} main.prg x.prg"), &["x.prg", "Amiga"]);
    project.write("text.txt", test_support::data::TEXT);
    project.pack_text("ice");
    project.refuses(&format!("{SFX} main.prg text.ice"), &["text.ice", "ice"]);
}

#[test]
fn a_label_with_two_addresses_is_no_entry() {
    let project = Project::copy_of("cases/same-label");
    project.refuses(
        &format!("{SFX} sc.prg --labels sc.dbg --entry loop"),
        &["$1002", "$100d"],
    );
}

#[test]
fn what_is_appended_to_a_program_is_not_dropped_in_silence() {
    let project = Project::copy_of("cases/appended");
    project.write("plain.prg", test_support::tos_program::self_checking());
    project.write(
        "padded.exe",
        [&test_support::hunk_program::self_checking()[..], &[0; 40]].concat(),
    );
    for (input, warns) in [
        ("tail.exe", true),
        ("tail.prg", true),
        ("tail.prg --format zx0", true),
        ("plain.prg", false),
        ("padded.exe", false),
    ] {
        let warnings = project.json(&format!("{SFX} {input}"))["warnings"].to_string();
        assert_eq!(warnings.contains("appended"), warns, "{input}: {warnings}");
    }
}

#[test]
fn a3_leads_to_the_program_s_own_hunks_or_else_bare_warns() {
    let project = Project::copy_of("cases/amiga-a3");
    project.ok(&format!("{SFX} a3.exe"));
    assert!(project.ok("run out").contains("exited with code 0"));
    let (_, stdout, stderr) = project.outcome(&format!("{SFX} a3.exe --bare"));
    assert!(stdout.contains("does NOT run"), "{stdout}");
    assert!(stderr.contains("unpacked: exited with code 0"), "{stderr}");
}

#[test]
fn a_bare_program_may_clear_its_bss_by_the_basepage() {
    let project = Project::copy_of("cases/bare-basepage");
    for format in ["mix", "zx0"] {
        let said = project.ok(&format!("{SFX} b.prg --bare --format {format}"));
        assert!(said.contains("differs     from the unpacked"), "{said}");
        let said = project.ok("run out");
        assert!(
            said.contains("OK") && said.contains("exited with code 0"),
            "{said}"
        );
    }
}
