//! Random probes of the CIAs, the VIC and the port, which must log the same bytes here as in VICE.
//! `PROBE_SEED` chooses other probes.

use crunchlab_harness::Cpu;
use crunchlab_harness::machine::{Machine, MachineKind, Run};
use crunchlab_harness::toolchain::{Choice, Source};
use fastrand::Rng;

use super::emulators::Vice;
use crate::needs::Missing;

const SLOTS: usize = 20;
const MOST_READS: usize = 12;
/// The log starts a little below the probes, and overwrites those that have run.
const LOG: usize = 0x0c00;
const DONE: usize = 0x0400;

/// The source of one probe.
struct Probe<'a> {
    random: &'a mut Rng,
    lines: Vec<String>,
    reads: usize,
}

impl Probe<'_> {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    /// Adds instructions, with slashes between them.
    fn add(&mut self, code: impl AsRef<str>) {
        self.lines
            .extend(code.as_ref().split(" / ").map(|line| format!(" {line}\n")));
    }

    fn write(&mut self, address: u16, value: u8) {
        self.add(format!("lda #${value:02x} / sta ${address:04x}"));
    }

    fn log(&mut self, load: impl AsRef<str>) {
        if self.reads < MOST_READS {
            self.add(format!("{} / sta reads+{}", load.as_ref(), self.reads));
            self.reads += 1;
        }
    }

    /// An instruction that takes time, or takes part in the polling for interrupts.
    fn idle(&mut self) {
        let code = self.pick(&[
            "nop",
            "nop",
            "bit scratch",
            "cli",
            "cli",
            "cli / sei",
            "inc scratch",
            "pha / pla",
            "php / cli / plp",
            "clv / bvc *+2",
            "bvc *+2",
            "brk / nop",
        ]);
        self.add(code);
    }

    fn control(&mut self, register: u16) {
        let mut value = self.random.u8(..0x20) | self.pick(&[0, 1, 1]);
        value |= self.pick(&[0, 0, 0, 0, 0, 0x20]);
        // Bit 6 of timer A's register belongs to the serial port.
        if register & 1 == 1 {
            value |= self.pick(&[0, 0x40]);
        }
        self.write(register, value);
    }

    fn cia_step(&mut self, cia: u16) {
        let timer = self.random.u16(..2);
        match self.random.u8(..20) {
            0..2 => {
                let most = self.pick(&[3, 12, 40]);
                let value = self.random.u8(..most);
                self.write(cia + 4 + 2 * timer, value);
            }
            2 => {
                let value = self.pick(&[0, 0, 0, 1]);
                self.write(cia + 5 + 2 * timer, value);
            }
            3..6 => self.control(cia + 14 + timer),
            6 => {
                let value = self.pick(&[0x81, 0x82, 0x83, 0x01, 0x02, 0x7f]);
                self.write(cia + 13, value);
            }
            7..13 => {
                let register = cia + self.pick(&[1, 1, 4, 4, 6, 6, 5, 13, 13, 13, 13, 14, 15]);
                self.log(format!("lda ${register:04x}"));
            }
            // Accesses in neighbouring cycles.
            13 => {
                let register = cia + self.pick(&[4, 6, 13, 13, 13]);
                let operation = self.pick(&["inc", "dec", "asl", "lsr", "ror", "sta"]);
                let index = self.pick(&["", ",x"]);
                self.add(format!("{operation} ${register:04x}{index}"));
            }
            // A NOP that reads the ICR on its way across a page.
            14 => self.add(format!("ldx #$10 / .byte $1c, $fd, {} / ldx #0", cia >> 8)),
            _ => self.idle(),
        }
    }

    /// Timers at work in one CIA, or for the interplay of IRQ and NMI in both.
    fn cias(&mut self) {
        let cias = self.pick(&[&[0xdc00][..], &[0xdc00], &[0xdd00], &[0xdc00, 0xdd00]]);
        for &cia in cias {
            let (timer, latch) = (self.random.u16(..2), self.random.u8(..24));
            self.write(cia + 4 + 2 * timer, latch);
            self.write(cia + 13, 0x81 + timer as u8);
            if self.random.bool() && cias.len() == 1 {
                self.control(cia + 15 - timer);
            }
            let start = self.random.u8(..0x20) | 1;
            self.write(cia + 14 + timer, start);
        }
        for _ in 0..12 / cias.len() {
            let cia = self.pick(cias);
            self.cia_step(cia);
        }
    }

    /// Sprites, badlines and raster interrupts, timed by a CIA that may interrupt too.
    fn display(&mut self) {
        let cia = self.pick(&[0xdc00, 0xdd00]);
        let latch = self.random.u8(10..120);
        self.log("lda $dd06");
        self.write(cia + 4, latch);
        self.write(cia + 13, 0x81);
        self.write(cia + 14, 0x11);
        for _ in 0..12 {
            let (any, few) = (self.random.u8(..), self.random.u8(..3));
            match self.random.u8(..16) {
                0 => self.write(0xd015, any | any >> few),
                1 => self.write(0xd017, any),
                2 => self.add(format!(
                    "lda $d012 / adc #{few} / sta ${:04x}",
                    0xd001 + u16::from(any & 14)
                )),
                3 => self.write(0xd011, any & 0x17 | if few > 0 { 0x18 } else { 0x88 }),
                4 => self.add(format!(
                    "lda $d012 / adc #{few} / sta $d012 / lda #1 / sta $d01a"
                )),
                5 => self.add(["inc $d019", "lda #1 / sta $d019"][usize::from(any & 1)]),
                // The other flags are for collisions.
                6 => self.log("lda $d019 / and #$81"),
                7 => self.log("lda $d012"),
                8 | 9 => self.log(format!("lda ${:04x}", cia + 13)),
                10 => self.cia_step(0xdc00),
                _ => self.idle(),
            }
        }
        self.log(format!("lda ${:04x}", cia + 4));
    }

    fn port(&mut self) {
        for _ in 0..6 {
            let (address, value) = (self.random.u16(..2), self.random.u8(..));
            // The program must stay in sight.
            self.write(address, value & 0xf8 | [7, 5][usize::from(address)]);
            self.log("lda $00");
            self.log("lda $01");
        }
    }
}

