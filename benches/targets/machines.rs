//! Emulation speed, beside sim65 and the bare `m68k` crate on the same depack.

use std::error::Error;
use std::fs;
use std::process::Command;

use crunchlab::{Format, PackOptions, StubOptions, VerifyOptions};
use crunchlab_harness::Cpu;
use crunchlab_harness::guard::{Contract, Direction};
use crunchlab_harness::image::Image;
use crunchlab_harness::machine::{Machine, MachineKind, Run};
use crunchlab_harness::toolchain::{Choice, Source};
use m68k::{AddressBus, CpuCore, CpuType, LinearMemoryBus, StepResult};

use crate::measure::{Bench, Outcome, at_least, timed};

pub const BENCHES: &[Bench] = &[
    Bench {
        name: "machines/6502",
        run: mos6502,
    },
    Bench {
        name: "machines/68000",
        run: m68000,
    },
];

const RAW: &[u8] = include_bytes!("../../samples/text.txt");
const CODE: u32 = 0x1000;
const PACKED: u32 = 0x2000;
const OUTPUT: u32 = 0x4000;
const ROUNDS: usize = 5;

/// One emulator's whole run, checked, giving the cycles that it emulated.
type Runner<'a> = &'a dyn Fn() -> Result<u64, Box<dyn Error>>;

