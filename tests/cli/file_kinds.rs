//! A file is known by its content or refused by name, and a label means one address or none.

use test_support::project::{Project, Ran};

fn spec(project: &Project, keys: &str) -> Ran {
    project.write("crunchlab.toml", format!("[[test]]\nname = 't'\n{keys}\n"));
    project.test(&[])
}

#[test]
fn no_command_takes_another_kind_of_file_for_a_program() {
    let project = Project::copy_of("cases/sid");
    project.write("in.prg", b"PK\x03\x04\x14\0\0\0\x08\0 and so on");
    for line in [
        "run in.prg",
        "run in.prg --machine 68000",
        "sfx in.prg -o out.prg",
        "sfx main.prg in.prg -o out.prg",
    ] {
        project.refuses(line, &["in.prg: it is a ZIP archive"]);
    }
    for keys in ["machine = 'c64'", "machine = 'st'\norigin = 0x2000"] {
        spec(&project, &format!("binary = 'in.prg'\n{keys}")).expect(2, &["a ZIP archive"]);
    }
    spec(&project, "machine = 'c64'\nsource = 'in.prg'")
        .expect(2, &["a ZIP archive, and no source"]);

    project.write(
        "st.prg",
        [&b"\x60\x1a\0\0\0\x02"[..], &[0; 22], b"Nu"].concat(),
    );
    project.refuses("sfx main.prg st.prg -o out.prg", &["a TOS program"]);
    project.refuses("run st.prg --machine c64", &["a TOS program"]);
    project.refuses("run main.prg --machine 68000", &["a C64 program"]);
}

#[test]
fn code_behind_a_header_runs_if_its_place_is_given() {
    let project = Project::new(&[]);
    project.write("boot", b"DOS\0\0\0\0\0\0\0\x03\x70\x70\x2a\x4e\x75");
    project.refuses("run boot", &["an Amiga boot block", "--origin"]);
    let (code, _, warning) =
        project.outcome("run boot --machine 68000 --origin 0x2000 --entry 0x200c");
    assert!(code == 0 && warning.contains("boot block"), "{warning}");
    let keys = "machine = '68000'\nbinary = 'boot'\norigin = 0x2000\ncall = 0x200c";
    spec(&project, keys).expect(0, &["taken as plain bytes"]);
}

#[test]
fn a_tune_is_called_at_its_own_addresses() {
    let project = Project::copy_of("cases/sid");
    project.refuses("run tune.sid", &["--entry", "$1000"]);
    project.ok("run tune.sid --entry 0x1000");
    let tune = "machine = 'c64'\nbinary = 'tune.sid'";
    spec(&project, tune).expect(2, &["needs `call`", "$1000"]);
    let played =
        "call = [0x1000, 0x1003]\nregisters = { a = 41 }\nexpect = [{ at = 0x1020, bytes = [42] }]";
    spec(&project, &format!("{tune}\n{played}")).expect(0, &[]);
    spec(&project, &format!("{tune}\n{played}\norigin = '$1000-$7e'")).expect(0, &[]);
}

#[test]
fn a_tapes_wrong_end_address_loses_nothing() {
    let project = Project::copy_of("cases/t64");
    for name in project.names() {
        assert_eq!(
            project.json(&format!("run {name}"))["console"],
            "AB",
            "{name}"
        );
    }
}

#[test]
fn a_corrected_size_gives_a_warning() {
    let project = Project::copy_of("cases/t64");
    let whole = project.read("good.t64");
    project.write("cut.t64", &whole[..whole.len() - 1]);
    project.write("padded.t64", [&whole[..], &[0; 9]].concat());
    for name in project.names() {
        let (_, _, messages) = project.outcome(&format!("run {name}"));
        let is_sound = ["good.t64", "padded.t64"].contains(&&*name);
        assert_eq!(messages.contains("taken to have"), !is_sound, "{name}");
    }
    spec(&project, "machine = 'c64'\nbinary = 'end-zero.t64'").expect(0, &["taken to have"]);
}

#[test]
fn initad_is_called_as_soon_as_it_is_loaded() {
    let project = Project::copy_of("cases/xex");
    for (name, a, cycles) in [("init", 42, 22), ("over", 42, 40), ("two-init", 1, 20)] {
        let ran = project.json(&format!("run {name}.xex"));
        assert_eq!(
            (&ran["registers"]["a"], &ran["cycles"]),
            (&a.into(), &cycles.into())
        );
        let keys =
            format!("machine = '6502'\nbinary = '{name}.xex'\nexpect_registers = {{ a = {a} }}");
        spec(&project, &keys).expect(0, &[]);
    }
    let placed = "machine = '6502'\nbinary = 'init.xex'\norigin = 0x2000";
    spec(&project, placed).expect(2, &["an Atari 8-bit executable"]);
    let mut jams = project.read("init.xex");
    jams[6] = 0x02;
    project.write("jams.xex", jams);
    assert_eq!(project.outcome("run jams.xex").0, 1);
    spec(&project, "machine = '6502'\nbinary = 'jams.xex'")
        .expect(2, &["INITAD routine at $2000", "JAM"]);
}

