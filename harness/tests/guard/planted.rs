//! For each guard and processor, a bug planted in a routine that passes without it.

use crunchlab_harness::Cpu;
use crunchlab_harness::cpu::Register::{self, *};
use crunchlab_harness::guard::{Contract, Direction, Guard};
use crunchlab_harness::image::Image;
use crunchlab_harness::machine::{Machine, MachineKind, Outcome, Run, Stop};

use test_support::snippet::{ORIGIN, assemble};

const INPUT: u32 = 0x2000;
const DATA: &[u8; 8] = b"crunched";

/// Copies `DATA`, adding 1 to each byte: upward on the 6502, downward on the 68000.
fn routine(cpu: Cpu) -> &'static str {
    match cpu {
        Cpu::Mos6502 => {
            "start: tya / pha / ldy #0 / sty $fb
            loop: lda $2000,y / clc / adc #1 / ora $fb / sta OUTPUT,y / iny / cpy #8 / bne loop
            nop / pla / tay / rts"
        }
        _ => {
            "start: movem.l d1-d2/a1,-(sp) / lea $2008,a0 / lea OUTPUT+8,a1 / moveq #7,d0 / moveq #1,d2
            loop: move.b -(a0),d1 / add.b d2,d1 / move.b d1,-(a1) / dbra d0,loop
            nop / movem.l (sp)+,d1-d2/a1 / rts"
        }
    }
}

#[derive(Clone)]
struct Case {
    kind: MachineKind,
    source: String,
    output: u32,
    contract: Contract,
}

impl Case {
    fn new(kind: MachineKind) -> Self {
        let contract = Contract::new(kind.cpu(), "copy");
        let contract = match kind.cpu() {
            Cpu::Mos6502 => contract.clobbers([A]).zero_page(0xfb, 1).stack(1).stream(
                INPUT,
                8,
                Direction::Forward,
            ),
            _ => contract
                .clobbers([D0, A0])
                .stack(12)
                .stream(INPUT, 8, Direction::Backward),
        };
        Self {
            kind,
            source: routine(kind.cpu()).into(),
            output: 0x3000,
            contract,
        }
    }

    fn edit(mut self, old: &str, new: &str) -> Self {
        assert_eq!(self.source.matches(old).count(), 1, "{old}");
        self.source = self.source.replace(old, new);
        self
    }

    fn output_at(self, output: u32) -> Self {
        Self { output, ..self }
    }

    fn contract(self, change: impl FnOnce(Contract) -> Contract) -> Self {
        Self {
            contract: change(self.contract),
            ..self
        }
    }

    fn run(&self, seed: u64) -> (Outcome, Image) {
        let image = assemble(
            self.kind,
            &self
                .source
                .replace("OUTPUT", &format!("${:x}", self.output)),
        );
        let mut machine = Machine::with_seed(self.kind, seed);
        machine.load_image(&image).unwrap();
        machine.load(INPUT, DATA).unwrap();
        let contract = self
            .contract
            .clone()
            .code(&image)
            .output(self.output, DATA.len());
        (
            machine
                .call(ORIGIN, Run::new().contract(&contract).limit(2_000_000))
                .unwrap(),
            image,
        )
    }

    #[track_caller]
    fn passes(&self) {
        let (outcome, image) = self.run(0);
        outcome.check(&image).unwrap();
    }

    /// Whatever the noise, `guard` blames the line `blamed`; and allowing it silences it.
    #[track_caller]
    fn fires(&self, guard: Guard, blamed: &str, address: Option<u32>) {
        for seed in 0..4 {
            let (outcome, image) = self.run(seed);
            let text = outcome.describe(Some(&image));
            let violation = outcome
                .violation()
                .unwrap_or_else(|| panic!("no guard fired: {text}"));
            let line = image.line_at(violation.pc).unwrap();
            assert_eq!(
                (violation.guard, line.text.trim()),
                (guard, blamed),
                "{text}"
            );
            assert!(address.is_none() || violation.address == address, "{text}");
            assert!(
                text.lines()
                    .nth(1)
                    .unwrap()
                    .ends_with(&format!("test.s:{})", line.number)),
                "{text}"
            );
        }
        let (outcome, _) = self
            .clone()
            .contract(|contract| contract.allow(guard))
            .run(0);
        assert_ne!(
            outcome.violation().map(|violation| violation.guard),
            Some(guard)
        );
    }
}

fn mos6502() -> Case {
    Case::new(MachineKind::Mos6502)
}

fn c64() -> Case {
    Case::new(MachineKind::C64)
}

