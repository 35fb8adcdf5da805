//! `elapsed_cycles` on `c64` against a stopwatch that runs in VICE.

use crunchlab_harness::Cpu;
use crunchlab_harness::machine::{Machine, MachineKind, Run};
use crunchlab_harness::toolchain::{Choice, Source};

use super::emulators::Vice;
use crate::needs::Missing;

/// The stand-in's handler is not the KERNAL's, and so meets the badlines differently.
const BADLINE: u64 = 43;

pub fn agrees_with_vice() -> Result<(), Missing> {
    let vice = Vice::find()?;
    let raw = include_bytes!("../../../samples/text.txt");
    let stream: String = zx0::compress(raw)
        .iter()
        .map(|byte| format!(" .byte {byte}\n"))
        .collect();
    let depacker = include_str!("../../../examples/zx0/6502.s");
    let source = format!(
        "{}{stream}{depacker}{}",
        include_str!("c64_timing.s"),
        include_str!("c64_raster.s")
    );
    let image = Source::text(Cpu::Mos6502, "c64_timing.s", source)
        .origin(0x801)
        .assemble(Choice::Builtin)
        .unwrap();
    let symbol = |name: &str| image.symbol(name).unwrap();

    let counts = symbol("counts") as usize;
    let ram = vice.run_until(
        &[&[1, 8], &image.bytes()[..]].concat(),
        counts as u16 + 20,
        b"DONE",
        2000,
    );
    assert_eq!(&ram[counts + 20..][..4], b"DONE");
    assert!(ram[symbol("output") as usize..].starts_with(raw));
    let count = |index: usize| u64::from(!u32::from_le_bytes(ram[counts..].as_chunks().0[index]));

    let mut machine = Machine::new(MachineKind::C64);
    machine.load_prg(&image, 2061).unwrap();
    let mut time = || {
        let [_, timed] =
            ["started", "stopped"].map(|mark| machine.run(Run::new().until(symbol(mark))).unwrap());
        timed.check(&image).unwrap();
        timed
    };
    let runs: [_; 5] = std::array::from_fn(|_| time());
    for (index, name) in ["on", "blank", "sprites", "irq"].into_iter().enumerate() {
        let ours = runs[index].elapsed_cycles;
        let theirs = count(index) + runs[4].elapsed_cycles - count(4);
        println!(
            "{name}: {} cycles, {ours} elapsed; {theirs} in VICE",
            runs[index].cycles
        );
        assert!(
            ours.abs_diff(theirs) <= if name == "irq" { BADLINE } else { 0 },
            "{name}"
        );
    }
    assert!(runs[2].elapsed_cycles > runs[0].elapsed_cycles + 1000);
    Ok(())
}
