//! The sample intros are real programs, built from the source beside them.

use crunchlab::harness::Cpu;
use crunchlab::harness::image::{Image, TosProgram};
use crunchlab::harness::machine::{Machine, MachineKind, Run};
use crunchlab::harness::toolchain::{Choice, Source};

const C64: &[u8] = include_bytes!("../../samples/intro-c64.prg");
const ST: &[u8] = include_bytes!("../../samples/intro-st.prg");

fn assemble(cpu: Cpu, name: &str, origin: u32) -> Image {
    let path = format!("{}/samples/source/{name}", env!("CARGO_MANIFEST_DIR"));
    Source::file(cpu, path)
        .origin(origin)
        .assemble(Choice::Builtin)
        .unwrap()
}

#[test]
fn the_c64_intro_scrolls_its_message() {
    let built = assemble(Cpu::Mos6502, "intro-c64.s", 0x07ff);
    assert_eq!(built.bytes(), C64);
    let program = Image::from_prg(C64).unwrap();
    let mut machine = Machine::new(MachineKind::C64);
    machine
        .load_prg(&program, program.entry().unwrap())
        .unwrap();
    for _frame in 0..9 {
        let run = Run::new().until(built.symbol("main").unwrap());
        machine.run(run).unwrap().check(&built).unwrap();
    }
    assert_eq!(
        machine.read(0x07e0, 8).unwrap(),
        b"RUNCHLAB".map(|letter| letter & 0x3f)
    );
}

#[test]
fn the_st_intro_is_a_tos_program() {
    assert_eq!(assemble(Cpu::M68000, "intro-st.s", 0).bytes(), ST);
    assert_eq!(TosProgram::parse(ST).unwrap().text.len(), ST.len() - 32);
}
