//! What a test expects: memory, registers and budgets, of sources and binaries.

use test_support::project::Project;

const COPY: &str = "start: lda $2000,x\n sta $3000,x\n inx\n cpx #4\n bne start\n rts";
const COPY_KEYS: &str = "origin = '$1000'\ncall = 'start'\nregisters = { x = 0 }
load = [{ at = '$2000', bytes = [1, 2, 3, 4] }]\nexpect = [{ at = 0x3000, longs = ['$04030201'] }]";
/// Four rounds of 4 + 5 + 2 + 2 + 3, less one for the last branch, and the return.
const COPY_CYCLES: u64 = 4 * 16 - 1 + 6;

#[test]
fn budgets_are_exact() {
    let run = |budgets: &str| {
        Project::with_test("6502", COPY, &format!("{COPY_KEYS}\n{budgets}")).test(&["--json"])
    };
    let json = run("max_bytes = 12\nmax_cycles = 69").expect(0, &[]).json();
    assert_eq!(json["cases"][0]["cycles"], COPY_CYCLES);
    assert_eq!(json["cases"][0]["bytes"], 12);
    run("max_bytes = '$0b'").expect(1, &["12 bytes is 1 over `max_bytes`"]);
    run("max_cycles = 68").expect(1, &["69 cycles is 1 over `max_cycles`"]);
    run("max_elapsed_cycles = 68").expect(1, &["1 over `max_elapsed_cycles`"]);
}

#[test]
fn a_routine_is_counted_without_its_driver() {
    let source = "driver: jsr inner\n jsr inner\n rts\ninner: nop\n rts\ninner_end: .byte 1, 2";
    let project = Project::with_test("6502", source, "routine = 'inner-inner_end-1'");
    let json = project.test(&["--json"]).expect(0, &[]).json();
    assert_eq!(json["cases"][0]["bytes"], 2);
    assert_eq!(json["cases"][0]["cycles"], 2 * (2 + 6));
}

#[test]
fn a_mismatch_shows_the_address_the_bytes_and_the_writer() {
    let project = Project::with_test("6502", &COPY.replace("$2000,x", "$2000"), COPY_KEYS);
    let parts = ["wrong byte at $3001", "01 02 03 04", "01 01 01 01", "t.s:2"];
    project.test(&[]).expect(1, &parts);
}

#[test]
fn a_byte_that_matches_the_noise_by_chance_does_not_pass() {
    use crunchlab::harness::machine::{Machine, MachineKind};
    let noise = Machine::new(MachineKind::Mos6502).read(0x3000, 1).unwrap()[0];
    let keys = format!("expect = [{{ at = '$3000', bytes = [{noise}] }}]");
    let project = Project::with_test("6502", " rts", &keys);
    project
        .test(&[])
        .expect(1, &["$3000 is right only by chance"]);
}

#[test]
fn registers_and_flags_go_in_and_come_out() {
    let run = |expected: &str| {
        let keys = format!(
            "registers = {{ a = '<table+1', carry = true }}\nexpect_registers = {{ {expected} }}
defines = {{ STEP = '$10' }}"
        );
        Project::with_test("6502", " adc #STEP\n rts\ntable:", &keys).test(&[])
    };
    run("a = '$15', c = 0").expect(0, &[]);
    run("a = '$16'").expect(1, &["register a is $15; expected $16"]);
    run("z = true").expect(1, &["flag z is $00; expected $01"]);
    let keys = "registers = { d0 = 1 }\nexpect_registers = { d0 = -1, n = 1 }";
    let negate = Project::with_test("68000", " neg.l d0\n rts", keys);
    negate.test(&[]).expect(0, &[]);
}

#[test]
fn an_endless_loop_fails_at_the_limit() {
    let project = Project::with_test("6502", "l: jmp l", "cycle_limit = 1000");
    project.test(&[]).expect(1, &["cycle limit", "t.s:1"]);
}

#[test]
fn binaries_run_as_what_they_are() {
    let project = Project::new(&[("game.lbl", "al C:c002 .second\n")]);
    project.write("GAME.PRG", [0x00, 0xc0, 0xa9, 1, 0xa2, 2, 0x60]);
    project.write("plain.bin", [0x70, 0x05, 0x4e, 0x75]);
    let spec = "[[test]]\nname = 'prg'\nmachine = 'c64'\nbinary = 'GAME.PRG'\nlabels = 'game.lbl'
call = 'second'\nexpect_registers = { x = 2 }\nmax_cycles = 8
[[test]]\nname = 'plain'\nmachine = 68000\nbinary = 'plain.bin'\norigin = 0x8000
expect_registers = { d0 = 5 }";
    project.write("crunchlab.toml", spec);
    project.test(&[]).expect(0, &["2 passed"]);
    let filtered = project.test(&["--filter", "pla"]);
    filtered.expect(0, &["plain", "1 passed"]);
    project
        .test(&["-f", "zx0"])
        .expect(2, &["no test has `zx0`"]);
}

#[test]
fn save_never_overwrites_the_source() {
    let project = Project::with_test("6502", " rts", "save = './t.s'");
    project.test(&[]).expect(2, &["will not overwrite"]);
    assert_eq!(project.read_text("t.s"), " rts");
}

#[test]
fn a_check_that_cannot_be_made_does_not_pass_in_silence() {
    let run = |source, keys| Project::with_test("c64", source, keys).test(&[]);
    run(" ldx #1\nend: jmp end", "until = 'end'\nkeep = ['x']")
        .expect(0, &["`keep` is not checked"]);
    let program = " .org $801\n .byte 11, 8, 10, 0, $9e, \"2061\", 0, 0, 0\n rts";
    run(program, "reusable = true").expect(0, &["`reusable` is not checked"]);
    run(" rts", "routine = '$5000-$5010'\nmax_cycles = 1").expect(1, &["no byte of the program"]);
    run(" rts\nidle: rts", "routine = 'idle'\nmax_cycles = 1")
        .expect(0, &["no instruction in `routine`"]);
}
