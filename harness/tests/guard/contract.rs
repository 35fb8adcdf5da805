//! A contract as a comment, and contracts that do not fit their run.

use crunchlab_harness::Cpu;
use crunchlab_harness::cpu::Register::*;
use crunchlab_harness::guard::{Contract, Guard};
use crunchlab_harness::machine::{MachineError, MachineKind, Run};

use test_support::snippet::{ORIGIN, loaded};

#[test]
fn the_header_says_what_the_guards_check() {
    let contract = Contract::new(Cpu::Mos6502, "A depacker")
        .note("Pack with", "packer -9")
        .takes(X, "the stream's page")
        .takes(Carry, "set to go on")
        .returns(A, "the last byte")
        .clobbers([X, InterruptDisable])
        .zero_page(0xfb, 4)
        .zero_page(2, 1)
        .work("probabilities", 0x200, 256)
        .stack(4)
        .over_read(1)
        .self_modifying()
        .allow(Guard::Overtake)
        .output(0x3000, 16)
        .size(200);
    let expected = "\
; A depacker
;
; Pack with:   packer -9
; In:          x = the stream's page
;              c = set to go on
; Out:         a = the last byte
; Clobbers:    x, flag i, condition flags
; Zero page:   $fb-$fe, $02
; Stack:       4 bytes, besides the return address
; Work memory: $0200-$02ff (256 bytes): probabilities
; Over-read:   up to 1 byte beyond the input
; Code:        modifies itself, so it must run from RAM
; Unchecked:   overtake
; Size:        200 bytes
";
    assert_eq!(contract.header(), expected);
}

#[test]
fn a_header_cannot_leave_out_an_input() {
    let (mut machine, _) = loaded(MachineKind::M68000, "add.l d1,d0 / rts");
    let contract = Contract::new(Cpu::M68000, "add")
        .takes(D0, "a number")
        .returns(D0, "the sum");
    let mut call = |contract: &Contract| {
        machine.set(D0, 1)?;
        machine.set(D1, 2)?;
        machine.call(ORIGIN, Run::new().contract(contract))
    };
    assert_eq!(
        call(&contract).unwrap().violation().unwrap().guard,
        Guard::UnsetRegister
    );
    assert!(call(&contract.clone().takes(D1, "another")).unwrap().ok());
    assert_eq!(
        call(&contract.clone().takes(D2, "a third")).unwrap_err(),
        MachineError::InputNotSet(D2)
    );
    assert!(matches!(
        call(&contract.keeps([X])),
        Err(MachineError::NoSuchRegister { .. })
    ));
    assert!(matches!(
        call(&Contract::new(Cpu::Mos6502, "")),
        Err(MachineError::WrongMachine { .. })
    ));
}
