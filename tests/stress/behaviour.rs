//! What `stress` varies, what it leaves alone, and how it reports.
#![cfg(unix)]

use test_support::project::{Project, Ran};

use crate::stress;

const EIGHT_BYTES: &str =
    "load = [{ at = '$fb', words = ['packed', 'output'] }]\nwritable = ['$f9-$fe']
min_input = 8\nmax_input = 8";
/// Copies as many bytes as `$f9` says.
pub const COPY: &str =
    " ldy #0\nnext: lda ($fb),y\n sta ($fd),y\n iny\n bne same\n inc $fc\n inc $fe
same: lda $f9\n bne low\n dec $fa\nlow: dec $f9\n lda $f9\n ora $fa\n bne next\n rts";
pub const COUNTED: &str =
    "load = [{ at = '$f9', words = ['output_size', 'packed', 'output'] }]\nwritable = ['$f9-$fe']";
/// These copy eight bytes. One loses a pointer's carry, and the other works only once.
const LOSES_CARRY: &str =
    " ldy #0\n ldx #8\nnext: lda ($fb),y\n sta ($fd),y\n inc $fb\n inc $fd\n dex\n bne next\n rts";
const ONCE: &str =
    "loop: ldy #0\n lda ($fb),y\n sta ($fd),y\n inc loop+1\n cpy #7\n bne loop\n rts";

pub fn project(machine: &str, source: &str, keys: &str) -> Project {
    let packer = if keys.contains("packer") {
        ""
    } else {
        "packer = ['cat']"
    };
    let project = Project::with_test(
        machine,
        source,
        &format!("inputs = ['in.bin']\n{packer}\n{keys}"),
    );
    project.write("in.bin", "8 bytes.");
    project
}

#[test]
fn a_find_is_saved_and_replayed_until_it_is_mended() {
    let project = project("6502", LOSES_CARRY, EIGHT_BYTES);
    project.test(&["--bless"]).expect(0, &[]);
    let found = stress(&project, "--runs 200 --junit out.xml")
        .expect(1, &[])
        .json();
    assert_eq!(found["tests"][0]["failure"]["raw_bytes"], 8);
    assert!(project.read_text("out.xml").contains("<failure"));
    project
        .test(&[])
        .expect(1, &["FAILED t: crunchlab.finds/t-", "t.s:"]);
    let again = stress(&project, "--runs 200 --seed 5")
        .expect(1, &[])
        .json();
    assert_eq!(
        again["tests"][0]["failure"]["input"],
        found["tests"][0]["failure"]["input"]
    );

    project.write(
        "t.s",
        " ldy #7\nnext: lda ($fb),y\n sta ($fd),y\n dey\n bpl next\n rts",
    );
    project
        .test(&["--bless"])
        .expect(0, &["2 passed", "blessed 1 in"]);
    let renamed = project.read_text("crunchlab.toml").replace("'t'", "'new'");
    project.write("crunchlab.toml", renamed);
    project
        .test(&[])
        .expect(0, &["1 passed", ".find.toml was not run"]);
}

#[test]
fn keys_say_what_a_depacker_may_assume() {
    let run = |source, keys: &str| stress(&project("6502", source, keys), "--runs 300");
    run(
        LOSES_CARRY,
        &format!("{EIGHT_BYTES}\npacked_align = 8\noutput_align = 256"),
    )
    .expect(0, &[]);
    run(ONCE, EIGHT_BYTES).expect(0, &[]);
    run(ONCE, &format!("{EIGHT_BYTES}\nreusable = true")).expect(1, &["on a second call: "]);
    let one_page = COPY.replace("inc $fe", "nop");
    let found = run(&one_page, COUNTED).expect(1, &[]).json();
    assert_eq!(found["tests"][0]["failure"]["raw_bytes"], 257);
    run(&one_page, &format!("{COUNTED}\nmax_input = 256")).expect(0, &[]);
    let low_only = format!(" lda $fe\n bmi out\n{COPY}\nout: rts");
    run(&low_only, COUNTED).expect(1, &[]);
    run(&low_only, &format!("{COUNTED}\ndata_area = '$2000-$7fff'")).expect(0, &[]);
    run(COPY, &format!("{COUNTED}\nmin_input = 9\nmax_input = 8")).expect(2, &["allow no input"]);
}