fn m68000() -> Case {
    Case::new(MachineKind::St)
}

#[test]
fn sound_routines_pass_on_every_machine() {
    MachineKind::ALL
        .iter()
        .for_each(|&kind| Case::new(kind).passes());
}

#[test]
fn write_outside_the_allowed_ranges() {
    mos6502()
        .edit("nop", "sta $3000,y")
        .fires(Guard::Write, "sta $3000,y", Some(0x3008));
    c64()
        .edit("nop", "inc $d020")
        .fires(Guard::Write, "inc $d020", Some(0xd020));
    m68000()
        .edit("nop", "move.w d1,-(a1)")
        .fires(Guard::Write, "move.w d1,-(a1)", Some(0x2ffe));
    // Below the stack pointer, an interrupt would destroy it.
    m68000()
        .edit("nop", "move.w d1,-2(sp)")
        .fires(Guard::Write, "move.w d1,-2(sp)", None);
    m68000()
        .edit("nop", "link a2,#-8 / clr.l -4(a2) / unlk a2")
        .contract(|contract| contract.stack(24))
        .passes();
}

#[test]
fn code_is_read_only_unless_it_modifies_itself() {
    let case = mos6502().edit("nop", "sta start");
    case.fires(Guard::Write, "sta start", Some(ORIGIN));
    case.contract(Contract::self_modifying).passes();
}

#[test]
fn read_of_memory_never_written() {
    let case = mos6502().edit("sty $fb", "bit start");
    case.fires(Guard::UnwrittenRead, "ora $fb", Some(0xfb));
    case.contract(|contract| contract.readable(0xfb, 1)).fires(
        Guard::UnwrittenRead,
        "ora $fb",
        Some(0xfb),
    );
    let unused = || mos6502().edit("nop", "bit $4000");
    unused().fires(Guard::UnwrittenRead, "bit $4000", Some(0x4000));
    unused()
        .contract(|contract| contract.readable(0x4000, 1))
        .passes();
    unused().contract(Contract::allow_unused_reads).passes();
    m68000()
        .edit("nop", "tst.w $4000")
        .fires(Guard::UnwrittenRead, "tst.w $4000", Some(0x4000));
    c64()
        .edit("nop", "lda $a123")
        .fires(Guard::UnwrittenRead, "lda $a123", Some(0xa123));
}

#[test]
fn dummy_reads_and_prefetch_do_not_count() {
    // The indexed read crosses a page by way of $1f00, and the NOP drops what it reads.
    mos6502().edit("nop", "lda $1ff8,y / nop $4000").passes();
    let work = |contract: Contract| contract.work("scratch", 0x4000, 8);
    m68000()
        .edit("nop", "clr.l $4000 / st $4006 / movem.w $4000,d1-d2")
        .contract(work)
        .passes();
    m68000()
        .edit("nop", "move.b d1,-(sp) / move.w (sp)+,d1")
        .contract(|contract| contract.stack(14))
        .passes();
}

#[test]
fn result_that_depends_on_an_unset_register_or_flag() {
    mos6502()
        .edit("clc", "cld")
        .fires(Guard::UnsetRegister, "adc #1", Some(0x3000));
    c64()
        .edit("sty $fb", "stx $fb")
        .fires(Guard::UnsetRegister, "stx $fb", None);
    m68000().edit("moveq #1,d2", "tst.w d0").fires(
        Guard::UnsetRegister,
        "add.b d2,d1",
        Some(0x3000),
    );
    m68000().edit("add.b d2,d1", "addx.b d2,d1").fires(
        Guard::UnsetRegister,
        "addx.b d2,d1",
        Some(0x3007),
    );
    // Only the low byte of a returned register is set.
    let returns = |contract: Contract| contract.returns(D3, "a count");
    m68000()
        .edit("nop", "move.b #8,d3")
        .contract(returns)
        .fires(Guard::UnsetRegister, "move.b #8,d3", None);
}

#[test]
fn an_unset_register_is_found_at_the_end_of_a_long_run() {
    let wait =
        "lda #250 / sta $fb\nwait: ldy #0\nspin: nop $1000 / dey / bne spin / dec $fb / bne wait";
    let long = c64().edit(
        "nop",
        &[
            wait,
            &wait.replace("wait", "wait2").replace("spin", "spin2"),
            "inc $3000",
        ]
        .join("\n"),
    );
    long.passes();
    long.edit("inc $3000", "stx $3000")
        .fires(Guard::UnsetRegister, "stx $3000", Some(0x3000));
}

