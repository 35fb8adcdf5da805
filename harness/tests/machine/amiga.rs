//! The Amiga's memory, its loader and its libraries.

use crunchlab_harness::Cpu;
use crunchlab_harness::cpu::Register::{self, A0, A1, D0, D1, D4, D5, D6, D7};
use crunchlab_harness::guard::{Contract, Guard};
use crunchlab_harness::image::{HunkKind, HunkMemory, HunkProgram};
use crunchlab_harness::machine::MachineKind::{Amiga, M68000};
use crunchlab_harness::machine::{Machine, Outcome, Run, Stop};
use test_support::hunk_program::{Hunk, SELF_CHECK_PASSED, file, self_checking};
use test_support::snippet::{ORIGIN, call, loaded};

fn program(hunks: &[Hunk]) -> HunkProgram {
    HunkProgram::parse(&file(hunks)).unwrap()
}

fn start(source: &str) -> Outcome {
    let mut machine = Machine::new(Amiga);
    let code = Hunk::code(&format!("movea.l 4.w,a6 / {source} / rts"));
    machine.load_hunks(&program(&[code])).unwrap();
    machine.run(Run::new().limit(1_000_000)).unwrap()
}

fn values<const N: usize>(outcome: &Outcome, registers: [Register; N]) -> [u32; N] {
    registers.map(|register| outcome.registers.get(register).unwrap())
}

fn allocate(size: u32, flags: u32) -> String {
    format!("move.l #{size},d0 / move.l #{flags},d1 / jsr -198(a6)")
}

#[test]
fn a_program_that_checks_its_own_loading_passes_in_any_memory() {
    let sizes = [(512, 512), (512, 0), (256, 64), (2048, 8192)];
    for (chip, other) in sizes {
        let mut machine = Machine::amiga(chip << 10, other << 10).unwrap();
        machine
            .load_hunks(&HunkProgram::parse(&self_checking()).unwrap())
            .unwrap();
        assert_eq!(
            machine.run(Run::new()).unwrap().stop,
            Stop::Exited(SELF_CHECK_PASSED)
        );
        assert_eq!(machine.console(), b"ok\n");
    }
    assert!(Machine::amiga(4 << 20, 0).is_err() && Machine::amiga(512 << 10, 1).is_err());
}

#[test]
fn hunks_are_linked_and_only_bss_is_cleared() {
    let mut short = Hunk::code(
        "lea *-4(pc),a1 / move.l (a1),d4 / move.l 4(sp),d5 / cmpa.l a1,a3 / sne d0 / rts",
    );
    short.size = 100;
    let bss = Hunk::new(HunkKind::Bss, HunkMemory::Chip, &[0; 16]);
    let mut machine = Machine::new(Amiga);
    machine.load_hunks(&program(&[short, bss])).unwrap();
    let [first, second] = machine.hunk_blocks()[..] else {
        panic!()
    };
    assert_eq!((first.size(), second.size()), (108, 24));
    assert!(first.first() >= 0xc0_0000 && second.last() < 0x8_0000);
    assert_ne!(machine.read(first.first() + 100, 8).unwrap(), [0; 8]);
    assert_eq!(machine.read(second.first() + 4, 20).unwrap(), [0; 20]);
    let outcome = machine.run(Run::new()).unwrap();
    assert_eq!(values(&outcome, [D4, D5]), [second.first() / 4 + 1, 4000]);
    assert_eq!(
        (outcome.stop, outcome.cycles),
        (Stop::Exited(0), 8 + 12 + 16 + 6 + 4 + 16)
    );
}

#[test]
fn a_hunk_that_does_not_fit_is_named() {
    let mut hunk = Hunk::new(HunkKind::Bss, HunkMemory::Chip, &[]);
    hunk.size = 500_000;
    let error = Machine::new(Amiga)
        .load_hunks(&program(&[hunk]))
        .unwrap_err();
    assert_eq!(
        error.to_string(),
        "hunk 0 needs 500008 bytes of chip RAM, and the largest free block has 475128"
    );
}

#[test]
fn exec_hands_out_each_kind_of_ram_and_takes_it_back() {
    let (chip, cleared, all) = (
        allocate(100, 2),
        allocate(100, 0x1_0000),
        allocate(480_000, 4),
    );
    let free = "movea.l d0,a1 / move.l #480000,d0 / jsr -210(a6)";
    let outcome = start(&format!(
        "{chip} / move.l d0,d4 / {cleared} / movea.l d0,a2 / move.l 96(a2),d5 / {all} / {free} / {all} / move.l d0,d6 / {all} / move.l d0,d7"
    ));
    let [chip, cleared, again, none] = values(&outcome, [D4, D5, D6, D7]);
    assert_eq!(
        (chip, cleared, again >> 20, none),
        (0x8_0000 - 112, 0, 0xc, 0)
    );
    let absolute = "lea $50004,a1 / moveq #8,d0 / jsr -204(a6)";
    let outcome = start(&format!("{absolute} / move.l d0,d4 / {absolute}"));
    assert_eq!(values(&outcome, [D4, D0]), [0x5_0000, 0]);
}

