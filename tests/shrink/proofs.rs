//! Random routines, shrunk with proved edits, do the same as before from random states.

use std::ops::Range;

use crunchlab::harness::Cpu;
use crunchlab::harness::cpu::Register;
use crunchlab::harness::machine::{Machine, MachineKind};
use crunchlab::harness::toolchain::{Choice, Source};
use fastrand::Rng;
use test_support::project::Project;

use crate::random::routine;
use crate::{saved, shrink};

/// Where the routines of `random` have their memory.
struct Board {
    kind: MachineKind,
    keys: &'static str,
    /// The public variables, and the values that the pointer takes.
    variables: u32,
    pointers: [u32; 3],
    /// The handler's variable, and the device.
    shared: Range<u32>,
    device: Range<u32>,
}

const ON_6502: Board = Board {
    kind: MachineKind::Mos6502,
    keys: "registers = { a = 0, x = 0, y = 0, c = 0, z = 0, n = 0, v = 0 }\nwritable = ['$60-$70']",
    variables: 0x80,
    pointers: [0x60, 0x80, 0x88],
    shared: 0x82..0x83,
    device: 0xd000..0xd100,
};

const ON_68000: Board = Board {
    kind: MachineKind::St,
    keys: "registers = { d0 = 0, d1 = 0, d2 = 0, d5 = 2, a0 = 0x3010, a1 = 0, extend = 0, c = 0, z = 0, n = 0, v = 0 }\nwritable = ['$3100-$3107']",
    variables: 0x3000,
    pointers: [0x3100, 0x3000, 0x3010],
    shared: 0x3008..0x300c,
    device: 0xff_8240..0xff_8260,
};

/// All that a caller, a handler and a device can see of a run.
#[derive(Debug, PartialEq)]
struct Outcome {
    memory: Vec<u8>,
    result: u32,
    /// Each volatile access: its address, and whether it writes. Then the bytes that it left.
    accesses: Vec<(u32, bool, Vec<u8>)>,
}

fn prepare(board: &Board, seed: u64) -> Machine {
    let cpu = board.kind.cpu();
    let (mut machine, mut rng) = (Machine::with_seed(board.kind, seed), Rng::with_seed(seed));
    let mut edge =
        |any: u32| [0, 0, 1, 0x7f, 0x80, 0xff, 0xffff, u32::MAX, any, any][rng.usize(..10)];
    for &register in Register::general(cpu).iter().take(3) {
        let value = edge(machine.get(register).unwrap()) & register.max_value(cpu).unwrap();
        machine.set(register, value).unwrap();
    }
    for address in board.variables..board.variables + 3 {
        let value = edge(machine.read(address, 1).unwrap()[0].into());
        machine.load(address, &[value as u8]).unwrap();
    }
    let (pointer, limit) = (
        board.pointers[seed as usize % 3],
        [0, 1, 2, 3, 0xff][seed as usize % 5],
    );
    if cpu == Cpu::Mos6502 {
        machine.load(0x83, &[limit, pointer as u8, 0]).unwrap();
    } else {
        machine.set(Register::A0, pointer).unwrap();
        machine.set(Register::D5, limit as i8 as u32).unwrap();
    }
    machine
}

