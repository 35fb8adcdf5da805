//! Bus waits, the TOS loader and the system calls.

use crunchlab_harness::cpu::Register;
use crunchlab_harness::image::TosProgram;
use crunchlab_harness::machine::MachineKind::{M68000, St};
use crunchlab_harness::machine::{Machine, Outcome, Run, Stop};

use test_support::snippet::{assemble, call};
use test_support::tos_program::tos_file;

pub fn start(source: &str) -> (Machine, Outcome) {
    let mut machine = Machine::new(St);
    machine
        .load_tos(&TosProgram::parse(&tos_file(&assemble(St, source).bytes(), 0, 0)).unwrap())
        .unwrap();
    let outcome = machine.run(Run::new().limit(100_000)).unwrap();
    (machine, outcome)
}

#[test]
fn accesses_wait_for_a_multiple_of_four_cycles_and_instructions_do_not() {
    const SET_UP_AND_RTS: u64 = 12 + 4 + 16;
    for (body, cycles, elapsed) in [
        ("exg d3,d4 / dbra d5,*+4", 16, 16),
        ("exg d3,d4", 6, 8),
        ("move.w 0(a4,d5.w),0(a4,d5.w)", 24, 28),
    ] {
        let source = format!("lea $12000,a4 / moveq #8,d5 / {body} / rts");
        let [plain, st] = [M68000, St].map(|kind| call(kind, &source).1);
        let times = [
            plain.cycles,
            plain.elapsed_cycles,
            st.cycles,
            st.elapsed_cycles,
        ];
        assert_eq!(
            times.map(|time| time - SET_UP_AND_RTS),
            [cycles, cycles, cycles, elapsed],
            "{body}"
        );
    }
}

#[test]
fn the_loader_relocates_clears_and_fills_in_the_basepage() {
    let mut file = tos_file(&[0x4e, 0x71, 0, 0, 0, 6], 10, 2);
    for (fast_load, heap_is_clear) in [(0, true), (1, false)] {
        file[25] = fast_load;
        let mut machine = Machine::new(St);
        let text = machine
            .load_tos(&TosProgram::parse(&file).unwrap())
            .unwrap()
            .origin();
        let long =
            |address| u32::from_be_bytes(machine.read(address, 4).unwrap().try_into().unwrap());
        let basepage = long(machine.get(Register::Sp).unwrap() + 4);
        let fields: Vec<_> = (0..8).map(|index| long(basepage + 4 * index)).collect();
        assert_eq!(
            fields,
            [text - 256, 0x3f_8000, text, 6, text + 6, 0, text + 6, 10]
        );
        assert_eq!(long(text + 2), text + 6);
        assert_eq!(machine.read(text + 6, 10).unwrap(), [0; 10]);
        assert_eq!(long(text + 16) == 0, heap_is_clear);
        assert_eq!(machine.get(Register::Status).unwrap() & 0x2000, 0);
    }
    let huge = TosProgram::parse(&tos_file(&[0x4e, 0x71], 0x40_0000, 0)).unwrap();
    assert!(Machine::new(St).load_tos(&huge).is_err());
}

#[test]
fn a_program_prints_and_exits() {
    let (machine, outcome) = start(
        "pea text(pc) / move.w #9,-(sp) / trap #1 / move.l #$20021,-(sp) / trap #1 / move.l #$4c0003,-(sp) / trap #1
        text: dc.b \"Hello\",0",
    );
    assert_eq!(
        (machine.console(), outcome.ok(), outcome.stop),
        (&b"Hello!"[..], false, Stop::Exited(3))
    );
}

#[test]
fn hardware_and_low_memory_need_supervisor_mode() {
    let exit = "clr.w -(sp) / trap #1";
    assert_eq!(start("not.w $ff8240").1.stop, Stop::BusError(0xff_8240));
    assert_eq!(start("tst.l $4ba").1.stop, Stop::BusError(0x4ba));
    assert_eq!(start("move.w #$2700,sr").1.stop, Stop::Exception(8));

    let supexec =
        format!("pea flash(pc) / move.w #38,-(sp) / trap #14 / {exit}\nflash: not.w $ff8240 / rts");
    let enter = "clr.l -(sp) / move.w #$20,-(sp) / trap #1";
    let there_and_back = format!("{enter} / not.w $ff8240 / move.l d0,2(sp) / trap #1 / {exit}");
    for source in [supexec, there_and_back] {
        let (machine, outcome) = start(&source);
        assert_eq!(outcome.stop, Stop::Exited(0));
        assert_eq!(
            (
                machine.get(Register::Status).unwrap() & 0x2000,
                machine.get(Register::Ssp)
            ),
            (0, Ok(0x1000))
        );
    }
}