/// Emulated MHz by CPU time: for each, the best of several rounds in which all take turns.
fn speeds<const N: usize>(runners: [(&str, Runner<'_>); N]) -> Result<[f64; N], Box<dyn Error>> {
    let mut best = [0.0_f64; N];
    for _ in 0..ROUNDS {
        for ((_, runner), best) in runners.iter().zip(&mut best) {
            let (cycles, seconds) = timed(runner);
            *best = best.max(cycles? as f64 / seconds.cpu / 1e6);
        }
    }
    for ((name, _), speed) in runners.iter().zip(best) {
        println!("{name:<52} {speed:>12.0} MHz");
    }
    Ok(best)
}

/// A depacker inside a loop that calls it many times, and its stream.
struct Workload {
    image: Image,
    packed: Vec<u8>,
}

impl Workload {
    fn on(&self, kind: MachineKind, run: Run<'_>) -> Result<u64, Box<dyn Error>> {
        let mut machine = Machine::new(kind);
        machine.load_image(&self.image)?;
        machine.load(PACKED, &self.packed)?;
        let outcome = machine.call(CODE, run.limit(u64::MAX))?;
        outcome.check(&self.image)?;
        assert_eq!(machine.read(OUTPUT, RAW.len())?, RAW);
        Ok(outcome.cycles)
    }

    /// Every guard is on, and no register is set, so the run is repeated with others.
    fn contract(&self, cpu: Cpu, direction: Direction) -> Contract {
        let contract = Contract::new(cpu, "bench")
            .clobbers_all()
            .stack(128)
            .code(&self.image);
        contract
            .stream(PACKED, self.packed.len(), direction)
            .output(OUTPUT, RAW.len())
    }
}

/// The ZX0 example, since sim65 knows no undocumented opcodes.
fn mos6502() -> Outcome {
    let source = format!(
        "       lda #0\n sta $02\n lda #4\n sta $03
again:  lda #0\n sta z:source\n sta z:target
        lda #>{PACKED}\n sta z:source+1\n lda #>{OUTPUT}\n sta z:target+1
        jsr depack\n dec $02\n bne again\n dec $03\n bne again\n rts
; sim65 starts here, and exits with A at $fff9.
reset:  ldx #$ff\n txs\n jsr {CODE}\n lda #0\n jmp $fff9\n{}",
        include_str!("../../examples/zx0/6502.s")
    );
    let image = Source::text(Cpu::Mos6502, "bench.s", source)
        .origin(CODE)
        .assemble(Choice::Builtin)?;
    let workload = Workload {
        image,
        packed: zx0::compress(RAW),
    };
    let contract = workload
        .contract(Cpu::Mos6502, Direction::Forward)
        .zero_page(2, 2)
        .zero_page(0x57, 10);

    let sim65 = which::which("sim65").map_err(|_| "needs sim65 on the PATH")?;
    let reset = workload.image.symbol("reset").ok_or("no reset label")?;
    let mut memory = workload.image.bytes();
    memory.resize((PACKED - CODE) as usize, 0);
    let addresses = [CODE, reset].map(|address| (address as u16).to_le_bytes());
    let file = tempfile::NamedTempFile::new()?;
    fs::write(
        &file,
        [
            b"sim65\x02\0\0",
            addresses.as_flattened(),
            &memory,
            &workload.packed,
        ]
        .concat(),
    )?;
    let on_sim65 = || {
        let output = Command::new(&sim65)
            .arg("--cycles")
            .arg(file.path())
            .output()?;
        let text = String::from_utf8(output.stdout)?;
        Ok(text
            .split_whitespace()
            .next()
            .ok_or("sim65 gave no cycle count")?
            .parse()?)
    };

    let apv2 = crunchlab::pack(RAW, Format::Apv2, &PackOptions::default())?;
    let mut options = VerifyOptions::default();
    options.assembler = Choice::Builtin;
    let verify_apv2 = || {
        (0..30)
            .map(|_| Ok(crunchlab::verify(&apv2, Some(RAW), &options)?.cycles))
            .sum()
    };

    let [peer, off, _, guarded, _] = speeds([
        ("sim65", &on_sim65),
        ("6502, guards off", &|| {
            workload.on(MachineKind::Mos6502, Run::new().unwatched())
        }),
        ("c64, guards off", &|| {
            workload.on(MachineKind::C64, Run::new().unwatched())
        }),
        ("c64, as verify runs it", &|| {
            workload.on(MachineKind::C64, Run::new().contract(&contract))
        }),
        ("the whole of verify, on apv2 instead", &verify_apv2),
    ])?;
    at_least("6502 with guards off", off / peer, 1.0, "x sim65");
    at_least("c64 as verify runs it", guarded / peer, 0.4, "x sim65");
    Ok(())
}

fn m68000() -> Outcome {
    let packed = crunchlab::pack(RAW, Format::Ice, &PackOptions::default())?;
    let stub = crunchlab::stub(
        Format::Ice,
        &StubOptions::default(),
        Some(&packed),
        Choice::Builtin,
    )?;
    let depacker: String = stub
        .image
        .bytes()
        .iter()
        .map(|byte| format!(" dc.b {byte}\n"))
        .collect();
    let source = format!(
        " move.w #255,d7\nagain: lea {PACKED},a0\n lea {OUTPUT},a1\n bsr.s depack\n dbra d7,again\ndone: rts\ndepack:\n{depacker}"
    );
    let image = Source::text(Cpu::M68000, "bench.s", source)
        .origin(CODE)
        .assemble(Choice::Builtin)?;
    let done = image.symbol("done").ok_or("no done label")?;
    let workload = Workload {
        image,
        packed: packed.bytes().into(),
    };
    let contract = workload.contract(Cpu::M68000, Direction::Backward);

    let on_bare_crate = || {
        let mut bus = LinearMemoryBus::new(0x1_0000);
        bus.load(CODE, &workload.image.bytes());
        bus.load(PACKED, &workload.packed);
        let mut cpu = CpuCore::new();
        cpu.set_cpu_type(CpuType::M68000);
        cpu.set_sp(0xf000);
        cpu.pc = CODE;
        let mut total = 0;
        while cpu.pc != done {
            let StepResult::Ok { cycles } = cpu.step(&mut bus) else {
                return Err("the bare crate stopped".into());
            };
            total += cycles as u64;
        }
        assert!(
            (OUTPUT..)
                .zip(RAW)
                .all(|(address, &byte)| bus.read_byte(address) == byte)
        );
        Ok(total)
    };
    let [peer, off, ..] = speeds([
        ("the bare m68k crate", &on_bare_crate),
        ("68000, guards off", &|| {
            workload.on(MachineKind::M68000, Run::new().unwatched())
        }),
        ("st, guards off", &|| {
            workload.on(MachineKind::St, Run::new().unwatched())
        }),
        ("st, as verify runs it", &|| {
            workload.on(MachineKind::St, Run::new().contract(&contract))
        }),
    ])?;
    at_least("68000 with guards off", off / peer, 0.8, "x the crate");
    Ok(())
}
