//! What the calls of TOS do to registers, stacks and the screen, and the programs that this breaks.

use std::collections::BTreeMap;

use crunchlab_harness::Cpu;
use crunchlab_harness::cpu::Register::{self, *};
use crunchlab_harness::guard::{Contract, Guard};
use crunchlab_harness::image::TosProgram;
use crunchlab_harness::machine::MachineKind::St;
use crunchlab_harness::machine::{Machine, Run, Stop};
use crunchlab_harness::toolchain::{Choice, Source};
use test_support::snippet::{ORIGIN, loaded};
use test_support::tos_program::tos_file;

use super::st::{after, start};

/// What a program of the folder `tos-calls` prints, and how it ends.
fn run(name: &str) -> (String, Stop) {
    let path = format!(
        "{}/tests/files/tos-calls/{name}.s",
        env!("CARGO_MANIFEST_DIR")
    );
    let source = Source::file(Cpu::M68000, path).origin(0x1100);
    let file = tos_file(&source.assemble(Choice::Builtin).unwrap().bytes(), 0, 0);
    let mut machine = Machine::new(St);
    machine
        .load_tos(&TosProgram::parse(&file).unwrap())
        .unwrap();
    let stop = machine.run(Run::new().limit(1_000_000)).unwrap().stop;
    (machine.console_text(), stop)
}

#[test]
fn a_pointer_in_a0_does_not_survive_gemdos() {
    let (text, stop) = run("a0");
    assert_eq!(stop, Stop::Exited(0));
    assert!(text.starts_with('A') && !text.contains("HELLO"), "{text}");
}

#[test]
fn leaving_super_at_another_depth_crashes() {
    let (text, stop) = run("super");
    assert!(
        text.is_empty() && !matches!(stop, Stop::Exited(_)),
        "{stop}"
    );
}

#[test]
fn supexec_uses_the_callers_stack() {
    assert_eq!(
        run("stack"),
        ("survived=00000001\n".into(), Stop::Exited(0))
    );
}

#[test]
fn the_probe_prints_what_it_does_on_emutos() {
    let (text, stop) = run("probe");
    assert_eq!(stop, Stop::Exited(0));
    let ours: BTreeMap<_, _> = text
        .lines()
        .filter_map(|line| line.split_once('='))
        .collect();
    for line in include_str!("../files/tos-calls/emutos.txt").lines() {
        match line.split_once('=').unwrap() {
            // EmuTOS and TOS 2 leave it alone.
            (name @ "a5 in Supexec", _) => assert_eq!(ours[name], "00000000"),
            // These are addresses in a stack.
            (name, _) if name.starts_with('a') => {
                assert!(!["11111111", "22222222"].contains(&ours[name]), "{name}")
            }
            (name, value) => assert_eq!(ours[name], value, "{name}"),
        }
    }
}

#[test]
fn each_kind_of_call_destroys_its_scratch_registers() {
    for (source, destroyed) in [
        ("move.w #37,-(sp) / trap #14", &[D1, D2, A0, A1, A2][..]),
        ("move.w #10,-(sp) / trap #13", &[D1, D2, A0, A1, A2]),
        ("dc.w $a00a", &[D1, D2, A0, A1, A2]),
        ("move.w #$30,-(sp) / trap #1", &[D1, D2, A0, A1, A2]),
        (
            "bra.s go / sub: moveq #1,d3 / movea.l d3,a3 / rts / go: pea sub(pc) / move.w #38,-(sp) / trap #14",
            &[A0, A1],
        ),
    ] {
        let value = after(source);
        let zero_at_first = Register::general(St.cpu())[1..12].iter().copied();
        let changed: Vec<_> = zero_at_first
            .filter(|&register| value(register) != 0)
            .collect();
        assert_eq!(changed, destroyed, "{source}");
    }
}

#[test]
fn calls_write_to_the_callers_stack() {
    let below = |offset| {
        format!("clr.l {offset}-2(sp) / move.w #$30,-(sp) / trap #1 / move.l {offset}(sp),d3")
    };
    assert_eq!(
        [-50, -54].map(|offset| after(&below(offset))(D3) == 0),
        [false, true]
    );
    // So a second trap does not repeat the call.
    assert_ne!(
        after("move.w #10,-(sp) / trap #13 / move.w (sp),d3")(D3),
        10
    );
}

