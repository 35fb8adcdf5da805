//! The harness as a library. Copy this to tests/, and add the dev-dependencies
//! `crunchlab-harness` and `zx0`.

use crunchlab_harness::Cpu;
use crunchlab_harness::cpu::Register::{A0, A1};
use crunchlab_harness::guard::Contract;
use crunchlab_harness::machine::{Machine, MachineKind, Run};
use crunchlab_harness::toolchain::{Choice, Source};

#[test]
fn depacks_within_its_contract() -> Result<(), Box<dyn std::error::Error>> {
    let raw = b"to be or not to be, to pack or not to pack";
    let packed = zx0::compress(raw);
    let image = Source::file(Cpu::M68000, "examples/zx0/68000.s").assemble(Choice::Auto)?;
    let mut machine = Machine::new(MachineKind::St);
    machine.load_image(&image)?;
    machine.load(0x2_0000, &packed)?;
    machine.set(A0, 0x2_0000)?;
    machine.set(A1, 0x3_0000)?;
    let contract = Contract::new(Cpu::M68000, "zx0").clobbers([A0, A1]);
    let contract = contract.input(0x2_0000, packed.len());
    let contract = contract.output(0x3_0000, raw.len());
    let outcome = machine.call(image.origin(), Run::new().contract(&contract))?;
    outcome.check(&image)?;
    assert_eq!(machine.read(0x3_0000, raw.len())?, raw);
    assert_eq!(outcome.cycles, 5592);
    Ok(())
}
