//! Banking, badlines, interrupts and the state after RUN.

use crunchlab_harness::cpu::Register;
use crunchlab_harness::image::Image;
use crunchlab_harness::machine::MachineKind::{self, C64, C64Ntsc};
use crunchlab_harness::machine::{Machine, Run, Step, Stop};

use test_support::snippet::{ORIGIN, assemble, call, loaded};

#[test]
fn the_port_chooses_what_is_read_and_where_writes_land() {
    // For each value of $01: whether $a000, $d020 and $e000 show RAM, and a write to $d020 reaches it.
    let table = [
        (0x30, [true, true, true], true),
        (0x31, [true, false, true], true),
        (0x32, [true, false, false], true),
        (0x33, [false, false, false], true),
        (0x34, [true, true, true], true),
        (0x35, [true, false, true], false),
        (0x36, [true, false, false], false),
        (0x37, [false, false, false], false),
    ];
    for (port, shows_ram, reaches_ram) in table {
        let source = format!(
            "sei / lda #{port} / sta $01 / lda #$55 / sta $a000 / sta $d020 / sta $e000 / lda $a000 / ldx $d020 / ldy $e000 / rts"
        );
        let (machine, outcome) = call(C64, &source);
        let read = [Register::A, Register::X, Register::Y]
            .map(|register| outcome.registers.get(register) == Some(0x55));
        let stored =
            [0xa000, 0xd020, 0xe000].map(|address| machine.read(address, 1).unwrap() == [0x55]);
        assert_eq!(
            (read, stored),
            (shows_ram, [true, reaches_ram, true]),
            "${port:02x}"
        );
    }
    // A line that is an input reads high.
    let (machine, _) = call(C64, "sei / lda #$30 / sta $01 / lda #$2c / sta $00 / rts");
    assert_eq!(machine.read(0, 2).unwrap(), [0x2c, 0x33]);
}

/// The cycles that a loop of reads loses in one frame, after `set_up`.
fn lost_in_a_frame(kind: MachineKind, frame: u64, set_up: &str) -> u64 {
    let (mut machine, _) = loaded(kind, &format!("sei / {set_up}\nloop: jmp loop"));
    let outcome = machine.call(ORIGIN, Run::new().limit(frame)).unwrap();
    outcome.elapsed_cycles - outcome.cycles
}

#[test]
fn badlines_take_43_cycles_from_reads_unless_the_screen_is_blank() {
    assert_eq!(lost_in_a_frame(C64, 63 * 312, "nop"), 25 * 43);
    assert_eq!(lost_in_a_frame(C64Ntsc, 65 * 263, "nop"), 25 * 43);
    assert_eq!(lost_in_a_frame(C64, 63 * 312, "lda #$0b / sta $d011"), 0);
    // Blanking counts only from the next line $30.
    let late = "lda #$31\nwait: cmp $d012 / bne wait / lda #$0b / sta $d011";
    assert_eq!(lost_in_a_frame(C64, 2 * 63 * 312, late), 25 * 43);
}

#[test]
fn writes_go_on_for_three_cycles_into_a_badline() {
    let (mut machine, _) = loaded(
        C64,
        "sei\nloop: jsr done / inc $3000 / nop / jmp loop\ndone: rts",
    );
    let mut losses = std::collections::BTreeSet::new();
    let mut observer = |step: &Step| losses.extend([step.elapsed_cycles - step.cycles]);
    let _ = machine
        .call(ORIGIN, Run::new().limit(200_000).trace(&mut observer))
        .unwrap();
    assert_eq!(Vec::from_iter(losses), [0, 41, 42, 43]);
}

#[test]
fn the_timer_interrupt_ticks_the_jiffy_clock_outside_the_programs_cycles() {
    for kind in [C64, C64Ntsc] {
        let (mut machine, _) = loaded(kind, "loop: jmp loop");
        let second = u64::from(kind.clock_hz());
        let outcome = machine
            .call(ORIGIN, Run::new().limit(second + 5_000))
            .unwrap();
        assert_eq!(machine.read(0xa0, 3).unwrap(), [0, 0, 60]);
        assert_eq!(outcome.cycles % 3, 0);
        assert_eq!(machine.written(), []);
    }
}