#[test]
fn calls_destroy_only_the_scratch_registers() {
    let clear = "moveq #0,d1 / suba.l a0,a0 / suba.l a1,a1";
    let after = |offset| values(&start(&format!("{clear} / jsr {offset}(a6)")), [D1, A0, A1]);
    assert_eq!(after(-132), [0; 3], "Forbid");
    assert!(!after(-294).contains(&0), "FindTask");
}

#[test]
fn dos_answers_in_d1_too_and_needs_no_base() {
    let open = "bra.s go / name: dc.b \"dos.library\",0 / go: lea name(pc),a1 / jsr -408(a6) / movea.l d0,a5";
    let [d0, d1] = values(&start(&format!("{open} / jsr -60(a5)")), [D0, D1]);
    assert!(d0 == d1 && d0 > 0x100);
}

#[test]
fn what_would_crash_an_a500_or_is_not_modelled_is_named() {
    for (source, message) in [
        (
            "jsr -636(a6)",
            "exec.library offset -636, which Kickstart 1.3 does not have (CacheClearU)",
        ),
        (
            "jsr -444(a6)",
            "exec.library offset -444, which is not modelled (OpenDevice)",
        ),
        (
            "lea $50000,a1 / moveq #8,d0 / jsr -210(a6)",
            "FreeMem of 8 bytes at $50000",
        ),
        (
            "lea $100,a1 / moveq #8,d0 / jsr -210(a6)",
            "FreeMem of 8 bytes at $100,",
        ),
        (
            "jsr -196(a6)",
            "offset -196, which is not the start of a function",
        ),
        (
            "exg a5,a6 / jsr -132(a5)",
            "without the library's base in a6 (Forbid)",
        ),
        ("suba.l a1,a1 / jsr -414(a6)", "CloseLibrary on $0,"),
        ("lea $2000,a1 / jsr -294(a6)", "not modelled (FindTask)"),
        (
            "lea $2000,a0 / lea 4(a0),a1 / moveq #8,d0 / jsr -624(a6)",
            "which overlap",
        ),
        (
            "lea $2000,a0 / lea $7fffc,a1 / moveq #8,d0 / jsr -624(a6)",
            "bus error at $80000",
        ),
        (
            "lea $2000,a0 / lea $3001,a1 / moveq #8,d0 / jsr -630(a6)",
            "$3001 is odd",
        ),
        ("moveq #6,d0 / jsr -630(a6)", "not whole longs"),
        (
            "moveq #7,d0 / moveq #5,d1 / jsr -306(a6) / moveq #0,d1 / jsr -306(a6)",
            "exited with code 5",
        ),
        (
            "suba.l a1,a1 / jsr -294(a6) / movea.l d0,a2 / movea.l d0,a1 / moveq #-3,d0 / jsr -300(a6) / movea.l a2,a1 / jsr -300(a6)",
            "exited with code -3",
        ),
        ("clr.w $80000", "bus error at $80000"),
        ("clr.w $c80000", "bus error at $c80000"),
        ("move.w #$2700,sr", "privilege violation"),
        ("moveq #0,d0 / move.w 20(a6),d0", "exited with code 34"),
        ("moveq #1,d0 / swap d0", "exited with code 32767"),
        (
            "bra.s go / up: move.w #$2700,sr / moveq #5,d0 / rte / go: lea up(pc),a5 / jsr -30(a6)",
            "exited with code 5",
        ),
    ] {
        let stop = start(source).stop.to_string();
        assert!(stop.contains(message), "{stop}");
    }
}

#[test]
fn a_program_can_wait_for_the_beam_and_the_mouse() {
    let outcome = start(
        "move.w d0,$dff180 / beam: cmpi.b #200,$dff006 / bne.s beam / mouse: btst #6,$bfe001 / bne.s mouse",
    );
    assert_eq!(outcome.elapsed_cycles / 454, 200);
}

#[test]
fn a_subroutine_takes_a_plain_68000s_time_and_may_write_what_it_allocates() {
    let source = "exg d3,d4 / move.w 0(a4,d5.w),d0 / rts";
    let times =
        [M68000, Amiga].map(|kind| call(kind, &format!("lea $2000,a4 / moveq #0,d5 / {source}")).1);
    assert_eq!(times[0].elapsed_cycles, times[1].elapsed_cycles);

    let contract = Contract::new(Cpu::M68000, "table").clobbers_all();
    let free = "movea.l a2,a1 / moveq #64,d0 / jsr -210(a6)";
    for (then, guard) in [
        ("nop".to_owned(), None),
        ("clr.b 64(a2)".to_owned(), Some(Guard::Write)),
        ("move.b 8(a2),d0".to_owned(), Some(Guard::UnwrittenRead)),
        (format!("{free} / clr.b 20(a2)"), Some(Guard::Write)),
    ] {
        let source = format!(
            "movea.l 4.w,a6 / {} / movea.l d0,a2 / clr.l 60(a2) / {then} / rts",
            allocate(64, 0)
        );
        let (mut machine, _) = loaded(Amiga, &source);
        let outcome = machine
            .call(ORIGIN, Run::new().contract(&contract))
            .unwrap();
        assert_eq!(
            outcome.violation().map(|violation| violation.guard),
            guard,
            "{then}"
        );
        assert_eq!(outcome.ok(), guard.is_none());
    }
}
