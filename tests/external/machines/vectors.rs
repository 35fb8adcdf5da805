//! Single-instruction vectors, through the same loop and bus as any run.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use crunchlab_harness::cpu::Register;
use crunchlab_harness::machine::{Machine, MachineKind, Stop};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::needs::{self, Missing};

/// Checks every case in `folder`, and fails with a sample of those that differ.
fn check_all<Case: DeserializeOwned>(
    folder: &Path,
    mut check: impl FnMut(Case) -> Result<(), String>,
) {
    let mut failures = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let mut text = String::new();
        flate2::read::GzDecoder::new(File::open(&path).unwrap())
            .read_to_string(&mut text)
            .unwrap();
        for (line, json) in (1..).zip(text.lines()) {
            if let Err(difference) = check(serde_json::from_str(json).unwrap()) {
                failures.push(format!("{}:{line}: {difference}", path.display()));
            }
        }
    }
    let shown = failures
        .iter()
        .step_by(failures.len() / 20 + 1)
        .cloned()
        .collect::<Vec<_>>()
        .join("\n");
    assert!(
        failures.is_empty(),
        "{} cases differ:\n{shown}",
        failures.len()
    );
}

fn same<T: PartialEq + std::fmt::Debug>(
    what: impl std::fmt::Display,
    got: T,
    expected: T,
) -> Result<(), String> {
    if got == expected {
        Ok(())
    } else {
        Err(format!("{what} is {got:x?}, not {expected:x?}"))
    }
}

fn machine_with(kind: MachineKind, registers: &[(Register, u32)], ram: &[(u32, u8)]) -> Machine {
    let mut machine = Machine::new(kind);
    registers
        .iter()
        .for_each(|&(register, value)| machine.set(register, value).unwrap());
    ram.iter()
        .for_each(|&(address, byte)| machine.load(address, &[byte]).unwrap());
    machine
}

fn same_state(
    machine: &Machine,
    registers: &[(Register, u32)],
    ram: &[(u32, u8)],
) -> Result<(), String> {
    for &(register, value) in registers {
        same(register, machine.get(register).unwrap(), value)?;
    }
    ram.iter().try_for_each(|&(address, byte)| {
        same(
            format_args!("${address:x}"),
            machine.read(address, 1).unwrap()[0],
            byte,
        )
    })
}

#[derive(Deserialize)]
struct State6502 {
    pc: u32,
    s: u32,
    a: u32,
    x: u32,
    y: u32,
    p: u32,
    ram: Vec<(u32, u8)>,
}

impl State6502 {
    fn registers(&self) -> [(Register, u32); 6] {
        use Register::*;
        [
            (Pc, self.pc),
            (Sp, self.s),
            (A, self.a),
            (X, self.x),
            (Y, self.y),
            (Status, self.p & 0xcf),
        ]
    }
}

#[derive(Deserialize)]
struct Case6502 {
    initial: State6502,
    r#final: State6502,
    cycles: Vec<(u32, u8, String)>,
    stale: Option<String>,
}