#[test]
fn runad_is_followed_as_an_initad_routine_leaves_it() {
    // The routine at $2000 sets RUNAD to $200b, which gives 42. The one at $200e gives 1.
    let code = b"\xff\xff\x00\x20\x10\x20\xa9\x0b\x8d\xe0\x02\xa9\x20\x8d\xe1\x02\x60\xa9\x2a\x60\xa9\x01\x60";
    let init: &[u8] = b"\xe2\x02\xe3\x02\x00\x20";
    let other_init: &[u8] = b"\xe2\x02\xe3\x02\x0e\x20";
    let other_run: &[u8] = b"\xe0\x02\xe1\x02\x0e\x20";
    let data: &[u8] = b"\x00\x30\x00\x30\x00";
    let project = Project::new(&[]);
    for (blocks, a) in [
        ([init, data], 42),
        ([other_run, init], 42),
        ([init, other_init], 42),
        ([init, other_run], 1),
    ] {
        project.write("t.xex", [&code[..], &blocks.concat()].concat());
        assert_eq!(
            project.json("run t.xex")["registers"]["a"],
            a,
            "{blocks:x?}"
        );
        let keys = format!("machine = '6502'\nbinary = 't.xex'\nexpect_registers = {{ a = {a} }}");
        spec(&project, &keys).expect(0, &[]);
    }
    project.write("t.xex", [&code[..], init].concat());
    assert_eq!(project.json("run t.xex")["registers"]["a"], 42);
    spec(&project, "machine = '6502'\nbinary = 't.xex'").expect(1, &["$02e0"]);
}

#[test]
fn hunks_that_we_do_not_load_are_named_and_not_called_damaged() {
    let project = Project::copy_of("cases/hunks");
    project.refuses("run overlay.exe", &["unsupported", "overlays"]);
    project.refuses("run relreloc32.exe", &["unsupported", "HUNK_RELRELOC32"]);
}

#[test]
fn todays_mads_and_xasm_give_their_equates() {
    for folder in ["cases/mads", "cases/xasm"] {
        let project = Project::copy_of(folder);
        project.test(&["--profile"]).expect(0, &["start\tlda #1"]);
        let keys = "machine = '6502'\nbinary = 't.xex'\nlisting = 't.lst'\nwritable = ['ptr']\ncall = 'start'";
        spec(&project, keys).expect(0, &[]);
    }
}

#[test]
fn any_separator_joins_a_scope_to_its_label() {
    let project = Project::copy_of("cases/64tass-scope");
    for name in ["blk.inner", "blk:inner", "blk::inner", "inner"] {
        let ran = project.json(&format!("run t.prg --labels t.lbl --until {name}"));
        assert_eq!(ran["registers"]["pc"], 0x1002, "{name}");
    }
}

#[test]
fn an_ambiguous_label_is_an_error_wherever_it_stands() {
    let project = Project::copy_of("cases/same-label");
    for flag in [
        "--entry loop",
        "--until loop",
        "--set a=loop",
        "--dump loop-draw=x",
    ] {
        project.refuses(
            &format!("run sc.prg --labels sc.lbl {flag}"),
            &["$1002", "$100d"],
        );
    }
    let scoped = ["`clear::loop` at $1002", "`draw::loop` at $100d"];
    project.refuses("run sc.prg --labels sc.dbg --entry loop", &scoped);
    let binary = "machine = '6502'\nbinary = 'sc.prg'\nlabels = 'sc.lbl'";
    for key in ["call = 'loop'", "until = 'loop'", "writable = ['loop+1']"] {
        spec(&project, &format!("{binary}\n{key}")).expect(2, &["$1002", "$100d"]);
    }
    let both = format!("{binary}\nlisting = 'sc.dbg'");
    spec(&project, &format!("{both}\ncall = 'loop'")).expect(2, &scoped);
    spec(
        &project,
        &format!("{both}\ncall = 'draw::loop'\nregisters = {{ x = 1 }}"),
    )
    .expect(0, &[]);
}

#[test]
fn code_for_another_processor_is_refused_with_its_name() {
    Project::copy_of("cases/cmos-source")
        .test(&[])
        .expect(2, &["c02.s:1", "65C02"]);
    for (machine, source, processor) in [
        ("6502", " .p816\n rts", "65816"),
        ("6502", " phx\n rts", "65C02"),
        ("6502", " lda ($10)\n rts", "65C02"),
        ("st", " mc68030\n rts", "68030"),
        ("st", " opt o+,p=68020\n rts", "68020"),
        ("st", " extb.l d0\n rts", "68020"),
    ] {
        Project::with_test(machine, source, "")
            .test(&[])
            .expect(2, &["t.s:1", processor]);
    }
    let skipped = " .if 0\n .setcpu \"65C02\"\n .endif\n rts";
    Project::with_test("6502", skipped, "")
        .test(&[])
        .expect(0, &[]);

    // Of a binary, only the listing can tell.
    let project = Project::copy_of("cases/mads");
    project.write("t.xex", b"\xff\xff\x00\x10\x04\x10\xa9\x01\x64\xfb\x60");
    project.write("t.asm", project.read_text("t.asm").replace("sta ", "stz "));
    let listing = project.read_text("t.lst");
    project.write(
        "t.lst",
        listing.replace("85 FB", "64 FB").replace("sta ", "stz "),
    );
    project
        .test(&[])
        .expect(2, &["`stz ptr` at t.asm:4", "65C02"]);
    project.refuses("run t.xex --labels t.lst", &["65C02"]);
}