#[test]
fn a_raster_interrupt_comes_through_0314_and_a_double_write_acknowledges_it() {
    let (machine, outcome) = call(
        C64,
        "sei / lda #$7f / sta $dc0d / lda #<irq / sta $0314 / lda #>irq / sta $0315
        lda #$1b / sta $d011 / lda #100 / sta $d012 / lda #1 / sta $d019 / sta $d01a / lda #0 / sta $02 / cli
        wait: lda $02 / cmp #3 / bne wait / rts
        irq: lda $d012 / sta $03 / inc $02 / inc $d019 / jmp $ea81",
    );
    assert_eq!(
        (outcome.stop, machine.read(2, 2).unwrap()),
        (Stop::Returned, vec![3, 100])
    );
    assert_eq!(outcome.elapsed_cycles / 63, 2 * 312 + 101);
}

#[test]
fn an_nmi_takes_seven_cycles_ignores_the_mask_and_comes_once_for_each_edge() {
    let (mut machine, image) = loaded(
        C64,
        "sei / lda #$35 / sta $01 / lda #<nmi / sta $fffa / lda #>nmi / sta $fffb / ldx #0
        stx $dd05 / lda #50 / sta $dd04 / lda #$81 / sta $dd0d / lda #$11 / sta $dd0e
        loop: jmp loop
        nmi: inx / rti",
    );
    let mut entries = Vec::new();
    let mut observer =
        |step: &Step| entries.extend((step.instruction.text == "inx").then(|| step.clone()));
    let _ = machine
        .call(ORIGIN, Run::new().limit(2_000).trace(&mut observer))
        .unwrap();
    let [entry] = &entries[..] else {
        panic!("{} NMIs", entries.len())
    };
    let (pc, nmi) = (image.symbol("loop").unwrap(), image.symbol("nmi").unwrap());
    let bus: Vec<_> = entry
        .accesses
        .iter()
        .map(|access| (access.address, access.is_write))
        .collect();
    let pushes = [(0x1f4, true), (0x1f3, true), (0x1f2, true)];
    assert_eq!(
        bus[..8],
        [
            &[(pc, false); 2][..],
            &pushes,
            &[(0xfffa, false), (0xfffb, false), (nmi, false)]
        ]
        .concat()
    );
    assert_eq!(
        entry.accesses[4].value & 0x34,
        0x24,
        "B is clear on the stack"
    );
    assert_eq!((entry.cycles, entry.elapsed_cycles), (0, 7 + 2));
}

#[test]
fn a_waiting_irq_comes_one_instruction_after_cli() {
    let (machine, _) = call(
        C64,
        "sei / lda #<irq / sta $0314 / lda #>irq / sta $0315 / ldx #0 / ldy #20
        wait: dex / bne wait / dey / bne wait / cli / iny / iny / rts
        irq: sty $02 / jmp $ea7e",
    );
    assert_eq!(machine.read(2, 1).unwrap(), [1]);
}

#[test]
fn a_program_starts_as_after_run_and_can_go_back_to_basic() {
    for (ending, stop) in [
        ("rts", Stop::ReturnedToBasic),
        ("jmp $a7ae", Stop::AbsentRom(0xa7ae)),
    ] {
        let image = assemble(C64, ending);
        let mut machine = Machine::new(C64);
        machine.load_prg(&image, ORIGIN).unwrap();
        let registers = [
            Register::A,
            Register::X,
            Register::Y,
            Register::Status,
            Register::Sp,
        ];
        assert_eq!(
            registers.map(|register| machine.get(register).unwrap()),
            [0, 0, 0, 0, 0xf6]
        );
        let end = [image.size() as u8, 0x10];
        for (address, bytes) in [
            (0, [0x2f, 0x37]),
            (0x14, [0, 0x10]),
            (0x2d, end),
            (0xae, end),
            (0x1f7, [0x46, 0xe1]),
        ] {
            assert_eq!(machine.read(address, 2).unwrap(), bytes, "${address:x}");
        }
        assert_eq!(machine.run(Run::new()).unwrap().stop, stop);
    }
}