/// Runs so many probes of the CIAs, of the display and of the port.
fn compare(vice: &Vice, kind: MachineKind, counts: [usize; 3]) {
    let seed = std::env::var("PROBE_SEED").map_or(6526, |seed| seed.parse().unwrap());
    let mut random = Rng::with_seed(seed);
    let mut probes = Vec::new();
    for (subject, count) in counts.into_iter().enumerate() {
        for index in 0..count {
            let mut probe = Probe {
                random: &mut random,
                lines: Vec::new(),
                reads: 0,
            };
            if (subject, index) == (1, 0) {
                probe.add("jsr start_clock");
            }
            [Probe::cias, Probe::display, Probe::port][subject](&mut probe);
            probe.add("jsr record");
            probes.push(probe.lines.concat());
        }
    }
    let line_cycles = if kind == MachineKind::C64 { 63 } else { 65 };
    let source = format!(
        "LOG = {LOG}\nDONE = {DONE}\nLINE_CYCLES = {line_cycles}\n{}{} .res LOG + 64 - *\nprobes:\n{} rts\n",
        include_str!("c64_probes.s"),
        include_str!("c64_raster.s"),
        probes.concat()
    );
    let source = Source::text(Cpu::Mos6502, "c64_probes.s", source).origin(0x801);
    let image = source.assemble(Choice::Builtin).unwrap();
    assert!(0x801 + image.size() <= 0xd000, "{} bytes", image.size());

    let theirs = vice.run_until(
        &[&[1, 8], &image.bytes()[..]].concat(),
        DONE as u16,
        b"DONE",
        1000,
    );
    assert_eq!(&theirs[DONE..][..4], b"DONE");
    let mut machine = Machine::new(kind);
    machine.load_prg(&image, 2061).unwrap();
    let outcome = machine
        .run(Run::new().until(image.symbol("finished").unwrap()))
        .unwrap();
    outcome.check(&image).unwrap();

    let ours = machine.read(LOG as u32, probes.len() * SLOTS).unwrap();
    let logs = || ours.chunks(SLOTS).zip(theirs[LOG..].chunks(SLOTS));
    let wrong: Vec<_> = (logs().zip(&probes).enumerate())
        .filter(|(_, ((ours, theirs), _))| ours != theirs)
        .map(|(index, ((ours, theirs), probe))| {
            format!(
                "probe {index}:{}\nours {ours:02x?}\nVICE {theirs:02x?}",
                probe.replace('\n', " /")
            )
        })
        .collect();
    assert!(
        wrong.is_empty(),
        "{} differ\n{}",
        wrong.len(),
        wrong[..wrong.len().min(4)].join("\n")
    );
    let [irqs, nmis] = [0, 4].map(|slot| logs().filter(|(log, _)| log[slot] > 0).count());
    println!(
        "{} probes agree, {irqs} with an IRQ or BRK and {nmis} with an NMI",
        probes.len()
    );
    assert!(irqs.min(nmis) > probes.len() / 5);
}

pub fn pal() -> Result<(), Missing> {
    compare(&Vice::find()?, MachineKind::C64, [520, 130, 15]);
    Ok(())
}

pub fn ntsc() -> Result<(), Missing> {
    compare(&Vice::find()?.ntsc(), MachineKind::C64Ntsc, [100, 500, 0]);
    Ok(())
}