pub fn mos6502() -> Result<(), Missing> {
    let (mut exact, mut stale) = (0, 0);
    check_all(&needs::corpus("cpu/6502")?, |case: Case6502| {
        let mut machine = machine_with(
            MachineKind::Mos6502,
            &case.initial.registers(),
            &case.initial.ram,
        );
        let step = machine.step();
        let (registers, ram) = (case.r#final.registers(), &case.r#final.ram);
        let cycles = case.cycles.len() as u64;
        *if case.stale.is_some() {
            &mut stale
        } else {
            &mut exact
        } += 1;
        match case.stale.as_deref() {
            Some("jam") => same("the stop", step.stop, Some(Stop::Jam)),
            Some("nop-cycles") => {
                same_state(&machine, &registers, ram).and(same("cycles", step.cycles, cycles + 1))
            }
            Some("sh-page-cross") => {
                same_state(&machine, &registers, &[]).and(same("cycles", step.cycles, cycles))
            }
            Some(other) => Err(format!("unknown mark {other}")),
            None => {
                let bus = step
                    .accesses
                    .iter()
                    .map(|access| (access.address, access.value, access.is_write));
                let expected = case
                    .cycles
                    .iter()
                    .map(|(address, value, kind)| (*address, *value, kind == "write"));
                same_state(&machine, &registers, ram)?;
                same("cycles", step.cycles, cycles)?;
                same("the bus", bus.collect::<Vec<_>>(), expected.collect())
            }
        }
    });
    println!(
        "6502: {exact} cases match in state, cycles and bus activity; {stale} stale ones as far as they can"
    );
    assert_eq!((exact, stale), (23_728, 1_872));
    Ok(())
}

const TRACE_BIT: u32 = 0x8000;

#[derive(Deserialize)]
struct State68000 {
    prefetch: [u16; 2],
    ram: Vec<(u32, u8)>,
    #[serde(flatten)]
    registers: std::collections::BTreeMap<String, u32>,
}

impl State68000 {
    /// The vectors' PC is that of the next prefetch, `ahead` of the instruction.
    fn registers(&self, ahead: u32) -> Vec<(Register, u32)> {
        let named = self
            .registers
            .iter()
            .map(|(name, &value)| (name.parse().unwrap(), value));
        let adjust = |(register, value): (Register, u32)| match register {
            Register::Pc => (register, value.wrapping_sub(ahead)),

            _ => (register, value),
        };
        named.map(adjust).collect()
    }
}

#[derive(Deserialize)]
struct Case68000 {
    initial: State68000,
    r#final: State68000,
    transactions: Vec<Value>,
    length: u64,
}

impl Case68000 {
    /// The vectors end before the trace exception, which a real step includes. So they run with T
    /// clear, and it must be clear too where they store SR: in an exception's frame, or by MOVE.
    fn clear_trace_bit(&mut self) {
        let (before, after) = (&mut self.initial, &mut self.r#final);
        let opcode = before.prefetch[0];
        let mut writes = self.transactions.iter().filter(|access| access[0] == "w");
        let stored_at = if before.registers["sr"] & TRACE_BIT == 0 {
            None
        } else if writes.clone().count() == 3 && after.registers["sr"] & TRACE_BIT == 0 {
            Some(after.registers["ssp"] & 0xff_ffff)
        } else if opcode & 0xfff8 == 0x40c0 {
            *after
                .registers
                .get_mut(&format!("d{}", opcode & 7))
                .unwrap() &= !TRACE_BIT;
            None
        } else {
            writes
                .next()
                .filter(|_| opcode & 0xffc0 == 0x40c0)
                .map(|write| write[3].as_u64().unwrap() as u32)
        };
        for (_, byte) in after
            .ram
            .iter_mut()
            .filter(|(address, _)| Some(*address) == stored_at)
        {
            *byte &= 0x7f;
        }
        for state in [before, after] {
            *state.registers.get_mut("sr").unwrap() &= !TRACE_BIT;
        }
    }
}

pub fn m68000() -> Result<(), Missing> {
    let (mut exact, mut address_errors) = (0, 0);
    check_all(&needs::corpus("cpu/68000")?, |mut case: Case68000| {
        case.clear_trace_bit();
        // Memory that a case does not list is 0, which shows in the other half of a written word.
        let zeros = case.r#final.ram.iter().map(|&(address, _)| (address, 0));
        let ram: Vec<_> = zeros.chain(case.initial.ram.iter().copied()).collect();
        let mut machine = machine_with(MachineKind::M68000, &case.initial.registers(4), &ram);
        let pc = machine.get(Register::Pc).unwrap() & 0xff_ffff;
        machine
            .load(
                pc,
                case.initial.prefetch.map(u16::to_be_bytes).as_flattened(),
            )
            .unwrap();
        let step = machine.step();

        let aborted = |access: &Value| access[0] == "re" || access[0] == "we";
        if case.transactions.iter().any(aborted) {
            address_errors += 1;
            return match step.stop {
                Some(Stop::AddressError(address)) if address % 2 == 1 => Ok(()),
                other => Err(format!("the stop is {other:?}, not an address error")),
            };
        }
        exact += 1;
        same("the stop", step.stop, None)?;
        let has_stopped =
            case.initial.prefetch[0] == 0x4e72 && case.initial.registers["sr"] & 0x2000 != 0;
        let status = machine.get(Register::Status).unwrap();
        machine.set(Register::Status, status & !TRACE_BIT).unwrap();
        same_state(
            &machine,
            &case.r#final.registers(if has_stopped { 0 } else { 4 }),
            &case.r#final.ram,
        )?;
        same("cycles", step.cycles, case.length)
    });
    println!(
        "68000: {exact} cases match in state and cycles; {address_errors} address errors are reported"
    );
    assert_eq!((exact, address_errors), (31_377, 6_723));
    Ok(())
}