#[test]
fn a_buffer_moves_only_as_far_as_the_routine_is_told() {
    let source = format!(" stx $fe\n lda #0\n sta $fd\n{COPY}");
    let keys = "load = [{ at = '$f9', words = ['output_size', 'packed'] }]\nwritable = ['$f9-$fe']\nregisters = { x = '>output' }";
    stress(&project("c64", &source, keys), "--runs 300").expect(0, &["by whole pages"]);
    let in_bss = format!("{COPY}\n .bss\noutput: .res 300\nvariables: .res 9");
    let passed = stress(&project("6502", &in_bss, COUNTED), "--runs 600")
        .expect(0, &["no output of over 300 bytes"])
        .json();
    assert_eq!(passed["tests"][0]["largest_input"], 300);
}

#[test]
fn an_interrupt_comes_at_any_moment() {
    // The byte lies below the stack pointer for a moment.
    let source = COPY.replace(
        " sta ($fd),y",
        " pha\n pla\n tsx\n lda $0100,x\n sta ($fd),y",
    );
    let project = project("c64", &source, &format!("{COUNTED}\nmax_input = 16"));
    project.test(&[]).expect(0, &[]);
    stress(&project, "--runs 3000").expect(1, &["guard `interrupt`"]);
}

#[test]
fn a_short_margin_is_no_failure_but_a_bug_in_place_is() {
    // The packer adds a byte at the end for each 64, which the routine does not need.
    let packer =
        "packer = ['sh', '-c', 'cat $0; head -c $(($(wc -c <$0) / 64)) /dev/zero', '{input}']";
    let keys =
        format!("{COUNTED}\n{packer}\npacked_at = 'output_end+2-packed_size'\nmax_input = 400");
    let passed = stress(&project("6502", COPY, &keys), "--runs 300")
        .expect(0, &[])
        .json();
    assert!(
        passed["tests"][0]["short_of_margin"].as_u64().unwrap() > 10,
        "{passed}"
    );
    stress(
        &project("6502", &COPY.replace("inc $fc", "nop"), &keys),
        "--runs 600",
    )
    .expect(1, &[]);
}

#[test]
fn a_packer_that_fails_is_counted() {
    let picky = "packer = ['sh', '-c', 'test $(wc -c <$0) -lt 40 && cat $0', '{input}']";
    let project = project("6502", COPY, &format!("{COUNTED}\n{picky}"));
    let shown = [
        "the packer failed on",
        "never ran: 4 bytes from $1009",
        "t.s:6",
        "always taken: $1007",
        "4 of 6",
    ];
    Ran::of(&mut project.command_with_tools(&["stress", "--runs", "200"])).expect(0, &shown);
}

#[test]
fn a_seed_gives_the_same_on_any_number_of_cores() {
    let project = project("6502", COPY, COUNTED);
    let run = |cores: &str, seed: &str| {
        let mut command =
            project.command_with_tools(&["stress", "--json", "--runs", "777", "--seed", seed]);
        Ran::of(command.env("RAYON_NUM_THREADS", cores))
            .expect(0, &[])
            .json()
    };
    let alone = run("1", "3");
    assert_eq!(alone["tests"][0]["runs"], 777);
    assert_eq!(run("5", "3"), alone);
    assert_ne!(run("5", "4"), alone);
}

#[test]
fn it_needs_inputs_and_a_budget_that_makes_sense() {
    stress(&Project::with_test("6502", " rts", ""), "--runs 1")
        .expect(2, &["no test with `inputs`"]);
    let project = project("6502", COPY, COUNTED);
    stress(&project, "--seconds 0").expect(2, &["above 0"]);
    stress(&project, "--seconds 1").expect(0, &[]);
}