#[test]
fn brk_runs_a_handler_that_the_program_set() {
    let through =
        |vector: u16| format!("lda #<handler / sta {vector} / lda #>handler / sta {vector}+1");
    for (kind, set_up, exit) in [
        (MachineKind::Mos6502, through(0xfffe), "rti"),
        (
            C64,
            format!("lda #$35 / sta $01 / {}", through(0xfffe)),
            "rti",
        ),
        (C64, through(0x0316), "jmp $ea81"),
    ] {
        let rest = format!("brk / inc $02 / rts\nhandler: lda #7 / sta $02 / {exit}")
            .replace("brk", "brk / nop");
        let (machine, outcome) = call(kind, &format!("sei / {set_up} / {rest}"));
        assert_eq!(
            (outcome.stop, machine.read(2, 1).unwrap()),
            (Stop::Returned, vec![8])
        );
        assert_eq!(outcome.cycles, outcome.elapsed_cycles);
        assert_eq!(call(kind, &rest).1.stop, Stop::Break);
    }
    // The KERNAL hides this vector.
    let hidden = format!("{} / brk\nhandler: rti", through(0xfffe));
    assert_eq!(call(C64, &hidden).1.stop, Stop::Break);
}

#[test]
fn chrout_is_collected_and_keeps_the_registers() {
    let (machine, outcome) = call(
        C64,
        "ldx #0
        next: lda text,x / jsr $ffd2 / inx / cmp #$21 / bne next / rts
        text: .byte $93, $48, $49, $0d, $0e, $c8, $49, $21",
    );
    assert_eq!(outcome.stop, Stop::Returned);
    assert_eq!(
        (machine.console().len(), &machine.console_text()[..]),
        (8, "HI\nHi!")
    );
}

#[test]
fn a_timer_starts_and_stops_two_cycles_late_and_a_load_costs_a_count() {
    for (start, counted) in [(0x01, 6), (0x11, 5)] {
        let (_, outcome) = call(
            C64,
            &format!(
                "lda #100 / sta $dd04 / ldx #0 / stx $dd05 / lda #{start} / sta $dd0e / nop / stx $dd0e / lda $dd04 / rts"
            ),
        );
        assert_eq!(outcome.registers.get(Register::A), Some(100 - counted));
    }
}

#[test]
fn a_sprite_takes_five_cycles_a_line_and_each_neighbour_two_more() {
    let lost = |enabled: u8, doubled: u8| {
        let set_up = format!(
            "lda #$0b / sta $d011 / lda #100 / ldx #15\nplace: sta $d000,x / dex / bpl place / lda #{doubled} / sta $d017 / lda #{enabled} / sta $d015"
        );
        lost_in_a_frame(C64, 63 * 312, &set_up)
    };
    assert_eq!(
        [lost(1, 0), lost(0xff, 0), lost(0x11, 0), lost(8, 8)],
        [5, 19, 10, 10].map(|cycles| cycles * 21)
    );
}

#[test]
fn the_ports_floating_lines_keep_their_level_and_two_of_them_fade() {
    let float =
        "sei / lda #$ff / sta $00 / sta $01 / lda #0 / sta $00 / sta $01\nloop: lda $01 / jmp loop";
    let (mut machine, _) = loaded(C64, float);
    let early = machine.call(ORIGIN, Run::new().limit(300_000)).unwrap();
    let late = machine.run(Run::new().limit(100_000)).unwrap();
    assert_eq!(
        [early, late].map(|it| it.registers.get(Register::A)),
        [Some(0xdf), Some(0x1f)]
    );
}

#[test]
fn loading_relinks_basic_even_where_that_destroys_code() {
    let image = Image::from_prg(include_bytes!("../../../tests/files/relink/link.prg")).unwrap();
    let mut machine = Machine::new(C64);
    machine.load_prg(&image, 2059).unwrap();
    assert_eq!(machine.read(2059, 2).unwrap(), [0x12, 0x08]);
    assert_eq!(machine.run(Run::new()).unwrap().stop, Stop::Jam);
}
