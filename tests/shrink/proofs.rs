//! Random routines, shrunk with proved edits, do the same as before from random states.

use crunchlab::harness::Cpu;
use crunchlab::harness::cpu::Register;
use crunchlab::harness::machine::{Machine, MachineKind, Run};
use crunchlab::harness::toolchain::{Choice, Source};
use fastrand::Rng;
use test_support::project::Project;

use crate::{saved, shrink};

/// Statements, in which `N` is a number, `V` a variable, `D` a data register and `S` a size.
const ON_6502: &str = "lda #N|lda V|ldx #N|ldy #N|ldx V|sta V|sta V|stx V|sty V|tax|txa|tay|tya|inx|dey|clc|sec|adc #N|adc V|sbc #N|and #N\
    |ora V|eor #N|cmp #N|cpx #N|asl a|lsr a|rol a|ror V|inc V|dec V|bit V|clc\n adc #1|lda V\n sec\n sbc #1\n sta V|sta $3000,x|pha\n inx\n pla";
const ON_68000: &str = "move.S #N,D|move.S D,D|move.S (a0),D|move.S D,(a0)|adda.l #4,a0|addi.S #N,D|subi.S #N,D|andi.S #N,D|ori.S #N,D|cmpi.S #N,D\
    |add.S D,D|sub.S D,D|addx.S D,D|eor.S D,D|lsl.S #1,D|roxr.S #1,D|asr.S #2,D|neg.S D|not.S D|clr.S D|tst.S D|swap D|ext.w D|btst #7,D|mulu #2,D|move.w D,-(sp)\n move.w (sp)+,D";

/// A main part and two subroutines, with forward branches and a loop.
fn routine(cpu: Cpu, rng: &mut Rng) -> String {
    let is_6502 = cpu == Cpu::Mos6502;
    let statements: Vec<_> = if is_6502 { ON_6502 } else { ON_68000 }
        .split('|')
        .map(str::trim)
        .collect();
    let mut labels = 0;
    let mut block = |rng: &mut Rng, count: usize, calls: &[&str]| {
        let (mut text, mut open) = (String::new(), Vec::new());
        for _ in 0..count {
            let mut line = (*rng.choice(&statements).unwrap()).to_owned();
            for (mark, choices) in [
                ("N", &["0", "0", "1", "2", "127"][..]),
                ("V", &["$80", "$81", "$82"]),
                ("D", &["d0", "d1", "d2"]),
                ("S", &["b", "w", "l"]),
            ] {
                while line.contains(mark) {
                    line = line.replacen(mark, rng.choice(choices).unwrap(), 1);
                }
            }
            match rng.u8(..12) {
                0 | 1 => {
                    labels += 1;
                    open.push(labels);
                    let condition = rng
                        .choice(["cc", "cs", "eq", "ne", "pl", "mi", "vc"])
                        .unwrap();
                    line += &format!(
                        "\n b{condition}{} on{labels}",
                        if is_6502 { "" } else { ".w" }
                    );
                }
                2 if !calls.is_empty() => line += &format!("\n jsr {}", rng.choice(calls).unwrap()),
                3..6 => line.extend(open.pop().map(|label| format!("\non{label}:"))),
                _ => {}
            }
            text += &format!(" {line}\n");
        }
        text + &open
            .iter()
            .map(|label| format!("on{label}:\n"))
            .collect::<String>()
    };
    let (start, again) = if is_6502 {
        (" lda #3\n sta $70", " dec $70\n beq out\n jmp loop")
    } else {
        (" move.w #2,d7", " dbf d7,loop")
    };
    let parts = [
        block(rng, 4, &[]),
        block(rng, 8, &["one", "two"]),
        block(rng, 4, &["one"]),
        block(rng, 4, &["two"]),
        block(rng, 4, &[]),
    ];
    format!(
        "main:\n{start}\n{}loop:\n{}{again}\nout:\n{} jsr one\n rts\none:\n{} jsr two\n rts\ntwo:\n{} rts\n",
        parts[0], parts[1], parts[2], parts[3], parts[4]
    )
}

/// What the test below expects, from the state that belongs to `seed`.
fn results(
    kind: MachineKind,
    source: &str,
    seeds: std::ops::Range<u64>,
) -> Vec<(Vec<u8>, Option<u32>)> {
    let image = Source::text(kind.cpu(), "t.s", source)
        .assemble(Choice::Builtin)
        .unwrap();
    let run = |seed| {
        let (mut machine, mut rng) = (Machine::with_seed(kind, seed), Rng::with_seed(seed));
        let mut edge =
            |any: u32| [0, 0, 1, 0x7f, 0x80, 0xff, 0xffff, u32::MAX, any, any][rng.usize(..10)];
        for &register in Register::general(kind.cpu()).iter().take(3) {
            machine
                .set(
                    register,
                    edge(machine.get(register).unwrap()) & register.max_value(kind.cpu()).unwrap(),
                )
                .unwrap();
        }
        for address in 0x80..0x83 {
            machine
                .load(
                    address,
                    &[edge(machine.read(address, 1).unwrap()[0].into()) as u8],
                )
                .unwrap();
        }
        let _ = machine.set(Register::A0, 0x80);
        machine.load_image(&image).unwrap();
        machine
            .call(image.symbol("main").unwrap(), Run::new().limit(100_000))
            .unwrap()
            .check(&image)
            .ok()?;
        Some((
            machine.read(0x80, 0x80).unwrap(),
            machine.get(Register::general(kind.cpu())[0]).ok(),
        ))
    };
    seeds.map(|seed| run(seed).unwrap_or_default()).collect()
}

fn check(kind: MachineKind, flags: &str) {
    let rounds = std::env::var("CRUNCHLAB_ROUTINES").map_or(6, |count| count.parse().unwrap());
    let mut total = 0;
    for seed in 0..rounds {
        let source = routine(kind.cpu(), &mut Rng::with_seed(seed));
        let result = Register::general(kind.cpu())[0];
        let inputs = if kind.cpu() == Cpu::Mos6502 {
            "a = 0, x = 0, y = 0"
        } else {
            "d0 = 0, d1 = 0, d2 = 0, a0 = 0x80, extend = 0"
        };
        let keys = format!(
            "registers = {{ {inputs}, c = 0, z = 0, n = 0, v = 0 }}\nload = [{{ at = 0x80, longs = {:?} }}]\nallow = ['write']",
            [0; 32]
        );
        let project = Project::with_test(
            kind.name(),
            &source,
            &format!("{keys}\nexpect_registers = {{ {result} = 0x55 }}"),
        );
        let failure = project.test(&[]).stdout;
        let found = failure
            .split_once(" is $")
            .and_then(|(_, rest)| rest.split(';').next())
            .unwrap_or("55");
        project.write(
            "crunchlab.toml",
            project
                .read_text("crunchlab.toml")
                .replace("0x55", &format!("0x{found}")),
        );
        total += saved(&shrink(&project, flags));
        let shrunk = project.read_text("t.s");
        assert!(
            results(kind, &source, 0..150) == results(kind, &shrunk, 0..150),
            "seed {seed}:\n{source}\n\n{shrunk}"
        );
    }
    assert!(total > 8 * rounds, "{total}");
}

#[test]
fn on_the_6502() {
    check(MachineKind::Mos6502, "--seconds 1000");
}

#[test]
fn on_the_68000() {
    check(MachineKind::M68000, "--seconds 1000");
}