#[test]
fn super_moves_the_stacks_as_tos_does() {
    let switch =
        |stack| format!("move.l {stack},-(sp) / move.w #$20,-(sp) / trap #1 / addq.l #6,sp");
    let (enter, leave) = (switch("#0"), switch("d7"));
    let drift = |between: &str| {
        let value = after(&format!(
            "move.l sp,d6 / {enter} / move.l d0,d7 / {between}"
        ));
        assert_eq!(value(Status) & 0x2000, 0);
        value(Sp).wrapping_sub(value(D6)) as i32
    };
    assert_eq!(drift(&leave), 0);
    assert_eq!(drift(&format!("lea $8000,sp / {leave}")), -4);
    assert_eq!(drift(&format!("subq.l #8,sp / {enter}")), -8);
}

#[test]
fn settings_can_be_read_back() {
    let set_screen = "clr.w -(sp) / pea $71234 / pea $60000 / move.w #5,-(sp) / trap #14";
    for (source, result) in [
        (
            "move.w #$f23,-(sp) / move.l #$70001,-(sp) / trap #14 / move.w #-1,4(sp) / move.w #7,(sp) / trap #14",
            0x723,
        ),
        (
            "move.l #$1230456,$8000 / pea $8000 / move.w #6,-(sp) / trap #14 / pea $1ffff / move.w #7,-(sp) / trap #14",
            0x456,
        ),
        (
            &format!("{set_screen} / move.w #2,(sp) / trap #14"),
            0x7_1200,
        ),
        (
            &format!(
                "st $67cff / st $67d00 / {set_screen} / moveq #0,d0 / move.b $67cff,d0 / swap d0 / move.b $67d00,d0"
            ),
            0xff,
        ),
        (
            "move.l #$e0001,-(sp) / trap #1 / move.w #$19,(sp) / trap #1",
            1,
        ),
        (
            "move.l #$b0010,-(sp) / trap #13 / move.l #$bffff,(sp) / trap #13",
            0x10,
        ),
    ] {
        assert_eq!(after(source)(D0), result, "{source}");
    }
}

#[test]
fn a_call_that_would_crash_tos_or_is_not_modelled_ends_the_run() {
    for (source, message) in [
        (
            "pea $500000 / move.w #9,-(sp) / trap #1",
            "bus error at $500000",
        ),
        (
            "pea $500006 / move.w #$20,-(sp) / trap #1",
            "bus error at $500000",
        ),
        ("pea $8001 / move.w #6,-(sp) / trap #14", "$8001 is odd"),
        ("lea $8001,sp / trap #1", "$8001 is odd"),
        (
            "pea -2 / move.w #$48,-(sp) / trap #1",
            "Malloc with the size -2",
        ),
        ("move.w #-1,-(sp) / trap #14", "function $ffff of TOS"),
        (
            "again: pea again(pc) / move.w #38,-(sp) / trap #14",
            "inside 5 calls of Supexec",
        ),
        (
            "move.w #65,-(sp) / move.l #$30000,-(sp) / trap #13",
            "not modelled (Bconout)",
        ),
        ("move.w #31,-(sp) / trap #14", "not modelled (Xbtimer)"),
        ("moveq #0,d0 / trap #2", "exited with code 0"),
    ] {
        let stop = start(source).1.stop.to_string();
        assert!(stop.contains(message), "{source}: {stop}");
    }
}

#[test]
fn a_subroutine_may_write_to_a_block_until_it_frees_it() {
    let contract = Contract::new(Cpu::M68000, "table").clobbers_all();
    let allocate = "movea.l sp,a4 / pea $2000 / pea $1000 / move.l #$4a0000,-(sp) / trap #1
        pea 64 / move.w #$48,-(sp) / trap #1 / movea.l d0,a3";
    for (then, guard) in [
        ("nop", None),
        ("pea (a3) / move.w #$49,-(sp) / trap #1", Some(Guard::Write)),
    ] {
        let (mut machine, _) = loaded(
            St,
            &format!("{allocate} / {then} / move.l d0,(a3) / movea.l a4,sp / rts"),
        );
        let outcome = machine
            .call(ORIGIN, Run::new().contract(&contract))
            .unwrap();
        assert_eq!(outcome.violation().map(|violation| violation.guard), guard);
        assert_eq!(outcome.ok(), guard.is_none());
    }
}
