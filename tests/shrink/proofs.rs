//! Random routines, shrunk with proved edits, do the same as before from random states.

use crunchlab::harness::Cpu;
use crunchlab::harness::cpu::Register;
use crunchlab::harness::machine::{Machine, MachineKind, Run};
use crunchlab::harness::toolchain::{Choice, Source};
use fastrand::Rng;
use test_support::project::Project;

use crate::random::routine;
use crate::{saved, shrink};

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
        let (pointer, limit) = (
            [0x60, 0x80, 0x88][seed as usize % 3],
            [0, 1, 2, 3, 0xff][seed as usize % 5],
        );
        machine.load(0x83, &[limit, pointer, 0]).unwrap();
        for (register, value) in [
            (Register::A0, pointer.into()),
            (Register::D5, limit as i8 as u32),
        ] {
            let _ = machine.set(register, value);
        }
        machine.load_image(&image).unwrap();
        machine
            .call(image.symbol("main").unwrap(), Run::new().limit(3_000_000))
            .unwrap()
            .check(&image)
            .ok()?;
        Some((
            [0x80, 0x3000]
                .map(|address| machine.read(address, 0x80).unwrap())
                .concat(),
            machine.get(Register::general(kind.cpu())[0]).ok(),
        ))
    };
    seeds.map(|seed| run(seed).unwrap_or_default()).collect()
}

/// `CRUNCHLAB_ROUTINES=100..400` tries those seeds in place of the usual ones.
fn check(kind: MachineKind, usual: &[u64]) {
    let seeds: Vec<_> = std::env::var("CRUNCHLAB_ROUTINES").map_or(usual.to_vec(), |range| {
        let (first, end) = range.split_once("..").unwrap();
        (first.parse().unwrap()..end.parse().unwrap()).collect()
    });
    let mut total = 0;
    for &seed in &seeds {
        let source = routine(kind.cpu(), seed);
        let result = Register::general(kind.cpu())[0];
        let inputs = if kind.cpu() == Cpu::Mos6502 {
            "a = 0, x = 0, y = 0"
        } else {
            "d0 = 0, d1 = 0, d2 = 0, d5 = 2, a0 = 0x88, a1 = 0, extend = 0"
        };
        let keys = format!(
            "registers = {{ {inputs}, c = 0, z = 0, n = 0, v = 0 }}\nallow = ['write']\nwritable = ['$60-$70']
load = [{{ at = 0x80, longs = {zeros:?} }}, {{ at = 0x3000, longs = {zeros:?} }}, {{ at = 0x83, bytes = [2, 0x88] }}]",
            zeros = [0; 64]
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
        total += saved(&shrink(&project, "--seconds 1000 --detours 1"));
        let shrunk = project.read_text("t.s");
        let expected = results(kind, &source, 0..150);
        assert!(
            expected.iter().filter(|result| result.1.is_some()).count() > 100,
            "seed {seed}"
        );
        let found = results(kind, &shrunk, 0..150);
        assert!(
            expected
                .iter()
                .zip(found)
                .all(|(expected, found)| expected.1.is_none() || *expected == found),
            "seed {seed}:\n{source}\n\n{shrunk}"
        );
    }
    assert!(total > 8 * seeds.len() as u64, "{total}");
}

/// In the last, a routine runs into a subroutine that it also calls.
#[test]
fn on_the_6502() {
    check(MachineKind::Mos6502, &[0, 1, 80]);
}

#[test]
fn on_the_68000() {
    check(MachineKind::M68000, &[0, 1, 2]);
}
