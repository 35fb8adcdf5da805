//! `elapsed_cycles` on `c64` against a stopwatch that runs in VICE.

use crunchlab_harness::Cpu;
use crunchlab_harness::machine::{Machine, MachineKind, Run};
use crunchlab_harness::toolchain::{Choice, Source};

use super::emulators::Vice;
use crate::needs::Missing;

const BADLINE: u64 = 43;

pub fn agrees_with_vice() -> Result<(), Missing> {
    let vice = Vice::find()?;
    let raw = include_bytes!("../../../samples/text.txt");
    let stream: String = zx0::compress(raw)
        .iter()
        .map(|byte| format!(" .byte {byte}\n"))
        .collect();
    let depacker = include_str!("../../../examples/zx0/6502.s");
    let source = format!("{}{stream}{depacker}", include_str!("c64_timing.s"));
    let image = Source::text(Cpu::Mos6502, "c64_timing.s", source)
        .origin(0x801)
        .assemble(Choice::Builtin)
        .unwrap();
    let symbol = |name: &str| image.symbol(name).unwrap();

    let counts = symbol("counts") as usize;
    let ram = vice.run_until(
        &[&[1, 8], &image.bytes()[..]].concat(),
        counts as u16 + 16,
        b"DONE",
        2000,
    );
    assert_eq!(&ram[counts + 16..][..4], b"DONE");
    assert!(ram[symbol("output") as usize..].starts_with(raw));
    let count = |index: usize| u64::from(!u32::from_le_bytes(ram[counts..].as_chunks().0[index]));

    let mut machine = Machine::new(MachineKind::C64);
    machine.load_prg(&image, 2061).unwrap();
    for (index, name) in ["on", "blank", "irq"].into_iter().enumerate() {
        let [_, timed] = ["start", "end"].map(|mark| {
            machine
                .run(Run::new().until(symbol(&format!("{name}_{mark}"))))
                .unwrap()
        });
        timed.check(&image).unwrap();
        let theirs = count(index) - count(3);
        println!(
            "{name}: {} cycles, {} elapsed; {theirs} in VICE",
            timed.cycles, timed.elapsed_cycles
        );
        assert!(timed.elapsed_cycles.abs_diff(theirs) <= BADLINE, "{name}");
    }
    Ok(())
}
