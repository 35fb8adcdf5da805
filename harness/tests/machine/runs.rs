//! What all machines share: noise, limits, stops, and who wrote what.

use crunchlab_harness::AddressRange;
use crunchlab_harness::cpu::Register;
use crunchlab_harness::image::Image;
use crunchlab_harness::machine::MachineKind::{self, C64, M68000, Mos6502, St};
use crunchlab_harness::machine::{Machine, MachineError, Run, Step, Stop};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use test_support::snippet::{ORIGIN, call, loaded};

#[test]
fn memory_starts_as_noise_that_follows_the_seed() {
    for &kind in MachineKind::ALL {
        let page = |seed| Machine::with_seed(kind, seed).read(0x4f80, 256).unwrap();
        assert_eq!(page(1), page(1));
        assert_ne!(page(1), page(2));
        assert!(page(0).iter().filter(|&&byte| byte == 0).count() < 8);
    }
    // The processor sees the same noise as `read`.
    let (machine, _) = call(M68000, "move.l $123456,$8000 / rts");
    assert_eq!(
        machine.read(0x8000, 4),
        Machine::new(M68000).read(0x12_3456, 4)
    );
}

#[test]
fn each_crash_names_its_cause_and_instruction() {
    let cases = [
        (Mos6502, "nop / jam", Stop::Jam, "jam"),
        (C64, "nop / brk", Stop::Break, "brk"),
        (C64, "nop / jsr $ffe4", Stop::AbsentRom(0xffe4), "jsr $ffe4"),
        (Mos6502, "loop: jmp loop", Stop::CycleLimit, "jmp $1000"),
        (M68000, "loop: bra.s loop", Stop::CycleLimit, "bra $1000"),
        (
            M68000,
            "lea $2001,a0 / move.w (a0)+,d0",
            Stop::AddressError(0x2001),
            "move.w (a0)+,d0",
        ),
        (
            St,
            "lea $2001,a0 / jmp (a0)",
            Stop::AddressError(0x2001),
            "jmp (a0)",
        ),
        (
            M68000,
            "illegal",
            Stop::IllegalInstruction(0x4afc),
            "illegal",
        ),
        (
            M68000,
            "moveq #0,d1 / divu d1,d0",
            Stop::Exception(5),
            "divu.w d1,d0",
        ),
        (M68000, "trap #1", Stop::Exception(33), "trap #1"),
        (M68000, "stop #$2700", Stop::Halted, "stop #$2700"),
        (
            St,
            "lea $400000,a0 / tst.b (a0)",
            Stop::BusError(0x40_0000),
            "tst.b (a0)",
        ),
    ];
    for (kind, source, stop, text) in cases {
        let (_, outcome) = call(kind, source);
        assert!(!outcome.ok());
        assert_eq!(
            (&outcome.stop, &outcome.instruction.text[..]),
            (&stop, text)
        );
        assert_eq!(outcome.recent.last(), Some(&outcome.instruction));
    }
}

#[test]
fn the_instruction_that_crashes_costs_nothing() {
    for (kind, source, cycles) in [
        (Mos6502, "nop / brk", 2),
        (C64, "jmp $ffe4", 3),
        (M68000, "nop / illegal", 4),
    ] {
        let (_, outcome) = call(kind, source);
        assert_eq!((outcome.cycles, outcome.elapsed_cycles), (cycles, cycles));
    }
}

#[test]
fn a_crash_leaves_the_registers_as_the_instruction_found_them() {
    let (machine, outcome) = call(M68000, "lea $2001,a0 / move.w (a0)+,d0");
    assert_eq!(outcome.registers.get(Register::A0), Some(0x2001));
    assert_eq!(machine.get(Register::Pc), Ok(outcome.instruction.address));
}

#[test]
fn an_installed_exception_handler_runs() {
    let (_, outcome) = call(
        St,
        "move.l #handler,$80 / trap #0 / rts\nhandler: moveq #5,d0 / rte",
    );
    assert_eq!(
        (outcome.stop, outcome.registers.get(Register::D0)),
        (Stop::Returned, Some(5))
    );
}

#[test]
fn the_last_writer_is_known() {
    let (machine, _) = call(C64, "sta $3000 / stx $3001 / inc $3000 / sta $d020 / rts");
    assert_eq!(machine.last_writer(0x3000).unwrap().text, "inc $3000");
    assert_eq!(machine.last_writer(0x3002), None);
    assert_eq!(
        machine.written(),
        [AddressRange::new(0x3000, 0x3001).unwrap()]
    );
    let (machine, _) = call(St, "nop / clr.l $3000 / rts");
    assert_eq!(machine.last_writer(0x3003).unwrap().address, ORIGIN + 2);
}

#[test]
fn until_can_wait_for_the_address_to_be_written() {
    let source = "start: dex / bne start / lda #$60 / sta start / jmp start";
    for (run, cycles) in [
        (Run::new().until(ORIGIN), 5),
        (Run::new().until_written(ORIGIN), 23),
    ] {
        let (mut machine, _) = loaded(Mos6502, source);
        machine.set(Register::X, 3).unwrap();
        let outcome = machine.call(ORIGIN, run).unwrap();
        assert_eq!(
            (outcome.stop, outcome.cycles),
            (Stop::Reached(ORIGIN), cycles)
        );
    }
    let (mut machine, _) = loaded(Mos6502, "rts");
    assert!(!machine.call(ORIGIN, Run::new().until(0x2000)).unwrap().ok());
}

#[test]
fn bad_requests_are_errors() {
    let mut machine = Machine::new(C64);
    assert!(matches!(
        machine.load(0xffff, &[1, 2]),
        Err(MachineError::OutsideRam { .. })
    ));
    assert!(machine.read(u32::MAX, usize::MAX).is_err());
    assert!(machine.call(0x1_0000, Run::new()).is_err());
    assert_eq!(
        machine.set(Register::D0, 0).unwrap_err().to_string(),
        "the 6502 has no register d0"
    );
    assert_eq!(
        machine.set(Register::Carry, 2).unwrap_err().to_string(),
        "$2 does not fit in flag c"
    );
    assert!(
        Machine::new(St)
            .load_prg(&Image::raw(0x801, [0]), 0x801)
            .is_err()
    );
    assert!(
        "spectrum"
            .parse::<MachineKind>()
            .unwrap_err()
            .to_string()
            .contains("c64-ntsc")
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    /// Noise as a program: nothing panics, and watching changes nothing.
    #[test]
    fn watched_traced_and_unwatched_runs_agree(kind in prop::sample::select(MachineKind::ALL), seed: u64) {
        let mut traced_time = 0;
        let mut observer = |step: &Step| traced_time += step.elapsed_cycles;
        let runs = [Run::new().unwatched(), Run::new().profile(), Run::new().trace(&mut observer)];
        let ends = runs.map(|run| {
            let mut machine = Machine::with_seed(kind, seed);
            let outcome = machine.call(ORIGIN, run.limit(5_000)).unwrap();
            (outcome.elapsed_cycles, outcome.cycles, outcome.describe(None), machine.read(0, 0x1_0000).unwrap())
        });
        prop_assert!(ends[0] == ends[1] && ends[0] == ends[2]);
        prop_assert_eq!(traced_time, ends[0].0);
    }
}