#[test]
fn malloc_hands_out_what_mshrink_gave_back() {
    let malloc = "pea $100 / move.w #$48,-(sp) / trap #1";
    let shrink = "pea $2000 / pea $1000 / move.l #$4a0000,-(sp) / trap #1";
    let (_, outcome) = start(&format!(
        "{malloc} / move.l d0,d3 / {shrink} / {malloc} / move.l d0,d4 / {malloc} / illegal"
    ));
    let blocks = [Register::D3, Register::D4, Register::D0]
        .map(|register| outcome.registers.get(register).unwrap());
    assert_eq!(blocks, [0, 0x3000, 0x3100]);
}

#[test]
fn any_other_call_stops_with_its_name() {
    let (_, outcome) = start("move.w #$3d,-(sp) / trap #1");
    assert_eq!(
        outcome.stop.to_string(),
        "called GEMDOS function $3d, which is not modelled (Fopen)"
    );
}

#[test]
fn a_program_starts_with_the_registers_of_tos() {
    let file = test_support::tos_program::file(&[0; 6], &[0; 4], 2, b"", &[]);
    let mut machine = Machine::new(St);
    machine
        .load_tos(&TosProgram::parse(&file).unwrap())
        .unwrap();
    let general = Register::general(St.cpu()).iter();
    let values: Vec<_> = general
        .map(|&register| machine.get(register).unwrap())
        .collect();
    assert_eq!(values[..12], [0; 12]);
    assert_eq!(
        values[12..],
        [0x110a, 0x1106, machine.get(Register::Sp).unwrap() - 50]
    );
}

/// The registers after `source`, which must run to its end.
pub fn after(source: &str) -> impl Fn(Register) -> u32 + use<> {
    let (_, outcome) = start(&format!("{source} / illegal"));
    assert_eq!(outcome.stop, Stop::IllegalInstruction(0x4afc), "{source}");
    move |register| outcome.registers.get(register).unwrap()
}

#[test]
fn calls_return_what_tos_1_04_does() {
    for (source, result) in [
        ("move.l #$1540016,-(sp) / trap #1", -32), // Ssystem
        ("move.w #$44,-(sp) / trap #1", -32),      // Mxalloc
        ("move.w #$30,-(sp) / trap #1", 0x1500),   // Sversion
        ("pea $2000 / move.w #$49,-(sp) / trap #1", -40),
        (
            "pea $400000 / pea $1000 / move.l #$4a0000,-(sp) / trap #1",
            -67,
        ),
        (
            "pea $1000 / move.w #$49,-(sp) / trap #1 / pea -1 / move.w #$48,-(sp) / trap #1",
            0x3f_7000,
        ),
        ("move.w #160,-(sp) / trap #14", 160), // CacheCtrl
        (
            "move.w #-1,-(sp) / pea -1 / pea $70000 / move.w #5,-(sp) / trap #14 / move.w #3,(sp) / trap #14",
            0x7_0000,
        ),
        (
            "pea $1234 / move.l #$50005,-(sp) / trap #13 / move.w #5,(sp) / trap #13",
            0x1234,
        ),
        ("dc.w $a000 / move.l (a0),d0", 0x4_00a0),
    ] {
        assert_eq!(after(source)(Register::D0) as i32, result, "{source}");
    }
}

#[test]
fn gem_and_line_a_are_named() {
    let stop = start("move.w #200,d0 / trap #2").1.stop;
    assert_eq!(
        stop.to_string(),
        "called GEM function $c8, which is not modelled"
    );
    let stop = start("dc.w $a003").1.stop;
    assert_eq!(
        stop.to_string(),
        "called Line-A function $03, which is not modelled"
    );
    assert_eq!(start("dc.w $a010").1.stop, Stop::IllegalInstruction(0xa010));
    assert_eq!(
        call(M68000, "dc.w $a000").1.stop,
        Stop::IllegalInstruction(0xa000)
    );
}