#[test]
fn read_past_the_input() {
    let case = mos6502().edit("nop", "lda $2000,y");
    case.fires(Guard::OverRead, "lda $2000,y", Some(0x2008));
    case.contract(|contract| contract.over_read(1)).passes();
    let case = m68000().edit("nop", "tst.w -(a0)");
    case.clone()
        .contract(|contract| contract.over_read(1))
        .fires(Guard::OverRead, "tst.w -(a0)", Some(0x1ffe));
    case.contract(|contract| contract.over_read(2)).passes();
}

#[test]
fn output_overtaking_unread_input() {
    mos6502().output_at(INPUT).passes();
    mos6502()
        .output_at(INPUT + 1)
        .fires(Guard::Overtake, "sta $2001,y", Some(INPUT + 1));
    m68000().output_at(INPUT).passes();
    m68000()
        .output_at(INPUT - 1)
        .fires(Guard::Overtake, "move.b d1,-(a1)", Some(INPUT + 6));
}

#[test]
fn a_skipped_header_may_be_overwritten() {
    mos6502()
        .edit("ldy #0", "ldy #2")
        .output_at(INPUT - 2)
        .passes();
}

#[test]
fn changed_register_that_should_be_kept() {
    c64()
        .edit("nop", "ldx #0")
        .fires(Guard::KeptRegister, "ldx #0", None);
    mos6502()
        .edit("nop", "sed")
        .fires(Guard::KeptRegister, "sed", None);
    m68000()
        .edit("nop", "move.w d1,d5")
        .fires(Guard::KeptRegister, "move.w d1,d5", None);
    let keeps_carry = |contract: Contract| contract.keeps([Register::Carry]);
    let (outcome, _) = mos6502().contract(keeps_carry).run(0);
    assert_eq!(outcome.violation().unwrap().guard, Guard::KeptRegister);
}

#[test]
fn stack_too_deep() {
    mos6502()
        .edit("nop", "php / plp")
        .fires(Guard::Stack, "php", Some(0x1f3));
    m68000()
        .edit("nop", "pea (a0) / addq.l #4,sp")
        .fires(Guard::Stack, "pea (a0)", None);
}

#[test]
fn stack_out_of_balance() {
    let roomy = |contract: Contract| contract.stack(32);
    for bug in ["pha", "pha / pha", "pla"] {
        mos6502()
            .edit("nop", bug)
            .contract(roomy)
            .fires(Guard::Stack, "rts", None);
    }
    for bug in ["move.w d1,-(sp)", "move.l d1,-(sp)"] {
        m68000()
            .edit("nop", bug)
            .contract(roomy)
            .fires(Guard::Stack, "rts", None);
    }
    m68000()
        .edit("rts", "move.l (sp),a0 / jmp (a0)")
        .fires(Guard::Stack, "jmp (a0)", None);
    m68000()
        .edit("nop", "pea on(pc) / rts\non: nop")
        .contract(roomy)
        .passes();
}

#[test]
fn interrupts_enabled_while_the_port_or_vector_is_unsafe() {
    let case = |bug| {
        c64().edit("nop", bug).contract(|contract| {
            contract
                .writable(1, 1)
                .writable(0x314, 2)
                .writable(0xfffe, 2)
        })
    };
    case("lda #$35 / sta $01").fires(Guard::Interrupt, "sta $01", Some(0xfffe));
    case("lda #$33 / sta $01").fires(Guard::Interrupt, "sta $01", Some(1));
    case("sei / lda #$34 / sta $01 / cli").fires(Guard::Interrupt, "cli", Some(0xfffe));
    case("lda #0 / sta $0314 / lda #$10 / sta $0315").fires(
        Guard::Interrupt,
        "sta $0314",
        Some(0x314),
    );
    case("sei / lda #$34 / sta $01 / lda #$37 / cli / sta $01").passes();
    case("sei / lda #0 / sta $fffe / lda #$10 / sta $ffff / lda #$35 / sta $01 / cli").passes();
}

#[test]
fn interrupt_that_destroys_a_variable() {
    let wait = "sta $c5 / lda #20\nwait: dey / bne wait / sec / sbc #1 / bne wait / lda $c5";
    let case = c64()
        .edit("nop", wait)
        .contract(|contract| contract.zero_page(0xc5, 1));
    case.fires(Guard::Interrupt, "lda $c5", Some(0xc5));
    let (outcome, _) = case
        .edit("sta $c5", "sei / sta $c5")
        .contract(|contract| contract.clobbers([InterruptDisable]))
        .run(0);
    assert_eq!(outcome.stop, Stop::Returned);
}