/// For each seed, the outcome if the routine returns. In a wild routine the handler's variable
/// changes after each access to it, as if the handler had run.
fn outcomes(board: &Board, source: &str, is_wild: bool) -> Vec<Option<Outcome>> {
    let cpu = board.kind.cpu();
    let image = Source::text(cpu, "t.s", source)
        .assemble(Choice::Builtin)
        .unwrap();
    let call = format!(" jsr {}\nback: nop", image.symbol("main").unwrap());
    let driver = Source::text(cpu, "driver.s", &call)
        .origin(0x8000)
        .assemble(Choice::Builtin)
        .unwrap();
    let run = |seed| {
        let (mut machine, mut accesses) = (prepare(board, seed), Vec::new());
        machine.load_image(&image).unwrap();
        machine.load_image(&driver).unwrap();
        machine.set(Register::Pc, driver.origin()).unwrap();
        for _ in 0..20_000 {
            let step = machine.step();
            let is_volatile = |address: u32| {
                is_wild && (board.shared.contains(&address) || board.device.contains(&address))
            };
            let own: Vec<_> = step
                .accesses
                .iter()
                .filter(|access| is_volatile(access.address))
                .collect();
            accesses.extend(own.iter().map(|access| {
                (
                    access.address,
                    access.is_write,
                    machine.read(access.address, 1).unwrap_or_default(),
                )
            }));
            if !own.is_empty() {
                machine
                    .load(board.shared.end - 1, &[accesses.len() as u8])
                    .unwrap();
            }
            if step.stop.is_some() || machine.get(Register::Pc).ok() == driver.symbol("back") {
                return step.stop.is_none().then(|| Outcome {
                    memory: [board.variables, 0x3000]
                        .map(|address| machine.read(address, 0x80).unwrap())
                        .concat(),
                    result: machine.get(Register::general(cpu)[0]).unwrap(),
                    accesses,
                });
            }
        }
        None
    };
    (0..60).map(run).collect()
}

/// A project whose test expects whatever result the routine gives.
fn project(board: &Board, source: &str) -> Project {
    let zeros = [0; 64];
    let keys = format!(
        "{}\nallow = ['write', 'stack', 'unwritten-read']\nexpect_registers = {{ {} = 0x55 }}
load = [{{ at = 0x80, longs = {zeros:?} }}, {{ at = 0x3000, longs = {zeros:?} }}, {{ at = 0x83, bytes = [2, 0x88] }}]",
        board.keys, Register::general(board.kind.cpu())[0],
    );
    let failure = Project::with_test(board.kind.name(), source, &keys)
        .test(&[])
        .stdout;
    let found = failure
        .split_once(" is $")
        .and_then(|(_, rest)| rest.split(';').next());
    Project::with_test(
        board.kind.name(),
        source,
        &keys.replace("0x55", &format!("0x{}", found.unwrap_or("55"))),
    )
}

/// Every other routine is wild. `CRUNCHLAB_ROUTINES=100..400` tries those seeds in place of the usual ones.
fn check(board: &Board, usual: impl IntoIterator<Item = u64>, detours: u8) {
    let seeds: Vec<_> =
        std::env::var("CRUNCHLAB_ROUTINES").map_or(usual.into_iter().collect(), |range| {
            let (first, end) = range.split_once("..").unwrap();
            (first.parse().unwrap()..end.parse().unwrap()).collect()
        });
    let (mut total, mut compared) = (0, 0);
    for &seed in &seeds {
        let is_wild = seed % 2 == 1;
        let source = routine(board.kind.cpu(), seed, is_wild);
        let project = project(board, &source);
        total += saved(&shrink(
            &project,
            &format!("--seconds 1000 --detours {detours}"),
        ));
        let shrunk = project.read_text("t.s");
        let [before, after] = [&source, &shrunk].map(|text| outcomes(board, text, is_wild));
        for (state, (before, after)) in before
            .iter()
            .zip(after)
            .enumerate()
            .filter(|(_, own)| own.0.is_some())
        {
            assert_eq!(
                *before, after,
                "seed {seed}, state {state}:\n{source}\n\n{shrunk}"
            );
            compared += 1;
        }
    }
    assert!(
        total > 8 * seeds.len() as u64 && compared > 40 * seeds.len(),
        "{total} bytes, {compared} runs"
    );
}

/// In the last, a routine runs into a subroutine that it also calls.
#[test]
fn on_the_6502() {
    check(&ON_6502, [0, 1, 80], 1);
}

#[test]
fn on_the_68000() {
    check(&ON_68000, 0..3, 1);
}

mod slow {
    use super::*;

    #[test]
    fn many_on_the_6502() {
        check(&ON_6502, 100..220, 0);
        check(&ON_6502, 220..240, 1);
    }

    #[test]
    fn many_on_the_68000() {
        check(&ON_68000, 100..220, 0);
        check(&ON_68000, 220..240, 1);
    }
}
