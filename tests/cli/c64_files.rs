//! C64 programs as people have them: in containers, behind BASIC, or packed already.

use serde_json::json;
use test_support::data::{BASIC_CASES, C64_INTRO, disk_with};
use test_support::project::Project;

const QUICKLY: &str = "--profile instant --format apv2 --assembler builtin";

#[test]
fn every_command_opens_a_container() {
    let project = Project::copy_of("containers");
    let hello = project.read("hello.p00").split_off(26);
    project.write(
        "two.d64",
        disk_with(&[("INTRO", C64_INTRO), ("HELLO", &hello)]),
    );
    for input in ["hello.p00", "hello.t64", "two.d64 --name hello"] {
        assert_eq!(project.json(&format!("run {input}"))["console"], "HI\n");
        project.ok(&format!("sfx {input} -o packed.prg {QUICKLY}"));
        assert_eq!(project.json("run packed.prg")["console"], "HI\n");
    }
    project.write(
        "packed.d64",
        disk_with(&[("INTRO", C64_INTRO), ("P", &project.read("packed.prg"))]),
    );
    assert_eq!(
        project.json("unpack packed.d64 --name p -o plain.prg")["entry"],
        2304
    );
    assert_eq!(project.read("plain.prg"), hello);

    let disk = project.json("info two.d64");
    assert_eq!(
        (&disk["kind"], &disk["records"][1]["name"]),
        (&json!("d64"), &json!("hello"))
    );
    project.refuses(
        "run two.d64 --name x",
        &["no program \"x\", only \"intro\", \"hello\""],
    );
    project.refuses("run plain.prg --name x", &["--name"]);
}

#[test]
fn an_xex_runs_on_the_plain_6502_and_a_cartridge_is_refused_by_name() {
    let project = Project::copy_of("containers");
    let ran = project.json("run a.xex");
    assert_eq!(
        (&ran["machine"], &ran["registers"]["a"]),
        (&json!("6502"), &json!(5))
    );
    project.refuses("run a.xex --machine c64", &["Atari 8-bit"]);
    project.refuses("sfx a.xex -o out.prg", &["Atari 8-bit"]);
    project.write("game.crt", [&b"C64 CARTRIDGE   "[..], &[0; 100]].concat());
    for command in [
        "run game.crt",
        "sfx game.crt -o out.prg",
        "unpack game.crt -o out.prg",
    ] {
        project.refuses(command, &["a C64 cartridge"]);
    }
    assert_eq!(project.json("info game.crt")["kind"], "crt");
}

#[test]
fn run_does_not_guess_where_basic_would_go() {
    let project = Project::copy_of("basic-start");
    project.refuses("run ifthen.prg", &["no SYS with a plain number", "--roms"]);
    assert_eq!(
        project.json("run ifthen.prg --entry 2304")["console"],
        "ML RAN\n"
    );
    assert_eq!(project.json("info ifthen.prg")["start"], "BASIC");
    assert_eq!(project.json("info paren.prg")["start"], "SYS 2070 ($0816)");
}

#[test]
fn a_packed_basic_program_unpacks_to_one() {
    let (project, (_, basic)) = (Project::new(&[]), BASIC_CASES[0]);
    project.write("basic.prg", basic);
    project.ok(&format!("sfx basic.prg -o packed.prg {QUICKLY}"));
    assert_eq!(
        project.json("unpack packed.prg -o plain.prg")["entry"],
        json!(null)
    );
    assert_eq!(project.read("plain.prg"), basic);
}

#[test]
fn sfx_warns_of_a_file_that_grows_or_is_packed_already() {
    let project = Project::copy_of("grows");
    project.write("intro.prg", [C64_INTRO, &[0; 1000]].concat());
    let warnings = |input: &str, output: &str| {
        let (code, _, warnings) = project.outcome(&format!("sfx {input} -o {output} {QUICKLY}"));
        assert_eq!(code, 0, "{warnings}");
        [
            "larger than the input",
            "already packed: `crunchlab unpack`",
        ]
        .map(|it| warnings.contains(it))
    };
    assert_eq!(warnings("noise.prg", "out.prg"), [true, false]);
    assert_eq!(warnings("intro.prg", "once.prg"), [false, false]);
    assert_eq!(warnings("once.prg", "twice.prg"), [true, true]);
    assert!(
        project
            .outcome("unpack twice.prg -o out.prg")
            .2
            .contains("unpack it again")
    );
    assert_eq!(project.read("out.prg"), project.read("once.prg"));
    assert_eq!(project.json("info once.prg")["self_extractor"], true);
    project.refuses("unpack intro.prg -o out.prg", &["not a packed file"]);
}

#[test]
fn data_from_0120_packs() {
    let project = Project::copy_of("low-memory");
    project.ok("sfx low.prg -o packed.prg --bare --entry 0x900 --profile instant");
    project.ok("run packed.prg --until-written 0x900 --dump 0x120-0x902=out.bin");
    assert_eq!(project.read("out.bin"), project.read("low.prg")[2..]);
}

#[test]
fn a_spec_expects_what_chrout_prints() {
    let project = Project::copy_of("kernal-call");
    for (text, code, said) in [("A", 0, "1 passed"), ("B", 1, "\"A\"")] {
        let spec = format!(
            "[[test]]\nname = 'p'\nmachine = 'c64'\nbinary = 'p.prg'\nexpect_text = '{text}'\n"
        );
        project.write("crunchlab.toml", spec);
        project.test(&[]).expect(code, &[said]);
    }
    project.write("p.prg", BASIC_CASES[0].1);
    project.test(&[]).expect(2, &["give `roms`"]);
}

#[test]
fn run_shows_the_source_line_of_a_crash() {
    let project = Project::new(&[(
        "a.lst",
        "; ******** Source: a.a\n     1                          *=$1000\n     2  1000 ea                 start nop\n     3  1001 02                  jam ; here\n",
    )]);
    project.write("a.prg", b"\x00\x10\xea\x02");
    let (code, shown, _) = project.outcome("run a.prg --labels a.lst");
    assert!(code == 1 && shown.contains("a.a:3"), "{shown}");
}
